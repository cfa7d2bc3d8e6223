"""Writes the cycles of a run, and its summary at the end."""

import csv
import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rsm_scheduler.config.model import Config
from rsm_scheduler.cycle.messages import CycleResult
from rsm_scheduler.errors import InputError
from rsm_scheduler.files.replacing import replace_text
from rsm_scheduler.reporting.cycle_table import COLUMNS, row_of
from rsm_scheduler.reporting.run_folder import FORMAT_VERSION, NewResults
from rsm_scheduler.reporting.sensor_totals import SensorTotals
from rsm_scheduler.reporting.totals import Totals
from rsm_scheduler.reporting.verdict import problems_in

logger = logging.getLogger("rsm_scheduler")

BLOCK_CYCLES = 64


class RunLog:
    """With no folder, it only counts.

    `live` results are written cycle by cycle, and replace earlier ones at once. Others are written
    in blocks.
    """

    def __init__(self, config: Config, folder: Path | None, *, live: bool = False) -> None:
        self.cycles = 0
        self._config, self._live = config, live
        self._loss = ""
        self._unwritten: list[CycleResult] = []
        self._uncounted: list[CycleResult] = []
        self._totals, self._sensor_totals = Totals(config.system), SensorTotals(config.system)
        self._results = NewResults(folder, config) if folder else None
        if self._results:
            path = self._results.folder / "cycles.csv"
            self._file = path.open("w", newline="", encoding="utf-8")
            self._writer = csv.writer(self._file, lineterminator="\n")
            self._writer.writerow(COLUMNS)
            self._file.flush()

    def add(self, result: CycleResult) -> None:
        self.cycles += 1
        self._unwritten.append(result)
        if self._live or self.cycles % BLOCK_CYCLES == 1:  # The first shows that the run has begun.
            self._write()
        if len(self._uncounted) >= BLOCK_CYCLES:
            self._count()

    def close(self, findings: dict[str, Any], *, interrupted: bool) -> dict[str, Any]:
        self._write()
        self._count()
        system = self._config.system
        figures: dict[str, Any] = {
            "name": self._config.name,
            "cycles": self.cycles,
            "sensors": len(system.sensors),
            **{
                key: getattr(system, key)
                for key in ("policy", "alpha", "beta", "objective", "seed")
            },
            "attacker": self._config.attacker,
            "interrupted": interrupted,
        }
        figures |= self._totals.figures() | self._sensor_totals.figures() | findings
        if self._results:
            with self._writing("cycles.csv lacks its end"):
                self._file.close()
            with self._writing("summary.json is missing"):
                self._store(self._results, self._summary(figures))
        return self._summary(figures)

    def _write(self) -> None:
        block, self._unwritten = self._unwritten, []
        self._uncounted += block
        if block and self._results and not self._loss:
            cost_of = self._config.system.cost_of
            with self._writing(f"cycles.csv ends before cycle {block[0].report.cycle}"):
                self._writer.writerows(row_of(it, cost_of(it.report.active)) for it in block)
                self._file.flush()
                if self._live or not self._results.replaces_others:
                    self._results.move_into_place()

    def _count(self) -> None:
        block, self._uncounted = self._uncounted, []
        if block:
            self._totals.add(block)
        for result in block:
            self._sensor_totals.add(result)

    def _summary(self, figures: dict[str, Any]) -> dict[str, Any]:
        figures = figures | ({"lost_results": self._loss} if self._loss else {})
        return {"problems": problems_in(figures), "format_version": FORMAT_VERSION} | figures

    @contextmanager
    def _writing(self, loss: str) -> Iterator[None]:
        """A vehicle goes on when its disk is full. Any other run can be repeated, so it stops."""
        try:
            yield
        except (OSError, InputError) as error:
            if not self._live:
                raise
            if not self._loss:
                self._loss = f"{loss}: {getattr(error, 'strerror', error)}"
                logger.warning("%s", self._loss)

    def _store(self, results: NewResults, summary: dict[str, Any]) -> None:
        if not self.cycles and (results.replaces_others or summary["interrupted"]):
            results.discard()
            return
        if summary["interrupted"] and results.replaces_others and not self._live:
            logger.warning("the earlier results stay; this run's are in %s", results.folder)
        else:
            results.move_into_place()
        replace_text(results.folder / "summary.json", json.dumps(summary, indent=2) + "\n")
