"""The certificate of a cycle whose sensors may be slow, late or silent."""

from collections import deque
from collections.abc import Collection
from functools import lru_cache
from math import sqrt
from typing import NamedTuple

from rsm_scheduler.arrays import Array, Indices
from rsm_scheduler.cycle.messages import SECOND, Activation, FilterReport
from rsm_scheduler.cycle.planning.field import Field
from rsm_scheduler.cycle.planning.weighing import assured_rows
from rsm_scheduler.cycle.prospects import MEMORY_SAMPLES, UNSURE, Status
from rsm_scheduler.cycle.system import System
from rsm_scheduler.estimation.checks import as_square
from rsm_scheduler.objectives import OBJECTIVES, CovarianceObjective
from rsm_scheduler.objectives.position_spread import worst_position_variance
from rsm_scheduler.selection.budget import Budget
from rsm_scheduler.selection.ceiling import best_possible, certified_ratio
from rsm_scheduler.selection.exposure import Exposure
from rsm_scheduler.selection.guarantee import guarantee

OVERRUN_MARGIN = 0.02  # of a period, by which a cycle may end later than any did lately


class Proof(NamedTuple):
    """The fields are described in msg/Certificate.msg."""

    guaranteed_gain: float
    best_possible_gain: float
    ratio: float
    worst_position_std: float
    exact: bool


class _Problem(NamedTuple):
    """Among the sensors that are sure to deliver."""

    numbers: Indices
    objective: CovarianceObjective
    exposure: Exposure | None
    chosen: list[int]  # the elements that count


def why_no_gain(beta: int, active: Collection[str], field: Field) -> str:
    """Empty if a sensor is left to count on, whichever beta fail."""
    if len(_counted(active, field)) > beta:
        return ""
    if not active:
        return "no sensor is active"
    if len(active) <= beta:
        return "beta allows every active sensor to fail"
    outlook, numbers = field.outlook, field.lineup.numbers(active)
    causes = sorted({outlook.status_of(it) for it in numbers if not outlook.sure_samples[it]})
    return f"{UNSURE} ({', '.join(causes)})"


def sure_among(names: Collection[str], field: Field) -> list[int]:
    """The numbers of those that are sure to deliver, ascending."""
    sure_samples, numbers = field.outlook.sure_samples, field.lineup.numbers(names)
    return sorted({it for it in numbers if sure_samples[it] and field.is_candidate[it]})


def _counted(active: Collection[str], field: Field) -> list[int]:
    """A late sensor's sure samples were taken in the last cycle, and come even if it is now off."""
    return sure_among((*active, *field.outlook.having(Status.LATE)), field)


class Certifier:
    def __init__(self, system: System) -> None:
        self._system = system
        self._last: FilterReport | None = None
        self._starts: deque[Array] = deque(maxlen=2)  # covariances, the newest first
        self._overruns = deque([0.0], maxlen=MEMORY_SAMPLES)

    def follow(self, report: FilterReport) -> None:
        period, last = self._system.motion.period, self._last
        if last and report.cycle == last.cycle + 1:
            self._overruns.append(min(max((report.time - last.time) / SECOND - period, 0), period))
        self._last, self._agility = report, max(report.agility, 1.0)
        self._starts.appendleft(as_square(report.covariance))

    def certify(self, activation: Activation, field: Field) -> Proof:
        problem = self._assured(_counted(activation.active, field), field, activation.cycles_left)
        numbers, objective, exposure, chosen = problem
        worst = guarantee(objective, chosen, activation.beta, exposure)
        alpha, beta = min(activation.alpha, objective.size), min(activation.beta, objective.size)
        capacity = field.rules.capacity.take(numbers) if field.rules.capacity else None
        budget = Budget(alpha, beta, exposure=exposure, capacity=capacity)
        best = max(best_possible(objective, budget), worst.gain)
        spread = self._worst_std(problem, activation.beta)
        return Proof(worst.gain, best, certified_ratio(worst.gain, best), spread, worst.exact)

    def worst_std(self, active: Collection[str], beta: int, field: Field) -> float:
        """By these alone. A late one counts only if it stays on, for the next cycle's sake."""
        return self._worst_std(self._assured(sure_among(active, field), field, 0), beta)

    def _assured(self, counted: list[int], field: Field, cycles_left: int) -> _Problem:
        system, outlook, exposure = self._system, field.outlook, field.rules.exposure
        sure, together = field.where(outlook.sure_samples), max(len(counted), 1)
        rows = assured_rows(
            field.rows, sure, outlook, system.motion, self._agility, self._starts, together
        )
        kind = OBJECTIVES[system.objective]
        objective = kind(rows, field.predicted.covariance, field.motion, cycles_left)
        chosen = sure.searchsorted(counted).tolist()
        return _Problem(sure, objective, exposure and exposure.take(sure), chosen)

    def _worst_std(self, problem: _Problem, beta: int) -> float:
        """Of the position, as a cycle that ends late will find it."""
        _, objective, exposure, chosen = problem
        position, by_motion, by_imu = _ending_late(self._system, max(self._overruns))
        variance = worst_position_variance(objective, chosen, beta, position, exposure)
        return sqrt(variance + self._agility * by_motion + by_imu)


@lru_cache(maxsize=8)
def _ending_late(system: System, overrun: float) -> tuple[Array, float, float]:
    """The rows that give the position by then, and the variances that it gains."""
    motion, axes = system.motion, system.motion.dimensions
    seconds = overrun + OVERRUN_MARGIN * motion.period
    by_motion = float((motion.noise(seconds) + motion.noise_of_substeps)[:axes, :axes].trace())
    # An IMU's noise may be above that of the configured motion.
    by_imu = axes * system.imu.acceleration_noise * motion.period**3 / 3 if system.imu else 0.0
    return motion.transition(seconds)[:axes], max(by_motion, 0.0), by_imu
