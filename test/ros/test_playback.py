import signal
from importlib.util import find_spec

import support.needs_ros  # noqa: F401

# isort: split
import numpy as np
import pytest

pytest.importorskip("rosbags", reason="bags need the rosbags library")
from rclpy.serialization import deserialize_message, serialize_message
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from support.bags import START, STORE, write_messages, write_points
from support.runs import cycles
from support.sensors import POINT, point_sensors

from rsm_scheduler.drivers import topics
from rsm_scheduler.errors import InputError
from rsm_scheduler.ros import qos
from rsm_scheduler.ros.bag_messages import copy_fields
from rsm_scheduler.ros.encoding import message_class
from rsm_scheduler.ros.launching.bag_commands import installed_executable

RANGE = "sensor_msgs/msg/Range"


def play(rig, bag, *options):
    return rig.start(installed_executable("rsm"), "play", bag, *options)


def as_in_a_bag(definition, **values):
    store = get_typestore(Stores.EMPTY)
    store.register(get_types_from_msg(definition, "old/msg/Message"))
    return store.types["old/msg/Message"](**values)


def test_a_drivers_only_bag_gives_the_graph_the_offline_cycles(rig, rsm, write_config, tmp_path):
    bag = write_points(tmp_path / "flight", steps=12, prefix="/robot/")
    config = write_config(sensors=point_sensors())
    rsm("replay", config, bag, "--out", tmp_path / "offline")
    arguments = {"config": config, "bag": bag, "out": "online", "namespace": "uav1"}
    assert rig.finish(rig.launch("replay", **arguments)) == 0
    offline = {row["time"]: row for row in cycles(tmp_path / "offline")}
    online = cycles(tmp_path / "online")
    # On a busy machine the live filter may skip a cycle, but it has none of its own.
    assert len(offline) == 12 and {row["time"] for row in online} <= set(offline)
    assert online[-1]["time"] == max(offline) and not any(row["failed"] for row in online)
    assert float(online[-1]["x"]) == pytest.approx(float(offline[max(offline)]["x"]), abs=0.05)


def test_the_player_waits_for_each_node_however_late(rig, write_config, tmp_path):
    bag = write_points(tmp_path / "flight", steps=30, prefix="/uav1/", clock=True)
    config = write_config(sensors=point_sensors())
    heard = rig.listen("/uav1/a", POINT, qos.LOSSLESS)
    clock = rig.listen("/clock", topics.CLOCK_MESSAGE, qos.LOSSLESS)
    reports = rig.records(topics.REPORT, "uav1")
    player = play(rig, bag, "--wait-for", "/uav1/scheduler", "filter")
    rig.start_node("filter", config, "-r", "__ns:=/uav1", use_sim_time=True)
    rig.wait(lambda: "waiting for /uav1/scheduler\n" in rig.output(player))
    rig.wait(lambda: rig.node.count_publishers("/uav1/a"))  # It does not wait for a bystander.
    assert not heard and not clock
    rig.start_node("scheduler", config, "-r", "__ns:=/uav1", use_sim_time=True)
    rig.wait(lambda: len(heard) == 30 and len(reports) > 1)
    assert reports[1].active and not reports[1].fallback


def test_a_humble_range_is_converted_for_the_first_subscriber(rig, tmp_path):
    bag = write_messages(tmp_path / "flight", [(0, "sonar", RANGE, 0, 0.5, 0.25, 8.0, 2.5)])
    player = play(rig, bag)
    rig.wait(lambda: "waiting for a subscriber" in rig.output(player))
    heard = rig.listen("/sonar", RANGE)
    assert [(it.range, it.max_range) for it in rig.wait(lambda: heard)] == [(2.5, 8.0)]


@pytest.mark.skipif(not find_spec("tf2_msgs"), reason="tf2_msgs is not installed")
def test_static_transforms_reach_a_listener_that_starts_later(rig, tmp_path):
    transforms = "tf2_msgs/msg/TFMessage"
    static = message_class(transforms)()
    static.transforms = [message_class("geometry_msgs/msg/TransformStamped")(child_frame_id="gps")]
    with Writer(tmp_path / "flight", version=8) as writer:
        tf = writer.add_connection("/tf_static", transforms, typestore=STORE)
        sensor = writer.add_connection("/a", POINT, typestore=STORE)
        writer.write(tf, START, serialize_message(static))
        for second in range(1, 600):
            writer.write(sensor, START + second * 10**9, serialize_message(message_class(POINT)()))
    points, player = rig.listen("/a", POINT), play(rig, "flight")
    rig.wait(lambda: points)
    heard = rig.listen("/tf_static", transforms, qos.latched(100))
    assert rig.wait(lambda: heard) == [static]
    assert rig.finish(player, signal.SIGINT) == 0


def messages_of_every_field_kind():
    def make(kind, **fields):
        return message_class(kind.replace("/", "/msg/"))(**fields)

    limits = [make("rcl_interfaces/IntegerRange", to_value=2**63 - 1)]
    triangles = [make("shape_msgs/MeshTriangle", vertex_indices=[1, 2, 2**32 - 1])]
    return [
        make("rcl_interfaces/ParameterDescriptor", name="é", integer_range=limits),
        make(
            "rcl_interfaces/ParameterValue",
            byte_array_value=[b"\x00", b"\xff"],
            bool_array_value=[True, False],
            integer_array_value=[-(2**63)],
            double_array_value=[0.1],
            string_array_value=["a", ""],
        ),
        make("shape_msgs/SolidPrimitive", dimensions=[1.0, 2.0]),
        make("shape_msgs/Mesh", triangles=triangles),
        make("sensor_msgs/LaserScan", ranges=[np.inf, 1.5], range_max=np.inf),
        make("sensor_msgs/Image", data=bytes(range(256))),
        make("std_msgs/Byte", data=b"\xfe"),
        make("std_msgs/Char", data=200),
        make("std_msgs/Empty"),
    ]


@pytest.mark.parametrize("message", messages_of_every_field_kind(), ids=lambda m: type(m).__name__)
def test_every_kind_of_field_is_played_as_recorded(message):
    kind = type(message)
    name = f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"
    read = STORE.deserialize_cdr(serialize_message(message), name)
    assert deserialize_message(serialize_message(copy_fields(read, kind())), kind) == message


def test_a_field_whose_definition_has_changed_is_converted():
    old = as_in_a_bag("int32 x\nbool y\nint8 gone", x=3, y=True, gone=1)
    new = copy_fields(old, message_class("geometry_msgs/msg/Point")())
    assert deserialize_message(serialize_message(new), type(new)) == type(new)(x=3.0, y=1.0)


@pytest.mark.parametrize(
    ("kind", "field", "value", "cause"),
    [
        ("shape_msgs/msg/Plane", "float64[3] coef", np.ones(3), "3 items, not 4"),
        ("shape_msgs/msg/SolidPrimitive", "float64[] dimensions", np.ones(4), "at most 3"),
        ("std_msgs/msg/UInt8", "int16 data", 300, "300 is no uint8"),
        ("std_msgs/msg/String", "int16 data", 1, "no text"),
    ],
)
def test_a_field_that_does_not_fit_is_named(kind, field, value, cause):
    name = field.split()[1]
    with pytest.raises(InputError, match=f"{name} does not fit .*{cause}"):
        copy_fields(as_in_a_bag(field, **{name: value}), message_class(kind)())
