"""The certificate of a cycle whose sensors may be slow, late or silent."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import nan, sqrt

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.messages import SECOND, Activation, Certificate, FilterReport
from rsm_scheduler.cycle.planning.sensor_models import by_element
from rsm_scheduler.cycle.planning.weighing import assured_rows
from rsm_scheduler.cycle.prospects import Prospect
from rsm_scheduler.cycle.system import System
from rsm_scheduler.estimation.checks import as_square
from rsm_scheduler.estimation.motion import DoubleIntegrator
from rsm_scheduler.objectives import OBJECTIVES
from rsm_scheduler.objectives.position_spread import worst_position_variance
from rsm_scheduler.objectives.rows import SensorRows
from rsm_scheduler.selection.ceiling import best_possible, certified_ratio
from rsm_scheduler.selection.guarantee import guarantee

CYCLES_TIMED = 30
# Every cycle is allowed this much of a period more than the longest of those.
OVERRUN_MARGIN = 0.02


@dataclass(frozen=True, eq=False)
class Field:
    """The sensors that could have been active in a cycle."""

    rows: SensorRows
    prospects: Mapping[str, Prospect]  # in the order of the rows
    coupling: Mapping[str, Array]  # what the rows lack of those that have an offset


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
        self._overruns = deque([0.0], maxlen=CYCLES_TIMED)

    def follow(self, report: FilterReport) -> None:
        last, self._report = self._report, report
        if last and report.cycle == last.cycle + 1:
            period = self._system.motion.period
            self._overruns.append(min(max((report.time - last.time) / SECOND - period, 0), period))

    def certify(self, activation: Activation, field: Field) -> Certificate:
        assert self._report is not None
        motion, active = self._system.motion.scaled(self._report.agility), set(activation.active)
        sure = {name: each for name, each in field.prospects.items() if each.sure_samples}
        chosen = [element for element, name in enumerate(sure) if name in active]
        rows = field.rows.take(np.flatnonzero([name in sure for name in field.prospects]))
        if sure:
            covariance, together = as_square(self._report.covariance), max(len(chosen), 1)
            coupling = by_element(field.coupling, sure)
            rows = assured_rows(rows, list(sure.values()), motion, covariance, together, coupling)
        objective = OBJECTIVES[self._system.objective](
            rows,
            as_square(activation.covariance),
            self._system.motion.per_cycle,
            activation.cycles_left,
        )
        beta = min(activation.beta, len(chosen))
        worst = guarantee(objective, chosen, beta)
        budget = (min(count, len(sure)) for count in (activation.alpha, activation.beta))
        best = max(best_possible(objective, *budget), worst.gain)
        position_rows, added = self._overrun(motion)
        variance = worst_position_variance(objective, chosen, beta, position_rows) + added
        return Certificate(
            activation.time,
            activation.cycle,
            worst.gain,
            best,
            certified_ratio(worst.gain, best),
            sqrt(variance),
            worst.exact,
        )

    def _overrun(self, motion: DoubleIntegrator) -> tuple[Array, float]:
        """The position as a cycle that ends late will find it, and the variance that this adds."""
        seconds = max(self._overruns) + OVERRUN_MARGIN * motion.period
        added = motion.noise(seconds) + motion.noise_of_substeps
        axes = motion.dimensions
        variance = max(0.0, float(added.diagonal()[:axes].sum()))
        if imu := self._system.imu:  # Its noise may be above that of the configured motion.
            variance += axes * imu.acceleration_noise * motion.period**3 / 3
        return motion.transition(seconds)[:axes], variance
