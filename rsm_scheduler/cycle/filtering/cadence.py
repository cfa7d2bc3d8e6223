"""A sensor's period and phase, from the stamps of its samples. Times are in nanoseconds."""

from collections import deque
from statistics import median

from rsm_scheduler.cycle.prospects import MEMORY_SAMPLES

JITTER = 0.2  # the share of a period by which a regular sensor's sample may stray


class Cadence:
    def __init__(self, cycle: int, stated_period: int) -> None:
        self.beat: int | None = None  # the stamp that the next samples are counted from
        self.period = 0  # of a regular sensor that is slower than the cycle; else 0
        self._cycle, self._jitter = cycle, 0
        # A stated period is the first gap, so a wrong one gives way to what the sensor does.
        self.gaps = deque([stated_period] if stated_period else [], maxlen=MEMORY_SAMPLES // 2)
        self._fit()

    @property
    def loses_none(self) -> bool:
        """Whether no recent gap is long enough to hide a sample."""
        return max(self.gaps) < (2 - JITTER) * min(self.gaps)

    def hear(self, stamp: int, listening_since: float) -> None:
        """A gap that began before we listened may hide samples, so it cannot set a period."""
        if self.beat is not None:
            if stamp - self.beat < self._cycle // 2:
                return  # A burst is one beat, and a fast sensor needs no exact period.
            if self.beat >= listening_since:
                self.gaps.append(stamp - self.beat)
                self._fit()
        self.beat = stamp

    def due(self, start: int, end: int, *, none_missed: bool) -> float:
        """The chance that a sample falls in (start, end]. With `none_missed`, none came early."""
        if not self.period or self.beat is None:
            return 1.0
        spread = self.spread(start)
        beats, chance = max(1, (start - spread - self.beat) // self.period + 1), 0.0
        for expected in (self.beat + count * self.period for count in (beats, beats + 1)):
            earliest, latest = expected - spread - 1, expected + spread
            if (overlap := min(latest, end) - max(earliest, start)) > 0:
                chance += overlap / (latest - (max(earliest, start) if none_missed else earliest))
        return min(chance, 1.0)

    def spread(self, time: int) -> int:
        """How far off a sample may be by then, since the period's error adds up."""
        beats = max((time - (self.beat or time)) // self.period, 0)
        error = max(self._jitter, self._cycle // MEMORY_SAMPLES) // len(self.gaps)
        return min(self._jitter + beats * error, self.period // 2)

    def _fit(self) -> None:
        """Lost samples make gaps of several periods, so the shortest gaps are tried first."""
        self.period, gaps, slow = 0, sorted(self.gaps), (1 + JITTER / 4) * self._cycle
        if not gaps or gaps[len(gaps) // 4] <= slow:
            return
        for guess in (median(gap for gap in gaps if gap < 1.5 * gaps[0]), median(gaps)):
            counted = ((gap, round(gap / guess)) for gap in gaps)
            fitting = [(g, n) for g, n in counted if n and abs(g - n * guess) <= JITTER * guess]
            if guess > slow and len(fitting) >= 3 / 4 * len(gaps):
                self.period = sum(gap for gap, _ in fitting) // sum(n for _, n in fitting)
                # The next sample may stray further than these few did.
                self._jitter = 3 * max(abs(gap - n * self.period) for gap, n in fitting) // 2
                return
