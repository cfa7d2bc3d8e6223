"""The scheduler node: answers each of the filter's reports with an activation."""

import time
from math import isfinite

from std_msgs.msg import Float64

from rsm_scheduler.cycle.messages import (
    CERTIFIED,
    SIMULATED_SOURCES,
    Certificate,
    FilterReport,
    SensorHealth,
    SubFilters,
)
from rsm_scheduler.cycle.planning.planner import Planner
from rsm_scheduler.drivers import topics
from rsm_scheduler.drivers.decoding import DiagnosticsReader
from rsm_scheduler.ros import diagnostics, qos, runtime
from rsm_scheduler.ros.diagnostics import (
    ERROR,
    OK,
    WARN,
    CycleTimes,
    Diagnostics,
    InputProblems,
    Status,
)
from rsm_scheduler.ros.lifecycle import ManagedNode
from rsm_scheduler.ros.parameters import read_config, read_replaying
from rsm_scheduler.ros.sensor_statuses import sensor_statuses
from rsm_scheduler.ros.shortcuts import Shortcuts
from rsm_scheduler.ros.tuning import Tuning

# Slow sensors leave many cycles with nothing to guarantee. This many seconds of it are a fault.
UNGUARANTEED_PATIENCE = 5.0


class SchedulerNode(ManagedNode):
    def __init__(self, shortcuts: Shortcuts | None = None) -> None:
        super().__init__("scheduler", shortcuts)
        self._config = read_config(self, tunable=True)
        self._replaying = read_replaying(self)
        self._lockstep = self._config.lockstep and not self._replaying
        self._live = not self._lockstep and not self._replaying
        self._has_alert_limit = isfinite(self._config.system.integrity.alert_limit)
        self.reset()
        self._tuning = Tuning(
            self, self._config, lambda: [it.model for it in self._planner.records.sensors.values()]
        )
        self.autostart()

    def reset(self) -> None:
        self._planner = Planner(self._config.system)
        self._times = CycleTimes(self._config.system.motion.period)
        self._report: FilterReport | None = None  # until it is answered
        self._sub_filters: SubFilters | None = None
        self._answered: FilterReport | None = None
        self._health_cycles: dict[str, int] = {}
        self._certificate: Certificate | None = None
        self._answered_at = self._guaranteed_at = time.monotonic()

    def open_ports(self) -> None:
        ports, live = self.ports, self._live
        self._activations = ports.outlet(topics.ACTIVATION, qos.NEWEST if live else qos.LOSSLESS)
        self._certificates = ports.outlet(topics.CERTIFICATE, qos.RECENT if live else qos.LOSSLESS)
        self._accuracies = ports.publisher(topics.ACCURACY, topics.ACCURACY_MESSAGE, qos.NEWEST)
        self._accuracy: float | None = None
        self._diagnostics = Diagnostics(ports)
        self._problems = InputProblems(self._planner.tally)
        # A scheduler that has fallen behind answers the newest report, and skips the others.
        ports.inlet(topics.REPORT, self._hear_report, qos.NEWEST if live else qos.LOSSLESS)
        if self._has_alert_limit:
            newest = qos.NEWEST if live else qos.LOSSLESS
            ports.inlet(topics.SUB_FILTERS, self._hear_sub_filters, newest)
        drivers = qos.LOSSLESS if self._lockstep else qos.any_publisher(1_000)
        ports.inlet(topics.HEALTH, self._hear_health, drivers)
        ports.inlet(topics.FAILURES, self._planner.records.hear_failures, qos.any_publisher(1_000))
        if live:
            reader = DiagnosticsReader(self._config)
            ports.subscribe(
                self._config.diagnostics_topic,
                topics.DIAGNOSTICS_MESSAGE,
                lambda message: self._planner.records.hear_diagnostics(reader.health(message)),
                qos.any_publisher(100),
            )
        ports.every(diagnostics.PERIOD, self._diagnose)

    def _hear_health(self, health: SensorHealth) -> None:
        self._planner.records.hear_health(health)
        if self._lockstep and health.source in SIMULATED_SOURCES:
            self._health_cycles[health.source] = health.cycle
            self._answer()

    def _hear_report(self, report: FilterReport) -> None:
        if bool(report.replaying) == self._replaying:
            self._report = report
            self._answer()

    def _hear_sub_filters(self, sub_filters: SubFilters) -> None:
        self._sub_filters = sub_filters
        self._answer()

    def _answer(self) -> None:
        report, planner = self._report, self._planner
        if report is None:
            return
        sub_filters = self._sub_filters
        if self._has_alert_limit and not (sub_filters and sub_filters.time == report.time):
            return
        if self._lockstep and any(
            self._health_cycles.get(s) != report.cycle + 1 for s in SIMULATED_SOURCES
        ):
            return
        started, self._report = time.monotonic(), None
        planner.alpha, planner.beta, planner.policy = (
            self._tuning.settings[name] for name in ("alpha", "beta", "policy")
        )
        # The filter logs the target and reports it back, which lets a replay repeat a change.
        if (accuracy := float(self._tuning.settings["accuracy"])) != self._accuracy:
            self._accuracy = accuracy
            self._accuracies.publish(Float64(data=accuracy))
        # A simulation has no deadline, or its result would depend on the machine.
        self._activations.send(
            planner.decide(report, self._config.deadline if self._live else None, sub_filters)
        )
        self._answered_at = time.monotonic()
        self._answered, self._certificate = report, None
        if not planner.shortfall:
            self._guaranteed_at = self._answered_at
        if not self._live or self._certificates.is_heard:
            self._certificate = planner.certify(paper_bounds=True)
            self._certificates.send(self._certificate)
        self._times.add(time.monotonic() - started)

    def _diagnose(self) -> None:
        planner, activation = self._planner, self._planner.activation
        level, message = self._condition()
        values = self._tuning.settings | self._times.take()
        values["bad_messages"] = sum(self.ports.tally.counts.values())
        others = self._problems.statuses()
        if activation and self._answered:
            self._certificate = self._certificate or planner.certify()
            values |= {key: getattr(self._certificate, key) for key in (*CERTIFIED, "reason")}
            values["deadline_cut"] = activation.cut
            others += sensor_statuses(planner, activation, self._answered)
        self._diagnostics.publish(Status("status", level, message, values), others)

    def _condition(self) -> tuple[int, str]:
        planner, activation = self._planner, self._planner.activation
        patience = max(1.0, 3 * self._config.system.motion.period) if self._live else 10.0
        if time.monotonic() - self._answered_at > patience:
            lacking = "sub_filters, which an alert_limit needs" if self._report else "report"
            return WARN, f"waiting for the filter's {lacking if self._live else 'report'}"
        if activation is None or self._answered is None:
            return OK, "starting"
        if self._answered.problem:
            return WARN, f"no certificate: {planner.shortfall}"
        if planner.misses_accuracy:
            target = f"{self._answered.accuracy:g} m"
            return WARN, f"the accuracy of {target} is not met: no set within the limits does"
        if planner.misses_alert_limit:
            return WARN, "no set within the limits is sure to keep the alert limit"
        if activation.reduced_protection:
            counts = f"alpha is {activation.alpha}, and {planner.alive} sensors are available"
            return WARN if planner.alive else ERROR, f"protection is reduced: {counts}"
        if self._answered_at - self._guaranteed_at > max(UNGUARANTEED_PATIENCE, 2 * patience):
            return WARN, f"running, but nothing is guaranteed: {planner.shortfall}"
        if self._times.overran:
            return WARN, "a cycle took longer than its period"
        return OK, "running"


def main() -> int:
    return runtime.run(SchedulerNode)
