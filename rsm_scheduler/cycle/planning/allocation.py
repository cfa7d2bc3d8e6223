"""Shares a cycle's slots among the policy's choice, probes, and sensors that are not due."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import cache

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.messages import FilterReport
from rsm_scheduler.cycle.planning.cycle_scheduler import CycleScheduler
from rsm_scheduler.cycle.planning.field import Field
from rsm_scheduler.cycle.planning.probing import Prober, has_claim
from rsm_scheduler.cycle.planning.weighing import expected_rows
from rsm_scheduler.cycle.system import SensorSpec, System
from rsm_scheduler.scheduling.candidates import Candidates
from rsm_scheduler.scheduling.results import Decision

# Runs the policy among some candidates, beside the sensors that are on in any case.
Choose = Callable[[Candidates, Collection[str]], Decision]


class Allocator:
    def __init__(self, system: System, scheduler: CycleScheduler) -> None:
        self._motion = system.motion
        self._scheduler = scheduler
        self._prober = Prober(system)
        self._needed: int | None = None  # how many sensors met the accuracy in the last cycle

    def allocate(
        self,
        report: FilterReport,
        sensors: Mapping[str, SensorSpec],
        candidates: Candidates,
        field: Field,
        predicted: Array,
        alpha: int,
        held: list[str],
        choose: Choose,
    ) -> Decision:
        """The `held` sensors are kept warm. No other sensor with a warm-up is switched on."""
        quick = {name: it for name, it in field.prospects.items() if not sensors[name].warmup}

        @cache
        def worth() -> dict[str, float]:
            return dict(
                zip(field.names, self._scheduler.worth(candidates.rows).tolist(), strict=True)
            )

        slots, spare = alpha - len(held), None
        if report.accuracy and self._needed is not None:
            slots = min(slots, self._needed + 1)  # A slot that is left is no longer free.
        if field.rules.capacity:
            working = sorted((n for n in quick if has_claim(quick[n])), key=lambda n: -worth()[n])
            at_work = field.filled(held, working, alpha)
            spare = {
                field.names[at]
                for at in np.flatnonzero(field.rules.capacity.admits(field.elements(at_work)))
            }
            slots = min(slots, len(field.filled(at_work, quick, alpha)) - len(held))
        wanted = self._prober.choose(report, sensors, quick, slots, worth, spare)
        running = field.filled(held, wanted, alpha)

        usable = [
            name for name in field.names if name in held or (name in quick and name not in wanted)
        ]
        due = {name: field.prospects[name] for name in usable if field.prospects[name].chance > 0}
        elements = field.elements(due)
        rows = candidates.rows.take(np.array(elements, dtype=np.intp))
        if due:
            rows = expected_rows(rows, list(due.values()), self._motion, predicted)
        numbers = [candidates.numbers[element] for element in elements]
        decision = choose(Candidates(rows, numbers, candidates.left_out), running)
        active = list(dict.fromkeys([*decision.active, *running]))

        is_enough = bool(report.accuracy) and decision.meets_accuracy
        self._needed = len(decision.active) if is_enough else None
        if not is_enough and len(active) < min(alpha, len(field.names)):
            # A slot that is left catches a sample that comes out of turn.
            was_on = set(report.active)
            waiting = [name for name in quick if name not in due]
            waiting.sort(key=lambda name: (name not in was_on, -worth()[name]))
            active = field.filled(active, waiting, alpha)
        return replace(decision, active=tuple(active))
