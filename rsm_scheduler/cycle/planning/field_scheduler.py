"""The Scheduler, opened up so that the planner can weigh the candidates before it chooses."""

from collections.abc import Collection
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
from rsm_scheduler.objectives.rows import SensorRows
from rsm_scheduler.scheduling.candidates import Candidates, within_reach
from rsm_scheduler.scheduling.results import Decision
from rsm_scheduler.scheduling.rules import Rules
from rsm_scheduler.scheduling.scheduler import Scheduler, Sufficiency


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
        rules, allowance = self._rules.take(candidates.numbers), self._allowance(effort, deadline)
        if running:
            on, numbers = (
                self._bank.numbers(running).tolist(),
                np.array(candidates.numbers, np.intp),
            )
            is_off = np.ones(len(self._bank.names))
            is_off.put(on, 0)
            is_off, others = is_off[numbers], alpha - len(on)
            free = len(is_off) - int(np.count_nonzero(is_off))
            capacity = rules.capacity and self._rules.capacity.reserving(on).take(numbers)
            if 0 < free < len(is_off):
                capacity = capacity.also(is_off, others)
            rules, alpha = Rules(rules.exposure, capacity, rules.costs * is_off), others + free
        return self._choose(candidates, rules, alpha, min(beta, alpha), allowance, suffices)
