"""The certificate of a cycle whose sensors may be slow, late or silent."""

from collections import deque
from collections.abc import Collection, Sequence
from math import nan, sqrt

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.messages import SECOND, Activation, Certificate, FilterReport
from rsm_scheduler.cycle.planning.field import Field
from rsm_scheduler.cycle.planning.sensor_models import by_element
from rsm_scheduler.cycle.planning.weighing import assured_rows
from rsm_scheduler.cycle.prospects import Prospect
from rsm_scheduler.cycle.system import System
from rsm_scheduler.estimation.checks import as_square
from rsm_scheduler.estimation.motion import DoubleIntegrator
from rsm_scheduler.objectives import OBJECTIVES, CovarianceObjective
from rsm_scheduler.objectives.position_spread import worst_position_variance
from rsm_scheduler.scheduling.rules import Rules
from rsm_scheduler.selection.budget import Budget
from rsm_scheduler.selection.ceiling import best_possible, certified_ratio
from rsm_scheduler.selection.guarantee import guarantee

CYCLES_TIMED = 30
# Every cycle is allowed this much of a period more than the longest of those.
OVERRUN_MARGIN = 0.02


def no_certificate(activation: Activation, reason: str) -> Certificate:
    return Certificate(activation.time, activation.cycle, nan, nan, nan, nan, False, reason=reason)


def why_no_gain(beta: int, active: Sequence[Prospect]) -> str:
    """Empty if a sensor is left to count on, whichever beta fail."""
    if sum(each.sure_samples > 0 for each in active) > beta:
        return ""
    if not active:
        return "no sensor is active"
    if len(active) <= beta:
        return "beta allows every active sensor to fail"
    causes = sorted({each.status for each in active if not each.sure_samples})
    return f"too few active sensors are sure to deliver in time ({', '.join(causes)})"


class Certifier:
    def __init__(self, system: System) -> None:
        self._system = system
        self._report: FilterReport | None = None
        self._motion = system.motion
        self._overruns = deque([0.0], maxlen=CYCLES_TIMED)

    def follow(self, report: FilterReport) -> None:
        last, self._report = self._report, report
        self._motion = self._system.motion.scaled(report.agility)
        if last and report.cycle == last.cycle + 1:
            period = self._system.motion.period
            self._overruns.append(min(max((report.time - last.time) / SECOND - period, 0), period))

    def certify(self, activation: Activation, field: Field) -> Certificate:
        predicted = as_square(activation.covariance)
        objective, chosen, rules = self._assured(
            activation.active, field, predicted, activation.cycles_left
        )
        worst = guarantee(objective, chosen, activation.beta, rules.exposure)
        alpha, beta = (min(count, objective.size) for count in (activation.alpha, activation.beta))
        budget = Budget(alpha, beta, exposure=rules.exposure, capacity=rules.capacity or None)
        best = max(best_possible(objective, budget), worst.gain)
        return Certificate(
            activation.time,
            activation.cycle,
            worst.gain,
            best,
            certified_ratio(worst.gain, best),
            self._worst_std(objective, chosen, activation.beta, rules),
            worst.exact,
        )

    def worst_std(
        self, active: Collection[str], beta: int, field: Field, predicted: Array
    ) -> float:
        """What the certificate would state if these were active."""
        objective, chosen, rules = self._assured(active, field, predicted, 0)
        return self._worst_std(objective, chosen, beta, rules)

    def _assured(
        self, active: Collection[str], field: Field, predicted: Array, cycles_left: int
    ) -> tuple[CovarianceObjective, list[int], Rules]:
        """The problem among the sensors that are sure to deliver, and which of those are active."""
        sure = {name: each for name, each in field.prospects.items() if each.sure_samples}
        is_active = set(active).__contains__
        chosen = [element for element, name in enumerate(sure) if is_active(name)]
        elements = field.elements(sure)
        rows = field.rows.take(np.array(elements, dtype=np.intp))
        if sure:
            assert self._report is not None
            covariance, together = as_square(self._report.covariance), max(len(chosen), 1)
            coupling = by_element(field.coupling, sure)
            rows = assured_rows(
                rows, list(sure.values()), self._motion, covariance, together, coupling
            )
        kind = OBJECTIVES[self._system.objective]
        objective = kind(rows, predicted, self._system.motion.per_cycle, cycles_left)
        return objective, chosen, field.rules.take(elements)

    def _worst_std(
        self, objective: CovarianceObjective, chosen: list[int], beta: int, rules: Rules
    ) -> float:
        position_rows, added = self._overrun(self._motion)
        variance = worst_position_variance(objective, chosen, beta, position_rows, rules.exposure)
        return sqrt(variance + added)

    def _overrun(self, motion: DoubleIntegrator) -> tuple[Array, float]:
        """The position as a cycle that ends late will find it, and the variance that this adds."""
        seconds = max(self._overruns) + OVERRUN_MARGIN * motion.period
        added = motion.noise(seconds) + motion.noise_of_substeps
        axes = motion.dimensions
        variance = max(0.0, float(added.diagonal()[:axes].sum()))
        if imu := self._system.imu:  # Its noise may be above that of the configured motion.
            variance += axes * imu.acceleration_noise * motion.period**3 / 3
        return motion.transition(seconds)[:axes], variance
