"""Watches a run: writes its folder, draws it for RViz, and ends it after its last cycle.

It is a node of its own so that neither the disk nor the drawing can delay a control cycle.
"""

import time
from collections import deque
from math import inf
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from rclpy.node import Node

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.messages import (
    SECOND,
    Activation,
    Certificate,
    CycleResult,
    FilterReport,
    Integrity,
    VehicleState,
)
from rsm_scheduler.drivers import topics
from rsm_scheduler.reporting.run_folder import check_folder
from rsm_scheduler.reporting.run_log import RunLog
from rsm_scheduler.reporting.summary import format_summary
from rsm_scheduler.ros import qos, runtime
from rsm_scheduler.ros.live_view import LiveView
from rsm_scheduler.ros.parameters import UNSET, fixed, read_config, read_replaying
from rsm_scheduler.ros.ports import Ports
from rsm_scheduler.simulation.attacker import JammerWatch

Part = TypeVar("Part", Activation, Certificate, Integrity)

MAX_HELD = 20_000
# Seconds that a cycle waits for a part that may never come. In lockstep, every part does.
LIVE_PATIENCE, REPLAY_PATIENCE = 1.0, 5.0


class MonitorNode:
    def __init__(self) -> None:
        self.node = node = Node("monitor")
        self.exit_status: int | None = None
        config = read_config(node)
        replaying = read_replaying(node)
        out = fixed(node, "out", "", "folder for the results; empty for none")
        self._last_time = fixed(node, "last_time", UNSET, "end at the cycle with this stamp (ns)")
        self._cycles = node.get_parameter("cycles").value
        if config.scenario and not replaying:
            self._cycles = config.scenario.cycles
        self._patience = REPLAY_PATIENCE if replaying else inf if config.lockstep else LIVE_PATIENCE
        self._has_truth = config.scenario is not None
        self._folder = Path(out) if out else None
        if self._folder and not fixed(node, "prepared", False, "a launch has checked the folder"):
            check_folder(self._folder, config)
        self._log = RunLog(config, self._folder, live=True)

        self._reports: deque[tuple[FilterReport, float]] = deque(maxlen=MAX_HELD)
        self._truths: deque[VehicleState] = deque(maxlen=MAX_HELD)
        self._activations: dict[int, Activation] = {}
        self._certificates: dict[int, Certificate] = {}
        self._integrities: dict[int, Integrity] = {}
        self.ports = ports = Ports(node)
        self._jammer = JammerWatch(config)
        self._view = LiveView(ports, config)
        ports.inlet(topics.ACTIVATION, lambda it: self._hold(self._activations, it), qos.LOSSLESS)
        ports.inlet(topics.CERTIFICATE, lambda it: self._hold(self._certificates, it), qos.LOSSLESS)
        ports.inlet(topics.INTEGRITY, lambda it: self._hold(self._integrities, it), qos.LOSSLESS)
        ports.inlet(topics.TRUTH, self._hear_truth, qos.LOSSLESS)
        ports.inlet(topics.REPORT, self._hear_report, qos.LOSSLESS)
        self._findings: dict[str, str] = {}
        kind = topics.DIAGNOSTICS_MESSAGE
        ports.subscribe(topics.DIAGNOSTICS, kind, self._hear_diagnostics, qos.reliable(10))
        ports.every(LIVE_PATIENCE / 2, self._write_ready)

    def close(self) -> None:
        self._write_ready(force=True)
        has_end = self._cycles != UNSET or self._last_time != UNSET
        summary = self._log.close(self._findings, interrupted=has_end and self.exit_status is None)
        print(format_summary(summary), flush=True)
        if summary.get("lost_results"):
            self.exit_status = 1
        if self._folder and self._log.cycles:
            print(f"Results are in {self._folder}; 'rsm report' draws them.", flush=True)

    def _hold(self, held: dict[int, Part], part: Part) -> None:
        held[part.cycle] = part
        if len(held) > MAX_HELD:
            del held[next(iter(held))]
        self._write_ready()

    def _hear_diagnostics(self, message: Any) -> None:
        recorder = topics.resolve(self.node.get_namespace(), "recorder")
        for status in message.status:
            if status.hardware_id == recorder:
                self._findings["lost_recording"] = status.message

    def _hear_truth(self, truth: VehicleState) -> None:
        self._truths.append(truth)
        self._write_ready()

    def _hear_report(self, report: FilterReport) -> None:
        if report.cycle and not report.replaying:
            self._reports.append((report, time.monotonic()))
            self._write_ready()

    def _write_ready(self, force: bool = False) -> None:
        while self._reports and self.exit_status is None:
            report, arrived = self._reports[0]
            overdue = time.monotonic() - arrived > self._patience
            if not (force or overdue or self._is_complete(report)):
                return
            self._reports.popleft()
            result = CycleResult(
                report,
                self._activations.pop(report.cycle, None),
                self._certificates.pop(report.cycle, None),
                self._true_position(report.time),
                integrity=self._integrities.pop(report.cycle, None),
            )
            result = self._jammer.located(result)
            self._log.add(result)
            self._view.add(result)
            if self._log.cycles == self._cycles or report.time == self._last_time:
                self.exit_status = 0

    def _is_complete(self, report: FilterReport) -> bool:
        truth_known = not self._has_truth or (self._truths and self._truths[-1].time >= report.time)
        parts = self._activations, self._certificates, self._integrities
        return bool(truth_known and all(report.cycle in held for held in parts))

    def _true_position(self, time: int) -> Array | None:
        while len(self._truths) > 1 and self._truths[1].time <= time:
            self._truths.popleft()
        if not self._truths or abs(time - self._truths[0].time) > SECOND:
            return None
        position, velocity = self._truths[0].state.reshape(2, -1)
        return np.asarray(position + velocity * ((time - self._truths[0].time) / SECOND))


def main() -> int:
    return runtime.run(MonitorNode)
