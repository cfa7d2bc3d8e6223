"""Sorts a cycle's samples into readings for the timeline and problems for the tally."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from operator import attrgetter

from rsm_scheduler.cycle.filtering.clock_offsets import ClockOffsets
from rsm_scheduler.cycle.filtering.timeline import Timeline
from rsm_scheduler.cycle.messages import (
    ACCURACY,
    EXTERNAL_ESTIMATE,
    IMU,
    NO_FIX,
    NO_RETURN,
    SECOND,
    WITHHELD,
    Sample,
    nanoseconds,
)
from rsm_scheduler.cycle.readings import Reading, check_sample
from rsm_scheduler.cycle.system import MAX_NAME_LENGTH, SensorSpec, System
from rsm_scheduler.cycle.tally import Tally

MAX_STAMP_OFFSET = 5 * SECOND
MAX_EARLY_SAMPLES = 10_000
CLOCK_ADVICE = "fix its clock, or set 'stamp: arrival' for it"

_time = attrgetter("time")


@dataclass
class Arrivals:
    """What one cycle's samples amounted to."""

    heard: dict[str, str] = field(default_factory=dict)  # each speaker's last problem, or ''
    readings: list[Reading] = field(default_factory=list)
    stamps: dict[str, list[int]] = field(default_factory=dict)  # of each sensor's readings


class Reception:
    def __init__(
        self, system: System, sensors: Mapping[str, SensorSpec], timeline: Timeline, tally: Tally
    ) -> None:
        """`sensors` is the roster's own mapping, which changes as they join and leave."""
        self._axes = system.motion.dimensions
        self._sensors = sensors
        self._timeline = timeline
        self._tally = tally
        self._offsets = ClockOffsets(system.period)
        self._early: list[Sample] = []
        self._is_ideal = system.ideal_delivery  # Its sensors' reach goes by the true distance.
        self._ever_within_limits: set[str] = set()

    def take(self, samples: Sequence[Sample], start: int, now: int) -> Arrivals:
        arrivals = Arrivals()
        due: Iterable[Sample] = list(self._credible(samples, start, now, arrivals))
        if self._early or self._offsets or max(map(_time, due), default=now) > now:
            due = self._up_to(now, list(due))
        for sample in due:
            name = sample.sensor
            spec = self._sensors.get(name)  # It may have left while the sample waited.
            if not (spec and (reading := check_sample(sample, spec, self._axes, self._tally))):
                continue
            if self._timeline.insert(reading):
                arrivals.heard[name] = ""
                arrivals.readings.append(reading)
                arrivals.stamps.setdefault(name, []).append(reading.time)
            elif sample.time > self._timeline.start or sample.time == 0:
                age = f"dropped a sample whose stamp is {(now - sample.time) / SECOND:.3f} s old"
                self._tally.add(name, "late", f"{age}; raise filter.late_window, {CLOCK_ADVICE}")
        return arrivals

    def _credible(
        self, samples: Sequence[Sample], start: int, now: int, arrivals: Arrivals
    ) -> Iterator[Sample]:
        """Those with a value and a stamp near ours, dated back by their sensor's delay."""
        furthest = max(MAX_STAMP_OFFSET, now - start + self._timeline.window)
        for sample in samples:
            name, ahead = sample.sensor, sample.time - now
            if name == IMU:
                self._timeline.insert_imu(sample)
            elif not (spec := self._sensors.get(name)):
                if name not in (EXTERNAL_ESTIMATE, ACCURACY):
                    self._tally.add(
                        name[:MAX_NAME_LENGTH], "unknown", "no such sensor is configured"
                    )
            elif sample.problem in (NO_FIX, NO_RETURN):
                arrivals.heard[name] = sample.problem
                self._tally.add(name, sample.problem)
            elif sample.problem:
                if sample.problem != WITHHELD:
                    self._tally.add(name, "invalid", f"rejected a sample: {sample.problem[:200]}")
            elif abs(ahead) > furthest:
                off = f"its stamp is {ahead / SECOND:+.3f} s off; {CLOCK_ADVICE}"
                self._tally.add(name, "bad_stamp", off)
            elif not self._is_within_limits(sample, spec):
                arrivals.heard[name] = NO_RETURN
            else:
                yield _dated_back(sample, nanoseconds(spec.delay)) if spec.delay else sample

    def _is_within_limits(self, sample: Sample, spec: SensorSpec) -> bool:
        name, (least, most) = sample.sensor, spec.limits
        if self._is_ideal or spec.type not in ("range", "altitude") or len(sample.value) != 1:
            return True
        value = spec.scale * sample.value.item()
        if not (value < least or value > most):  # NaN is rejected, and named, later.
            self._ever_within_limits.add(name)
            return True
        self._tally.add(name, NO_RETURN)
        if name not in self._ever_within_limits:
            never = f"reads {value:g} m, and has never been within its min_range and max_range"
            advice = "if its unit is not metres, give its scale"
            self._tally.add(name, "out_of_range", f"{never}; {advice}", usual=9)
        return False

    def _up_to(self, now: int, fresh: list[Sample]) -> Iterator[Sample]:
        """A sample from the future waits for its cycle, unless its clock is known to be ahead."""
        self._offsets.watch(fresh, now)
        waiting, self._early = self._early, []
        for sample in (*waiting, *fresh):
            name = sample.sensor
            if (offset := self._offsets.of(name)) and sample.time - offset <= now:
                ahead = f"its stamps are {offset / SECOND:.2f} s ahead, which is taken off them"
                self._tally.add(name, "clock_ahead", f"{ahead}; {CLOCK_ADVICE}")
                yield _dated_back(sample, offset)
            elif sample.time <= now:
                yield sample
            elif len(self._early) < MAX_EARLY_SAMPLES:
                self._early.append(sample)
            else:
                self._tally.add(name, "overflow", "dropped a sample stamped in the future")


def _dated_back(sample: Sample, nanoseconds: int) -> Sample:
    return replace(sample, time=sample.time - nanoseconds)
