"""Writes ArduPilot's logs of a copter that circles, climbs and turns, as firmware lays them out."""

import struct

import numpy as np
from pymap3d import ned2geodetic
from transforms3d.euler import mat2euler

BOOT, GRAVITY, GROUND_PRESSURE = 40.0, 9.80665, 95_000.0
CODES = {"c": "h", "C": "H", "e": "i", "E": "I", "L": "i", "N": "16s"}
SCALES = {"c": 100, "C": 100, "e": 100, "E": 100, "L": 10**7}
FIX = "NSats,HDop,Lat,Lng,Alt,Spd,GCrs,VZ"
INERTIAL = "GyrX,GyrY,GyrZ,AccX,AccY,AccZ"
# Each record's types and fields.
FIRMWARE = {
    "3.2": {
        "PARM": ("Nf", "Name,Value"),
        "GPS": ("BIHBcLLeEefI", f"Status,TimeMS,Week,{FIX},T"),
        "GPS2": ("BIHBcLLeEefI", f"Status,TimeMS,Week,{FIX},T"),
        "BARO": ("Iff", "TimeMS,Alt,Press"),
        "IMU": ("Iffffff", f"TimeMS,{INERTIAL}"),
        "ATT": ("IccC", "TimeMS,Roll,Pitch,Yaw"),
    },
    "3.6": {
        "PARM": ("QNf", "TimeUS,Name,Value"),
        "GPS": ("QBBcLLefff", f"TimeUS,Status,{FIX}"),
        "GPA": ("QCCCB", "TimeUS,HAcc,VAcc,SAcc,VV"),
        "GPS2": ("QBBcLLefff", f"TimeUS,Status,{FIX}"),
        "GPA2": ("QCCCB", "TimeUS,HAcc,VAcc,SAcc,VV"),
        "BARO": ("Qff", "TimeUS,Alt,Press"),
        "RFND": ("QCBCB", "TimeUS,Dist1,Orient1,Dist2,Orient2"),
        "IMU": ("QffffffB", f"TimeUS,{INERTIAL},AcHlt"),
        "ATT": ("QccC", "TimeUS,Roll,Pitch,Yaw"),
    },
    "4.6": {
        "PARM": ("QNff", "TimeUS,Name,Value,Default"),
        "GPS": ("QBBBcLLefff", f"TimeUS,I,Status,{FIX}"),
        "GPA": ("QBCCCB", "TimeUS,I,HAcc,VAcc,SAcc,VV"),
        "BARO": ("QBffB", "TimeUS,I,Alt,Press,H"),
        "RFND": ("QBfBB", "TimeUS,Instance,Dist,Stat,Orient"),
        "IMU": ("QBffffffB", f"TimeUS,I,{INERTIAL},AH"),
        "ATT": ("Qfff", "TimeUS,Roll,Pitch,Yaw"),
    },
}
STEP = 0.02  # seconds
EVERY = {"IMU": 1, "ATT": 5, "BAR": 5, "RFN": 5, "GPS": 10, "GPA": 10}  # so many steps


def north_east_down(seconds):
    """Position, velocity and acceleration."""
    turn = 8 * np.exp(0.6j * seconds) * np.array([1, 0.6j, -0.36]) - [8, 0, 0]
    return np.column_stack([turn.real, turn.imag, [-0.3 * seconds, -0.3, 0]])


def east_north_up(seconds):
    north, east, down = north_east_down(seconds)[0]
    return np.array([east, north, -down])


def readings(seconds):
    """By the names of the fields. The thrust is along the body's axis, as a copter's is."""
    position, velocity, acceleration = north_east_down(seconds)
    force = acceleration - [0, 0, GRAVITY]
    down, heading = -force / np.linalg.norm(force), 1 - 0.2 * seconds
    right = np.cross(down, [np.cos(heading), np.sin(heading), 0])
    right /= np.linalg.norm(right)
    rotation = np.column_stack([np.cross(right, down), right, down])
    roll, pitch, yaw = np.degrees(mat2euler(rotation))
    distance = (1 - position[2]) / down[2]
    return {
        **dict(zip(("Lat", "Lng", "Alt"), ned2geodetic(*position, -35, 149, 580), strict=True)),
        **dict(zip(INERTIAL.split(","), [0, 0, -0.2, *rotation.T @ force], strict=True)),
        **{"Roll": roll, "Pitch": pitch, "Yaw": yaw % 360},
        **{"Spd": np.hypot(*velocity[:2]), "VZ": velocity[2]},
        "GCrs": np.degrees(np.arctan2(velocity[1], velocity[0])) % 360,
        "Press": GROUND_PRESSURE * (1 + position[2] / 44330.77) ** (1 / 0.190263),
        **{"Dist": distance, "Dist1": distance, "Orient": 25, "Orient1": 25, "Orient2": 25},
        **{"Status": 3, "Stat": 4, "H": 1, "AH": 1, "AcHlt": 1, "VV": 1},
        **{"HAcc": 0.5, "VAcc": 0.8, "SAcc": 0.2},
        **{"TimeUS": (BOOT + seconds) * 1e6, "TimeMS": (BOOT + seconds) * 1e3},
    }


def description(kind, name, types, fields, length=None):
    size = 3 + struct.calcsize("<" + "".join(CODES.get(it, it) for it in types))
    texts = (it.encode() for it in (name, types, fields))
    body = struct.pack("<BB4s16s64s", kind, size if length is None else length, *texts)
    return b"\xa3\x95\x80" + body


def record(kind, types, fields, values):
    parts = [b"\xa3\x95", bytes([kind])]
    for letter, field in zip(types, fields.split(","), strict=True):
        value = values.get(field, 0)
        if letter not in "fN":
            value = round(float(value) * SCALES.get(letter, 1))
        parts.append(struct.pack("<" + CODES.get(letter, letter), value))
    return b"".join(parts)


def flight(layouts, seconds=20, parameters=(), change=lambda name, seconds, values: values):
    """The log's bytes. The second receiver differs a little, and `change` may alter any record."""
    kinds = {name: number for number, name in enumerate(layouts, start=10)}
    parts = [description(kinds[name], name, *layout) for name, layout in layouts.items()]
    for name, value in ({"FRAME_CLASS": 1} | dict(parameters)).items():
        values = {"Name": name.encode(), "Value": value}
        parts.append(record(kinds["PARM"], *layouts["PARM"], values))
    for step in range(round(seconds / STEP)):
        now = readings(step * STEP)
        for name, (types, fields) in layouts.items():
            if name == "PARM" or step % EVERY[name[:3]]:
                continue
            for number in range(2 if name.startswith("GP") and ",I," in fields else 1):
                values = now | {"I": number}
                if number or name == "GPS2":
                    values |= {"Alt": now["Alt"] + 0.2, "Spd": now["Spd"] + 0.01}
                if name.startswith("GPS"):
                    values |= {"T": now["TimeMS"], "TimeMS": now["TimeMS"] + 3e8}
                if values := change(name, step * STEP, values):
                    parts.append(record(kinds[name], types, fields, values))
    return b"".join(parts)
