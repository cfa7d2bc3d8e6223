"""From an IMU's messages to samples that carry the attitude at their own stamps."""

from collections import deque
from typing import Any

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.config.model import ImuSource
from rsm_scheduler.cycle.messages import IMU, NOTHING, Sample
from rsm_scheduler.cycle.tally import Tally
from rsm_scheduler.drivers.adapters import adapter_for
from rsm_scheduler.drivers.attitude import AttitudeHistory, Mount
from rsm_scheduler.drivers.axes import body_axes, chained
from rsm_scheduler.drivers.frames import Frames
from rsm_scheduler.drivers.heading_pull import HeadingPull
from rsm_scheduler.drivers.standard import frame_id

MAX_WAITING = 5_000


def imu_sample(time: int, force: Array, rotation: Array | None) -> Sample:
    if rotation is None:
        return Sample(time, 0, IMU, problem="no attitude is known for its samples")
    return Sample(time, 0, IMU, np.concatenate([force, rotation.ravel()]))


class ImuDriver:
    """Samples wait for the end of the cycle, by when the attitudes around them have come."""

    def __init__(
        self, source: ImuSource, attitude: AttitudeHistory, frames: Frames, pulls: Tally | None
    ) -> None:
        """With `pulls`, that is told when the attitude's heading is pulled round."""
        self._pulls, self._pull = pulls, HeadingPull()
        self._source, self._adapter = source.source, adapter_for(source.source.message)
        self._mount, self._device = Mount(source.source, source.mount, frames), ""
        self._attitude = attitude
        self._waiting: deque[tuple[int, Array, Array]] = deque(maxlen=MAX_WAITING)

    def hear(self, time: int, message: Any) -> None:
        self._device = frame_id(message)
        if (force := self._adapter.specific_force(message)) is not None:
            rate = self._adapter.turn_rate(message) if self._pulls else NOTHING
            self._waiting.append((time, force, rate))

    def take(self) -> list[Sample]:
        waiting = list(self._waiting)
        self._waiting.clear()
        rotations = list(self._attitude.interpolated([time for time, *_ in waiting]))
        to_body = chained(self._mount.of(self._device), body_axes(self._source.frame))
        with np.errstate(all="ignore"):  # Whatever is not finite is rejected, and named, later.
            if self._pulls:
                turnings = [
                    (time, rotation, to_body.dot(rate))
                    for (time, _, rate), rotation in zip(waiting, rotations, strict=True)
                    if rotation is not None and rate.any()  # A driver without a gyro sends 0.
                ]
                if warning := self._pull.follow(turnings):
                    self._pulls.add("survey", "turned", warning)
            return [
                imu_sample(time, to_body.dot(force), rotation)
                for (time, force, _), rotation in zip(waiting, rotations, strict=True)
            ]
