"""What a set of sensors can tell about the position, wherever the vehicle is."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.estimation.sensors.base import Sensor
from rsm_scheduler.estimation.sensors.range import RangeSensor

# Anchors within this many of their own std of a plane cannot tell its sides apart.
FLAT = 2.0
SURVEY_ERROR = 0.25  # metres; it stands for a larger std that may be in another unit, such as dB
LEAST_LEVELNESS = 0.7  # the cosine of the tilt up to which a plane has an upper side


@dataclass(frozen=True, eq=False)
class Mirror:
    """A line in 2D or a plane in 3D. A position and its image in it give the same ranges."""

    point: Array
    normal: Array  # of unit length, and not downwards

    @property
    def is_level(self) -> bool:
        return len(self.normal) == 3 and self.normal[2] >= LEAST_LEVELNESS

    def heights(self, positions: Array) -> Array:
        return np.asarray((positions - self.point) @ self.normal)


@lru_cache(maxsize=1024)
def sees_position(sensor: Sensor, dimensions: int) -> bool:
    return bool(_directions([sensor], dimensions).any())


def mirror_of(sensors: Sequence[Sensor], dimensions: int) -> Mirror | None:
    """If the anchors have one that no other sensor resolves."""
    places = np.array([anchor for sensor in sensors for anchor in sensor.anchors])
    if len(places) < dimensions:
        return None
    centre = places.mean(axis=0)
    normal = np.linalg.eigh((places - centre).T @ (places - centre))[1][:, 0]
    mirror = Mirror(centre, normal if normal[-1] >= 0 else -normal)
    stds = np.array([_metres_of_noise(sensor) for sensor in sensors for _ in sensor.anchors])
    if (np.abs(mirror.heights(places)) > FLAT * stds).any():
        return None
    others = [sensor for sensor in sensors if not sensor.anchors]
    return None if np.abs(_directions(others, dimensions) @ normal).sum() > 0.1 else mirror


def unseen_directions(sensors: Sequence[Sensor], dimensions: int) -> int:
    """In how many directions the vehicle can move without changing any reading."""
    rows = np.vstack([_directions(sensors, dimensions), np.zeros((1, dimensions))])
    return dimensions - int(np.linalg.matrix_rank(rows, tol=1e-6))


def general_state(sensors: Sequence[Sensor], dimensions: int) -> Array:
    """At a place that is special to none of these sensors."""
    places = [sensor.landmark for sensor in sensors if sensor.landmark is not None]
    places = places or [np.zeros(dimensions)]
    aside = (1 + np.ptp(places, axis=0).max()) * np.array([0.31, 0.47, 0.23])[:dimensions]
    return np.concatenate([np.mean(places, axis=0) + aside, np.zeros(dimensions)])


def _metres_of_noise(sensor: Sensor) -> float:
    std = float(np.sqrt(sensor.covariance[0, 0]))
    return std if isinstance(sensor, RangeSensor) else min(std, SURVEY_ERROR)


def _directions(sensors: Sequence[Sensor], dimensions: int) -> Array:
    """The unit gradients by position."""
    state = general_state(sensors, dimensions)
    rows = np.vstack([np.zeros((0, len(state))), *(it.jacobian(state) for it in sensors)])
    rows = rows[:, :dimensions]
    return np.asarray(rows / np.maximum(np.linalg.norm(rows, axis=1), 1e-12)[:, None])
