"""The Scheduler, opened up so that the planner can weigh the candidates before it chooses."""

from collections.abc import Collection
from functools import lru_cache
from math import sqrt

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.messages import FilterReport
from rsm_scheduler.cycle.planning.coupled_rows import coupled_rows
from rsm_scheduler.cycle.planning.field import Field
from rsm_scheduler.cycle.planning.lineup import Lineup
from rsm_scheduler.cycle.planning.outlook import Outlook
from rsm_scheduler.cycle.prospects import Status
from rsm_scheduler.estimation.kalman import Belief
from rsm_scheduler.objectives import CovarianceObjective
from rsm_scheduler.objectives.rows import SensorRows
from rsm_scheduler.scheduling.candidates import Candidates, within_reach
from rsm_scheduler.scheduling.results import Decision
from rsm_scheduler.scheduling.rules import Rules
from rsm_scheduler.scheduling.scheduler import Scheduler, Sufficiency
from rsm_scheduler.selection import listing
from rsm_scheduler.selection.budget import Budget, Selection


class FieldScheduler(Scheduler):
    """Its sensors must be those of the lineup, in that order."""

    def survey(
        self,
        report: FilterReport,
        lineup: Lineup,
        outlook: Outlook,
        barred: frozenset[str],
        predicted: Belief,
    ) -> Field:
        state, covariance = predicted.state, predicted.covariance
        linearised, beyond_reach = self._bank.linearise(state, covariance)
        rows, usable = coupled_rows(linearised, lineup, report), ~lineup.mask(barred)
        self._start_from(state, covariance)
        self._is_ideal = not report.forecast  # It must then pick as any Scheduler does.
        # An estimate that is wrong must not rule out the sensors that would correct it.
        if beyond_reach is not None and not report.problem:
            position_std = sqrt(covariance.diagonal()[: self._motion.position_size].sum())
            reached = within_reach(usable, beyond_reach, position_std)
            unfit = lineup.is_linear | outlook.has(Status.SILENT) | outlook.has(Status.DISPUTED)
            if not report.forecast or (reached & lineup.mask(outlook.heard) & ~unfit).any():
                usable = reached
        return Field(lineup, usable, outlook, rows, self._rules, predicted, self._motion)

    def most_active(self) -> float:
        """That the limits allow."""
        return self._most_active

    def rows_at(self, state: Array, lineup: Lineup, report: FilterReport) -> SensorRows:
        return coupled_rows(self._bank.linearise(state)[0], lineup, report).own

    def ideal_sufficiency(self, among: Candidates, beta: int, accuracy: float) -> Sufficiency:
        return self._sufficiency(among, self._rules.take(among.numbers), beta, accuracy)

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
        on = tuple(self._bank.numbers(running).tolist()) if running else ()
        rules, alpha, self._forced = _left_by(on, self._rules, tuple(candidates.numbers), alpha)
        allowance = self._allowance(effort, deadline)
        return self._choose(candidates, rules, alpha, min(beta, alpha), allowance, suffices)

    def _select(self, objective: CovarianceObjective, budget: Budget) -> tuple[Selection, bool]:
        has_rules = self._rules.exposure or self._rules.capacity or self._escalate_below
        may_list = self.policy == "refined" and not (self._is_ideal or has_rules)
        may_list &= not objective.is_extreme  # Its sets are evaluated one by one.
        if may_list and (selection := listing.select(objective, budget, self._forced)):
            return selection, False
        return super()._select(objective, budget)


@lru_cache(maxsize=64)
def _left_by(
    on: tuple[int, ...], rules: Rules, candidates: tuple[int, ...], alpha: int
) -> tuple[Rules, int, tuple[int, ...]]:
    """The candidates' rules and alpha while those sensors are on, and which elements they are."""
    among = rules.take(candidates)
    if not on:
        return among, alpha, ()
    is_off = np.ones(len(rules.costs))
    is_off.put(on, 0)
    numbers, others = np.array(candidates, np.intp), alpha - len(on)
    is_off, capacity = is_off[numbers], rules.capacity.reserving(on).take(numbers)
    forced = tuple((is_off == 0).nonzero()[0].tolist())
    if forced and len(forced) + others < len(numbers):
        capacity = capacity.also(is_off, others)
    return Rules(among.exposure, capacity, among.costs * is_off), len(forced) + others, forced
