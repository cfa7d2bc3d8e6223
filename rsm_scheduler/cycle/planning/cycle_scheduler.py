"""The Scheduler, opened up so that the planner can weigh the candidates before it chooses."""

from collections.abc import Iterable

from rsm_scheduler.arrays import Array
from rsm_scheduler.objectives.rows import SensorRows
from rsm_scheduler.scheduling.candidates import Candidates
from rsm_scheduler.scheduling.results import Decision
from rsm_scheduler.scheduling.scheduler import Scheduler


class CycleScheduler(Scheduler):
    def survey(
        self, unavailable: Iterable[str], state: Array, covariance: Array, *, any_distance: bool
    ) -> Candidates:
        """Start a cycle from the filter's prediction. With `any_distance`, reach is ignored."""
        return self._candidates(unavailable, state, covariance, heed_reach=not any_distance)

    def names_of(self, numbers: Iterable[int]) -> list[str]:
        return [self._bank.names[number] for number in numbers]

    def worth(self, rows: SensorRows) -> Array:
        """Ordered like what each sensor would gain alone."""
        return self._objective(rows, self._covariance, self._motion, 0).standalone()

    def choose(
        self,
        candidates: Candidates,
        alpha: int,
        beta: int,
        effort: int | None,
        deadline: float | None,
    ) -> Decision:
        return self._choose(candidates, alpha, min(beta, alpha), self._allowance(effort, deadline))
