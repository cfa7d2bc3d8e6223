"""What every sensor model provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, ClassVar

from numpy.typing import ArrayLike

from rsm_scheduler.arrays import Array
from rsm_scheduler.errors import InputError
from rsm_scheduler.estimation.checks import as_covariance
from rsm_scheduler.estimation.linalg import whitener

# From a state to the Jacobians of many sensors, shape (rows, states, sensors), and how many
# metres beyond its reach the state is for each (None if they all reach everywhere).
Linearisation = Callable[[Array], tuple[Array, Array | None]]


class Sensor(ABC):
    """reading = measure(state) + noise of the given covariance."""

    linear: ClassVar[bool] = False

    def __init__(self, name: str, covariance: ArrayLike, rows: int) -> None:
        if not isinstance(name, str) or not name:
            raise InputError(f"a sensor's name must be text, not {name!r}")
        self.name = name
        self.rows = rows
        self.covariance = as_covariance(f"covariance of sensor {name!r}", covariance, rows)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.name!r})"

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
        return self._linearise(state)[0][:, :, 0]

    def reaches(self, state: Array) -> bool:
        beyond = self._linearise(state)[1]
        return beyond is None or bool(beyond[0] <= 0)

    @abstractmethod
    def observe(self, states: Array) -> tuple[Array, Array]:
        """The readings (count, rows) and Jacobians (count, rows, states) at many states.

        The states may have further entries, which the sensor does not see.
        """

    def wrapped(self, differences: Array) -> Array:
        """Differences of readings, with whole turns taken off those of angles."""
        return differences

    def residual(self, reading: Array, state: Array) -> Array:
        return self.wrapped(reading - self.measure(state))
