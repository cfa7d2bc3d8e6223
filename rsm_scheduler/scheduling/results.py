"""What the Scheduler returns."""

from dataclasses import dataclass, field
from functools import cached_property
from math import nan

from rsm_scheduler.arrays import Array
from rsm_scheduler.scheduling.window import Step, Window
from rsm_scheduler.selection.bounds import a_posteriori_bound, a_priori_bound, pre_failure_gain
from rsm_scheduler.selection.curvatures import Curvature


@dataclass(frozen=True)
class Decision:
    """What `Scheduler.select` chose.

    Attributes:
        active: The names of the sensors to sample.
        bait: The active sensors that the policy expects to lose.
        unavailable: As given, and those out of reach.
        reduced_protection: Fewer than alpha were available, or the accuracy is not met.
        escalated: An exact search replaced the policy's choice.
        cut: The deadline ended the search.
        evaluations: Of the objective, as counted against the effort.
        cycles_left: In the window, after this one.
        cost: Of the active sensors.
        meets_accuracy: Also true if there is no such target.
    """

    active: tuple[str, ...]
    bait: tuple[str, ...]
    unavailable: tuple[str, ...]
    reduced_protection: bool
    escalated: bool
    cut: bool
    evaluations: int
    cycles_left: int
    cost: float = 0.0
    meets_accuracy: bool = True


@dataclass(eq=False)
class WindowView:
    """A window as it stood at one of its steps."""

    window: Window
    step: Step
    number: int  # from 1
    value_before: float

    @property
    def steps(self) -> list[Step]:
        return [*self.window.steps[: self.number - 1], self.step]

    @cached_property
    def curvature(self) -> Curvature:
        return self.window.curvature(self.steps)

    @cached_property
    def reference_value(self) -> float:
        return self.window.reference_value(self.steps)

    def bound(self, value: float) -> float:
        if not all(step.is_the_papers for step in self.steps):
            return nan
        return a_posteriori_bound(
            self.curvature,
            value,
            self.reference_value,
            step=self.number,
            submodular=self.step.objective.submodular,
        )


@dataclass(frozen=True, eq=False)
class _HasBounds:
    """The paper's bounds are shares of the optimal value of the window's game so far.

    Each is computed when it is first read.
    """

    _view: WindowView = field(repr=False)

    @property
    def curvature(self) -> Curvature:
        """The curvature for logdet, and the total curvature for trace."""
        return self._view.curvature

    @property
    def estimated(self) -> bool:
        """Whether the curvature was sampled, which makes the paper's bounds estimates."""
        return self.curvature.estimated

    @property
    def reference_value(self) -> float:
        """f of the paper's greedy reference sets M."""
        return self._view.reference_value


@dataclass(frozen=True, eq=False)
class SelectionCertificate(_HasBounds):
    """What `Scheduler.certify` proves. A gain is what a cycle takes off the objective's error.

    The paper's bounds are shares of the optimal value of the window's game, from 0 to 1. They are
    NaN under a threat, a limit or an accuracy target.

    Attributes:
        guaranteed_gain: No removal leaves this cycle less.
        best_possible_gain: No selection could guarantee more.
        ratio: The first over the second. At 1, the selection is optimal for this cycle.
        worst_removal: The active sensors whose loss hurts most.
        worst_position_std: The root of the position variances' sum. No removal leaves more.
        exact: Every removal was tried. If not, `worst_removal` is the greedy attacker's.
    """

    guaranteed_gain: float
    best_possible_gain: float
    ratio: float
    worst_removal: tuple[str, ...]
    worst_position_std: float
    exact: bool
    _chosen: tuple[int, ...] = field(repr=False)

    @property
    def a_priori(self) -> float:
        """Theorem 1, for the whole window. NaN unless RAM has made every choice in it."""
        view = self._view
        if not all(step.by_ram and step.is_the_papers for step in view.steps):
            return nan
        submodular = view.step.objective.submodular
        return a_priori_bound(self.curvature, steps=view.window.horizon, submodular=submodular)

    @cached_property
    def pre_failure_value(self) -> float:
        """At most the window's value after the worst removal, by Algorithm 3."""
        step = self._view.step
        gain = self.guaranteed_gain
        if step.is_the_papers:
            gain = pre_failure_gain(step.objective, self._chosen, step.budget.beta)
        return self._view.value_before + gain

    @property
    def pre_failure(self) -> float:
        """The a posteriori bound, before the failures are known."""
        return self._view.bound(self.pre_failure_value)


@dataclass(frozen=True, eq=False)
class Outcome(_HasBounds):
    """What `Scheduler.observe` found that the cycle achieved.

    Attributes:
        survivors: The active sensors that did not fail.
        gain: What they took off the objective's error in this cycle.
        value: The paper's f: the sum of this window's gains so far.
        covariance: The state's, after the survivors are fused.
    """

    survivors: tuple[str, ...]
    gain: float
    value: float
    covariance: Array = field(repr=False)

    @property
    def cost(self) -> float:
        """The paper's estimation error, over this window so far."""
        return self._view.window.cost(self._view.number)

    @property
    def a_posteriori(self) -> float:
        """By Theorem 2, `value` is at least this share of the optimal value of the game so far."""
        return self._view.bound(self.value)
