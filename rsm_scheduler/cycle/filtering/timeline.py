"""Fuses readings at their own stamps, and goes back for those that arrive late."""

from collections import deque
from collections.abc import Collection
from dataclasses import dataclass, field

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.inertial import ImuLog
from rsm_scheduler.cycle.messages import Sample
from rsm_scheduler.cycle.navigation.navigator import Navigator
from rsm_scheduler.cycle.readings import Reading
from rsm_scheduler.cycle.system import System
from rsm_scheduler.cycle.tally import Tally

MAX_CYCLES_KEPT = 1_000
DISAGREES = "disagrees with the estimate; if it often does, check every sensor's frame and noise"


@dataclass
class _Cycle:
    """The interval (start, end], with the readings of the sensors that were active in it."""

    start: int
    end: int
    active: Collection[str]
    acceleration: Array
    before: Navigator
    readings: dict[tuple[int, str, bytes], Reading] = field(default_factory=dict)
    outliers: set[tuple[int, str]] = field(default_factory=set)
    changed: bool = True


class Timeline:
    def __init__(self, system: System, start: int, first: Navigator, tally: Tally) -> None:
        """`first` describes the end of the first cycle."""
        self.window = system.lateness
        self.start = self._end = start
        self.latest = first
        self.imu = ImuLog() if system.imu else None
        self._tally = tally
        self._cycles: deque[_Cycle] = deque(maxlen=MAX_CYCLES_KEPT)

    def extend(self, end: int, active: Collection[str], acceleration: Array) -> None:
        """Add a cycle, and forget those that have left the window."""
        while self._cycles and self._cycles[0].end < self._end - self.window:
            self._cycles.popleft()
        self._cycles.append(_Cycle(self._end, end, active, acceleration, self.latest))
        self._end = end
        if self.imu:
            self.imu.forget_before(self._cycles[0].start)

    def insert(self, reading: Reading) -> bool:
        """File a reading under the cycle of its stamp. False if that cycle is forgotten."""
        cycle = self._cycle_at(reading.time)
        if cycle and reading.name in cycle.active:
            # A message that comes twice counts once.
            cycle.readings[reading.time, reading.name, reading.value.tobytes()] = reading
            cycle.changed = True
            self._tally.samples_used += 1
        return cycle is not None

    def insert_imu(self, sample: Sample) -> None:
        if self.imu and self.imu.add(sample) and (cycle := self._cycle_at(sample.time)):
            cycle.changed = True

    def forget(self, name: str) -> None:
        """Another sensor may take this name."""
        for cycle in self._cycles:
            cycle.before.forget([name])
            cycle.readings = {key: it for key, it in cycle.readings.items() if it.name != name}
        self.latest.forget([name])

    def follow_anchors(self, system: System) -> None:
        for navigator in (*(cycle.before for cycle in self._cycles), self.latest):
            navigator.acquisition.follow_anchors(system)

    def estimate(self) -> Navigator:
        """At the end of the newest cycle."""
        navigator = None
        for cycle in self._cycles:
            if navigator is not None:
                cycle.before = navigator
            if navigator is not None or cycle.changed:
                navigator = self._run(cycle)
        self.latest = navigator or self.latest
        return self.latest

    def _cycle_at(self, time: int) -> _Cycle | None:
        for cycle in reversed(self._cycles):
            if time > cycle.start:
                return cycle
        return None

    def _run(self, cycle: _Cycle) -> Navigator:
        cycle.changed = False
        readings = [cycle.readings[key] for key in sorted(cycle.readings)]
        navigator, outliers = cycle.before.after(readings, cycle.end, cycle.acceleration, self.imu)
        for outlier in outliers:
            # Counted once, however often the cycle is run again.
            if (outlier.time, outlier.name) not in cycle.outliers:
                cycle.outliers.add((outlier.time, outlier.name))
                self._tally.add(outlier.name, "outlier", DISAGREES, usual=9)
        return navigator
