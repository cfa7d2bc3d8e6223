"""Where a replay's cycles end. Times are in nanoseconds."""

from collections.abc import Iterable
from itertools import chain, pairwise

LEAST_ARRIVALS = 4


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
    before, after = max(pairwise([*every, every[0] + period]), key=lambda it: it[1] - it[0])
    return start + (before + after) // 2 % period
