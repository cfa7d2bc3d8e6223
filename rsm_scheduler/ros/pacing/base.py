"""What the three ways of pacing the filter share."""

import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from rsm_scheduler.config.model import Config
from rsm_scheduler.cycle.filtering.estimator import Estimator
from rsm_scheduler.cycle.messages import (
    ACCURACY,
    FILTER,
    CycleInputs,
    FilterReport,
    Integrity,
    Sample,
    SensorFailures,
    SubFilters,
)
from rsm_scheduler.drivers import topics
from rsm_scheduler.drivers.attitude import AttitudeHistory
from rsm_scheduler.ros import qos
from rsm_scheduler.ros.diagnostics import ERROR, OK, CycleTimes, Status
from rsm_scheduler.ros.outputs.estimate import EstimateOutputs
from rsm_scheduler.ros.ports import Ports


class Pacing(ABC):
    def __init__(
        self,
        ports: Ports,
        config: Config,
        estimator: Estimator,
        *,
        live: bool,
        attitude: AttitudeHistory | None = None,
    ) -> None:
        self.report: FilterReport | None = None
        self.times = CycleTimes(config.system.motion.period)
        self.last_progress = time.monotonic()
        self._ports = ports
        self._config = config
        self._estimator = estimator
        profile = qos.RECENT if live else qos.LOSSLESS
        self._reports = ports.outlet(topics.REPORT, profile)
        if config.system.integrity.alert_limit < np.inf:
            self._sub_filters = ports.outlet(topics.SUB_FILTERS, profile)
        self._failures = ports.outlet(topics.FAILURES, profile)
        self._integrities = ports.outlet(topics.INTEGRITY, profile)
        self._integrity = estimator.integrity
        self._outputs = None
        if not config.system.filter.external:
            self._outputs = EstimateOutputs(ports, config, attitude, live=live)

    @abstractmethod
    def start(self) -> None:
        """Called once, when those who must not miss the first cycle are listening."""

    @abstractmethod
    def waiting_for(self) -> str:
        """What the next cycle lacks, if it is held up."""

    @property
    def frames_clash(self) -> bool:
        """Whether another filter's estimate is in a frame that the sensors are not in."""
        return False

    def reduced_rate(self) -> float:
        """In Hz, if the process is too busy for the configured one. Otherwise 0."""
        return 0.0

    def statuses(self) -> Iterator[Status]:
        integrity = self._integrity
        level = OK if integrity.usable else ERROR
        shown = ("resets", "horizontal_protection_level", "vertical_protection_level")
        values = {key: getattr(integrity, key) for key in shown}
        yield Status("integrity", level, _in_words(integrity), values)

    def _send(self, report: FilterReport, sub_filters: SubFilters | None) -> None:
        if sub_filters:
            self._sub_filters.send(sub_filters)
        self._reports.send(report)

    def _announce(self, report: FilterReport) -> None:
        self.report, self.last_progress = report, time.monotonic()
        if report.failed:
            failures = SensorFailures(report.time, report.cycle, FILTER, report.failed)
            self._failures.send(failures)
        self._send(report, self._estimator.sub_filters)
        if not report.cycle:
            return
        before, integrity = self._integrity, self._estimator.integrity
        self._integrity = integrity
        self._integrities.send(integrity)
        if self._outputs:
            self._outputs.publish(report, integrity, has_position=self._estimator.has_position)
        if integrity.usable and not before.usable:
            self._ports.node.get_logger().info(_in_words(integrity))
        elif integrity.reason != before.reason:
            self._ports.node.get_logger().warning(_in_words(integrity))


class LoggedPacing(Pacing):
    """It makes the cycles' inputs itself, and publishes them for recorders."""

    def __init__(
        self,
        ports: Ports,
        config: Config,
        estimator: Estimator,
        *,
        live: bool,
        attitude: AttitudeHistory | None = None,
    ) -> None:
        super().__init__(ports, config, estimator, live=live, attitude=attitude)
        self._log = ports.outlet(topics.INPUTS, qos.RECENT if live else qos.LOSSLESS)
        self._always_log = True  # into the history, for a recorder that is still connecting
        self._accuracy = config.system.accuracy
        ports.subscribe(topics.ACCURACY, topics.ACCURACY_MESSAGE, self._hear_accuracy, qos.NEWEST)

    def _hear_accuracy(self, message: Any) -> None:
        self._accuracy = message.data

    def _step(self, inputs: CycleInputs) -> FilterReport:
        started = time.perf_counter()
        if self._accuracy != (configured := self._config.system.accuracy):
            target = Sample(
                inputs.time, inputs.cycle, ACCURACY, np.array([self._accuracy, configured])
            )
            inputs = replace(inputs, samples=(*inputs.samples, target))
        report = self._estimator.step(inputs)
        self._announce(report)
        if self._always_log or self._log.is_heard:
            self._log.send(inputs)
        self.times.add(time.perf_counter() - started)
        return report


def _in_words(integrity: Integrity) -> str:
    if integrity.usable:
        return "the estimate is usable"
    return f"the estimate is not usable: {integrity.reason}"
