"""The interface for a kind of sensor that a configuration can name."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from numpy.typing import ArrayLike

from rsm_scheduler.arrays import Array


class SensorModel(ABC):
    """What a kind of sensor reads, without its noise.

    Subclass it, and name the class in an entry point of the group ``rsm_scheduler.sensors``. The
    entry point's name is the sensor's ``type``, and the constructor's arguments are its own keys
    in the configuration. One called ``position`` is the sensor's place. To refuse a value, raise
    :class:`InputError`.

    Positions are in metres, in the survey's axes. They have two entries in 2D, and three in 3D or
    with a ``motion.height``. So have the velocities.
    """

    angular: bool | Sequence[bool] = False
    """Whether it reads angles, in radians, so that whole turns make no difference. A list
    says so for each number of a reading."""

    anchors: Sequence[ArrayLike] = ()
    """If it depends on nothing but the distances to some points, those points. The filter then
    knows when a mirror image gives the same readings."""

    slow_share: float = 0.0
    """The least share of its variance that changes slowly, and so does not average away. The
    filter learns any more."""

    @abstractmethod
    def measure(self, position: Array, velocity: Array) -> ArrayLike:
        """The reading of a vehicle in that state: a number, or up to 12."""

    def jacobian(self, position: Array, velocity: Array) -> ArrayLike | None:
        """Each number's gradient by the position, and then by the velocity if that matters.

        By default it is found numerically.
        """
        return None

    def measure_many(self, positions: Array, velocities: Array) -> ArrayLike | None:
        """The readings at many states, one in each row. By default, `measure` is called for each.

        The filter asks for some 50 readings for each sample, so this is where to gain speed.
        """
        return None
