"""Notices a driver whose clock is ahead of ours, and by how much."""

from collections import deque
from collections.abc import Iterable

from rsm_scheduler.cycle.messages import SECOND, Sample

# Samples may lead by a cycle and this much, since a simulated clock reaches us in steps.
TOLERANCE = SECOND // 20
CYCLES_TO_BE_SURE, CYCLES_KEPT = 3, 50


class ClockOffsets:
    def __init__(self, period: int) -> None:
        self._tolerated = period + TOLERANCE
        self._leads: dict[str, deque[int]] = {}

    def __bool__(self) -> bool:
        """Whether any clock has lately been ahead."""
        return bool(self._leads)

    def watch(self, samples: Iterable[Sample], now: int) -> None:
        leads: dict[str, int] = {}
        for sample in samples:
            leads[sample.sensor] = max(sample.time - now, leads.get(sample.sensor, 0))
        for name, lead in leads.items():
            if lead <= 0:
                self._leads.pop(name, None)
            elif lead > self._tolerated or self.of(name):
                kept = self._leads.setdefault(name, deque(maxlen=CYCLES_KEPT))
                kept.append(lead)
                newest = list(kept)[-CYCLES_TO_BE_SURE:]
                if max(newest) < max(kept) - self._tolerated:  # The clock has been set back.
                    self._leads[name] = deque(newest, maxlen=CYCLES_KEPT)

    def of(self, name: str) -> int:
        """The largest lead is that of a sample which arrived just as its cycle ended."""
        leads = self._leads.get(name, ())
        return max(leads) if len(leads) >= CYCLES_TO_BE_SURE and max(leads) > self._tolerated else 0
