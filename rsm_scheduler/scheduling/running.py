"""The cycle between `select` and `observe`, and what its selection is proven to achieve."""

from math import sqrt
from typing import NamedTuple

from rsm_scheduler.arrays import Array
from rsm_scheduler.objectives.position_spread import worst_position_variance
from rsm_scheduler.scheduling.results import SelectionCertificate, WindowView
from rsm_scheduler.selection.ceiling import best_possible, certified_ratio
from rsm_scheduler.selection.guarantee import guarantee


class Running(NamedTuple):
    view: WindowView
    chosen: tuple[int, ...]
    active: tuple[str, ...]
    last_chosen: int  # among all the sensors
    bait: tuple[str, ...]

    def certificate(self, position_rows: Array) -> SelectionCertificate:
        objective, budget = self.view.step.objective, self.view.step.budget
        worst = guarantee(objective, self.chosen, budget.beta, budget.exposure)
        best = max(best_possible(objective, budget), worst.gain)
        variance = worst_position_variance(
            objective, self.chosen, budget.beta, position_rows, budget.exposure
        )
        name_of = dict(zip(self.chosen, self.active, strict=True))
        return SelectionCertificate(
            self.view,
            guaranteed_gain=worst.gain,
            best_possible_gain=best,
            ratio=certified_ratio(worst.gain, best),
            worst_removal=tuple(name_of[element] for element in worst.removed),
            worst_position_std=sqrt(variance),
            exact=worst.exact,
            _chosen=self.chosen,
        )
