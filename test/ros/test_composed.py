"""The scheduler and the filter in one process."""

import signal

import support.needs_ros  # noqa: F401

# isort: split
import pytest
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from support.graph import is_near
from support.runs import cycles, summary
from support.sensors import point_sensors

from rsm_scheduler.cycle.messages import SensorHealth
from rsm_scheduler.drivers import topics
from rsm_scheduler.drivers.decoding import time_of
from rsm_scheduler.ros.encoding import encode


@pytest.mark.parametrize("keys", [{}, {"integrity": {"alert_limit": 5}}])
def test_a_composed_flight_repeats_offline(rig, rsm, write_config, tmp_path, keys):
    pytest.importorskip("rosbags", reason="bags need the rosbags library")
    config = write_config(rate=20, beta=1, policy="refined", sensors=point_sensors(), **keys)
    for name in "abc":
        rig.drive(f"/uav1/{name}")
    reports, statuses = rig.records(topics.REPORT, "uav1"), rig.statuses()
    arguments = {"composed": True, "namespace": "uav1", "record": True, "out": "run"}
    launcher = rig.launch("deploy", config=config, **arguments)
    rig.wait_for_new(reports, is_near([1, 2]), count=10)
    assert sum("composed_node" in " ".join(it.cmdline()) for it in launcher.children()) == 1
    down = SensorHealth(0, 0, "driver", unavailable=("a",))
    assert rig.set_parameter("/uav1/scheduler", "alpha", 3).successful
    rig.wait_for_new(reports, lambda report: len(report.active) == 3)
    rig.repeat(f"/uav1/{topics.HEALTH.name}", topics.HEALTH.message, lambda: encode(down))
    rig.wait_for_new(reports, lambda report: set(report.active) == {"b", "c"}, count=10)
    rig.wait(lambda: {"uav1/scheduler: status", "uav1/filter: status"} <= statuses.keys())
    assert rig.finish(launcher, signal.SIGINT) == 0

    run = tmp_path / "run"
    rsm("replay", run / "config.yaml", run / "bag", "--out", tmp_path / "again")
    found = summary(tmp_path / "again")
    assert found["repeated_decisions"] == found["recorded_decisions"] > 20
    flown, again = (
        [(row["time"], row["active"], row["x"]) for row in cycles(folder)]
        for folder in (run, tmp_path / "again")
    )
    shared = min(len(flown), len(again))
    assert flown[:shared] == again[:shared]


def test_each_node_has_its_own_lifecycle_and_latecomers_get_the_history(rig, write_config):
    def change(node, transition):
        request = Transition(id=transition)
        assert rig.call(ChangeState, f"{node}/change_state", transition=request).success

    rig.drive("a")
    odometry = rig.listen(topics.ODOMETRY, topics.ODOMETRY_MESSAGE)
    rig.start_node("composed", write_config(rate=20, sensors=point_sensors()))
    rig.wait_for_new(odometry, count=5)
    unheard = odometry[0].header.stamp
    reports, activations = rig.records(topics.REPORT), rig.records(topics.ACTIVATION)
    assert rig.wait(lambda: activations and reports)[0].time <= time_of(unheard)

    change("scheduler", Transition.TRANSITION_DEACTIVATE)
    rig.wait_for_new(reports, lambda report: report.fallback)
    change("scheduler", Transition.TRANSITION_ACTIVATE)
    rig.wait_for_new(reports, lambda report: not report.fallback)
    change("filter", Transition.TRANSITION_DEACTIVATE)
    rig.wait(lambda: not rig.node.count_publishers(topics.REPORT.name))
    change("filter", Transition.TRANSITION_ACTIVATE)
    rig.wait_for_new(reports, lambda it: it.delivered == ("a",) and not it.fallback, count=3)
