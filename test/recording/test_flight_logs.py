"""Flight logs as other releases of PX4 write them, and damaged ones."""

import struct

import numpy as np
import pytest
import yaml
from pymap3d import enu2geodetic
from support.runs import cycles, summary

pytest.importorskip("pyulog", reason="pyulog is not installed")

TIMES = np.arange(100, 112, 0.1)
CODES = {"uint64_t": "Q", "double": "d", "float": "f"}
ARM = [0.3, -0.1, -0.2]  # forward, right and down


def write_log(path, topics, parameters=()):
    """Each topic is a list of messages, which are dictionaries of numbers, lists and messages."""

    def record(kind, body):
        return struct.pack("<HB", len(body), ord(kind)) + body

    def type_of(key, value):
        if isinstance(value, dict):
            return f"nested_{key}"
        plain = "uint64_t" if key.startswith("timestamp") else "double"
        return f"float[{len(value)}]" if isinstance(value, list) else plain

    def formats(name, message):
        fields = "".join(f"{type_of(key, it)} {key};" for key, it in message.items())
        nested = (formats(f"nested_{k}", it) for k, it in message.items() if isinstance(it, dict))
        return b"".join(nested) + record("F", f"{name}:{fields}".encode())

    def packed(key, value):
        if isinstance(value, dict):
            return b"".join(packed(*item) for item in value.items())
        values = value if isinstance(value, list) else [value]
        return struct.pack(f"<{len(values)}{CODES[type_of(key, value).split('[')[0]]}", *values)

    parts = [b"ULog\x01\x12\x35\x01" + struct.pack("<Q", round(TIMES[0] * 1e6))]
    parts += [formats(name, messages[0]) for name, messages in topics.items()]
    for name, value in ({"EKF2_GPS_P_NOISE": 0.5} | dict(parameters)).items():
        key = f"float {name}".encode()
        parts.append(record("P", bytes([len(key)]) + key + struct.pack("<f", value)))
    for number, (name, messages) in enumerate(topics.items()):
        parts.append(record("A", struct.pack("<BH", 0, number) + name.encode()))
        parts += [record("D", struct.pack("<H", number) + packed("", it)) for it in messages]
    path.write_bytes(b"".join(parts))
    return path


def topic(fields):
    return [{"timestamp": round(time * 1e6)} | fields(time - TIMES[0]) for time in TIMES]


def fix(seconds):
    return map(float, enu2geodetic(2 * seconds, 3 * np.sin(seconds / 2), seconds / 2, 47, 8, 500))


def gps(seconds):
    keys = "latitude_deg", "longitude_deg", "altitude_ellipsoid_m"
    motion = {"vel_n_m_s": 1.5 * np.cos(seconds / 2), "vel_e_m_s": 2, "vel_d_m_s": -0.5}
    quality = {"fix_type": 3, "eph": 0.2, "epv": 0.3, "s_variance_m_s": 0.1, "vel_ned_valid": 1}
    return dict(zip(keys, fix(seconds), strict=True)) | motion | quality


def gnss(seconds):
    names = {
        "latitude_deg": "latitude",
        "longitude_deg": "longitude",
        "altitude_ellipsoid_m": "altitude_ellipsoid",
        "vel_n_m_s": "vel_north",
        "vel_e_m_s": "vel_east",
        "vel_d_m_s": "vel_down",
        "s_variance_m_s": "speed_accuracy",
    }
    return {names.get(key, key): value for key, value in gps(seconds).items()}


ATTITUDE = {"vehicle_attitude": topic(lambda _: {"q": [0.8, 0, 0, 0.6]})}


@pytest.fixture
def draft(rsm, tmp_path):
    def draft(topics, parameters=()):
        """The sensors, by name, and what was said."""
        log, config = write_log(tmp_path / "log.ulg", topics, parameters), tmp_path / "v.yaml"
        status, output, errors = rsm("init", log, "--out", config)
        assert status == 0, errors
        assert rsm("replay", config, log, "--out", tmp_path / "out")[0] == 0
        return {it["name"]: it for it in yaml.safe_load(config.read_text())["sensors"]}, output

    return draft


def travelled(folder):
    last = cycles(folder)[-1]
    return [float(last[key]) for key in ("x", "vx")]


@pytest.mark.parametrize(
    "names", [["vehicle_gnss"], ["sensor_gnss"], ["vehicle_gnss", "sensor_gnss"]]
)
def test_the_receiver_of_a_px4_after_1_18_is_read(draft, tmp_path, names):
    kinds = {"vehicle_gnss": topic(lambda it: {"receiver": gnss(it)}), "sensor_gnss": topic(gnss)}
    sensors, _ = draft({name: kinds[name] for name in names})
    assert [(it["type"], it["topic"]) for it in sensors.values()] == [
        (kind, f"fmu/out/{names[0]}") for kind in ("position", "velocity")
    ]
    assert travelled(tmp_path / "out") == pytest.approx([23.8, 2], abs=0.3)


@pytest.mark.parametrize(
    ("name", "fields", "prefix"),
    [
        ("vehicle_gps_position", gps, "EKF2_GPS_POS_"),
        ("vehicle_gps_position", gps, "SENS_GPS0_OFF"),
        ("sensor_gnss", gnss, "SENS_GNSS0_OFF"),
        ("vehicle_gnss", lambda it: {"receiver": gnss(it), "antenna_offset": ARM}, ""),
        (
            "vehicle_gps_position",
            lambda it: gps(it) | {f"antenna_offset_{k}": ARM[n] for n, k in enumerate("xyz")},
            "",
        ),
    ],
)
def test_the_lever_arm_is_drafted_wherever_the_release_keeps_it(draft, name, fields, prefix):
    parameters = {prefix + axis: ARM[n] for n, axis in enumerate("XYZ")} if prefix else {}
    sensors, _ = draft({name: topic(fields)} | ATTITUDE, parameters)
    assert next(iter(sensors.values()))["lever_arm"] == [0.3, 0.1, 0.2]


def test_each_topic_with_a_position_that_is_left_out_is_named(draft):
    others = {
        "vehicle_visual_odometry": {"position": [1, 2, 3]},
        "vehicle_local_position": {"x": 1},
        "aux_global_position": {"lat": 47},
        "sensor_accel": {"x": 1},
        "trajectory_setpoint": {"position": [1, 2, 3]},
    }
    topics = {name: topic(lambda _, it=fields: it) for name, fields in others.items()}
    _, said = draft(topics | {"vehicle_gps_position": topic(gps)})
    assert [name for name in others if name in said] == list(others)[:3]


@pytest.mark.parametrize("field", ["eph", "fix_type", "longitude_deg", "vel_e_m_s", "q"])
def test_a_field_that_is_missing_is_named(rsm, tmp_path, caplog, field):
    air = {"vehicle_air_data": topic(lambda it: {"baro_pressure_pa": 95_000 - 6 * it})}
    topics = {
        name: [{key: it for key, it in message.items() if key != field} for message in messages]
        for name, messages in ({"vehicle_gps_position": topic(gps)} | ATTITUDE | air).items()
    }
    log = write_log(tmp_path / "log.ulg", topics)
    for command in (("init", log), ("replay", "px4", log)):
        caplog.clear()
        _, output, errors = rsm(*command, "--out", tmp_path / command[0])
        assert f"lack the field {field!r}" in output + errors + caplog.text


@pytest.mark.parametrize(
    ("row", "stamp"), [(0, 2**62), (50, 2**64 - 1), (50, 111e6), (50, 7), (-1, 4e9), (-1, 101e6)]
)
def test_one_damaged_stamp_costs_one_sample(draft, tmp_path, caplog, row, stamp):
    messages = topic(gps)
    messages[row]["timestamp"] = int(stamp)
    draft({"vehicle_gps_position": messages} | ATTITUDE)
    assert "damaged stamp: 1 on /fmu/out/vehicle_gps_position" in caplog.text
    found = summary(tmp_path / "out")
    assert found["usable"] == 1 and not found["sample_problems"] and found["cycles"] <= len(TIMES)
    assert travelled(tmp_path / "out") == pytest.approx([23.8, 2], abs=0.4)
