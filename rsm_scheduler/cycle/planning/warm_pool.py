"""The slow starters that are on, and the record of those that let us down. Times are seconds."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from math import inf, isnan

from rsm_scheduler.cycle.messages import SECOND, FilterReport
from rsm_scheduler.cycle.planning.probe_budget import SHARE
from rsm_scheduler.cycle.prospects import SILENT, Prospect
from rsm_scheduler.cycle.system import SensorSpec

DWELL = 4.0  # warm-ups for which a working sensor stays on, at the least
LONGEST_REST = 600.0
LEAST_PATIENCE_CYCLES = 3


class WarmPool:
    def __init__(self, period: float) -> None:
        self._period = period
        self._now = self._next_gamble = 0.0
        self._sensors: Mapping[str, SensorSpec] = {}
        self._on_since: dict[str, float] = {}
        self._stakes: dict[str, float] = {}
        self._last_heard: dict[str, float] = {}
        self._resting_until: dict[str, float] = {}
        self._letdowns: Counter[str] = Counter()

    @property
    def held(self) -> list[str]:
        return list(self._on_since)

    @property
    def is_settled(self) -> bool:
        return all(map(self._has_spoken, self._on_since))

    def follow(self, report: FilterReport, sensors: Mapping[str, SensorSpec]) -> None:
        self._now, self._sensors = report.time / SECOND, sensors
        self._last_heard.update((it, self._now) for it in report.delivered if it in self._on_since)

    def switch(self, names: Sequence[str], stake: float = 0.0) -> None:
        """`stake` is the share by which the variance is higher while the new ones are silent."""
        self._on_since = {name: self._on_since.get(name, self._now) for name in names}
        self._stakes = {name: self._stakes.get(name, min(max(stake, 0), 1)) for name in names}

    def warmup_of(self, name: str) -> float:
        return self._sensors[name].warmup

    def has_dwelt(self, name: str) -> bool:
        return self._now - self._on_since[name] >= DWELL * self.warmup_of(name)

    def may_start(self, name: str) -> bool:
        return name not in self._on_since and self._now >= self._resting_until.get(name, -inf)

    def is_proven(self, name: str) -> bool:
        return name in self._last_heard and not self._letdowns[name]

    def is_safe_to_start(self, name: str) -> bool:
        return self.is_proven(name) or self._now >= self._next_gamble

    def by_record(self, names: Iterable[str]) -> list[list[str]]:
        """In ranks: the proven, the untried, and then by how often they have let us down."""

        def rank(name: str) -> int:
            return -1 if self.is_proven(name) else self._letdowns[name]

        return [list(alike) for _, alike in groupby(sorted(names, key=rank), rank)]

    def works(self, name: str, report: FilterReport, prospect: Prospect) -> bool:
        """If not, it rests, for twice as long each time."""
        spec, since = self._sensors[name], self._on_since[name]
        pause = max(spec.period, 0.0 if isnan(prospect.period) else prospect.period)
        patience = max(spec.timeout, 2 * pause, LEAST_PATIENCE_CYCLES * self._period)
        is_quiet = self._now - max(self._last_heard.get(name, -inf), since + spec.warmup) > patience
        has_stopped = self._has_spoken(name) and prospect.status == SILENT
        if not (is_quiet or has_stopped or (name in report.suspects and self.has_dwelt(name))):
            if self._has_spoken(name) and self.has_dwelt(name) and name not in report.distrusted:
                self._letdowns.pop(name, None)
            return True
        self._letdowns[name] += 1
        rest = DWELL * spec.warmup * 2 ** min(self._letdowns[name], 20)
        self._resting_until[name] = self._now + min(rest, LONGEST_REST)
        if not self._has_spoken(name):  # Starts in vain may cost as much variance as probes do.
            wait = min((self._now - since) * self._stakes[name] / SHARE, LONGEST_REST)
            self._next_gamble = max(self._next_gamble, self._now + wait)
        return False

    def _has_spoken(self, name: str) -> bool:
        return self._last_heard.get(name, -inf) > self._on_since[name]
