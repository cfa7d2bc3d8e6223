"""What every sensor model provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from math import hypot, pi
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from rsm_scheduler.arrays import Array
from rsm_scheduler.errors import InputError
from rsm_scheduler.estimation.checks import as_covariance
from rsm_scheduler.estimation.linalg import whitener

# From a state and its covariance to the Jacobians of many sensors, shape (rows, states, sensors),
# and how many metres beyond its reach the state is for each (None if they all reach everywhere).
Linearisation = Callable[[Array, Array | None], tuple[Array, Array | None]]


class Sensor(ABC):
    """reading = measure(state) + noise of the given covariance."""

    linear: ClassVar[bool] = False
    angles: tuple[int, ...] = ()  # the rows that read one
    position: Array | None = None  # where it stands, to be compared with as many leading states
    rise = 0.0  # of that place above a vehicle whose state has no height
    anchors: tuple[Array, ...] = ()  # if it depends on nothing but the distances to these
    slow_share = 0.0  # of its variance, at the least
    is_broken = False  # its model has given no reading at all, so that `rows` is a guess
    fault = ""  # the last thing that went wrong in its model, until someone has reported it

    def __init__(self, name: str, covariance: ArrayLike, rows: int) -> None:
        if not isinstance(name, str) or not name:
            raise InputError(f"a sensor's name must be text, not {name!r}")
        self.name = name
        self.rows = rows
        self.covariance = as_covariance(f"covariance of sensor {name!r}", covariance, rows)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.name!r})"

    def __getstate__(self) -> dict[str, Any]:
        return {key: it for key, it in vars(self).items() if key != "_linearise"}

    @property
    def landmark(self) -> Array | None:
        """A point from which to search for the vehicle."""
        return self.position

    @cached_property
    def whitener(self) -> Array:
        return whitener(self.covariance)

    @abstractmethod
    def check_state_size(self, size: int) -> None: ...

    @abstractmethod
    def measure(self, state: Array) -> Array:
        """The reading without noise, shape (rows,)."""

    @classmethod
    @abstractmethod
    def stack(cls, sensors: Sequence[Any]) -> Linearisation:
        """Prepare to linearise sensors of this class and of one `shape` together."""

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.rows,)

    @cached_property
    def _linearise(self) -> Linearisation:
        return self.stack([self])

    def jacobian(self, state: Array) -> Array:
        """Shape (rows, states)."""
        return self._linearise(state, None)[0][:, :, 0]

    def reaches(self, state: Array) -> bool:
        beyond = self._linearise(state, None)[1]
        return beyond is None or bool(beyond[0] <= 0)

    @abstractmethod
    def observe(self, states: Array) -> tuple[Array, Array]:
        """The readings (count, rows) and Jacobians (count, rows, states) at many states.

        The states may have further entries, which the sensor does not see.
        """

    def wrapped(self, differences: Array) -> Array:
        """Differences of readings, with whole turns taken off those of angles."""
        if self.angles:
            differences = differences.copy()
            differences[..., self.angles] = (differences[..., self.angles] + pi) % (2 * pi) - pi
        return differences

    def distance(self, state: Array) -> float:
        """From its place. It is −1 if it has none."""
        if self.position is None:
            return -1.0
        return hypot(*(state[: len(self.position)] - self.position), self.rise)

    def bend(self, state: Array, covariance: Array) -> tuple[float, float]:
        """How far the reading curves away from a line over the position's spread.

        Also that spread, as a share of the distance.
        """
        return 0.0, 0.0

    def places_for(self, reading: Array, draws: Array, scale: float) -> Array:
        """Positions that may give this reading, one for each row of standard normal `draws`.

        `scale` is a likely distance. Only a sensor with a landmark is asked.
        """
        assert self.landmark is not None
        # Near and far, since a reading may fit a second place well outside the sensors.
        return np.asarray(self.landmark + scale / 2 * draws * np.exp(1.5 * draws[::-1, -1:]))

    def residual(self, reading: Array, state: Array) -> Array:
        return self.wrapped(reading - self.measure(state))
