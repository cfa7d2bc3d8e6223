"""When a simulated sensor takes its samples, and when they arrive. Times are in nanoseconds."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.config.model import Fault
from rsm_scheduler.cycle.messages import SECOND, Sample, nanoseconds

MAX_SAMPLES_PER_CYCLE = 1_000


@dataclass(frozen=True)
class Timing:
    period: int  # 0 for one sample at the end of each cycle
    latency: int
    loss: float

    @classmethod
    def of(
        cls, faults: Iterable[Fault], time: int, period: float = 0, latency: float = 0
    ) -> "Timing":
        """From the sensor's own period and latency, in seconds. Faults that overlap add up."""
        kept = 1.0
        for fault in faults:
            if fault.holds_at(time / SECOND):
                period, latency = fault.period or period, latency + fault.latency
                kept *= 1 - fault.loss
        return cls(nanoseconds(period), nanoseconds(latency), 1 - kept)

    def ages(self, end: int, cycle_length: int) -> range:
        """How long before the cycle's end each of its samples is taken, newest first."""
        if not self.period:
            return range(1)
        return range(end % self.period, cycle_length, self.period)[:MAX_SAMPLES_PER_CYCLE]


class UnderWay:
    """Samples that have been taken, and have not arrived yet."""

    def __init__(self) -> None:
        self._samples: list[tuple[int, Sample]] = []

    def send(self, arrival: int, sample: Sample) -> None:
        self._samples.append((arrival, sample))

    def take_arrived(self, now: int) -> tuple[Sample, ...]:
        arrived = tuple(sample for arrival, sample in self._samples if arrival <= now)
        self._samples = [each for each in self._samples if each[0] > now]
        return arrived


def state_between(before: Array | None, after: Array, age: int, cycle_length: int) -> Array:
    """The true state, `age` before the end of a cycle, for a constant acceleration within it."""
    position, velocity = after.reshape(2, -1)
    if before is None:
        return np.concatenate([position - velocity * age / SECOND, velocity])
    share, (moved, sped_up) = age / cycle_length, (after - before).reshape(2, -1)
    bend = share * (1 - share) * sped_up * cycle_length / SECOND / 2
    return np.concatenate([position - share * moved - bend, velocity - share * sped_up])
