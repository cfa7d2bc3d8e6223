"""Decides whom to try, whether unknown, silent, excluded or cold. Times are in nanoseconds.

A sensor's index is the gain that may have been missed since it was last on, over the time that a
try takes. Free slots go by it. A try that displaces a working sensor runs up a debt, and the next
must wait until that is paid.
"""

from collections import deque
from collections.abc import Collection, Mapping
from math import isnan
from typing import NamedTuple

from rsm_scheduler.cycle.messages import SECOND, FilterReport, nanoseconds
from rsm_scheduler.cycle.planning.field import Field
from rsm_scheduler.cycle.planning.records import SensorRecords, State
from rsm_scheduler.cycle.prospects import CHECK_EVERY, SWITCHING_CYCLES, Status, period_of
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
        for name, it in list(self._tries.items()):
            state, prospect = self._records.states.get(name), field.prospects.get(name)
            works = state is State.WORKING and name in report.delivered
            if prospect and works and isnan(prospect.period):  # It shows only in the next sample.
                self._tries[name] = it._replace(until=self._now + RETRY_AFTER)
                continue
            if prospect and not works and self._now < it.until:
                has_told = state is State.EXCLUDED and not (prospect.doubtful and it.is_charged)
                gives_way = has_told or (is_too_dear and name in self._displacing)
                if self._records.sensors[name].warmup or not gives_way:
                    continue
            if works and it.began_as in (State.UNKNOWN, State.SILENT):
                self._debt = 0.0  # A find has paid for itself.
            if record := self._records.all.get(name):
                record.tries = 0 if works else record.tries + 1
            del self._tries[name]

    def queue(self) -> list[str]:
        """Those in doubt that need no warm-up: the running tries, and then by their index."""
        field, sensors = self._field, self._records.sensors
        waiting = [n for n, it in field.prospects.items() if it.doubtful and not sensors[n].warmup]
        return [*self._tries, *self.likeliest(waiting)]

    def likeliest(self, names: Collection[str]) -> list[str]:
        """A check's worth counts twice: a poor sensor adds little, and shows up no liar either."""
        gains = {name: self._field.worth[name] ** (1 + self._is_check(name)) for name in names}
        return sorted(names, key=lambda it: self._rank(it, gains[it]))

    def force(self, held: list[str], alpha: int) -> None:
        """Start the next try, if its time has come. A check on the others is never put off."""
        quick = [it for it in self.forced if not self._records.sensors[it].warmup]
        most = max(1, alpha // 2 if self._is_in_doubt else int(SHARE * alpha))
        for name in self.queue():
            if len(quick) >= most:
                return
            # A late sensor's last samples may still be on their way.
            awaited = self._records.all[name].on_until + self._field.prospects[name].age * SECOND
            is_ready = name not in self._tries and awaited <= self._now + self._period
            may_start = is_ready and (self._is_check(name) or not self._debt)
            if may_start and name in self._field.filled([*held, *quick], [name], alpha):
                self._begin(name, is_forced=True, is_charged=not self._is_check(name))
                quick.append(name)
                if not self._is_check(name):
                    return

    def swap(self, swaps: Mapping[str, Swap], settled_for: int) -> str | None:
        """Start the best of these, once going without it has cost as much as the swap will.

        Returns who must leave for it.
        """
        for name in sorted(swaps, key=lambda it: self._rank(it, swaps[it].gain)):
            gain, cost, leaving = swaps[name]
            state, tries = self._records.states[name], self._records.all[name].tries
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
            is_new = name not in self._tries and self._field.prospects[name].doubtful
            if is_new and not self._is_check(name):
                is_slow = bool(self._records.sensors[name].warmup)
                self._begin(name, is_forced=is_slow, is_charged=False)
        self._tries = {name: it for name, it in self._tries.items() if name in active}
        self._displacing = [
            name for name, it in self._tries.items() if it.is_charged and is_crowded
        ]

    def _is_check(self, name: str) -> bool:
        """Whether it is wanted as a witness. Else it is its own fitness that is in question."""
        if self._is_in_doubt and self._records.states[name] is State.EXCLUDED:
            return True
        prospect = self._field.prospects[name]
        return prospect.chance > 0 and prospect.status != Status.UNPROVEN

    def _rank(self, name: str, gain: float) -> tuple[bool, float]:
        """The lowest goes first. Each sensor gets one try before any gets a second."""
        record, has_worked = (
            self._records.all[name],
            self._records.states[name] is not State.UNKNOWN,
        )
        chance = (1 + has_worked) / (2 + has_worked + record.tries)  # Laplace's rule of succession
        index = (self._now - record.on_until + self._period) * chance * gain / self._length(name, 0)
        return bool(has_worked or record.tries), -index

    def _charge(self, report: FilterReport) -> float:
        """Returns the share by which the tries have raised the position's variance."""
        variance = float(as_square(report.covariance).diagonal()[: self._axes].sum()) + 1e-12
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
        until = self._now + self._length(name, self._records.all[name].tries) - self._period // 2
        self._tries[name] = _Try(until, self._records.states[name], is_forced, is_charged)

    def _length(self, name: str, tries: int) -> int:
        spec, switching = self._records.sensors[name], SWITCHING_CYCLES * self._period
        period = nanoseconds(period_of(self._field.prospects[name]) or spec.period)
        longest = min(nanoseconds(spec.timeout), RETRY_AFTER) + switching
        if spec.warmup or (self._records.states[name] is State.EXCLUDED and not self._is_in_doubt):
            return nanoseconds(spec.warmup) + max(longest, period + switching)
        # 1, 2, 1, 4, 1, 2, 1, 8 …: short tries find most sensors soon, and long ones the slow.
        patience = min(switching * ((tries + 1) & -(tries + 1)), longest)
        return patience + (period if period > self._period else 0)
