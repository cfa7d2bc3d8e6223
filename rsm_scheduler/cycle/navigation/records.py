"""What the filter remembers of each sensor's last readings. Times are in nanoseconds."""

from collections.abc import Collection, Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from rsm_scheduler.cycle.copying import twin_of
from rsm_scheduler.cycle.messages import SECOND, nanoseconds
from rsm_scheduler.cycle.readings import Reading
from rsm_scheduler.cycle.system import SensorSpec
from rsm_scheduler.estimation.geometry import sees_position

Channel = tuple[str, int]  # one axis of one sensor

# What a sensor has said counts for this long. So long, too, is a lone one locked out at most.
MEMORY = 20 * SECOND
READINGS_KEPT = 4
# A sensor still measures for this long after its last sample, or periods if that is longer.
COASTING, COASTING_PERIODS, LONGEST_COASTING = SECOND, 2.5, 5 * SECOND


def coasting_limit(period: float) -> float:
    return max(COASTING, min(COASTING_PERIODS * period, LONGEST_COASTING))


def places(spec: SensorSpec, axes: int) -> bool:
    """Whether it measures the position, and not only how that changes."""
    return not spec.differential and sees_position(spec.model, axes)


class Record(NamedTuple):
    readings: tuple[Reading, ...] = ()
    outliers: int = 0  # in a row, as the main filter saw them
    first_outlier: int = 0  # its stamp
    had_agreed: bool = False  # at length, until just before that
    agreed: int = 0  # readings in a row

    @property
    def newest(self) -> Reading:
        return self.readings[-1]

    @property
    def may_be_a_spike(self) -> bool:
        return self.outliers == 1 and self.had_agreed

    def gaps_until(self, reading: Reading) -> list[int]:
        return [later.time - it.time for it, later in pairwise((*self.readings, reading))]

    def after(self, reading: Reading, *, is_outlier: bool) -> "Record":
        readings = (*self.readings[1 - READINGS_KEPT :], reading)
        if not is_outlier:
            return Record(readings, 0, 0, False, self.agreed + 1)
        if self.outliers:
            return self._replace(readings=readings, outliers=self.outliers + 1)
        gaps = self.gaps_until(reading)
        had_agreed = self.agreed >= READINGS_KEPT and gaps[-1] <= coasting_limit(min(gaps))
        return Record(readings, 1, reading.time, had_agreed)


class Records:
    def __init__(self) -> None:
        self.all: dict[str, Record] = {}  # the sensor that was heard last comes last
        self.dissenting: dict[str, Record] = {}  # those whose last reading was an outlier
        self._counts_from: dict[str, int] = {}  # the stamp of a differential sensor's clone

    def copy(self) -> "Records":
        twin = twin_of(self)
        twin.all, twin.dissenting = dict(self.all), dict(self.dissenting)
        twin._counts_from = dict(self._counts_from)
        return twin

    def add(self, readings: Iterable[Reading], outliers: Collection[Reading]) -> None:
        for reading in readings:
            record = self.all.pop(reading.name, None) or Record()
            self.all[reading.name] = record = record.after(reading, is_outlier=reading in outliers)
            if record.outliers:
                self.dissenting[reading.name] = record
            else:
                self.dissenting.pop(reading.name, None)

    def since(self, time: int) -> Iterator[Record]:
        for record in reversed(self.all.values()):
            if record.newest.time < time:
                break
            yield record

    def steps_of(self, reading: Reading) -> int:
        """Over how many of its usual gaps a differential sensor has counted. 0 at its first."""
        gap = reading.time - self._counts_from.get(reading.name, reading.time)
        self._counts_from[reading.name] = reading.time
        if gap <= 0:
            return 0
        earlier = self.all.get(reading.name, Record()).gaps_until(reading)[:-1]
        gaps = sorted(it for it in (gap, *earlier) if it > 0)
        return max(round(gap / (nanoseconds(reading.spec.period) or gaps[(len(gaps) - 1) // 2])), 1)

    def restart(self, inliers: Collection[str]) -> None:
        """The estimate has been moved to where those sensors put it."""
        self._counts_from = {}
        for name in self.dissenting.keys() & inliers:
            self.all[name] = Record(self.dissenting.pop(name).readings)

    def long_idle(self, now: int) -> set[str]:
        """They are given in batches, since forgetting takes time."""
        if not self.all or now - next(iter(self.all.values())).newest.time <= 2 * MEMORY:
            return set()
        return {name for name, it in self.all.items() if now - it.newest.time > MEMORY}

    def forget(self, names: Iterable[str]) -> None:
        for name in names:
            for table in (self.all, self.dissenting, self._counts_from):
                table.pop(name, None)
