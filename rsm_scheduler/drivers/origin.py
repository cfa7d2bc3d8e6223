"""Takes the world's origin from the first fixes that agree."""

import logging

import numpy as np
from pymap3d import geodetic2enu

from rsm_scheduler.cycle.messages import SECOND

logger = logging.getLogger("rsm_scheduler")

Datums = dict[str, list[float]]  # the origin, and each barometer's pressure at height 0

# A receiver may repeat its last position for a while after a cold start. An origin stands once
# this many fixes have agreed with it, and falls when that many agree on somewhere else.
FIXES_TO_CONFIRM, FIXES_TO_REPLACE = 10, 3
# Fixes agree within this many metres, and this many for each second between them.
NEAR, SPEED = 200.0, 100.0


def is_null_island(fix: list[float]) -> bool:
    """Latitude and longitude 0 are what many drivers send before they have a fix."""
    return max(abs(fix[0]), abs(fix[1])) < 1e-3


class _Run:
    """Fixes that follow on from each other."""

    def __init__(self, time: int, fix: list[float]) -> None:
        self.first, self.count = fix, 1
        self._time, self._last = time, fix

    def takes(self, time: int, fix: list[float]) -> bool:
        distance = np.linalg.norm(geodetic2enu(*fix[:2], 0, *self._last[:2], 0))
        if distance > NEAR + SPEED * min(abs(time - self._time) / SECOND, 60):
            return False
        self._time, self._last, self.count = time, fix, self.count + 1
        return True


class Origin:
    def __init__(self, datums: Datums) -> None:
        """`datums` gains the origin once it stands."""
        self._datums = datums
        self._leading: _Run | None = None
        self._rival: _Run | None = None

    def follow(self, time: int, fix: list[float]) -> list[float]:
        """The origin to use for this fix."""
        if "origin" in self._datums:
            return self._datums["origin"]
        if self._leading is None:
            self._lead(_Run(time, fix), "no origin is configured; using the first fix")
        elif self._leading.takes(time, fix):
            self._rival = None
        elif not (self._rival and self._rival.takes(time, fix)):
            self._rival = _Run(time, fix)
        elif self._rival.count >= FIXES_TO_REPLACE:
            self._lead(
                self._rival, "the first fixes were far from those after them; the origin is now"
            )
        assert self._leading is not None
        if self._leading.count >= FIXES_TO_CONFIRM:
            self._datums["origin"] = self._leading.first
        return self._leading.first

    def _lead(self, run: _Run, news: str) -> None:
        logger.warning("%s, %s", news, run.first)
        self._leading, self._rival = run, None
