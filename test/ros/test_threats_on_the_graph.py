import signal

import support.needs_ros  # noqa: F401

# isort: split
import pytest
from support.runs import cycles, summary
from support.sensors import point_sensors

from rsm_scheduler.drivers import topics

pytest.importorskip("rosbags", reason="bags need the rosbags library")


def test_the_jammer_graph_equals_the_simulation_and_its_recording_repeats(rig, rsm, tmp_path):
    launcher = rig.launch("jammer", cycles=25, seed=3, record=True, out="run")
    assert rig.finish(launcher) == 0
    rsm("simulate", "jammer", "--cycles", 25, "--seed", 3, "--out", tmp_path / "alone")
    rsm("replay", tmp_path / "run/config.yaml", tmp_path / "run", "--out", tmp_path / "again")
    assert cycles(tmp_path / "run") == cycles(tmp_path / "alone") == cycles(tmp_path / "again")
    assert summary(tmp_path / "again")["repeated_decisions"] == 25


def test_the_jammer_is_drawn(rig, tmp_path):
    markers = rig.listen("visualization/markers", "visualization_msgs/msg/MarkerArray")
    # It must not end by itself, or it could before the probe has found it.
    launcher = rig.launch("jammer", cycles=100_000, seed=3, out="run")
    disc, *_ = rig.wait(lambda: [it for m in markers for it in m.markers if it.ns == "jammer"])
    assert rig.finish(launcher, signal.SIGINT) == 0 and disc.scale.x == 40
    assert str(disc.pose.position.x) in {it["jammer_x"] for it in cycles(tmp_path / "run")}


def test_the_accuracy_changes_while_running_and_a_replay_repeats_that(rig, rsm, write_config):
    for name in "abc":
        rig.drive(name)
    statuses, reports = rig.statuses(), rig.records(topics.REPORT)
    config = write_config(
        rate=20, alpha=None, policy="refined", sensors=point_sensors(), accuracy=5
    )
    launcher = rig.launch("deploy", config=config, accuracy=0.3, record=True, out="run")
    rig.wait_for_new(
        reports, lambda report: report.accuracy == 0.3 and len(report.active) < 2, count=10
    )
    assert "0 or more" in rig.set_parameter("scheduler", "accuracy", -1).reason
    assert rig.set_parameter("scheduler", "accuracy", 0.001).successful
    rig.wait_for_status(statuses, "scheduler: status", "the accuracy of 0.001 m is not met")
    assert len(rig.wait_for_new(reports).active) == 3
    assert rig.set_parameter("scheduler", "accuracy", 1).successful
    rig.wait_for_new(reports, lambda report: report.accuracy == 1 and not report.active, count=5)
    assert rig.finish(launcher, signal.SIGINT) == 0
    rsm("replay", rig.folder / "run/config.yaml", rig.folder / "run", "--out", rig.folder / "again")
    found = summary(rig.folder / "again")
    assert (
        found["repeated_decisions"] == found["recorded_decisions"] and 0 < found["accuracy_met"] < 1
    )
