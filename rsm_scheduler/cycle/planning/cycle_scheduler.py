"""The Scheduler, opened up so that the planner can weigh the candidates before it chooses."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.objectives.rows import SensorRows
from rsm_scheduler.scheduling.candidates import Candidates
from rsm_scheduler.scheduling.results import Decision
from rsm_scheduler.scheduling.rules import Rules
from rsm_scheduler.scheduling.scheduler import Scheduler, Sufficiency


class CycleScheduler(Scheduler):
    def survey(
        self, unavailable: Iterable[str], state: Array, covariance: Array, *, any_distance: bool
    ) -> Candidates:
        """Start a cycle from the filter's prediction. With `any_distance`, reach is ignored."""
        return self._candidates(unavailable, state, covariance, heed_reach=not any_distance)

    def names_of(self, numbers: Iterable[int]) -> list[str]:
        return [self._bank.names[number] for number in numbers]

    def most_active(self) -> float:
        """That the limits allow."""
        return self._most_active

    def rules_for(self, numbers: Sequence[int]) -> Rules:
        return self._rules.take(numbers)

    def rows_at(self, state: Array, numbers: Sequence[int]) -> SensorRows:
        return self._bank.linearise(state)[0].take(np.array(numbers, dtype=np.intp))

    def worth(self, rows: SensorRows) -> Array:
        """Ordered like what each sensor would gain alone."""
        return self._objective(rows, self._covariance, self._motion, 0).standalone()

    def ideal_sufficiency(self, candidates: Candidates, beta: int, accuracy: float) -> Sufficiency:
        return self._sufficiency(candidates, self.rules_for(candidates.numbers), beta, accuracy)

    def choose(
        self,
        candidates: Candidates,
        alpha: int,
        beta: int,
        effort: int | None,
        deadline: float | None,
        suffices: Sufficiency | None,
        running: Collection[str],
    ) -> Decision:
        """The `running` sensors are on in any case. Those that are candidates are free to use."""
        allowance = self._allowance(effort, deadline)
        if not running:
            rules = self._rules.take(candidates.numbers)
            return self._choose(candidates, rules, alpha, min(beta, alpha), allowance, suffices)
        on = self._bank.numbers(running).tolist()
        is_on = np.isin(candidates.numbers, on)
        rules = self._rules
        rules = replace(rules, capacity=rules.capacity.reserving(on)).take(candidates.numbers)
        slots = alpha - len(on) + int(is_on.sum())
        if is_on.any() and not is_on.all():
            capacity = rules.capacity.also((~is_on).astype(float), alpha - len(on))
            rules = replace(rules, capacity=capacity)
        rules = replace(rules, costs=rules.costs * ~is_on)
        return self._choose(candidates, rules, slots, min(beta, slots), allowance, suffices)
