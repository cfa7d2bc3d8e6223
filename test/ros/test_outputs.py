"""The estimate as others take it: odometry, /tf and an autopilot's external vision."""

import signal
import time

import support.needs_ros  # noqa: F401

# isort: split
import numpy as np
import pytest
from geometry_msgs.msg import TransformStamped
from sensor_msgs.msg import Imu, Range
from support.graph import is_near
from support.runs import summary
from support.sensors import point_sensors
from transforms3d.euler import euler2quat, quat2euler

from rsm_scheduler.drivers import topics
from rsm_scheduler.ros import qos
from rsm_scheduler.ros.encoding import message_class, set_stamp, set_vector
from rsm_scheduler.ros.installed import is_installed

needs_tf = pytest.mark.skipif(not is_installed(topics.TF_MESSAGE), reason="tf2 is not installed")
ATTITUDE = {"topic": "imu", "message": "Imu"}


def stamped(message, frame=""):
    set_stamp(message.header.stamp, time.time_ns())
    message.header.frame_id = frame
    return message


def turn(quaternion, yaw):
    quaternion.w, quaternion.x, quaternion.y, quaternion.z = euler2quat(0, 0, yaw).tolist()


def yaw_of(quaternion):
    return quat2euler([quaternion.w, quaternion.x, quaternion.y, quaternion.z])[2]


def face(rig, yaw):
    turn((message := Imu()).orientation, yaw)
    return rig.repeat("imu", "sensor_msgs/msg/Imu", lambda: stamped(message))


def transforms(*links):
    made = []
    for parent, child, place, yaw in links:
        made.append(stamped(TransformStamped(child_frame_id=child), parent))
        set_vector(made[-1].transform.translation, place)
        turn(made[-1].transform.rotation, yaw)
    return message_class(topics.TF_MESSAGE)(transforms=made)


def latch(rig, *links):
    kind = message_class(topics.TF_MESSAGE)
    rig.node.create_publisher(kind, topics.TF_STATIC, qos.NEWEST).publish(transforms(*links))


def placement(link):
    at = link.transform.translation
    return at.x, at.y, yaw_of(link.transform.rotation)


def test_nothing_to_steer_by_before_a_position_and_the_last_attitude_is_kept(rig, write_config):
    vision = {"topic": "mavros/vision_pose/pose_cov", "message": "PoseWithCovarianceStamped"}
    odometry = rig.listen(topics.ODOMETRY, topics.ODOMETRY_MESSAGE)
    poses = rig.listen(vision["topic"], "geometry_msgs/msg/PoseWithCovarianceStamped")
    links = rig.listen(topics.TF, topics.TF_MESSAGE) if is_installed(topics.TF_MESSAGE) else []
    imu = face(rig, 1.0)
    keys = {"attitude": ATTITUDE, "external_vision": vision, "motion": {"acceleration_noise": 1}}
    config = write_config(rate=20, sensors=point_sensors(), **keys)
    rig.launch("deploy", config=config)
    rig.wait(lambda: rig.node.count_publishers(vision["topic"]))
    unknown = rig.wait_for_new(odometry, lambda it: yaw_of(it.pose.pose.orientation), count=20)
    assert unknown.pose.covariance[0] >= 1e6 and not poses and not links

    rig.drive("a")
    imu.cancel()
    pose = rig.wait_for_new(poses, count=30).pose  # By then the last attitude is 1.5 s old.
    assert all(abs(it.pose.pose.position.y - 2) < 0.1 for it in poses) and pose.covariance[0] < 0.1
    assert yaw_of(pose.pose.orientation) == pytest.approx(1.0)


@needs_tf
def test_the_transform_is_published(rig, write_config):
    links = rig.listen(topics.TF, topics.TF_MESSAGE)
    rig.drive("a")
    rig.launch("deploy", config=write_config(rate=20, sensors=point_sensors()))
    rig.wait_for_new(links, count=5)
    (first,) = links[0].transforms
    assert (first.header.frame_id, first.child_frame_id) == ("map", "base_link")
    assert placement(first) == pytest.approx((1, 2, 0), abs=0.05)


@needs_tf
def test_the_transform_goes_to_the_root_of_the_bodys_tree(rig, write_config):
    links = rig.listen(topics.TF, topics.TF_MESSAGE)
    rig.drive("a")
    face(rig, np.pi / 2)
    latch(rig, ("base_footprint", "base_link", [0.5, 0, 0.2], 0))
    rig.launch("deploy", config=write_config(rate=20, sensors=point_sensors(), attitude=ATTITUDE))
    (last,) = rig.wait_for_new(links, count=20).transforms
    assert {it.transforms[0].child_frame_id for it in links} == {"base_footprint"}
    assert placement(last) == pytest.approx((1, 1.5, np.pi / 2), abs=0.05)
    assert last.transform.translation.z == 0


@needs_tf
@pytest.mark.parametrize(
    ("keys", "expected"), [({}, (-4.0, 2, 0)), ({"attitude": ATTITUDE}, (1, -3.0, np.pi / 2))]
)
def test_map_to_odom_puts_another_nodes_pose_on_our_estimate(rig, write_config, keys, expected):
    links = rig.listen(topics.TF, topics.TF_MESSAGE, qos.any_publisher(100))
    rig.drive("a")
    face(rig, np.pi / 2 + 0.3)
    latch(rig, ("base_footprint", "base_link", [0, 0, 0.2], 0))
    config = write_config(rate=20, sensors=point_sensors(), filter={"odom_frame": "odom"}, **keys)
    launcher = rig.launch("deploy", config=config)
    rig.wait(lambda: "no recent transform from 'odom' to 'base_link'" in rig.output(launcher))
    assert not links
    rig.repeat(
        topics.TF, topics.TF_MESSAGE, lambda: transforms(("odom", "base_footprint", [5, 0], 0.3))
    )
    (ours,) = rig.wait_for_new(
        links, lambda it: it.transforms[0].header.frame_id == "map", count=10
    ).transforms
    assert ours.child_frame_id == "odom" and placement(ours) == pytest.approx(expected, abs=0.02)


@needs_tf
def test_anchors_and_a_lever_arm_come_from_a_live_tf_and_the_recording_repeats(
    rig, write_config, rsm
):
    places = {"a": [0, 0], "b": [6, 0], "c": [6, 8], "d": [0, 8]}  # each 5 m from the tag at (3, 4)
    for name in places:
        rig.repeat(name, "sensor_msgs/msg/Range", lambda: stamped(Range(range=5.0), "tag"))
    face(rig, np.pi / 2)
    latch(rig, ("base_link", "tag", [0.5, 0], 0))
    sensors = [
        {"name": it, "type": "range", "std": 0.05, "topic": it, "message": "Range"} for it in places
    ]
    reports = rig.records(topics.REPORT)
    config = write_config(rate=20, alpha=3, sensors=sensors, attitude=ATTITUDE)
    launcher = rig.launch("deploy", config=config, record=True, out="run")
    assert not rig.wait_for_new(reports, count=5).active
    latch(rig, *(("map", name, at, 0) for name, at in places.items()))
    rig.wait_for_new(reports, is_near([3, 3.5]), count=40)
    assert rig.finish(launcher, signal.SIGINT) == 0
    for out, options in (("logged", []), ("raw", ["--raw"])):
        rsm(
            "replay",
            rig.folder / "run/config.yaml",
            rig.folder / "run",
            "--out",
            rig.folder / out,
            *options,
        )
        assert summary(rig.folder / out)["final_position"] == pytest.approx([3, 3.5], abs=0.05)
    found = summary(rig.folder / "logged")
    assert found["repeated_decisions"] == found["recorded_decisions"]
