"""What each sensor delivers, and what it will. Times are in nanoseconds.

It looks at stamps alone, so it may watch idle sensors too.
"""

from collections import deque
from dataclasses import dataclass
from math import inf, nan

from rsm_scheduler.cycle.filtering.cadence import Cadence
from rsm_scheduler.cycle.messages import NO_FIX, SECOND
from rsm_scheduler.cycle.prospects import MEMORY_SAMPLES, MISHAP, SWITCHING_CYCLES, Prospect, Status
from rsm_scheduler.cycle.system import PATIENCE, RETRY_AFTER

GOOD_RATE = 0.8  # Below it, a sensor that is not asked would never get to show a better one.


@dataclass
class _Turn:
    """A cycle in which we would have heard the sensor."""

    start: int
    end: int
    due: float
    is_first: bool  # since it was switched on
    samples: int = 0


class _Average:
    """A weighted mean that forgets."""

    def __init__(self, guess: float, weight: float = 0.0) -> None:
        self.value, self._weight = guess, weight

    def add(self, amount: float, weight: float = 1.0) -> None:
        self._weight = min(self._weight + weight, MEMORY_SAMPLES)
        self.value += (amount - self.value * weight) / self._weight


class Delivery:
    """Of one sensor."""

    def __init__(self, cycle: int, period: int, timeout: int, warmup: int) -> None:
        self.cadence = Cadence(cycle, period)
        self.unanswered = 0  # the time for which it has been asked since it last spoke
        self._cycle, self._timeout, self._warmup, self._now = cycle, timeout, warmup, 0
        self._on_since, self._on_until, self._is_on = inf, -inf, False
        self._is_warm = self._streams = False  # It streams if it speaks unasked.
        self._spoke_at = self._useless_at = -inf
        self._blind_since: int | None = None
        self._turns: deque[_Turn] = deque()  # whose samples may still be on their way
        self._due, self._missed, self._usual_loss = 1.0, 0.0, MISHAP
        self._samples, self._age = _Average(1.0), _Average(0.0)
        self._lateness = deque([0], maxlen=MEMORY_SAMPLES // 3)  # from a turn's end to its samples
        self._start_counting()

    def _start_counting(self) -> None:
        # Some drivers need a while after being switched on, so first turns are counted apart.
        self._rates = _Average(1.0, 1.0), _Average(1.0, 1.0)
        # The count and the age of a due turn's samples: by its end, and else a cycle later.
        self._in_time: deque[tuple[int, int]] = deque(maxlen=MEMORY_SAMPLES)
        self._a_cycle_late: deque[tuple[int, int]] = deque(maxlen=MEMORY_SAMPLES)

    @property
    def is_at_rest(self) -> bool:
        """Whether all stays the same, until it is active or speaks."""
        is_awaited = self._on_until == self._now or self._turns or self.is_unavailable
        return not (is_awaited or self._streams or self.cadence.period)

    @property
    def timeout(self) -> int:
        """A slow sensor's silence counts from when its sample was due."""
        cadence = self.cadence
        period = RETRY_AFTER if cadence.beat is not None and not cadence.gaps else cadence.period
        return self._timeout + max(period - self._cycle, 0)

    @property
    def is_unavailable(self) -> bool:
        """It has no fix or no return, or its stream has stopped. Such news does not last."""
        has_stopped = self._streams and 0 < self.timeout < self._now - self._spoke_at
        return has_stopped or self._now - self._useless_at <= RETRY_AFTER

    def listen(self, start: int, end: int, asked: int | None, said: str | None) -> bool:
        """Take in a cycle, and return whether the sensor has failed in it.

        It was `asked` for so long, unless it was idle. `said` is its last problem, or ''.
        """
        if asked is None:
            self._is_warm = False
        else:
            self._on_since, self._on_until = self._on_since if self._is_on else start, end
            # An earlier sample may be the last from before it was switched off.
            warmup, on_for = self._warmup, end - self._on_since
            awaited = warmup // 2 if said == "" else warmup + SWITCHING_CYCLES * self._cycle
            self._is_warm |= not warmup or on_for > awaited
        self._now, self._is_on = end, asked is not None
        if said is None:
            self.unanswered += (asked or 0) * self._is_warm
            self._streams &= end - self._spoke_at <= self.timeout + RETRY_AFTER
        else:
            self._spoke_at, self.unanswered = end, 0
            self._blind_since = (self._blind_since or end) if said else None
            # Seeing nothing is no failure, but past the timeout its place is better given away.
            if said == NO_FIX or end - (self._blind_since or end) > self.timeout:
                self._useless_at = end
            elif not said:
                self._useless_at = -inf
        return self._is_warm and (said == NO_FIX or self.unanswered > self.timeout)

    def learn(self, start: int, end: int, stamps: list[int]) -> None:
        """From the ascending stamps of the samples that arrived in that cycle."""
        overdue, turn = self._overdue(start), None
        if self._is_warm or self._streams:
            is_first = not self._streams and self._on_since == start
            self._turns.append(turn := _Turn(start, end, self._due, is_first))
        if stamps:
            self._hear(stamps, start)
        is_timed = turn and turn.due >= 1 - MISHAP and self.cadence.beat is not None
        for it, counts in (
            (turn if is_timed else None, self._in_time),
            (overdue, self._a_cycle_late),
        ):
            if it:
                counts.append(
                    (it.samples, end - max((s for s in stamps if s <= it.end), default=end))
                )
        while self._turns and end - self._turns[0].end >= max(self._lateness):
            self._settle(self._turns.popleft())

    def foresee(self, start: int, end: int) -> Prospect:
        """The cycle (start, end], which is the next. The sensor must have been heard."""
        cadence, is_late = self.cadence, any(self._lateness)
        is_watched = self._streams or self._is_on
        self._due = due = cadence.due(start, end, none_missed=is_watched and not is_late)
        is_running = self._streams or (self._is_on and self._spoke_at > self._on_since)
        rate, working = min(self._rates[not is_running].value, 1.0), self._still_working
        if cadence.period and is_running and not self._streams and self._rates[1].value < GOOD_RATE:
            # It must stay on to give its next sample.
            due = max(due, min(self._cycle / cadence.period, 1.0))
        has_lost_phase = cadence.period and cadence.spread(start) > self._cycle / 2
        is_stale = not is_watched and bool(rate * working < GOOD_RATE or has_lost_phase)
        sure, surely_late = _at_worst(self._in_time), _at_worst(self._a_cycle_late)
        if not working:
            status = Status.SILENT
        elif self._warmup and not self._is_warm:
            status, due, is_stale = Status.COLD, 0.0, False
        elif is_stale:
            status = Status.UNPROVEN
        elif surely_late[0] and self._is_on and self._overdue(self._now):
            status = Status.LATE
        elif due < 1 - MISHAP:
            status = Status.NOT_DUE
        elif sure[0]:
            status = Status.DEPENDABLE
        elif len(self._in_time) <= SWITCHING_CYCLES or not cadence.gaps:
            status = Status.UNPROVEN
        elif rate < GOOD_RATE and cadence.loses_none:  # Some cycles get none, and others two.
            status = Status.IRREGULAR
        else:
            status, surely_late = Status.LATE if is_late else Status.LOSSY, (0, 0)
        count, age = {Status.DEPENDABLE: sure, Status.LATE: surely_late}.get(status, (0, 0))
        per_cycle = self._samples.value * (rate if status == Status.IRREGULAR else 1)
        period = cadence.period or self._cycle / per_cycle
        return Prospect(
            status,
            chance=due * rate * working,
            samples=self._samples.value,
            age=self._age.value / SECOND,
            sure_samples=count,
            sure_age=age / SECOND,
            period=period / SECOND if cadence.gaps else nan,
            answer_rate=rate,
            doubtful=not working or is_stale,
        )

    @property
    def _still_working(self) -> float:
        """The chance that the misses in a row were bad luck, and not the end of the sensor."""
        luck: float = self._usual_loss**self._missed
        return 1.0 if luck == 1 else luck / (luck + MISHAP) * (luck > MISHAP / 9)

    def _overdue(self, time: int) -> _Turn | None:
        """The turn that ended then, if its samples are still awaited."""
        last = self._turns[-1] if self._turns else None
        is_awaited = last and last.end == time and last.due >= 1 - MISHAP and not last.samples
        return last if is_awaited else None

    def _hear(self, stamps: list[int], start: int) -> None:
        if stamps[-1] > self._on_until + min(PATIENCE, SWITCHING_CYCLES * self._cycle):
            self._streams = True
        elif not self._still_working and stamps[0] > self._on_since:
            self._streams = False  # It was quiet until it was asked.
        was_slow = bool(self.cadence.period)
        for stamp in stamps:
            was_on = self._on_since < stamp <= self._on_until
            self.cadence.hear(stamp, -inf if self._streams else self._on_since if was_on else inf)
            for turn in self._turns:
                turn.samples += turn.start < stamp <= turn.end
        if was_slow != bool(self.cadence.period):
            self._start_counting()  # The turns were counted against other due times.
            for turn in self._turns:
                turn.due = 0.0
        self._missed = 0.0
        self._age.add(self._now - stamps[-1])
        cycles_late = max((start - stamps[0]) // self._cycle + 1, 0)
        self._lateness.append(max(0, cycles_late * self._cycle - self._cycle // 2))

    def _settle(self, turn: _Turn) -> None:
        beat = self.cadence.beat
        if turn.samples:
            self._samples.add(turn.samples)
        if beat is None or not turn.due:
            return
        is_starting = not self._streams and not turn.samples and beat < self._on_since
        if not self._missed:
            self._usual_loss = max(MISHAP, 1 - self._rates[turn.is_first].value)
        # Neither a start nor an outage says how the sensor does while it runs.
        if self._still_working and (turn.is_first or not is_starting):
            self._rates[turn.is_first].add(turn.samples > 0, turn.due)
        self._missed += turn.due * (beat <= turn.start)


def _at_worst(turns: deque[tuple[int, int]]) -> tuple[int, int]:
    """The fewest samples and the greatest age. Of n turns, the next is worse once in n + 1."""
    if len(turns) <= SWITCHING_CYCLES:
        return 0, 0
    counts, ages = zip(*turns, strict=True)
    return min(counts), max(ages)
