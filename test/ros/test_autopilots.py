"""The shipped examples, with the probe as the autopilot."""

import time

import support.needs_ros  # noqa: F401

# isort: split
import numpy as np
import pytest
import yaml
from pymap3d import enu2geodetic
from support.graph import is_near
from transforms3d.euler import euler2quat

from rsm_scheduler.config.load import find_config, load_config
from rsm_scheduler.drivers import topics
from rsm_scheduler.ros import qos
from rsm_scheduler.ros.encoding import message_class, set_stamp
from rsm_scheduler.ros.installed import is_installed

ORIGIN = [47.0, 8.0, 500.0]
LATITUDE, LONGITUDE, HEIGHT = map(float, enu2geodetic(30, 40, 5, *ORIGIN))


def with_vision(name, folder, more_sensors=()):
    """The example, with its last line uncommented."""
    text = find_config(name).read_text().replace("# external_vision", "external_vision")
    document = yaml.safe_load(text) | {"origin": ORIGIN, "rate": 20}
    # The tests' pressure is that at 5 m. Their fix never changes, so it is not averaged.
    next(it for it in document["sensors"] if it["name"] == "barometer")["reference_pressure"] = (
        95056
    )
    document["sensors"] += more_sensors
    (folder / "vehicle.yaml").write_text(yaml.safe_dump(document))
    return load_config(folder / "vehicle.yaml")


@pytest.mark.parametrize("name", ["mavros_px4", "mavros_ardupilot"])
def test_the_mavros_examples_use_every_sensor_and_answer_with_a_pose(rig, tmp_path, name):
    config = with_vision(name, tmp_path)
    contents = {
        "NavSatFix": {"latitude": LATITUDE, "longitude": LONGITUDE, "altitude": HEIGHT},
        "FluidPressure": {"fluid_pressure": 95000.0},
        "Range": {"range": 5.0, "max_range": 40.0},
    }
    for source in config.sources:
        message = message_class(source.message)(**contents.get(source.message.split("/")[-1], {}))
        if hasattr(message, "status"):
            message.status.status = 0

        def stamped(message=message):
            set_stamp(message.header.stamp, time.time_ns())
            return message

        rig.repeat(source.topic, source.message, stamped, 0.05)
    reports = rig.records(topics.REPORT)
    poses = rig.listen(config.external_vision.topic, config.external_vision.message)
    rig.launch("deploy", config=config.path)
    rig.wait_for_new(reports, lambda it: len(it.delivered) == 4 and is_near([30, 40, 5])(it))
    place = rig.wait_for_new(poses).pose.pose.position
    assert (place.x, place.y, place.z) == pytest.approx((30, 40, 5), abs=0.1)


@pytest.mark.skipif(not is_installed("px4_msgs/msg/SensorGps"), reason="px4_msgs is not installed")
def test_the_px4_example_uses_every_sensor_and_answers_in_ned(rig, tmp_path):
    position = message_class("px4_msgs/msg/VehicleLocalPosition")
    version = getattr(position, "MESSAGE_VERSION", 0)
    local = {"name": "local", "type": "position", "std": 1, "field": ["x", "y", "z"]}
    local |= {"topic": "fmu/out/vehicle_local_position", "message": "px4_msgs/VehicleLocalPosition"}
    config = with_vision("px4", tmp_path, more_sensors=[local])
    gps = {"fix_type": 3, "eph": 0.5, "epv": 1.0, "vel_ned_valid": True}
    if hasattr(message_class("px4_msgs/msg/SensorGps")(), "lat"):
        gps |= {
            "lat": round(LATITUDE * 1e7),
            "lon": round(LONGITUDE * 1e7),
            "alt": round(HEIGHT * 1e3),
        }
    else:
        gps |= {
            "latitude_deg": LATITUDE,
            "longitude_deg": LONGITUDE,
            "altitude_ellipsoid_m": HEIGHT,
        }
    contents = {
        "vehicle_gps_position": gps,
        "vehicle_air_data": {"baro_pressure_pa": 95000.0},
        "distance_sensor": {"current_distance": 5.0, "orientation": 25, "signal_quality": 90},
        "vehicle_attitude": {"q": euler2quat(0, 0, 1).astype(np.float32)},
        "sensor_combined": {"accelerometer_m_s2": np.float32([0, 0, -9.81])},
        "vehicle_local_position": {"x": 40.0, "y": 30.0, "z": -5.0},
    }
    for source in config.sources:
        kind, fields = message_class(source.message), contents[source.topic.split("/")[-1]]
        topic = source.topic + (f"_v{version}" if version and kind is position else "")
        make = lambda kind=kind, fields=fields: kind(timestamp=time.time_ns() // 1000, **fields)  # noqa: E731
        rig.repeat(topic, source.message, make, 0.01 if "combined" in topic else 0.04)
    reports, vision = rig.records(topics.REPORT), config.external_vision
    answers = rig.listen(vision.topic, vision.message, qos.any_publisher(10))
    rig.launch("deploy", config=config.path, alpha=5)
    rig.wait_for_new(reports, lambda it: len(it.delivered) == 5 and not it.imu_problem, count=20)
    answer = rig.wait_for_new(answers)
    assert answer.position == pytest.approx([40, 30, -5], abs=0.1) and np.isnan(answer.q).all()
    assert answer.pose_frame == answer.POSE_FRAME_NED and 0 < answer.position_variance[0] < 1
    assert answer.quality == pytest.approx(100 / (1 + sum(answer.position_variance) ** 0.5), abs=1)
    assert abs(answer.timestamp_sample * 1000 - reports[-1].time) < 5e9
