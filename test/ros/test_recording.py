import signal

import support.needs_ros  # noqa: F401

# isort: split
import pytest

pytest.importorskip("rosbags", reason="bags need the rosbags library")
from rosbags.rosbag2 import Reader, Writer
from support.graph import Rig
from support.runs import cycles, summary
from support.sensors import point_sensors

from rsm_scheduler.cycle.messages import SensorHealth
from rsm_scheduler.drivers import topics


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recorded")
    with Rig(folder) as rig:
        arguments = {"config": "tracking_range", "cycles": 20, "speed": 0, "namespace": "uav1"}
        assert rig.finish(rig.launch("tracking", record=True, out="run", **arguments)) == 0
    return folder / "run"


def copy_bag(source, target, keep, **options):
    with Reader(source) as reader, Writer(target, version=8, **options) as writer:
        connections = {
            c.id: writer.add_connection(c.topic, c.msgtype, msgdef="", rihs01="unknown")
            for c in reader.connections
        }
        for number, (connection, time, data) in enumerate(reader.messages()):
            if keep(number / reader.message_count):
                writer.write(connections[connection.id], time, data)
    return target


def test_a_recording_repeats_offline_and_on_the_graph(recorded, rig, rsm, tmp_path):
    rsm("replay", recorded / "config.yaml", recorded / "bag", "--out", tmp_path / "offline")
    assert rig.finish(rig.launch("replay", bag=recorded / "bag", out="online", speed=10)) == 0
    assert cycles(tmp_path / "offline") == cycles(tmp_path / "online") == cycles(recorded)
    assert summary(tmp_path / "offline")["repeated_decisions"] == 20


def test_an_alert_limit_is_planned_for_on_the_graph_as_in_one_process(
    rig, rsm, write_config, tmp_path
):
    stds = {"best": 0.02, "b": 0.07, "c": 0.07}
    sensors = [{"name": name, "type": "position", "std": std} for name, std in stds.items()]
    scenario = {"mission": "land", "cycles": 40, "record_inactive": True}
    keys = {"integrity": {"alert_limit": 1.2}}
    config = write_config(alpha=1, sensors=sensors, simulation=scenario, **keys)
    assert rig.finish(rig.launch("navigation", config=config, speed=0, record=True, out="run")) == 0
    assert rig.finish(rig.launch("replay", bag=tmp_path / "run/bag", out="online", speed=10)) == 0
    assert rsm("simulate", config, "--out", tmp_path / "offline")[0] == 0
    assert cycles(tmp_path / "run") == cycles(tmp_path / "online") == cycles(tmp_path / "offline")
    assert sum(row["active"] != "best" for row in cycles(tmp_path / "run")) > 6


def test_an_independent_reader_decodes_the_bag_from_its_first_cycle(recorded):
    reader = pytest.importorskip("mcap.reader", reason="mcap is not installed")
    from mcap_ros2.decoder import DecoderFactory

    files = list((recorded / "bag").glob("*.mcap"))
    if not files:
        pytest.skip("this distribution's rosbag2 records SQLite")
    with files[0].open("rb") as file:
        decoded = list(
            reader.make_reader(file, decoder_factories=[DecoderFactory()]).iter_decoded_messages()
        )
    activations = [it for it in decoded if it.channel.topic == "/uav1/scheduler/activation"]
    assert [";".join(it.decoded_message.active) for it in activations] == [
        r["active"] for r in cycles(recorded)
    ]
    assert "durability" in activations[0].channel.metadata["offered_qos_profiles"]
    assert len({it.channel.topic for it in decoded}) >= 10


def test_a_recording_is_never_overwritten(recorded, rsm):
    before = (recorded / "config.yaml").read_text()
    for command in (
        ("launch", "navigation", f"out:={recorded}"),
        ("record", "navigation", "--out", recorded),
    ):
        status, _, errors = rsm(*command)
        assert status == 2 and "never overwritten" in errors
    assert (recorded / "config.yaml").read_text() == before


def test_what_if_says_how_often_a_sample_is_lacking(recorded, rsm, tmp_path):
    output = rsm(
        "replay", recorded / "config.yaml", recorded, "--policy", "random", "--out", tmp_path
    )[1]
    found = summary(tmp_path)
    assert (
        found["repeated_decisions"] == 0
        and 20 < found["missing_samples"] <= found["wanted_samples"]
    )
    assert f"lacks {found['missing_samples']} of" in output


def test_a_bag_that_starts_midway_and_has_no_definitions(recorded, rsm, tmp_path):
    bag = copy_bag(recorded / "bag", tmp_path / "late", lambda share: share > 0.6)
    assert rsm("replay", recorded / "config.yaml", bag, "--out", tmp_path / "out")[0] == 0
    rows = cycles(tmp_path / "out")
    assert 2 < len(rows) < 20
    assert [row["active"] for row in rows] == [
        row["active"] for row in cycles(recorded)[-len(rows) :]
    ]


def test_with_inactive_sensors_recorded_what_if_equals_a_simulation(
    rig, rsm, write_config, tmp_path
):
    scenario = {
        "mission": "cross",
        "cycles": 10,
        "record_inactive": True,
        "random_sensors": {"count": 8},
    }
    config = write_config(rate=1, alpha=4, beta=2, attacker="worst", simulation=scenario)
    assert rig.finish(rig.launch("tracking", config=config, record=True, out="run", speed=0)) == 0
    other = "--policy", "random", "--alpha", 5, "--beta", 1, "--attacker", "greedy", "--out"
    rsm("replay", tmp_path / "run/config.yaml", tmp_path / "run/bag", *other, tmp_path / "what_if")
    rsm("simulate", config, *other, tmp_path / "simulated")
    assert (
        cycles(tmp_path / "what_if") == cycles(tmp_path / "simulated") != cycles(tmp_path / "run")
    )
    assert summary(tmp_path / "what_if")["missing_samples"] == 0


def test_a_flight_with_faults_changes_and_a_restart_repeats(rig, rsm, write_config, tmp_path):
    sensors = point_sensors("abcde", timeout=0.2)
    config = write_config(
        rate=20, alpha=3, beta=1, policy="refined", deadline=1e-6, sensors=sensors
    )
    drivers = {name: rig.drive(name) for name in "abcd"}
    activations = rig.records(topics.ACTIVATION)
    launcher = rig.launch("deploy", config=config, record=True, out="run")
    rig.wait(lambda: len(rig.node.get_subscriptions_info_by_topic("/a")) == 2)  # With the recorder.
    rig.wait_for_new(rig.records(topics.REPORT), lambda report: "a" in report.delivered, count=20)
    drivers["a"].cancel()
    rig.wait_for_new(activations, lambda activation: "a" in activation.unavailable)
    rig.repeat_record(topics.HEALTH, lambda: SensorHealth(0, 0, "driver", unavailable=("b",)))
    assert rig.set_parameter("scheduler", "alpha", 2).successful
    rig.wait_for_new(
        activations, lambda activation: activation.reported_down and activation.alpha == 2
    )
    next(
        node for node in launcher.children() if "scheduler_node" in " ".join(node.cmdline())
    ).kill()
    rig.wait_for_new(activations, lambda activation: activation.alpha == 3, count=10)
    assert rig.finish(launcher, signal.SIGINT) == 0

    run = tmp_path / "run"
    rsm("replay", run / "config.yaml", run / "bag", "--out", tmp_path / "offline")
    assert rig.finish(rig.launch("replay", bag=run, out="online", speed=20)) == 0
    found = summary(tmp_path / "offline")
    assert (
        found["repeated_decisions"] == found["recorded_decisions"] > 20 and found["deadline_cuts"]
    )
    flown, offline, online = (
        [
            [row[key] for key in ("time", "active", "failed", "fallback", "x")]
            for row in cycles(tmp_path / name)
        ]
        for name in ("run", "offline", "online")
    )
    shared = min(len(flown), len(offline))
    assert online == offline and offline[:shared] == flown[:shared] and shared > 40

    without_e = write_config(sensors=sensors[:4])
    rsm("replay", without_e, run / "bag", "--raw", "--out", tmp_path / "raw")
    assert summary(tmp_path / "raw")["final_position"] == pytest.approx([1, 2], abs=0.01)


def test_a_simulation_has_no_drivers_to_convert_anew(recorded, rsm):
    status, _, errors = rsm("replay", recorded / "config.yaml", recorded, "--raw")
    assert status == 2 and "not --raw" in errors
