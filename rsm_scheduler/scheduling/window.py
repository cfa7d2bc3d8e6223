"""One window of cycles, and what the paper's bounds need to know about it.

All of that is worked out on request, so a cycle that nobody asks about pays nothing.
"""

from typing import NamedTuple

from rsm_scheduler.arrays import Array
from rsm_scheduler.objectives import CovarianceObjective
from rsm_scheduler.objectives.window_curvature import window_curvature
from rsm_scheduler.selection.budget import Budget
from rsm_scheduler.selection.curvatures import Curvature
from rsm_scheduler.selection.policies import ram

# The curvature only grows with the window. Past this length its upper limit, 1, stands in for it.
MAX_CURVATURE_CYCLES = 50


class Step(NamedTuple):
    """One cycle's problem. Alpha and beta are cut to the number of candidates."""

    objective: CovarianceObjective
    budget: Budget
    by_ram: bool
    is_the_papers: bool  # a problem of counts alone, for which its bounds hold


class Window:
    def __init__(self, horizon: int, covariance: Array) -> None:
        self.horizon = horizon
        self.steps: list[Step] = []  # those observed, then perhaps the one that is running
        self.value = 0.0
        self.fused: list[tuple[Array, float]] = []  # each observed step's covariance and gain
        self.unmeasured = covariance
        self._reference_covariance: Array | None = None
        self._reference_values = [0.0]
        self._curvature: tuple[Step, Curvature] | None = None

    def cost(self, steps: int) -> float:
        return sum(
            step.objective.cost_increase(*fused, first=step is self.steps[0])
            for step, fused in zip(self.steps[:steps], self.fused, strict=False)
        )

    def reference_value(self, steps: list[Step]) -> float:
        """f(M₁, …, Mₜ): what RAM's greedy part gains if exactly its bait fails every time.

        `steps` are the window's first t. Only the last may differ from those observed.
        """
        while len(self._reference_values) < len(steps):
            posterior, value = self._advance_reference(steps[len(self._reference_values) - 1])
            self._reference_covariance = posterior
            self._reference_values.append(value)
        if len(self._reference_values) > len(steps):
            return self._reference_values[len(steps)]
        return self._advance_reference(steps[-1])[1]

    def _advance_reference(self, step: Step) -> tuple[Array, float]:
        objective = step.objective
        if self._reference_covariance is not None:
            objective = objective.starting_from(objective.motion.spread(self._reference_covariance))
        chosen = ram.select(objective, Budget(step.budget.alpha, step.budget.beta)).chosen
        posterior, gain = objective.fuse(chosen[step.budget.beta :])
        return posterior, self._reference_values[-1] + gain

    def curvature(self, steps: list[Step]) -> Curvature:
        """Over the whole window, taking the cycles to come to have the last step's sensors."""
        if self.horizon > MAX_CURVATURE_CYCLES:
            return Curvature(1.0)
        cycles = [step.objective for step in steps]
        rows = cycles[-1].rows
        unchanged = all(cycle.rows is rows for cycle in cycles)
        if unchanged and self._curvature and self._curvature[0].objective.rows is rows:
            return self._curvature[1]
        while len(cycles) < self.horizon:
            last = cycles[-1]
            unmeasured = last.motion.spread(last.unmeasured)
            cycles.append(type(last)(rows, unmeasured, last.motion, last.cycles_left - 1))
        curvature = window_curvature(cycles)
        if unchanged:
            self._curvature = steps[-1], curvature
        return curvature
