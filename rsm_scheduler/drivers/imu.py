"""From an IMU's messages to samples that carry the attitude at their own stamps."""

from collections import deque
from typing import Any

import numpy as np
from transforms3d.euler import euler2mat

from rsm_scheduler.arrays import Array
from rsm_scheduler.config.model import ImuSource
from rsm_scheduler.cycle.messages import IMU, Sample
from rsm_scheduler.drivers.frames import AttitudeHistory, body_axes, vector_of

MAX_WAITING = 5_000


def imu_sample(time: int, force: Array, rotation: Array | None) -> Sample:
    if rotation is None:
        return Sample(time, 0, IMU, problem="no attitude is known for its samples")
    return Sample(time, 0, IMU, np.concatenate([force, rotation.ravel()]))


class ImuDriver:
    """Samples wait for the end of the cycle, by when the attitudes around them have come."""

    def __init__(self, source: ImuSource, attitude: AttitudeHistory) -> None:
        self._to_body = euler2mat(*source.mount) @ body_axes(source.source.frame)
        self._attitude = attitude
        self._waiting: deque[tuple[int, Array]] = deque(maxlen=MAX_WAITING)

    def hear(self, time: int, message: Any) -> None:
        if message.linear_acceleration_covariance[0] != -1:  # Its way to say that it has none.
            self._waiting.append((time, vector_of(message.linear_acceleration)))

    def take(self) -> list[Sample]:
        waiting = list(self._waiting)
        self._waiting.clear()
        rotations = self._attitude.interpolated([time for time, _ in waiting])
        with np.errstate(all="ignore"):  # Whatever is not finite is rejected, and named, later.
            return [
                imu_sample(time, self._to_body @ force, rotation)
                for (time, force), rotation in zip(waiting, rotations, strict=True)
            ]
