"""The certificate of a cycle whose sensors may be slow, late or silent."""

from collections import deque
from collections.abc import Collection, Mapping
from math import sqrt

import numpy as np

from rsm_scheduler.cycle.messages import SECOND, Activation, Certificate, FilterReport
from rsm_scheduler.cycle.planning.field import Field
from rsm_scheduler.cycle.planning.weighing import assured_rows
from rsm_scheduler.cycle.prospects import MEMORY_SAMPLES, UNSURE, Prospect, Status
from rsm_scheduler.cycle.system import System
from rsm_scheduler.estimation.checks import as_square
from rsm_scheduler.objectives import OBJECTIVES, CovarianceObjective
from rsm_scheduler.objectives.position_spread import worst_position_variance
from rsm_scheduler.scheduling.rules import Rules
from rsm_scheduler.selection.budget import Budget
from rsm_scheduler.selection.ceiling import best_possible, certified_ratio
from rsm_scheduler.selection.guarantee import guarantee

OVERRUN_MARGIN = 0.02  # of a period, by which a cycle may end later than any did lately


def why_no_gain(beta: int, active: Collection[str], prospects: Mapping[str, Prospect]) -> str:
    """Empty if a sensor is left to count on, whichever beta fail."""
    if len(_counted(active, prospects)) > beta:
        return ""
    if not active:
        return "no sensor is active"
    if len(active) <= beta:
        return "beta allows every active sensor to fail"
    causes = sorted({prospects[name].status for name in active if not prospects[name].sure_samples})
    return f"{UNSURE} ({', '.join(causes)})"


def _counted(active: Collection[str], prospects: Mapping[str, Prospect]) -> set[str]:
    """A late sensor's sure samples were taken in the last cycle, and come even if it is now off."""
    sure = ((name, it) for name, it in prospects.items() if it.sure_samples)
    return {name for name, it in sure if it.status == Status.LATE or name in active}


class Certifier:
    def __init__(self, system: System) -> None:
        self._system, self._motion = system, system.motion
        self._reports: deque[FilterReport] = deque(maxlen=2)  # the newest first
        self._overruns = deque([0.0], maxlen=MEMORY_SAMPLES)

    def follow(self, report: FilterReport) -> None:
        self._motion, period = self._system.motion.scaled(report.agility), self._motion.period
        if self._reports and report.cycle == (last := self._reports[0]).cycle + 1:
            self._overruns.append(min(max((report.time - last.time) / SECOND - period, 0), period))
        self._reports.appendleft(report)

    def certify(self, activation: Activation, field: Field) -> Certificate:
        counted = _counted(set(activation.active), field.prospects)
        objective, chosen, rules = self._assured(counted, field, activation.cycles_left)
        worst = guarantee(objective, chosen, activation.beta, rules.exposure)
        alpha, beta = (min(count, objective.size) for count in (activation.alpha, activation.beta))
        budget = Budget(alpha, beta, exposure=rules.exposure, capacity=rules.capacity or None)
        best = max(best_possible(objective, budget), worst.gain)
        spread = self._worst_std(objective, chosen, activation.beta, rules)
        figures = worst.gain, best, certified_ratio(worst.gain, best), spread, worst.exact
        return Certificate(activation.time, activation.cycle, *figures)

    def worst_std(self, active: Collection[str], beta: int, field: Field) -> float:
        """By these alone. A late one counts only if it stays on, for the next cycle's sake."""
        objective, chosen, rules = self._assured(set(active), field, 0)
        return self._worst_std(objective, chosen, beta, rules)

    def _assured(
        self, counted: Collection[str], field: Field, cycles_left: int
    ) -> tuple[CovarianceObjective, list[int], Rules]:
        """The problem among the sensors that are sure to deliver, and which of those count."""
        sure = {name: each for name, each in field.prospects.items() if each.sure_samples}
        elements = field.elements(sure)
        chosen = [element for element, name in enumerate(sure) if name in counted]
        rows = field.candidates.rows.take(np.array(elements, dtype=np.intp))
        if sure:
            starts = [as_square(report.covariance) for report in self._reports]
            together, coupling = max(len(chosen), 1), field.coupling_among(sure)
            rows = assured_rows(rows, [*sure.values()], self._motion, starts, together, coupling)
        kind, motion = OBJECTIVES[self._system.objective], self._system.motion.per_cycle
        objective = kind(rows, field.predicted.covariance, motion, cycles_left)
        return objective, chosen, field.rules.take(elements)

    def _worst_std(
        self, objective: CovarianceObjective, chosen: list[int], beta: int, rules: Rules
    ) -> float:
        """Of the position, as a cycle that ends late will find it."""
        motion, axes = self._motion, self._motion.dimensions
        seconds = max(self._overruns) + OVERRUN_MARGIN * motion.period
        added = max(
            0.0, float((motion.noise(seconds) + motion.noise_of_substeps)[:axes, :axes].trace())
        )
        if imu := self._system.imu:  # Its noise may be above that of the configured motion.
            added += axes * imu.acceleration_noise * motion.period**3 / 3
        position = motion.transition(seconds)[:axes]
        return sqrt(
            worst_position_variance(objective, chosen, beta, position, rules.exposure) + added
        )
