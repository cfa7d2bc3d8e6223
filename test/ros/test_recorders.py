import re
import signal
import sys
from functools import partial
from itertools import pairwise
from pathlib import Path

import support.needs_ros  # noqa: F401

# isort: split
import psutil
import pytest
import yaml

pytest.importorskip("rosbags", reason="bags need the rosbags library")
from rclpy.duration import Duration
from rclpy.qos import QoSProfile
from rclpy.serialization import serialize_message
from rosbags.rosbag2 import Reader
from support.graph import point
from support.runs import cycles, summary
from support.sensors import POINT, point_sensors

from rsm_scheduler.config.load import load_config
from rsm_scheduler.drivers import topics
from rsm_scheduler.errors import InputError
from rsm_scheduler.recording.opening import open_bag
from rsm_scheduler.ros import qos
from rsm_scheduler.ros.bag_recorder import FLUSH_PERIOD
from rsm_scheduler.ros.encoding import message_class
from rsm_scheduler.ros.launching import bag_commands
from rsm_scheduler.ros.launching.graph import describe

OPEN = (topics.HEALTH, topics.FAILURES, topics.MEASUREMENTS, topics.DESCRIPTIONS)


def record(rig, config, *options):
    rsm = bag_commands.installed_executable("rsm")
    return rig.start(rsm, "record", config, "--out", "run", *options)


def recorded(folder):
    """What a crash at this moment would leave."""
    if not (folder / "bag/bag_0.mcap").exists():  # It gets that name just after it is made.
        return []
    try:
        with open_bag(folder) as bag:
            return list(bag.messages(bag.types))
    except InputError:
        return []


def test_publishers_that_join_late_and_offer_less_are_recorded(rig, write_config, tmp_path):
    recorder = record(rig, write_config(), "--ros-args", "-r", "__ns:=/uav1")
    expected, senders = set(), []

    def is_recorded():
        for send in senders:
            send()
        return {(topic, it.cycle) for topic, _, it in recorded(tmp_path / "run")} == expected

    for cycle, profile in enumerate((qos.latched(1), qos.reliable(1), qos.any_publisher(1))):
        for topic in OPEN:
            name, kind = f"/uav1/{topic.name}", message_class(topic.message)
            publisher = rig.node.create_publisher(kind, name, profile)
            senders.append(partial(publisher.publish, kind(cycle=cycle)))
            expected.add((name, cycle))
        rig.wait(is_recorded)
    assert rig.finish(recorder, signal.SIGINT) == 0

    bag = tmp_path / "run/bag"
    assert {path.name for path in bag.iterdir()} == {"bag_0.mcap", "metadata.yaml"}
    with Reader(bag) as reader:  # By way of the metadata.
        assert {it.topic for it, _, _ in reader.messages()} == {name for name, _ in expected}


def test_a_killed_recorder_leaves_all_that_it_had_flushed(rig, write_config, tmp_path):
    recorder = record(rig, write_config(sensors=point_sensors()))
    publisher = rig.node.create_publisher(message_class(POINT), "a", qos.LOSSLESS)
    for x in range(5):
        publisher.publish(point((x, 0)))
    rig.wait(lambda: len(recorded(tmp_path / "run")) == 5)
    assert rig.finish(recorder, signal.SIGKILL) == -signal.SIGKILL
    assert [message.point.x for _, _, message in recorded(tmp_path / "run")] == [0, 1, 2, 3, 4]
    assert [path.name for path in (tmp_path / "run/bag").iterdir()] == ["bag_0.mcap"]
    assert FLUSH_PERIOD < 1


def fill_the_disk(launcher, word):
    """For one of its processes, whose files can then grow by no more than a little."""
    (writer,) = (it for it in launcher.children() if word in " ".join(it.cmdline()))
    sizes = [Path(it.path).stat().st_size for it in writer.open_files() if "/run/" in it.path]
    writer.rlimit(psutil.RLIMIT_FSIZE, (max(sizes) + 100,) * 2)


@pytest.mark.parametrize(
    ("word", "loss"),
    [(" record ", "the bag lacks all that came after"), ("monitor_node", "cycles.csv ends before")],
)
def test_a_full_disk_is_reported_and_the_graph_goes_on(rig, write_config, rsm, word, loss):
    if bag_commands.has_rosbag2() and "record" in word:
        pytest.skip("rosbag2 records here, and speaks for itself")
    run, reports = rig.folder / "run", rig.records(topics.REPORT)
    rig.drive("a")
    config = write_config(rate=20, sensors=point_sensors())
    launcher = rig.launch("deploy", config=config, record=True, out="run")
    rig.wait(lambda: sum(it[0] == "/filter/inputs" for it in recorded(run)) > 60)
    rig.wait(lambda: (run / "cycles.csv").exists() and len(cycles(run)) > 60)
    fill_the_disk(launcher, word)
    rig.wait(lambda: loss in rig.output(launcher))
    rig.wait_for_new(reports, lambda it: it.delivered, count=30)
    assert rig.finish(launcher, signal.SIGINT) == 1
    assert f"Not all was saved: {loss}" in summary(run)["problems"][0]
    assert rsm("replay", run / "config.yaml", run, "--out", rig.folder / "again")[0] == 0
    assert len(cycles(rig.folder / "again")) >= 59 and rsm("report", run)[0] == 0


# As a release of rosbags would be in which the writer's storage has another name.
OTHER_ROSBAGS = """
import sys
from rosbags import rosbag2
class Writer:
    def __init__(self, *arguments, make=rosbag2.Writer, **options):
        inner = make(*arguments, **options)
        for name in ("open", "add_connection", "write", "close"):
            setattr(self, name, getattr(inner, name))
rosbag2.Writer = Writer
from rsm_scheduler.cli.main import main
sys.exit(main(sys.argv[1:]))
"""


def test_it_records_with_no_more_than_the_public_writer(rig, write_config):
    config = write_config(sensors=point_sensors())
    recorder = rig.start(sys.executable, "-c", OTHER_ROSBAGS, "record", config, "--out", "run")
    publisher = rig.node.create_publisher(message_class(POINT), "a", qos.LOSSLESS)
    publisher.publish(point((7, 0)))
    rig.wait(lambda: publisher.get_subscription_count() and "be flushed" in rig.output(recorder))
    assert publisher.wait_for_all_acked(Duration(seconds=30))
    assert rig.finish(recorder, signal.SIGINT) == 0
    with open_bag(rig.folder / "run") as bag:
        assert [message.point.x for _, _, message in bag.messages(["/a"])] == [7]


@pytest.mark.parametrize(
    ("distribution", "storage", "preset", "node"),
    [
        ("humble", "sqlite3", "resilient", None),
        ("jazzy", "mcap", "fastwrite", "uav1_rosbag2_recorder"),
    ],
)
def test_rosbag2s_options(monkeypatch, tmp_path, distribution, storage, preset, node):
    monkeypatch.setattr(bag_commands, "has_rosbag2", lambda: True)
    monkeypatch.setenv("ROS_DISTRO", distribution)
    command = bag_commands.record_command(tmp_path, load_config("mavros_uwb"), "/uav1")
    options = dict(pairwise(command))
    assert command[:5] == ("ros2", "bag", "record", "--output", str(tmp_path / "bag"))
    assert (options["--storage"], options["--storage-preset-profile"]) == (storage, preset)
    assert options.get("--node-name") == node
    names = ["/uav1/filter/inputs", "/uav1/mavros/imu/data", "/diagnostics", "/uav2/filter/inputs"]
    assert [name for name in names if re.search(options["--regex"], name)] == names[:3]
    overrides = yaml.safe_load(Path(options["--qos-profile-overrides-path"]).read_text())
    for topic in OPEN:
        asked, lenient = overrides[f"/uav1/{topic.name}"], qos.any_publisher(1_000)
        policies = {
            key: type(getattr(lenient, key)).get_from_short_key(asked.pop(key))
            for key in ("history", "reliability", "durability")
        }
        profile = QoSProfile(**policies, **asked)
        assert (profile.reliability, profile.depth) == (lenient.reliability, lenient.depth)
        assert profile.durability.short_key == "volatile"


def test_a_bag_without_chunks_as_fastwrite_makes_is_read(tmp_path):
    writing = pytest.importorskip("mcap.writer", reason="mcap is not installed")

    with (tmp_path / "bag_0.mcap").open("wb") as file:
        writer = writing.Writer(file, use_chunking=False)
        writer.start(profile="ros2")
        schema = writer.register_schema(POINT, "ros2msg", b"")
        channel = writer.register_channel("/a", "cdr", schema, {"offered_qos_profiles": ""})
        for x in range(3):
            writer.add_message(channel, x + 1, serialize_message(point((x, 0))), x + 1)
        writer.finish()
    with open_bag(tmp_path) as bag:
        assert bag.counts["/a"] == 3
        assert [message.point.x for _, _, message in bag.messages(["/a"])] == [0, 1, 2]


def test_graphs_that_start_together_get_a_folder_each(write_config, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    given = {"config": str(write_config()), "record": "true"}
    for _ in range(3):
        describe("deploy", given | {"namespace": "fleet/uav1"})
    assert len(list(tmp_path.glob("runs/*_fleet_uav1*/config.yaml"))) == 3

    describe("deploy", given | {"out": "flight", "alpha": "1"})
    with pytest.raises(InputError, match=r"another graph writes to .*flight; give each its own"):
        describe("deploy", given | {"out": "runs/../flight", "alpha": "3"})
    assert load_config(tmp_path / "flight/config.yaml").system.alpha == 1
