"""Where a replay's cycles end. Times are in nanoseconds."""

from collections.abc import Iterable
from itertools import chain

LEAST_ARRIVALS = 4
STRAYS = 0.02  # the share of the arrivals that a gap may hold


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
