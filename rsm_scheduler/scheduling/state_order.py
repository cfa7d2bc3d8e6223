"""Between the caller's order of the states and the Scheduler's, where the position comes first."""

from collections.abc import Iterable, Mapping, Set

import numpy as np

from rsm_scheduler.arrays import Array, Indices
from rsm_scheduler.errors import InputError, whole_number
from rsm_scheduler.estimation.motion import LinearMotion
from rsm_scheduler.estimation.sensors.base import Sensor


class StateOrder:
    """The `position_states`, then the others as they were. With None, nothing moves."""

    def __init__(self, motion: LinearMotion, position_states: Iterable[int] | None) -> None:
        self.motion = motion  # in the Scheduler's order
        self.states: Indices | None = None  # the caller's number of each
        if position_states is not None:
            position = _checked(position_states, motion.size)
            self.states = np.array([*position, *np.delete(np.arange(motion.size), position)])
            self.motion = LinearMotion(
                self.inward(motion.transition),
                self.inward(motion.process_noise),
                position_size=len(position),
            )

    def inward(self, array: Array) -> Array:
        """A state, or a matrix with states on both axes."""
        return array if self.states is None else array[np.ix_(*[self.states] * array.ndim)]

    def outward(self, covariance: Array) -> Array:
        if self.states is None:
            return covariance
        back = self.states.argsort()
        return covariance[np.ix_(back, back)]

    def check_places(self, sensors: Iterable[Sensor]) -> None:
        """A sensor's height must not be compared with a state that is no position."""
        if self.states is None:
            return
        for sensor in sensors:
            axes = 0 if sensor.position is None else len(sensor.position)
            if axes > self.motion.position_size:
                raise InputError(
                    f"position of sensor {sensor.name!r} has {axes} entries, "
                    f"but position_states has {self.motion.position_size}"
                )


def _checked(states: Iterable[int], size: int) -> list[int]:
    if isinstance(states, str | Set | Mapping) or not np.iterable(states):
        raise InputError(
            f"position_states must list the states of x, y and z, such as [0, 2], not {states!r}"
        )
    position = [whole_number("each of position_states", it, 0, size - 1) for it in states]
    if not position:
        raise InputError("position_states is empty")
    if len(set(position)) < len(position):
        raise InputError(f"position_states repeats a state: {position}")
    return position
