"""Shares a cycle's slots among the policy's choice, probes, and sensors that are not due."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.messages import FilterReport
from rsm_scheduler.cycle.planning.cycle_scheduler import CycleScheduler
from rsm_scheduler.cycle.planning.probing import Prober
from rsm_scheduler.cycle.planning.weighing import expected_rows
from rsm_scheduler.cycle.prospects import Prospect
from rsm_scheduler.cycle.system import SensorSpec, System
from rsm_scheduler.scheduling.candidates import Candidates
from rsm_scheduler.scheduling.results import Decision


class Allocator:
    def __init__(self, system: System, scheduler: CycleScheduler) -> None:
        self._motion = system.motion
        self._scheduler = scheduler
        self._prober = Prober(system)

    def allocate(
        self,
        report: FilterReport,
        sensors: Mapping[str, SensorSpec],
        candidates: Candidates,
        prospects: Mapping[str, Prospect],
        predicted: Array,
        alpha: int,
        choose: Callable[[Candidates, int], Decision],
    ) -> Decision:
        """`prospects` follow the candidates' order. `choose` runs the policy for so many slots."""

        @cache
        def worth() -> dict[str, float]:
            scores = self._scheduler.worth(candidates.rows).tolist()
            return dict(zip(prospects, scores, strict=True))

        probes = self._prober.choose(report, sensors, prospects, alpha, worth)
        due = {name: it for name, it in prospects.items() if it.chance > 0 and name not in probes}
        elements = np.flatnonzero([name in due for name in prospects])
        rows = candidates.rows.take(elements)
        if due:
            rows = expected_rows(rows, list(due.values()), self._motion, predicted)
        numbers = [candidates.numbers[element] for element in elements.tolist()]
        decision = choose(Candidates(rows, numbers, candidates.left_out), alpha - len(probes))

        # A slot that is left costs nothing, and catches a sample that comes out of turn.
        active, was_on = [*decision.active, *probes], set(report.active)
        if len(active) < min(alpha, len(prospects)):
            waiting = [name for name in prospects if name not in due and name not in probes]
            waiting.sort(key=lambda name: (name not in was_on, -worth()[name]))
            active += waiting[: alpha - len(active)]
        return replace(decision, active=tuple(active))
