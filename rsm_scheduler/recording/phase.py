"""Where a replay's cycles end. Times are in nanoseconds."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from rsm_scheduler.cycle.messages import CycleResult
from rsm_scheduler.drivers.intake import is_jump
from rsm_scheduler.recording.offline_loop import OfflineLoop

LEAST_ARRIVALS = 4
STRAYS = 0.02  # the share of the arrivals that a gap may hold


class Pace:
    """Ends the cycles of a recording that has only arrivals. The first of them ends the first."""

    def __init__(
        self, loop: OfflineLoop, period: int, opening: Sequence[tuple[int, str]], *, has_clock: bool
    ) -> None:
        """`opening` holds the first arrivals, and their sources."""
        self._loop, self._period = loop, period
        self._advice = "" if has_clock else " (in another unit, write 'time (ms)')"
        start = opening[0][0]
        self._restart(start, first_end(opening, start, period))

    def reach(self, arrival: int) -> Iterator[CycleResult]:
        """Ends every cycle that was due before then."""
        if is_jump(self.due - self._period, arrival, self._period):
            yield self.close()
            self._loop.note_jump(arrival - self.due, self._advice)
            self._restart(arrival, arrival)
        while arrival > self.due:
            yield self.close()
            self._begin(self.due + self._period)

    def close(self) -> CycleResult:
        return self._loop.close_cycle(self.end, self.due)

    def _restart(self, arrival: int, due: int) -> None:
        self._loop.restart(arrival - self._period)
        self._begin(due)

    def _begin(self, due: int) -> None:
        self.due = self.end = due  # Without a clock, the caller moves the end to the last arrival.
        self._loop.begin_cycle()


def first_end(arrivals: Iterable[tuple[int, str]], start: int, period: int) -> int:
    """At `start`, unless some source jitters about the ends that follow from that.

    Some cycles would then get two of its samples, and others none. So they end where the arrivals
    leave the widest gap.
    """
    phases: dict[str, list[int]] = {}
    for time, source in arrivals:
        phases.setdefault(source, []).append((time - start + period // 2) % period - period // 2)
    spans = ((min(it), max(it)) for it in phases.values() if len(it) >= LEAST_ARRIVALS)
    if not any(first <= 0 < last < first + period // 2 for first, last in spans):
        return start
    every = sorted(chain(*phases.values()))
    later = [*every, *(it + period for it in every)][1 + int(STRAYS * len(every)) :]
    before, after = max(zip(every, later, strict=False), key=lambda it: it[1] - it[0])
    return start + (before + after) // 2 % period
