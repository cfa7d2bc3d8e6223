"""The scheduler node: answers each of the filter's reports with an activation."""

import time
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from rcl_interfaces.msg import SetParametersResult

from rsm_scheduler.cycle.messages import (
    CERTIFIED,
    SIMULATED_SOURCES,
    Activation,
    Certificate,
    FilterReport,
    SensorHealth,
)
from rsm_scheduler.cycle.planning.planner import Planner
from rsm_scheduler.drivers import topics
from rsm_scheduler.drivers.decoding import DiagnosticsReader
from rsm_scheduler.errors import InputError
from rsm_scheduler.ros import diagnostics, qos, runtime
from rsm_scheduler.ros.diagnostics import ERROR, OK, WARN, CycleTimes, Diagnostics, Status
from rsm_scheduler.ros.lifecycle import ManagedNode
from rsm_scheduler.ros.parameters import TUNABLE, read_config, read_replaying
from rsm_scheduler.selection.attacks import check_attacker
from rsm_scheduler.selection.policies import check_policy


class SchedulerNode(ManagedNode):
    def __init__(self) -> None:
        super().__init__("scheduler")
        self._config = read_config(self, tunable=True)
        self._replaying = read_replaying(self)
        self._lockstep = self._config.lockstep and not self._replaying
        self._live = not self._lockstep and not self._replaying
        self._settings = {name: getattr(self._config.system, name) for name in TUNABLE}
        self._sensor_count = len(self._config.system.sensors)
        self.add_on_set_parameters_callback(self._change_settings)
        self.autostart()

    def reset(self) -> None:
        self._planner = Planner(self._config.system)
        self._times = CycleTimes(self._config.system.motion.period)
        self._report: FilterReport | None = None
        self._unanswered = False
        self._health_cycles: dict[str, int] = {}
        self._certificate: Certificate | None = None
        self._answered_at = time.monotonic()

    def open_ports(self) -> None:
        ports, live = self.ports, self._live
        self._activations = ports.outlet(topics.ACTIVATION, qos.NEWEST if live else qos.LOSSLESS)
        self._certificates = ports.outlet(topics.CERTIFICATE, qos.RECENT if live else qos.LOSSLESS)
        self._diagnostics = Diagnostics(ports)
        # A scheduler that has fallen behind answers the newest report, and skips the others.
        ports.inlet(topics.REPORT, self._hear_report, qos.NEWEST if live else qos.LOSSLESS)
        drivers = qos.LOSSLESS if self._lockstep else qos.any_publisher(1_000)
        ports.inlet(topics.HEALTH, self._hear_health, drivers)
        ports.inlet(topics.FAILURES, self._planner.hear_failures, qos.any_publisher(1_000))
        if live:
            reader = DiagnosticsReader(self._config)
            ports.subscribe(
                self._config.diagnostics_topic,
                topics.DIAGNOSTICS_MESSAGE,
                lambda message: self._planner.hear_health(reader.health(message), "diagnostics"),
                qos.any_publisher(100),
            )
        ports.every(diagnostics.PERIOD, self._diagnose)

    def _change_settings(self, parameters: list[Any]) -> Any:
        settings = self._settings | {p.name: p.value for p in parameters if p.name in TUNABLE}
        count, alpha, beta = self._sensor_count, settings["alpha"], settings["beta"]
        try:
            check_policy(settings["policy"], count, alpha, beta)
            check_attacker(self._config.attacker, min(alpha, count), min(beta, count))
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self._settings = settings
        return SetParametersResult(successful=True)

    def _hear_health(self, health: SensorHealth) -> None:
        self._planner.hear_health(health)
        if self._lockstep and health.source in SIMULATED_SOURCES:
            self._health_cycles[health.source] = health.cycle
            self._answer()

    def _hear_report(self, report: FilterReport) -> None:
        if bool(report.replaying) == self._replaying:
            self._report, self._unanswered = report, True
            self._answer()

    def _answer(self) -> None:
        report, planner = self._report, self._planner
        if report is None or not self._unanswered:
            return
        if self._lockstep and any(
            self._health_cycles.get(s) != report.cycle + 1 for s in SIMULATED_SOURCES
        ):
            return
        started, self._unanswered = time.monotonic(), False
        planner.alpha, planner.beta, planner.policy = (self._settings[name] for name in TUNABLE)
        # A simulation has no deadline, or its result would depend on the machine.
        self._activations.send(
            planner.decide(report, self._config.deadline if self._live else None)
        )
        self._answered_at = time.monotonic()
        self._sensor_count, self._certificate = len(planner.sensors), None
        if not self._live or self._certificates.is_heard:
            self._certificate = planner.certify(paper_bounds=True)
            self._certificates.send(self._certificate)
        self._times.add(time.monotonic() - started)

    def _diagnose(self) -> None:
        activation = self._planner.activation
        patience = max(1.0, 3 * self._config.system.motion.period) if self._live else 10.0
        level, message = OK, "running" if activation else "starting"
        if time.monotonic() - self._answered_at > patience:
            level, message = WARN, "waiting for the filter's report"
        elif activation and activation.reduced_protection:
            level = WARN if activation.active else ERROR
            available = f"{len(activation.active)} sensors are available"
            message = f"protection is reduced: alpha is {activation.alpha}, and {available}"
        elif self._times.overran:
            level, message = WARN, "a cycle took longer than its period"
        values = self._settings | self._times.take()
        values["bad_messages"] = sum(self.ports.tally.counts.values())
        if activation:
            self._certificate = self._certificate or self._planner.certify()
            proof = asdict(self._certificate)
            values |= {key: proof[key] for key in CERTIFIED} | {"deadline_cut": activation.cut}
        own = Status("status", level, message, values)
        self._diagnostics.publish(own, self._sensor_statuses(activation) if activation else ())

    def _sensor_statuses(self, activation: Activation) -> Iterator[Status]:
        states = dict.fromkeys(self._planner.sensors, (OK, "idle"))
        report = self._report
        for names, state in (
            (activation.active, (OK, "active")),
            (activation.unavailable, (OK, "out of reach")),
            (report.failed if report else (), (WARN, "failed")),
            (
                report.unavailable if report else (),
                (WARN, "unavailable: silent, no fix or no return"),
            ),
            (activation.benched, (ERROR, "benched after repeated failures")),
            (activation.reported_down, (ERROR, "unavailable: reported down")),
        ):
            states.update((name, state) for name in names if name in states)
        return (Status(f"sensor {name}", *state) for name, state in states.items())


def main() -> int:
    return runtime.run(SchedulerNode)
