"""External vision on a live graph, among eight anchors that fall silent or lie.

Times are counted in the filter's cycles, so that a busy machine changes nothing.
"""

import signal
import time
from itertools import pairwise, product

import support.needs_ros  # noqa: F401

# isort: split
import numpy as np
import pytest
from support.runs import cycles

from rsm_scheduler.cycle.messages import FilterReport, Measurements, Sample
from rsm_scheduler.drivers import topics
from rsm_scheduler.drivers.decoding import time_of
from rsm_scheduler.ros.outputs.vision import px4_fields

RATE = 20
ANCHORS = np.array(list(product((-6, 9), (-5, 7), (0.2, 4))))
VISION = {"topic": "vision", "message": "geometry_msgs/msg/PoseWithCovarianceStamped"}


class Vehicle:
    """It hovers. `reads` is given an anchor's number and its range, and may return None."""

    def __init__(self, rig, write_config, **arguments):
        self.reads = lambda number, metres: metres
        self._rig, self._generator = rig, np.random.default_rng(0)
        sensors = [
            {"name": f"a{n}", "type": "range", "position": at, "std": 0.05}
            for n, at in enumerate(ANCHORS.tolist())
        ]
        keys = {"rate": RATE, "alpha": 5, "beta": 1, "policy": "refined", "sensors": sensors}
        config = write_config(motion={"acceleration_noise": 1}, external_vision=VISION, **keys)
        self.verdicts, self.poses = rig.records(topics.INTEGRITY), rig.listen(**VISION)
        rig.repeat_record(topics.MEASUREMENTS, self._ranges)
        self.launcher = rig.launch("deploy", config=config, **arguments)
        rig.wait(lambda: self.poses)
        rig.wait_for_new(self.verdicts, lambda it: it.usable, count=2 * RATE)

    def seconds_until(self, reads, *, usable):
        self.reads, since = reads, time.time_ns()
        self._rig.wait_for_new(self.verdicts, lambda it: it.time > since and it.usable == usable)
        return [it.usable for it in self.verdicts if it.time > since].index(usable) / RATE

    def check_vision(self):
        """It was sent exactly while the estimate was usable."""
        last = self._rig.wait_for_new(self.verdicts, lambda it: it.usable).time
        self._rig.wait(lambda: time_of(self.poses[-1].header.stamp) >= last)
        sent = [time for it in self.poses if (time := time_of(it.header.stamp)) <= last]
        assert sent == [it.time for it in self.verdicts if it.usable and sent[0] <= it.time <= last]

    def _ranges(self):
        now, ranges = time.time_ns(), np.linalg.norm(ANCHORS - [1, 2, 2], axis=1)
        values = (self.reads(*it) for it in enumerate(self._generator.normal(ranges, 0.05)))
        samples = (Sample(now, 0, f"a{n}", np.array([it])) for n, it in enumerate(values) if it)
        return Measurements(now, 0, "tag", tuple(samples))


def test_vision_stops_without_enough_anchors_and_returns_with_them(rig, write_config):
    statuses, vehicle = rig.statuses(), Vehicle(rig, write_config, out="run")
    for left, reason in (((), "no sensor measures"), ((1, 6), "too few sensors")):
        stop = vehicle.seconds_until(lambda n, it, left=left: it * (n in left), usable=False)
        rig.wait_for_status(statuses, "filter: integrity", f"not usable: {reason}")
        rig.wait_for_new(vehicle.verdicts, count=2 * RATE)
        assert not any(it.usable for it in vehicle.verdicts[-2 * RATE :])
        back = vehicle.seconds_until(lambda n, metres: metres, usable=True)
        print(f"with {len(left)} left, it stops after {stop} s, and is back after {back} s")
        assert stop <= 1.5 and back <= 2
        assert f"the estimate is not usable: {reason}" in rig.output(vehicle.launcher)
        rig.wait_for_new(vehicle.verdicts, count=RATE)
    vehicle.check_vision()
    assert vehicle.verdicts[-1].resets >= 2 and rig.finish(vehicle.launcher, signal.SIGINT) == 0
    marks = {it.cycle: str(int(it.usable)) for it in vehicle.verdicts}
    logged = [it for it in cycles(rig.folder / "run") if int(it["cycle"]) in marks][:-RATE]
    assert len(logged) > 8 * RATE and all(it["usable"] == marks[int(it["cycle"])] for it in logged)


@pytest.mark.parametrize(("step", "drift"), [(0.5, 0), (0, 0.3)])
def test_vision_goes_on_while_one_anchor_lies(rig, write_config, step, drift):
    reports, vehicle = rig.records(topics.REPORT), Vehicle(rig, write_config)
    liar, since = int(reports[-1].active[0][1:]), vehicle.verdicts[-1].cycle

    def lie():
        return step + drift * (vehicle.verdicts[-1].cycle - since) / RATE

    vehicle.reads = lambda number, metres: metres + lie() * (number == liar)
    rig.wait_for_new(vehicle.verdicts, count=5 * RATE)
    vehicle.check_vision()
    usable = [it.cycle for it in vehicle.verdicts if it.usable and it.cycle >= since]
    print(f"the longest gap is {(gap := max(b - a for a, b in pairwise(usable)) / RATE)} s")
    assert gap <= 0.35


def test_a_respawned_filter_steers_again_without_waiting_for_its_monitor(rig, write_config):
    vehicle = Vehicle(rig, write_config, out="run")
    for name in ("monitor_node", "filter_node"):
        children = vehicle.launcher.children()
        next(it for it in children if name in " ".join(it.cmdline())).kill()
    rig.wait(lambda: "filter ended" in rig.output(vehicle.launcher))
    killed = time.time_ns()
    rig.wait_for_new(vehicle.poses, lambda it: time_of(it.header.stamp) > killed, count=5)
    stamps = [time_of(it.header.stamp) for it in vehicle.poses]
    print(f"vision paused for {np.diff(stamps).max() / 1e9:.2f} s")
    assert "starting without" not in rig.output(vehicle.launcher)


def test_a_2d_estimate_is_refused_as_vision(rig, write_config, rsm):
    config = write_config(external_vision=VISION)
    launcher = rig.launch("deploy", config=config)
    assert rig.finish(launcher) == 2 and "needs 'dimensions: 3'" in rig.output(launcher)
    assert "needs 'dimensions: 3'" in rsm("check", config)[2]
    (rig.folder / "log.csv").write_text("time,a.x,a.y\n0,1,2\n1,1,2\n")
    assert rsm("replay", config, rig.folder / "log.csv", "--out", rig.folder / "out")[0] == 0


def test_px4_is_told_the_quality_and_the_resets():
    def fields(std, resets=0):
        return px4_fields(FilterReport(0, 1, np.arange(6.0), std**2 / 3 * np.eye(6)), resets)

    assert [fields(std)["quality"] for std in (0.001, 0.1, 1, 1e4)] == [100, 91, 50, 1]
    assert [fields(1, resets)["reset_counter"] for resets in (0, 3, 257)] == [0, 3, 1]
    assert fields(1)["position"].tolist() == [1, 0, -2]
