"""PX4's messages in bags, with the fields of an old and a new release."""

import numpy as np
import pytest
from pymap3d import enu2geodetic
from support.runs import summary
from transforms3d.euler import euler2quat

pytest.importorskip("rosbags", reason="bags need the rosbags library")
from support.any_bag import ORIGIN, header
from support.bags import START

TIMES = np.arange(0, 5, 0.1)
STAMPS = "uint64 timestamp\nuint64 timestamp_sample\n"
RECEIVER = "uint8 fix_type\nbool vel_ned_valid\n" + "".join(
    f"float32 {name}\n"
    for name in ("eph", "epv", "s_variance_m_s", "vel_n_m_s", "vel_e_m_s", "vel_d_m_s")
)
TYPES = {
    "px4_msgs/SensorGps": STAMPS
    + RECEIVER
    + "".join(
        f"float64 {name}\n"
        for name in ("latitude_deg", "longitude_deg", "altitude_msl_m", "altitude_ellipsoid_m")
    ),
    "px4_msgs/VehicleGpsPosition": STAMPS
    + RECEIVER
    + "int32 lat\nint32 lon\nint32 alt\nint32 alt_ellipsoid",
    "px4_msgs/VehicleAttitude": STAMPS + "float32[4] q",
    "px4_msgs/SensorBaro": STAMPS + "float32 pressure",
    "px4_msgs/DistanceSensor": STAMPS + "uint8 orientation\nint8 signal_quality\n"
    "float32 min_distance\nfloat32 max_distance\nfloat32 current_distance",
}


def path(t):
    return np.array([2 * t, t, 5 + t / 2])


def row(t, topic, kind, age=0.0, **fields):
    """A `timestamp_sample` that the driver left at 0 arrives as the time of the boot."""
    published = START // 1000 + round((t + age) * 1e6)
    sampled = published - round((age or 500) * 1e6)
    return (
        t + age,
        topic,
        f"px4_msgs/{kind}",
        {"timestamp": published, "timestamp_sample": sampled} | fields,
    )


def receiver(t, topic="gps", is_old=False, fix_type=3, age=0.0, place=None):
    latitude, longitude, height = enu2geodetic(*(path(t) if place is None else place), *ORIGIN)
    fields = {
        "fix_type": fix_type,
        "eph": 0.1,
        "epv": 0.1,
        "s_variance_m_s": 0.1,
        "vel_ned_valid": True,
    }
    fields |= {"vel_n_m_s": 1, "vel_e_m_s": 2, "vel_d_m_s": -0.5}
    if is_old:
        fields |= {
            "lat": latitude * 1e7,
            "lon": longitude * 1e7,
            "alt": 1,
            "alt_ellipsoid": height * 1e3,
        }
    else:
        fields |= {
            "latitude_deg": latitude,
            "longitude_deg": longitude,
            "altitude_ellipsoid_m": height,
        }
    return row(t, topic, "VehicleGpsPosition" if is_old else "SensorGps", age, **fields)


def sensor(name, kind, message, topic=None, **keys):
    return {
        "name": name,
        "type": kind,
        "std": 0.1,
        "topic": topic or name,
        "message": f"px4_msgs/{message}",
        **keys,
    }


GPS = [sensor("gps", "position", "SensorGps"), sensor("speed", "velocity", "SensorGps", "gps")]


@pytest.mark.parametrize("options", [{}, {"is_old": True}, {"topic": "px4_1/gps_v2"}, {"age": 0.3}])
def test_a_receiver_gives_position_and_velocity(replay, tmp_path, options):
    rows = [receiver(t, **options) for t in TIMES]
    assert replay(rows, GPS, path, TYPES, dimensions=3, origin=ORIGIN) < 0.03
    assert not summary(tmp_path / "out")["sample_problems"]


@pytest.mark.parametrize("fix_type", [0, 1, 8])
def test_no_fix_is_no_position(replay, tmp_path, fix_type):
    rows = [
        receiver(t, fix_type=fix_type, place=path(t) + 0.2) if t > 3 else receiver(t) for t in TIMES
    ]
    assert replay(rows, GPS, path, TYPES, dimensions=3, origin=ORIGIN) < 0.03
    assert set(summary(tmp_path / "out")["sample_problems"]["gps"]) == {"no_fix"}


def test_a_tilted_range_finder_gives_the_height_that_a_2d_fix_lacks(replay, caplog):
    rows = [row(t, "attitude", "VehicleAttitude", q=euler2quat(0.5, 0, 1)) for t in TIMES]
    rows += [receiver(t, fix_type=2, place=path(t) * [1, 1, 0]) for t in TIMES]
    for t in TIMES:
        slant = path(t)[2] / np.cos(0.5)
        for facing, quality, metres in (
            (25, -1, slant),
            (25, 0, slant + 0.2),
            (0, 90, slant + 0.2),
        ):
            fields = {"orientation": facing, "signal_quality": quality, "current_distance": metres}
            rows.append(row(t, "lidar", "DistanceSensor", **fields))
    sensors = [GPS[0], sensor("lidar", "altitude", "DistanceSensor")]
    keys = {"origin": ORIGIN, "attitude": {"topic": "attitude", "message": "VehicleAttitude"}}
    assert replay(rows, sensors, path, TYPES, dimensions=3, **keys) < 0.03
    assert "add 'match: {orientation: 25}'" in caplog.text


@pytest.mark.parametrize("unit", [1, 100])
def test_a_barometer_in_pascals_or_millibars(replay, unit):
    rows = [receiver(t, fix_type=2) for t in TIMES]
    rows += [
        row(t, "baro", "SensorBaro", pressure=(101325 - 12.01 * path(t)[2]) / unit) for t in TIMES
    ]
    sensors = [GPS[0], sensor("baro", "altitude", "SensorBaro", reference_pressure=101325)]
    assert replay(rows, sensors, path, TYPES, dimensions=3, origin=ORIGIN) < 0.03


@pytest.mark.parametrize("unit", [100, 0.01, 0.001])
def test_a_pressure_in_another_unit_is_named_and_scale_mends_it(replay, caplog, unit):
    rows = [receiver(t, fix_type=2) for t in TIMES]
    for t in TIMES:
        pressure = {"fluid_pressure": (101325 - 12.01 * path(t)[2]) * unit}
        rows.append((t, "baro", "sensor_msgs/FluidPressure", header(t) | pressure))
    barometer = sensor("baro", "altitude", "", reference_pressure=101325)
    barometer["message"] = "FluidPressure"
    assert replay(rows, [GPS[0], barometer], path, TYPES, dimensions=3, origin=ORIGIN) > 1
    assert (
        f"no air pressure in pascals; if the driver's unit is wrong, write 'scale: {1 / unit:g}'"
        in caplog.text
    )
    mended = [GPS[0], barometer | {"scale": 1 / unit}]
    assert replay(rows, mended, path, TYPES, dimensions=3, origin=ORIGIN) < 0.03
