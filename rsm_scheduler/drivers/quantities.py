"""What a driver's message says, whatever its type. Vectors are still in the message's own axes.

One is made for every message, and a frozen class would take three times as long.
"""

from dataclasses import dataclass
from math import isfinite

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.messages import NO_RETURN

Quaternion = tuple[float, float, float, float]  # w, x, y, z


class Unusable(Exception):
    """The message holds no value. The argument is the sample's problem."""


@dataclass(eq=False, slots=True)
class Fix:
    latitude: float
    longitude: float
    altitude: float  # NaN if it has none
    covariance: Array  # east, north, up; empty where unknown, as in all of these


@dataclass(eq=False, slots=True)
class Distance:
    metres: float
    variance: float

    @classmethod
    def within(cls, metres: float, least: float, most: float, variance: float) -> "Distance":
        """A `most` of 0 is no limit."""
        if not isfinite(metres) or metres < max(0.0, least) or 0 < most < metres:
            raise Unusable(NO_RETURN)
        return cls(float(metres), float(variance))


@dataclass(eq=False, slots=True)
class Pressure:
    pascals: float
    variance: float


@dataclass(eq=False, slots=True)
class Position:
    vector: Array
    covariance: Array


@dataclass(eq=False, slots=True)
class Velocity:
    vector: Array
    covariance: Array
    turn_rate: Array  # empty if the message has none


@dataclass(eq=False, slots=True)
class Plain:
    """Numbers that need no conversion."""

    values: Array


Quantity = Fix | Distance | Pressure | Position | Velocity | Plain
