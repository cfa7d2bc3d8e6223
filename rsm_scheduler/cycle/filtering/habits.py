"""What one sensor really does: when it speaks, how late, and whether it must be asked."""

from collections import deque
from dataclasses import dataclass
from math import inf, nan

from rsm_scheduler.cycle.filtering.answers import Answers, Average
from rsm_scheduler.cycle.filtering.rhythm import Rhythm
from rsm_scheduler.cycle.messages import SECOND, nanoseconds
from rsm_scheduler.cycle.prospects import (
    DEPENDABLE,
    IRREGULAR,
    LATE,
    LONGEST_LEARNED_PERIOD,
    LOSSY,
    NOT_DUE,
    SILENT,
    UNPROVEN,
    Prospect,
)
from rsm_scheduler.cycle.system import SensorSpec

# A driver may go on for this long, and for two cycles, after it is switched off.
SWITCHING_TIME = 3 * SECOND // 10
UNASKED_CYCLES = 3
SURELY_DUE = 0.99
# Below this answer rate, a sensor that is not asked would never get to show a better one.
GOOD_RATE = 0.8


@dataclass
class _Turn:
    """A cycle in which we would have heard the sensor."""

    start: int
    end: int
    due: float
    switched_on: bool
    samples: int = 0


class Habits:
    """It looks at stamps alone, so it may watch idle sensors too."""

    def __init__(self, spec: SensorSpec, cycle: int) -> None:
        self._cycle = cycle
        self._rhythm = Rhythm(cycle, nanoseconds(spec.period))
        self._answers = Answers()
        self._samples = Average(1.0)  # in a cycle that has any
        self._age = Average(0.0)
        self._lateness = deque([0], maxlen=10)  # from the end of a sample's cycle to its use
        self._turns: deque[_Turn] = deque()  # whose samples may still be on their way
        self._streams = False  # it speaks unasked
        self._unasked = 0  # cycles in a row in which all that it brought was so
        self._on = False
        self._on_since, self._on_until = inf, -inf
        self._cold_turns: int | None = None  # since it was switched on; None once it has answered
        self._due = 1.0

    @property
    def was_heard(self) -> bool:
        return self._rhythm.beat is not None

    @property
    def is_at_rest(self) -> bool:
        """Whether its prospect stays the same, until it is active or speaks."""
        return not (self._on or self._turns or self._streams or self._rhythm.period)

    @property
    def longest_pause(self) -> int:
        """Between two samples, when all is well. 0 for a sensor that is not slow."""
        if self.was_heard and not self._rhythm.is_known:
            return nanoseconds(LONGEST_LEARNED_PERIOD)
        return self._rhythm.period

    def record(self, start: int, end: int, active: bool, stamps: list[int]) -> None:
        """Take in a cycle, with the ascending stamps of the samples that arrived in it."""
        switched_on, self._on = active and not self._on, active
        if active:
            self._on_since, self._on_until = start if switched_on else self._on_since, end
        turn = None
        if active or self._streams:
            self._turns.append(turn := _Turn(start, end, self._due, switched_on))
        if stamps:
            self._hear(stamps, start, end)
        if turn and turn.due >= SURELY_DUE and self.was_heard:
            self._answers.note_in_time(turn.samples, end - stamps[-1] if turn.samples else 0)
        while self._turns and end - self._turns[0].end >= max(self._lateness):
            self._settle(self._turns.popleft())

    def foresee(self, start: int, end: int) -> Prospect:
        """The cycle (start, end], which is the next to be recorded."""
        rhythm, answers = self._rhythm, self._answers
        listening, late = self._streams or self._on, any(self._lateness)
        self._due = due = rhythm.due(start, end, none_missed=listening and not late)
        cold = not self._streams and not (self._on and (rhythm.beat or 0) > self._on_since)
        rate, working = answers.rate(cold=cold), answers.still_working
        if rhythm.period and not cold and answers.rate(cold=True) < GOOD_RATE and not self._streams:
            due = max(due, self._cycle / rhythm.period)  # It must stay on to give its next sample.
        sure_samples, sure_age = answers.surely_in_time()
        if not working:
            status = SILENT
        elif due < SURELY_DUE:
            status = NOT_DUE
        elif sure_samples:
            status = DEPENDABLE
        elif answers.is_new or not rhythm.is_known:
            status = UNPROVEN
        elif late:
            status = LATE
        else:  # Samples at the edge of the cycle fall to either side, and none need be lost.
            status = IRREGULAR if rate < GOOD_RATE <= rate * self._samples.value else LOSSY
        unsure = rate * working < GOOD_RATE or rhythm.has_lost_phase(start)
        period = rhythm.period or self._cycle / self._samples.value
        return Prospect(
            status,
            chance=due * rate * working,
            samples=self._samples.value,
            age=self._age.value / SECOND,
            sure_samples=sure_samples * (status == DEPENDABLE),
            sure_age=sure_age / SECOND,
            period=period / SECOND if rhythm.is_known else nan,
            answer_rate=rate,
            doubtful=not working or (unsure and not self._streams),
        )

    def _hear(self, stamps: list[int], start: int, now: int) -> None:
        self._unasked = self._unasked + 1 if stamps[0] > self._on_until else 0
        long_off = stamps[-1] > self._on_until + max(SWITCHING_TIME, 2 * self._cycle)
        if long_off or self._unasked >= UNASKED_CYCLES:
            self._streams = True
        elif self._streams and not self._answers.still_working and stamps[0] > self._on_since:
            self._streams = False  # It was quiet until it was asked.
        was_slow = bool(self._rhythm.period)
        for stamp in stamps:
            was_on = self._on_since < stamp <= self._on_until
            self._rhythm.hear(stamp, -inf if self._streams else self._on_since if was_on else inf)
            for turn in reversed(self._turns):
                if stamp > turn.start:
                    turn.samples += stamp <= turn.end
                    break
        if was_slow != bool(self._rhythm.period):
            self._answers = Answers()  # They were counted against other due times.
            for turn in self._turns:
                turn.due = 0.0
        self._answers.end_misses()
        self._age.add(now - stamps[-1])
        cycles_late = 0 if stamps[0] > start else (start - stamps[0]) // self._cycle + 1
        self._lateness.append(max(0, cycles_late * self._cycle - self._cycle // 2))

    def _settle(self, turn: _Turn) -> None:
        if turn.switched_on:
            self._cold_turns = 0
        cold = self._cold_turns is not None and not self._streams
        # Only the first turn tells what switching it on for one cycle would bring.
        if self.was_heard and not (cold and self._cold_turns):
            self._answers.count(turn.due, turn.samples > 0, cold=cold)
        if turn.samples:
            self._cold_turns = None
            self._samples.add(turn.samples)
        elif turn.due:
            if self._cold_turns is not None:
                self._cold_turns += 1
            if self._rhythm.beat is not None and self._rhythm.beat <= turn.start:
                self._answers.miss(turn.due, cold=cold)
