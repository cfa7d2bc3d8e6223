"""Counts what went wrong with whose data, and says so without flooding the log."""

import logging
from collections import Counter

logger = logging.getLogger("rsm_scheduler")

MAX_ENTRIES = 50_000


class Tally:
    def __init__(self, *, quiet: bool = False) -> None:
        self._quiet = quiet
        self.samples_used = 0  # valid, in time, and of an active sensor
        self.counts: Counter[tuple[str, str]] = Counter()

    def add(self, sensor: str, kind: str, explanation: str = "", *, usual: int = 0) -> None:
        """Count one event. If explained, the 1st, 10th, 100th … beyond the `usual` is logged."""
        known = (sensor, kind) in self.counts or len(self.counts) < MAX_ENTRIES
        key = (sensor if known else "(others)", kind)
        self.counts[key] += 1
        count = self.counts[key]
        if explanation and not self._quiet and count > usual and str(count).rstrip("0") == "1":
            logger.warning("%s: %s%s", sensor, explanation, f" ({count} times)" * (count > 1))

    def by_sensor(self) -> dict[str, dict[str, int]]:
        nested: dict[str, dict[str, int]] = {}
        for (sensor, kind), count in sorted(self.counts.items()):
            nested.setdefault(sensor, {})[kind] = count
        return nested
