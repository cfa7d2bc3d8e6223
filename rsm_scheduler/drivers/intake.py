"""Gathers what arrives during a cycle, from a live graph or from a recording of one."""

from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from rsm_scheduler.config.message_kinds import WORLD_POSITIONS
from rsm_scheduler.config.model import Config, Wiring
from rsm_scheduler.cycle.filtering.arrivals import MAX_STAMP_OFFSET
from rsm_scheduler.cycle.messages import (
    EXTERNAL_ESTIMATE,
    NOTHING,
    SECOND,
    Activation,
    CycleInputs,
    Measurements,
    Sample,
    SensorDescription,
)
from rsm_scheduler.cycle.system import MAX_SENSORS
from rsm_scheduler.cycle.tally import Tally
from rsm_scheduler.drivers import standard
from rsm_scheduler.drivers.adapters import adapter_for, lacking_field
from rsm_scheduler.drivers.conversion import Drivers
from rsm_scheduler.drivers.imu import ImuDriver
from rsm_scheduler.drivers.origin import Datums
from rsm_scheduler.drivers.other_filter import belief_from_odometry
from rsm_scheduler.drivers.readers import Readers
from rsm_scheduler.estimation.kalman import Belief

MAX_SAMPLES_PER_CYCLE = 20_000
MAX_ACTIVATIONS_PER_CYCLE = 100


def longest_gap(period: int) -> int:
    return max(60 * SECOND, 10 * period)


def is_jump(last: int, now: int, period: int) -> bool:
    """Whether the clock has moved so far that the estimate means nothing any more."""
    return not -max(SECOND // 2, period) <= now - last <= longest_gap(period)


class Intake:
    def __init__(self, config: Config, tally: Tally, datums: Datums | None = None) -> None:
        self.drivers = Drivers(config, {} if datums is None else datums)
        self.frames_clash = False
        # The topics on which it matters when a message arrives. Their messages may add to these.
        self.timed_by_arrival = {
            it.source.topic for it in config.wiring.values() if it.source and it.use_arrival_time
        }
        attitude, frames = self.drivers.attitude, self.drivers.frames
        self._imu = None
        if config.imu and attitude:
            pulls = tally if config.external_vision else None
            self._imu = ImuDriver(config.imu, attitude, frames, pulls)
        self._inertial_topics = {it.source.topic for it in (config.imu, config.attitude) if it}
        self._config = config
        self._tally = tally
        self._readers = Readers(config, tally, self.drivers)
        self._adapters = {source.topic: adapter_for(source.message) for source in config.sources}
        self._positions = {
            wiring.source.topic: wiring
            for name, wiring in config.wiring.items()
            if wiring.source
            and wiring.source.message in WORLD_POSITIONS
            and wiring.source.frame != "ned"
            and config.system.sensors[name].type != "velocity"
        }
        # The frames in which sensors give positions, which another filter's estimate must share.
        self._frames = dict.fromkeys(self._positions, "")
        self._descriptions: deque[SensorDescription] = deque(maxlen=MAX_SENSORS)
        self.discard()

    def discard(self) -> None:
        """Forget what belongs to the time that has just ended."""
        self._samples: list[Sample] = []
        self._activations: deque[Activation] = deque(maxlen=MAX_ACTIVATIONS_PER_CYCLE)
        self._acceleration = NOTHING
        self._external: Belief | None = None

    def hear_driver(self, topic: str, message: Any, arrival: int) -> list[Sample]:
        """Returns the sensors' samples that the message gave."""
        config, stamp = self._config, self._adapters[topic].stamp(message)
        if stamp is None:
            self.timed_by_arrival.add(topic)
            stamp = arrival
        if topic in self._inertial_topics:
            self._hear_inertial(topic, message, stamp, arrival)
        if config.external_odometry:
            if topic == config.external_odometry.topic:
                self._hear_external(topic, message, arrival)
            elif topic in self._frames:
                self._frames[topic] = self._frame_of(self._positions[topic], message)
        samples = self._readers.samples(topic, message, stamp, arrival)
        self.add(samples)
        return samples

    def _hear_inertial(self, topic: str, message: Any, stamp: int, arrival: int) -> None:
        config, attitude = self._config, self.drivers.attitude
        if abs(stamp - arrival) > MAX_STAMP_OFFSET:
            self.timed_by_arrival.add(topic)
            stamp = arrival
        try:
            if attitude and config.attitude and topic == config.attitude.source.topic:
                attitude.hear(stamp, message)
            if self._imu and config.imu and topic == config.imu.source.topic:
                self._imu.hear(stamp, message)
        except AttributeError as error:
            self._tally.add(topic, "invalid", lacking_field(error))

    def _frame_of(self, wiring: Wiring, message: Any) -> str:
        frames, frame = self.drivers.frames, standard.frame_id(message)
        return frames.world if wiring.takes_frame_from_tf and frames.in_world(frame) else frame

    def _hear_external(self, topic: str, message: Any, arrival: int) -> None:
        theirs, frames = standard.frame_id(message), self.drivers.frames
        ours = set(filter(None, self._frames.values() or [frames.world]))
        # Its estimate is as good in any frame that is fixed in ours.
        placed = frames.in_world(theirs) if frames.world in ours or not ours else None
        belief = belief_from_odometry(message, self._config.system.motion.dimensions, placed)
        self.frames_clash = bool(theirs and ours) and theirs not in ours and not placed
        if self.frames_clash:
            named = " and ".join(map(repr, sorted(ours)))
            kind, problem = "wrong_frame", f"is in the frame {theirs!r}, and the sensors in {named}"
        elif belief is None:
            kind, problem = "invalid", "gives no valid pose, twist and covariance"
        else:
            self._external = belief
            return
        self._tally.add(topic, kind, f"ignored an estimate that {problem}")
        self.add([Sample(arrival, 0, EXTERNAL_ESTIMATE, problem=problem)])

    def hear_measurements(self, batch: Measurements, arrival: int) -> None:
        if len(batch.acceleration):
            self._acceleration = batch.acceleration
        wirings = self._config.wiring
        self.add(
            replace(sample, time=arrival)
            if sample.sensor in wirings and wirings[sample.sensor].use_arrival_time
            else sample
            for sample in batch.samples
        )

    def hear_activation(self, activation: Activation) -> None:
        self._activations.append(activation)

    def hear_description(self, description: SensorDescription) -> None:
        self._descriptions.append(description)
        self._readers.anchors.follow(description)

    def add(self, samples: Iterable[Sample]) -> None:
        for sample in samples:
            if len(self._samples) < MAX_SAMPLES_PER_CYCLE:
                self._samples.append(sample)
            else:
                limit = f"more than {MAX_SAMPLES_PER_CYCLE:,} arrived in one cycle"
                self._tally.add("samples", "overflow", limit)

    def close_cycle(self, time: int, cycle: int) -> CycleInputs:
        self.add(self._imu.take() if self._imu else ())
        inputs = CycleInputs(
            time,
            cycle,
            tuple(self._activations),
            tuple(self._samples),
            (*self._readers.anchors.news(time, cycle), *self._descriptions),
            self._acceleration,
            state=self._external.state if self._external else NOTHING,
            covariance=self._external.covariance if self._external else NOTHING,
        )
        self._descriptions.clear()
        self.discard()
        return inputs
