"""A live filter on a message type that is built here, as a vendor's driver would bring it."""

import os
import signal
import subprocess
import sys

import support.needs_ros  # noqa: F401

# isort: split
import pytest
from support.graph import is_near
from support.runs import summary

from rsm_scheduler.drivers import topics

ANCHORS = {7: [0, 0], 8: [6, 0], 9: [6, 8], 10: [0, 8]}  # each 5 m from (3, 4)
PACKAGE = {
    "msg/Link.msg": "uint16 id\nuint32 mm\n",
    "msg/Frame.msg": "uint16 id\nLink[] links\n",
    "package.xml": """<package format="3"><name>radio_msgs</name><version>1.0.0</version>
        <description>Ranges</description><license>Apache-2.0</license>
        <maintainer email="maintainers@rsm-scheduler.example">maintainers</maintainer>
        <member_of_group>rosidl_interface_packages</member_of_group>
        <export><build_type>ament_cmake</build_type></export></package>""",
    "CMakeLists.txt": """cmake_minimum_required(VERSION 3.16)
        project(radio_msgs)
        find_package(ament_cmake REQUIRED)
        find_package(rosidl_default_generators REQUIRED)
        rosidl_generate_interfaces(radio_msgs msg/Link.msg msg/Frame.msg)
        ament_package()""",
}
# It ranges only to the anchors that are switched on, and says when a message is relayed.
DRIVER = """
import rclpy
from radio_msgs.msg import Frame, Link
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from std_msgs.msg import Bool
rclpy.init()
node, on = rclpy.create_node("radio"), {}
latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
for n in (7, 8, 9, 10):
    node.create_subscription(Bool, f"on{n}", lambda m, n=n: on.update({n: m.data}), latched)
node.create_subscription(Frame, "relayed", lambda m: print("relayed", len(m.links), flush=True), 10)
out = node.create_publisher(Frame, "tag", qos_profile_sensor_data)
links = lambda: [Link(id=n, mm=5000) for n in on if on[n]]
node.create_timer(0.02, lambda: out.publish(Frame(links=links())))
for _ in range(100_000):
    rclpy.spin_once(node, timeout_sec=0.1)
"""


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    """The environment with the package built and sourced."""
    folder = tmp_path_factory.mktemp("vendor")
    (folder / "radio_msgs/msg").mkdir(parents=True)
    for name, text in PACKAGE.items():
        (folder / "radio_msgs" / name).write_text(text)
    options = "-DBUILD_TESTING=OFF", f"-DPython3_EXECUTABLE={sys.executable}"
    subprocess.run(
        ["colcon", "build", "--cmake-args", *options], cwd=folder, check=True, timeout=300
    )
    listing = subprocess.check_output(
        ["bash", "-c", "source install/local_setup.bash; env -0"], cwd=folder
    )
    return dict(os.fsdecode(pair).split("=", 1) for pair in listing.split(b"\0") if pair)


def anchors(field="links.mm"):
    common = {
        "type": "range",
        "std": 0.05,
        "topic": "tag",
        "message": "radio_msgs/Frame",
        "scale": 0.001,
    }
    return [
        {"name": f"a{n}", "position": at, "field": field, "match": {"links.id": n}, **common}
        | {"enable_topic": f"on{n}", "relay_topic": "relayed"}
        for n, at in ANCHORS.items()
    ]


def test_anchors_in_a_vendors_list_are_switched_relayed_and_recorded(
    rig, workspace, write_config, rsm
):
    pytest.importorskip("rosbags", reason="bags need the rosbags library")
    config = write_config(rate=20, alpha=3, sensors=anchors())
    refused = rig.launch("deploy", config=config)
    assert rig.finish(refused) == 2 and "radio_msgs/msg/Frame, which is not" in rig.output(refused)

    rig.environment = workspace | {
        key: rig.environment[key] for key in ("ROS_DOMAIN_ID", "ROS_LOG_DIR")
    }
    refused = rig.launch("deploy", config=write_config("wrong.yaml", sensors=anchors("ranges")))
    assert rig.finish(refused) == 2 and "its fields are id, links[]" in rig.output(refused)

    reports, driver = rig.records(topics.REPORT), rig.start(sys.executable, "-c", DRIVER)
    launcher = rig.launch("deploy", config=config, record=True, out="run")
    rig.wait(
        lambda: len(rig.node.get_subscriptions_info_by_topic("/tag")) == 2
    )  # With the recorder.
    rig.wait_for_new(reports, lambda it: is_near([3, 4])(it) and len(it.delivered) == 3, count=40)
    rig.wait(lambda: "relayed 3" in rig.output(driver))
    assert rig.finish(launcher, signal.SIGINT) == 0
    driver.kill()

    # This process has not sourced the package, so the definition must come from the bag.
    run = rig.folder / "run"
    assert (
        rsm(
            "replay", run / "config.yaml", run, "--raw", "--alpha", 4, "--out", rig.folder / "again"
        )[0]
        == 0
    )
    assert summary(rig.folder / "again")["final_position"] == pytest.approx([3, 4], abs=0.05)
