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
# In metres. Each signal strength is as coarse as its hall is wide, yet together they tell the side.
COARSEST_FLAT = 0.25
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
    owners = [sensor for sensor in sensors for _ in sensor.anchors]
    stds = _metres_of_noise(owners, sensors, dimensions)
    centre = (weights := stds**-2) @ places / weights.sum()
    scatter = (places - centre) / stds[:, None]
    normal = np.linalg.eigh(scatter.T @ scatter)[1][:, 0]
    mirror = Mirror(centre, normal if normal[-1] >= 0 else -normal)
    if (np.abs(mirror.heights(places)) > FLAT * stds).any():
        return None
    others = [sensor for sensor in sensors if not sensor.anchors]
    is_resolved = others and np.abs(_directions(others, dimensions) @ normal).sum() > 0.1
    return None if is_resolved else mirror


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


def _metres_of_noise(sensors: Sequence[Sensor], among: Sequence[Sensor], dimensions: int) -> Array:
    stds = np.sqrt([sensor.covariance[0, 0] for sensor in sensors])
    if others := [at for at, it in enumerate(sensors) if not isinstance(it, RangeSensor)]:
        state = general_state(among, dimensions)
        stds[others] /= [np.linalg.norm(sensors[at].jacobian(state)[0]) + 1e-9 for at in others]
        stds[others] *= min(COARSEST_FLAT / stds.min(), 1)
    return np.asarray(stds)


def _directions(sensors: Sequence[Sensor], dimensions: int) -> Array:
    """The unit gradients by position."""
    state = general_state(sensors, dimensions)
    rows = np.vstack([np.zeros((0, len(state))), *(it.jacobian(state) for it in sensors)])
    rows = rows[:, :dimensions]
    return np.asarray(rows / np.maximum(np.linalg.norm(rows, axis=1), 1e-12)[:, None])
