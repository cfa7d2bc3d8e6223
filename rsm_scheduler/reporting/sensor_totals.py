"""What each sensor did over a run."""

from collections import Counter
from itertools import compress
from math import isfinite
from typing import Any

from rsm_scheduler.cycle.messages import (
    SECOND,
    CycleResult,
    DeliveryForecast,
    FilterReport,
    nanoseconds,
)
from rsm_scheduler.cycle.prospects import Status, unpack
from rsm_scheduler.cycle.system import System

MAX_TRACKED = 20_000  # sensors may join under ever new names


class SensorTotals:
    def __init__(self, system: System) -> None:
        self._system = system
        self._asked: dict[str, None] = {}  # in order
        self._heard: set[str] = set()
        self._silent_cycles: dict[str, int] = {}  # in a row
        self._cycles: dict[str, Counter[str]] = {
            key: Counter() for key in ("stopped", "reported_down", "reported_failed")
        }
        self._suspects: dict[str, dict[str, float]] = {}
        self._blind_cycles = self._most_blind_cycles = 0
        self._last: FilterReport | None = None

    def add(self, result: CycleResult) -> None:
        self._last = report = result.report
        self._blind_cycles = 0 if report.delivered else self._blind_cycles + 1
        self._most_blind_cycles = max(self._most_blind_cycles, self._blind_cycles)
        if len(self._asked) > MAX_TRACKED:
            return
        for name in report.suspects:
            spell = self._suspects.setdefault(name, {"first_cycle": report.cycle, "cycles": 0})
            spell["cycles"] += 1
        activation = result.activation
        if activation and (activation.reported_down or activation.reported_failed):
            self._cycles["reported_down"].update(activation.reported_down)
            self._cycles["reported_failed"].update(activation.reported_failed)
        # With ideal delivery, a sensor that is silent has been attacked on purpose.
        for forecast in report.forecast:
            self._asked.update(dict.fromkeys(report.active))
            self._heard.update(forecast.sensors)
            if report.unavailable or report.failed or Status.SILENT in forecast.status:
                self._count_stopped(report, forecast)
            else:
                self._silent_cycles = {}

    def figures(self) -> dict[str, Any]:
        figures: dict[str, Any] = {f"{key}_cycles": dict(it) for key, it in self._cycles.items()}
        figures["suspects"] = self._suspects
        figures["never_delivered"] = [name for name in self._asked if name not in self._heard]
        figures["longest_blind_seconds"] = self._most_blind_cycles * self._system.period / SECOND
        figures["delivery"] = {
            name: {
                key: round(value, 4) if isfinite(value := getattr(prospect, key)) else None
                for key in ("period", "age", "answer_rate")
            }
            | {"status": prospect.status}
            for forecast in (self._last.forecast if self._last else ())
            for name, prospect in unpack(forecast).items()
        }
        return figures

    def _count_stopped(self, report: FilterReport, forecast: DeliveryForecast) -> None:
        silent = compress(forecast.sensors, map(Status.SILENT.__eq__, forecast.status))
        self._silent_cycles = {name: self._silent_cycles.get(name, 0) + 1 for name in silent}
        stopped = {*report.unavailable, *set(report.failed).difference(report.jammed)}
        stopped.update(filter(self._is_overdue, self._silent_cycles))
        # Until its period is known, a silence may be only that.
        timed = compress(forecast.sensors, map(isfinite, forecast.period.tolist()))
        self._cycles["stopped"].update(filter(stopped.__contains__, timed))

    def _is_overdue(self, name: str) -> bool:
        spec = self._system.sensors.get(name)
        timeout = spec.timeout if spec else self._system.health.timeout
        return self._silent_cycles[name] * self._system.period > nanoseconds(timeout)
