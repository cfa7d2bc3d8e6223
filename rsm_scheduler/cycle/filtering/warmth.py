"""Which of the sensors that need time to start have had it. Times are in nanoseconds."""

from collections.abc import Mapping

from rsm_scheduler.cycle.messages import Names, nanoseconds
from rsm_scheduler.cycle.prospects import COLD, SILENT, Prospect
from rsm_scheduler.cycle.system import SensorSpec

GRACE_CYCLES = 2  # for the command to reach the driver, and its first sample to come back


class Warmth:
    def __init__(self, period: int, sensors: Mapping[str, SensorSpec]) -> None:
        """Only configured `sensors` can have a warm-up."""
        self._period = period
        self._slow = {name: nanoseconds(it.warmup) for name, it in sensors.items() if it.warmup}
        self._on_since: dict[str, int] = {}
        self._warm: set[str] = set()

    def record(self, start: int, end: int, active: Names, stamps: Mapping[str, list[int]]) -> Names:
        """Take in a cycle, and return the active sensors that could be expected to answer."""
        slow = [name for name in active if name in self._slow]
        self._on_since = {name: self._on_since.get(name, start) for name in slow}
        self._warm &= self._on_since.keys()
        for name, since in self._on_since.items():
            warmup = self._slow[name]
            # An earlier sample may be the last from before it was switched off.
            has_spoken = max(stamps.get(name, [since])) > since + warmup // 2
            if has_spoken or end - since > warmup + GRACE_CYCLES * self._period:
                self._warm.add(name)
        return tuple(name for name in active if not self._is_cold(name))

    def applied_to(self, prospects: dict[str, Prospect]) -> dict[str, Prospect]:
        """A cold sensor will deliver nothing. Its habits stay, to judge what it is worth warm."""
        return prospects | {
            name: it._replace(status=COLD, chance=0.0, sure_samples=0.0, doubtful=False)
            for name in self._slow
            if (it := prospects.get(name)) and name not in self._warm and it.status != SILENT
        }

    def _is_cold(self, name: str) -> bool:
        return name in self._slow and name not in self._warm
