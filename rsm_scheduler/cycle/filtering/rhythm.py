"""A sensor's period and phase, from the stamps of its samples. Times are in nanoseconds."""

from collections import deque
from statistics import median

GAPS_KEPT = 16
# A sensor is slow if its period is more than this many cycles.
SLOW = 1.05
# Gaps fit a period if most of them are this close to a small multiple of it.
CLOSE, MOST, LARGEST_MULTIPLE = 0.2, 0.75, 6
# The next sample may stray further than the last few did.
JITTER_MARGIN = 1.5
# Few gaps may hide a jitter of this part of a cycle.
HIDDEN_JITTER = 0.02
MAX_BEATS_MEASURED = 200


class Rhythm:
    def __init__(self, cycle: int, stated_period: int) -> None:
        self.beat: int | None = None  # the stamp that the next samples are counted from
        self.period = 0  # of a slow and regular sensor; else 0
        self._cycle = cycle
        self._jitter = 0
        self._beats_measured = 0  # over which the period is averaged
        # A stated period is the first gap, so a wrong one gives way to what the sensor does.
        self._gaps = deque([stated_period] if stated_period else [], maxlen=GAPS_KEPT)
        self._fit()

    @property
    def is_known(self) -> bool:
        return bool(self._gaps)

    def hear(self, stamp: int, listening_since: float) -> None:
        """A gap that began before we listened may hide samples, so it cannot set a period."""
        if self.beat is not None:
            if stamp - self.beat < self._cycle // 2:
                return  # A burst is one beat, and a fast sensor needs no exact period.
            if self.beat >= listening_since:
                self._gaps.append(stamp - self.beat)
                self._fit()
            else:
                self._refine(stamp - self.beat)
        self.beat = stamp

    def due(self, start: int, end: int, *, none_missed: bool) -> float:
        """The chance that a sample falls in (start, end]. With `none_missed`, none came early."""
        if not self.period or self.beat is None:
            return 1.0
        spread = self._spread((start - self.beat) // self.period + 1)
        beats = max(1, (start - spread - self.beat) // self.period + 1)
        chance = 0.0
        for expected in (self.beat + count * self.period for count in (beats, beats + 1)):
            earliest, latest = expected - spread - 1, expected + spread
            overlap = min(latest, end) - max(earliest, start)
            if overlap > 0:
                chance += overlap / (latest - (max(earliest, start) if none_missed else earliest))
        return min(chance, 1.0)

    def has_lost_phase(self, time: int) -> bool:
        """Whether it has gone unheard for so long that we cannot tell in which cycle it is due."""
        if not self.period or self.beat is None:
            return False
        return self._spread((time - self.beat) // self.period + 1) > self._jitter + self._cycle // 4

    def _spread(self, beats: int) -> int:
        """How far off a sample may be that many beats on, since the period's error adds up."""
        error = max(self._jitter, HIDDEN_JITTER * self._cycle) / self._beats_measured
        return min(self._jitter + round(max(beats - 1, 0) * error), self.period // 2)

    def _refine(self, gap: int) -> None:
        beats = round(gap / self.period) if self.period else 0
        error = gap - beats * self.period
        countable = beats and self._spread(beats) < self.period // 2
        if countable and abs(error) <= CLOSE * self.period:
            self.period += error // (self._beats_measured + beats)
            self._beats_measured = min(self._beats_measured + beats, MAX_BEATS_MEASURED)

    def _fit(self) -> None:
        """Lost samples make gaps of several periods, so the shortest gaps are tried first."""
        self.period, gaps = 0, sorted(self._gaps)
        if not gaps or gaps[len(gaps) // 4] <= SLOW * self._cycle:
            return
        for guess in (median(gap for gap in gaps if gap < 1.5 * gaps[0]), median(gaps)):
            fitting = [
                (gap, multiple)
                for gap in gaps
                if 1 <= (multiple := round(gap / guess)) <= LARGEST_MULTIPLE
                and abs(gap - multiple * guess) <= CLOSE * guess
            ]
            if guess > SLOW * self._cycle and len(fitting) >= MOST * len(gaps):
                self._beats_measured = sum(multiple for _, multiple in fitting)
                self.period = sum(gap for gap, _ in fitting) // self._beats_measured
                strays = (abs(gap - multiple * self.period) for gap, multiple in fitting)
                self._jitter = round(JITTER_MARGIN * max(strays))
                return
