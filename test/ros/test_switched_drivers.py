"""A live graph whose drivers speak only while their enable topic says so."""

import time

import support.needs_ros  # noqa: F401

# isort: split
import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from std_msgs.msg import Bool
from support.graph import point
from support.sensors import POINT

from rsm_scheduler.drivers import topics
from rsm_scheduler.ros import qos

LIVE = {"uwb1": (0.1, 0.1), "uwb2": (0.1, 0.1)}  # std and period
SITUATIONS = {
    "alone": LIVE,
    "slow_pair": {"rtk1": (0.02, 1), "rtk2": (0.02, 1)} | LIVE,
    "twenty_dead": {f"off{number}": (0.05, None) for number in range(20)} | LIVE,
}
SETTLING, JUDGED = 150, 250  # cycles


def place_at(nanoseconds):
    seconds = nanoseconds % 10**15 / 1e9
    return np.array([15 * np.sin(0.2 * seconds), 10 * np.sin(0.4 * seconds)])


class SwitchedDriver:
    def __init__(self, rig, topic, std, period, warmup=0):
        self.is_on, self._std = False, std
        self.starts, self._warmup, self._warm_at = 0, warmup, 0
        self._noise = np.random.default_rng(list(topic.split("/")[-1].encode()))
        rig.node.create_subscription(Bool, f"{topic}/enable", self._switch, qos.NEWEST)
        rig.repeat(topic, POINT, self._measure, period)

    def _switch(self, message):
        if message.data and not self.is_on:
            self.starts, self._warm_at = self.starts + 1, time.monotonic() + self._warmup
        self.is_on = message.data

    def _measure(self):
        now = time.time_ns()
        speaks = self.is_on and time.monotonic() >= self._warm_at
        return point(place_at(now) + self._noise.normal(0, self._std, 2), now) if speaks else None


def configured(name, std):
    wiring = {"topic": name, "message": POINT, "enable_topic": f"{name}/enable"}
    return {"name": name, "type": "position", "std": std, **wiring}


def test_slow_and_dead_sensors_cost_little_and_the_certificate_holds(rig, write_config):
    """The three vehicles fly at once, so that a busy machine hits them alike."""
    reports, certificates = {}, {}
    for vehicle, sensors in SITUATIONS.items():
        config = write_config(
            f"{vehicle}.yaml",
            beta=1,
            policy="refined",
            motion={"dimensions": 2, "acceleration_noise": 2, "initial_covariance": 400},
            sensors=[configured(name, std) for name, (std, _) in sensors.items()],
        )
        for name, (std, period) in sensors.items():
            if period:
                SwitchedDriver(rig, f"/{vehicle}/{name}", std, period)
        reports[vehicle] = rig.records(topics.REPORT, vehicle)
        certificates[vehicle] = rig.records(topics.CERTIFICATE, vehicle)
        rig.launch("deploy", config=config, namespace=vehicle)
    for count in (SETTLING, SETTLING + JUDGED):
        rig.wait(lambda count=count: min(map(len, reports.values())) > count)

    errors = {}
    for vehicle in SITUATIONS:
        judged = reports[vehicle][SETTLING : SETTLING + JUDGED]
        squares = [np.sum((each.state[:2] - place_at(each.time)) ** 2) for each in judged]
        errors[vehicle] = np.sqrt(np.mean(squares))
        worst = {each.cycle: each.worst_position_std for each in certificates[vehicle]}
        stds = {each.cycle: np.sqrt(each.covariance[[0, 5]].sum()) for each in judged}
        held = np.mean([std <= worst.get(cycle, 0) for cycle, std in stds.items()])
        print(f"{vehicle}: RMSE {errors[vehicle]:.3f} m, {held:.1%} within the certificate")
        assert held >= 0.95 and np.median(list(worst.values())) < 0.5
    assert max(errors.values()) <= 1.5 * errors["alone"]


def test_sensors_that_need_a_second_to_warm_up_do_as_well_as_the_best_fixed_set(rig, write_config):
    stds = {"a": 0.3, "b": 0.1, "c": 0.15, "d": 0.11, "e": 0.2}
    reports, drivers = {}, []
    for vehicle, names in (("scheduled", "abcde"), ("fixed", "bd")):
        sensors = [configured(name, stds[name]) | {"warmup": 1} for name in names]
        motion = {"dimensions": 2, "acceleration_noise": 2}
        config = write_config(f"{vehicle}.yaml", policy="refined", motion=motion, sensors=sensors)
        # Fast, so that the error does not depend on where in the cycle their samples fall.
        drivers += [
            SwitchedDriver(rig, f"/{vehicle}/{it}", stds[it], 0.02, warmup=1) for it in names
        ]
        reports[vehicle] = rig.records(topics.REPORT, vehicle)
        rig.launch("deploy", config=config, namespace=vehicle)
    # Discovery may take seconds, and until then a driver is rightly taken for dead.
    for run in reports.values():
        rig.wait_for_new(run, lambda report: set(report.delivered) == set("bd"), count=30)
    starts = [driver.starts for driver in drivers]
    for run in reports.values():
        run.clear()
    rig.wait(lambda: min(map(len, reports.values())) > 130)
    scheduled, fixed = (
        np.sqrt(np.mean([np.sum((it.state[:2] - place_at(it.time)) ** 2) for it in run]))
        for run in reports.values()
    )
    print(f"RMSE {scheduled:.3f} m, and {fixed:.3f} m with the best fixed set")
    assert {frozenset(it.active) for it in reports["scheduled"]} == {frozenset("bd")}
    assert [driver.starts for driver in drivers] == starts
    assert not any(report.failed for report in reports["scheduled"])
    assert scheduled <= 1.4 * fixed  # The two draw their own noise.


@pytest.mark.parametrize("level", [DiagnosticStatus.ERROR, DiagnosticStatus.STALE])
def test_a_driver_that_reports_an_error_while_off_is_switched_on_again(rig, write_config, level):
    drivers = {name: SwitchedDriver(rig, name, 0.1, 0.02) for name in "ab"}

    def diagnose():
        levels = {name: DiagnosticStatus.OK if it.is_on else level for name, it in drivers.items()}
        return DiagnosticArray(
            status=[DiagnosticStatus(name=n, level=it) for n, it in levels.items()]
        )

    rig.repeat("/diagnostics", topics.DIAGNOSTICS_MESSAGE, diagnose, 0.1)
    reports = rig.records(topics.REPORT)
    config = write_config(rate=20, alpha=1, sensors=[configured("a", 0.1), configured("b", 0.5)])
    rig.launch("deploy", config=config)
    rig.wait_for_new(reports, lambda report: report.delivered == ("a",), count=30)
    assert rig.set_parameter("scheduler", "alpha", 2).successful
    rig.wait_for_new(reports, lambda report: len(report.delivered) == 2, count=10)
