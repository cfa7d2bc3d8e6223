"""Decides whom to try, whether unknown, silent, excluded or cold. Times are in nanoseconds.

A sensor's index is the gain that may have been missed since it was last on, over the time that a
try takes. Free slots go by it. A try that displaces a working sensor runs up a debt, and the next
must wait until that is paid.
"""

from collections import deque
from collections.abc import Collection, Mapping
from math import isnan
from typing import NamedTuple

import numpy as np

from rsm_scheduler.arrays import Array, Indices, Mask
from rsm_scheduler.cycle.messages import SECOND, FilterReport, nanoseconds
from rsm_scheduler.cycle.planning.field import Field
from rsm_scheduler.cycle.planning.records import SensorRecords, State
from rsm_scheduler.cycle.prospects import CHECK_EVERY, SWITCHING_CYCLES, Status
from rsm_scheduler.cycle.system import RETRY_AFTER, System
from rsm_scheduler.estimation.checks import as_square

SHARE = 0.05  # of the slots and of the variance together, that tries may cost in the long run
LONGEST_WAIT = 60 * SECOND
LARGEST_EXCESS = 1.25  # of the variance, at which a try gives way: 1.5 times the usual std


class Swap(NamedTuple):
    """For a sensor that is to stay on. Gain and cost are shares of the position's variance."""

    gain: float
    cost: float  # while the slot stands idle
    leaving: str  # or '', if a slot is free


class _Try(NamedTuple):
    until: int
    began_as: State
    is_forced: bool  # else it lasts only while a slot is free
    is_charged: bool


class Index:
    def __init__(self, system: System, records: SensorRecords) -> None:
        self._period, self._axes, self._records = system.period, system.motion.dimensions, records
        self._tries: dict[str, _Try] = {}
        self._displacing: list[str] = []
        self._debt = self._variance_charged = 0.0  # in cycles; and when it was last added to
        self._variances: deque[float] = deque(maxlen=CHECK_EVERY // self._period + 1)

    @property
    def forced(self) -> list[str]:
        return [name for name, it in self._tries.items() if it.is_forced]

    def follow(self, report: FilterReport, field: Field) -> None:
        """Charge for the cycle that has ended, and end the tries that have told us enough."""
        self._now, self._field, self._is_in_doubt = report.time, field, bool(report.problem)
        is_too_dear = self._charge(report) > LARGEST_EXCESS
        records, outlook = self._records, field.outlook
        for name, it in list(self._tries.items()):
            state, number = records.states.get(name), field.candidate(name)
            works = state is State.WORKING and name in report.delivered
            if number is not None and works and isnan(outlook.period[number]):
                # It shows only in the next sample.
                self._tries[name] = it._replace(until=self._now + RETRY_AFTER)
                continue
            if number is not None and not works and self._now < it.until:
                is_on_trial = outlook.is_doubtful[number] and it.is_charged
                has_told = state is State.EXCLUDED and not is_on_trial
                gives_way = has_told or (is_too_dear and name in self._displacing)
                if records.sensors[name].warmup or not gives_way:
                    continue
            if works and it.began_as in (State.UNKNOWN, State.SILENT):
                self._debt = 0.0  # A find has paid for itself.
            for number in field.lineup.numbers([name]):
                records.tries[number] = 0 if works else records.tries[number] + 1
            del self._tries[name]

    def queue(self) -> list[str]:
        """Those in doubt that need no warm-up: the running tries, and then by their index."""
        return [*self._tries, *self.likeliest(self._waiting())]

    def likeliest(self, numbers: Indices) -> list[str]:
        """A check's worth counts twice: a poor sensor adds little, and shows up no liar either."""
        if len(numbers) < 2:
            return self._field.lineup.names_of(numbers)
        return self._ranked(numbers, (self._field.worth ** (1.0 + self._checks()))[numbers])

    def force(self, held: list[str], alpha: int) -> None:
        """Start the next try, if its time has come. A check on the others is never put off."""
        records, field = self._records, self._field
        quick = [it for it in self.forced if not records.sensors[it].warmup]
        most = max(1, alpha // 2 if self._is_in_doubt else int(SHARE * alpha))
        most = min(most, alpha - len(held))
        if len(quick) >= most or not len(waiting := self._waiting()):
            return
        # A late sensor's last samples may still be on their way.
        awaited = records.on_until + field.outlook.age * SECOND
        may_start, is_check = awaited <= self._cycle_end(), self._checks()
        if self._debt:
            may_start &= is_check
        for name in self.likeliest(waiting[may_start[waiting]]):
            if name not in self._tries and name in field.filled([*held, *quick], [name], alpha):
                is_charged = not is_check[field.lineup.number[name]]
                self._begin(name, is_forced=True, is_charged=is_charged)
                quick.append(name)
                if is_charged or len(quick) >= most:
                    return

    def swap(self, swaps: Mapping[str, Swap], settled_for: int) -> str | None:
        """Start the best of these, once going without it has cost as much as the swap will.

        Returns who must leave for it.
        """
        lineup, gains = self._field.lineup, np.array([it.gain for it in swaps.values()])
        for name in self._ranked(np.array(lineup.numbers(swaps), np.intp), gains):
            gain, cost, leaving = swaps[name]
            state, tries = self._records.states[name], self._records.tries[lineup.number[name]]
            is_proven = state in (State.WORKING, State.COLD) and not tries
            idle = nanoseconds(
                self._records.sensors[name].warmup or self._records.sensors[leaving].warmup
            )
            if not leaving or (gain * settled_for >= cost * idle and (is_proven or not self._debt)):
                self._begin(name, is_forced=True, is_charged=bool(leaving) and not is_proven)
                return leaving
        return None

    def switch(self, active: Collection[str], *, is_crowded: bool) -> None:
        """`is_crowded` if a sensor that would have been of use has got no slot."""
        for name in active:
            number = self._field.lineup.number[name]
            is_new = name not in self._tries and self._field.outlook.is_doubtful[number]
            if is_new and not self._checks()[number]:
                is_slow = bool(self._records.sensors[name].warmup)
                self._begin(name, is_forced=is_slow, is_charged=False)
        self._tries = {name: it for name, it in self._tries.items() if name in active}
        self._displacing = [
            name for name, it in self._tries.items() if it.is_charged and is_crowded
        ]

    def _cycle_end(self) -> float:
        """By the records' clock."""
        return float(self._now + self._period - self._records.start)

    def _waiting(self) -> Indices:
        return self._field.where(self._field.outlook.is_doubtful & self._field.lineup.is_quick)

    def _checks(self) -> Mask:
        """Who is wanted as a witness. Of the others, their own fitness is in question."""
        outlook = self._field.outlook
        is_proven = (outlook.chance > 0) & ~outlook.has(Status.UNPROVEN)
        return is_proven | self._records.are(State.EXCLUDED) if self._is_in_doubt else is_proven

    def _ranked(self, numbers: Indices, gains: Array) -> list[str]:
        """By their index, but each sensor gets one try before any gets a second."""
        records = self._records
        worked, tries = 1 - records.are(State.UNKNOWN)[numbers], records.tries[numbers]
        chance = (1 + worked) / (2 + worked + tries)  # Laplace's rule of succession
        idle = self._cycle_end() - records.on_until[numbers]
        index = idle * chance * gains / self._lengths(numbers, 0)
        return self._field.lineup.names_of(numbers[np.lexsort((-index, worked + tries > 0))])

    def _charge(self, report: FilterReport) -> float:
        """Returns the share by which the tries have raised the position's variance."""
        variance = sum(as_square(report.covariance).diagonal().tolist()[: self._axes]) + 1e-12
        usual, excess = max(self._variances, default=variance), 0.0
        if self._displacing:
            # An estimate in doubt has no precision to protect.
            excess = 0.0 if report.problem else max(variance / usual - 1, 0.0)
            self._debt += len(self._displacing) / max(len(report.active), 1) + excess
            self._variance_charged = max(variance, usual)
        else:
            self._variances.append(variance)
        # If the working sensors do not hold the track by themselves, a debt soon counts for little.
        paid = SHARE * max(variance / (self._variance_charged or variance), 1)
        self._debt = min(max(self._debt - paid, 0.0), SHARE * LONGEST_WAIT / self._period)
        return excess

    def _begin(self, name: str, *, is_forced: bool, is_charged: bool) -> None:
        number = self._field.lineup.number[name]
        length = int(self._lengths(number, self._records.tries.item(number)))
        until = self._now + length - self._period // 2
        self._tries[name] = _Try(until, self._records.states[name], is_forced, is_charged)

    def _lengths(self, numbers: Indices | int, tries: int) -> Array:
        """Of their next try, after so many."""
        lineup, switching = self._field.lineup, SWITCHING_CYCLES * self._period
        measured = np.rint(self._field.outlook.period[numbers] * SECOND)
        period = np.where(measured > 0, measured, lineup.period[numbers])
        longest = np.minimum(lineup.timeout[numbers], RETRY_AFTER) + switching
        # 1, 2, 1, 4, 1, 2, 1, 8 …: short tries find most sensors soon, and long ones the slow.
        patience = np.minimum(float(switching * ((tries + 1) & -(tries + 1))), longest)
        may_be_short = lineup.is_quick[numbers]
        if not self._is_in_doubt:
            may_be_short = may_be_short & ~self._records.are(State.EXCLUDED)[numbers]
        in_full = lineup.warmup[numbers] + np.maximum(longest, period + switching)
        short = patience + period * (period > self._period)
        return np.asarray(np.where(may_be_short, short, in_full))
