"""Which of the sensors that are slow to start are worth keeping on.

One cycle's choice favours whatever was not measured in the last, so it changes all the time. This
judges from a covariance that has coasted, at the places where the vehicle will be.
"""

from collections.abc import Callable, Iterator, Sequence
from math import sqrt
from statistics import fmean, median

import numpy as np

from rsm_scheduler.cycle.messages import SECOND, FilterReport, nanoseconds
from rsm_scheduler.cycle.planning.field import SHORTLIST, Field
from rsm_scheduler.cycle.planning.field_scheduler import FieldScheduler
from rsm_scheduler.cycle.planning.index import Index, Swap
from rsm_scheduler.cycle.planning.records import SensorRecords, State
from rsm_scheduler.cycle.prospects import CHECK_EVERY
from rsm_scheduler.estimation.motion import DoubleIntegrator
from rsm_scheduler.objectives.position_spread import PositionSpread, worst_position_variance

DWELL = 4  # warm-ups that it looks ahead, and that a baseline's turn lasts
HEADROOM = (
    0.05  # of an accuracy target: with less a sensor is added, and three times it lets one go
)


class WarmSet:
    def __init__(
        self,
        motion: DoubleIntegrator,
        scheduler: FieldScheduler,
        records: SensorRecords,
        index: Index,
    ) -> None:
        self._motion, self._scheduler, self._records, self._index = (
            motion,
            scheduler,
            records,
            index,
        )
        self._next_review = 0

    def held(
        self,
        report: FilterReport,
        field: Field,
        alpha: int,
        beta: int,
        worst_std: Callable[[Sequence[str]], float],
    ) -> list[str]:
        """Those that stay on, or start. `worst_std` is that of the next cycle."""
        records, index, lineup, now = self._records, self._index, field.lineup, report.time
        if lineup.are_all_quick:
            return []
        slow_numbers = field.where(~lineup.is_quick)
        slow = set(lineup.names_of(slow_numbers))
        was_on = [name for name in records.active or report.active if name in slow]
        lost = (State.UNKNOWN, State.SILENT)
        working = (n for n in was_on if records.states[n] not in lost and n not in report.suspects)
        held = field.filled([], [*working, *filter(slow.__contains__, index.forced)], alpha)
        if not slow or (now < self._next_review and len(held) == len(was_on)):
            return held
        warmup = lineup.warmup[slow_numbers].max().item() / SECOND
        self._next_review = now + min(nanoseconds(warmup / 2), SECOND)
        self._look_ahead(report, field, beta, warmup)
        at_work = field.where(lineup.is_quick & records.are(State.WORKING))
        best_first = at_work[(-field.worth[at_work]).argsort(kind="stable")]
        kept = field.filled(held, lineup.names_of(best_first), alpha)
        settled_for = now - max((records.all[name].switched_at for name in held), default=0)

        if report.accuracy and not report.problem:
            share = worst_std(kept) / report.accuracy
            if settled_for < nanoseconds(2 * warmup):
                return held
            if share <= 1 - HEADROOM:
                less = {it: self._variance([n for n in kept if n != it]) for it in held}
                least = min(less, key=less.__getitem__, default="")
                is_spare = (
                    least and share * sqrt(less[least] / self._variance(kept)) < 1 - 3 * HEADROOM
                )
                return [name for name in held if not (is_spare and name == least)]
        everyone = np.concatenate([slow_numbers, field.where(lineup.is_quick)])
        for _ in range(1 if report.accuracy else alpha):
            idle = everyone[~lineup.mask(tuple(kept))[everyone]]
            swaps = dict(self._swaps(kept, index.likeliest(idle)[:SHORTLIST], field, alpha))
            if (leaving := index.swap(swaps, settled_for)) is None:
                break
            kept = [name for name in dict.fromkeys([*kept, *index.forced]) if name != leaving]
            held = field.filled([], [name for name in kept if name in slow], alpha)
        return held

    def _swaps(
        self, kept: list[str], idle: list[str], field: Field, alpha: int
    ) -> Iterator[tuple[str, Swap]]:
        """The best way to bring each in, where it gains, and one side of it has a warm-up."""
        sensors, variance = self._records.sensors, self._variance(kept)
        # No sensor leaves while another slot stands idle.
        is_settled = not any(sensors[name].warmup for name in self._index.forced)
        rests = {it: [name for name in kept if name != it] for it in ["", *kept * is_settled]}
        for name in idle:
            after = {
                leaving: self._variance([*rest, name])
                for leaving, rest in rests.items()
                if sensors[name].warmup or (leaving and sensors[leaving].warmup)
                if name in field.filled(rest, [name], alpha)
            }
            if after and after[leaving := min(after, key=after.__getitem__)] < variance:
                cost = self._variance(rests[leaving]) / variance - 1
                yield name, Swap(1 - after[leaving] / variance, cost, leaving)

    def _look_ahead(self, report: FilterReport, field: Field, beta: int, warmup: float) -> None:
        motion, (state, covariance) = (
            self._motion,
            (field.predicted.state, field.predicted.covariance),
        )
        coasted = motion.over(min(2 * warmup, CHECK_EVERY / SECOND)).spread(covariance)
        # One that is not known yet is taken to be as fast as the others, or it would get no try.
        rates = field.outlook.answer_rate * motion.period / field.outlook.period
        usual = max(median(rates[field.where(~np.isnan(rates))].tolist() or [1.0]), 1.0)
        moves = (
            motion.transition(part * min(DWELL * warmup, 4 * CHECK_EVERY / SECOND))
            for part in (0, 1 / 2, 1)
        )
        rows = (self._scheduler.rows_at(it @ state, field.lineup, report) for it in moves)
        weights = np.nan_to_num(rates, nan=usual)
        self._spreads = [
            PositionSpread(it.scaled(weights), coasted, motion.per_cycle, 0) for it in rows
        ]
        self._field, self._beta = field, beta

    def _variance(self, names: Sequence[str]) -> float:
        """Of the position: the mean over the places, with the worst removal and with none."""
        position = np.eye(self._motion.dimensions, 2 * self._motion.dimensions)
        chosen, exposure = self._field.lineup.numbers(names), self._field.rules.exposure
        return fmean(
            worst_position_variance(spread, chosen, beta, position, threat)
            for spread in self._spreads
            for beta, threat in ((min(self._beta, len(chosen)), exposure), (0, None))
        )
