"""Whether a reading bends too much, over the position's spread, for a filter to take it."""

from collections.abc import Sequence

import numpy as np

from rsm_scheduler import compiled
from rsm_scheduler.cycle.form import Kind
from rsm_scheduler.cycle.navigation.records import places
from rsm_scheduler.cycle.readings import Reading
from rsm_scheduler.estimation.kalman import Belief
from rsm_scheduler.estimation.motion import LinearMotion
from rsm_scheduler.estimation.sensors.modelled import ModelledSensor

# A reading is too curved for a tangent beyond this many sigma, over this share of its distance.
LARGEST_BEND, LARGEST_SPREAD = 3.0, 0.1
LOST_SPREAD = 1.0  # of a fitted line whose misfit is half of what it explains


def is_too_curved(reading: Reading, belief: Belief, lost_spread: float = np.inf) -> bool:
    """Beyond `lost_spread`, a fitted line is no good, however noisy the sensor."""
    bend, spread = (sensor := reading.spec.model).bend(belief.state, belief.covariance)
    is_lost = spread > lost_spread and isinstance(sensor, ModelledSensor)
    return is_lost or (spread > LARGEST_SPREAD and bend * reading.whitener.max() > LARGEST_BEND)


def too_curved(
    readings: Sequence[Reading], estimate: Belief, motion: LinearMotion
) -> list[Reading]:
    """Those of the position that are so after that motion."""
    (state, covariance), axes = (estimate.state, estimate.covariance), motion.position_size
    if compiled.in_use and Kind.MODELLED not in [it.spec.form.kind for it in readings]:
        moved = state, covariance, motion.transition, motion.process_noise
        numbers = compiled.kernel.too_curved(readings, *moved, LARGEST_SPREAD, LARGEST_BEND)
        return [readings[it] for it in numbers if places(readings[it].spec, axes)]
    moving = slice(motion.size)
    ahead = Belief(motion.transition @ state[moving], motion.spread(covariance[moving, moving]))
    return [
        it for it in readings if places(it.spec, axes) and is_too_curved(it, ahead, LOST_SPREAD)
    ]
