"""Another filter's estimate, from its Odometry."""

from typing import Any

import numpy as np

from rsm_scheduler.config.message_kinds import ODOMETRY
from rsm_scheduler.cycle.readings import is_plausible, usable_covariance
from rsm_scheduler.drivers import standard
from rsm_scheduler.drivers.axes import rotation_of
from rsm_scheduler.drivers.quantities import Position, Velocity
from rsm_scheduler.drivers.transforms import IDENTITY, Transform
from rsm_scheduler.estimation.kalman import Belief


def belief_from_odometry(message: Any, dimensions: int, frame: Transform | None) -> Belief | None:
    """`frame` is where its own is in the world. None if it cannot be believed."""
    rotation = rotation_of(standard.orientation(message))
    if rotation is None:
        return None
    state, covariance = np.zeros(2 * dimensions), np.zeros((2 * dimensions, 2 * dimensions))
    frame = frame or IDENTITY
    parts = (0, "position", frame.rotation), (dimensions, "velocity", frame.rotation @ rotation)
    for start, kind, axes in parts:
        part, rows = standard.quantity(ODOMETRY, kind, message), slice(start, start + dimensions)
        assert isinstance(part, Position | Velocity)
        with np.errstate(all="ignore"):
            state[rows] = (axes @ part.vector)[:dimensions]
            block = usable_covariance(axes @ part.covariance @ axes.T, 3, dimensions)
        if block is None:
            return None
        covariance[rows, rows] = block
    state[:dimensions] += frame.translation[:dimensions]
    return Belief(state, covariance) if is_plausible(state) else None
