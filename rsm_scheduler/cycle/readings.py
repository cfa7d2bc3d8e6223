"""Checks a sample, and turns it into something that is safe to fuse."""

from dataclasses import dataclass
from functools import lru_cache
from math import dist

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.messages import Sample
from rsm_scheduler.cycle.system import SensorSpec
from rsm_scheduler.cycle.tally import Tally
from rsm_scheduler.errors import InputError
from rsm_scheduler.estimation.checks import as_covariance, as_square
from rsm_scheduler.estimation.linalg import whitener

LARGEST_VALUE = 1e9
LEAST_VARIANCE, LARGEST_VARIANCE = 1e-12, 1e12
EARTH_RADIUS = 6_371_000.0
REMEMBERED = 256  # covariances, since most drivers state the same one in every message


@dataclass(eq=False, slots=True)
class Reading:
    """Trackers share these, so none is ever changed. A frozen class is slower to make."""

    time: int
    name: str
    spec: SensorSpec
    value: Array  # scaled, and less the sensor's bias
    covariance: Array | None  # if the message stated a valid one
    lever: Array  # from the vehicle to the sensor; may be empty

    @property
    def whitener(self) -> Array:
        if self.covariance is None:
            return self.spec.model.whitener
        return _whitener(self.covariance.tobytes())


def in_the_plane(height: Reading, ground: Array) -> Reading:
    """Equation 20 of docs/theory.md: a height above the Earth, as one above the world's plane."""
    value = height.value - ground.dot(ground) / (2 * EARTH_RADIUS)
    return Reading(height.time, height.name, height.spec, value, height.covariance, height.lever)


def is_plausible(values: Array) -> bool:
    return all(map(LARGEST_VALUE.__ge__, map(abs, values.ravel().tolist())))


def check_sample(sample: Sample, spec: SensorSpec, dimensions: int, tally: Tally) -> Reading | None:
    name, value, offset, rows = sample.sensor, sample.value, sample.offset, spec.model.rows
    if (size := len(value)) != rows and spec.has_height(size):
        value = value[:rows]
    if len(value) != rows:
        tally.add(name, "invalid", f"rejected a sample of {len(value)} values; it has {rows}")
        return None
    if not is_plausible(value) or (len(offset) and not is_plausible(offset := offset[:dimensions])):
        tally.add(name, "invalid", f"rejected the sample {value.tolist()}: not finite, or huge")
        return None
    covariance = None
    if sample.covariance.size:
        stated = np.asarray(sample.covariance, dtype=float).tobytes()
        if (covariance := _scaled_covariance(stated, spec.scale, size, rows)) is None:
            tally.add(name, "bad_covariance", "its covariance is not valid; using the configured")
    if spec.needs_correction:
        value = value * spec.scale - spec.bias
    return Reading(sample.time, name, spec, value, covariance, offset)


def usable_covariance(stated: Array, size: int, kept: int) -> Array | None:
    """The leading `kept` rows of a `size` × `size` covariance, or None if it cannot be believed."""
    if stated.size != size * size:
        return None
    block = stated.reshape(size, size)[:kept, :kept]
    if len(block) == kept and _is_plainly_valid(block.tolist()):
        covariance: Array = (block + block.T) / 2
        covariance.flags.writeable = False
        return covariance
    try:
        covariance = as_covariance("covariance", block, kept)
    except InputError:
        return None
    variances = np.linalg.eigvalsh(covariance)
    return (
        covariance if variances[0] >= LEAST_VARIANCE and variances[-1] <= LARGEST_VARIANCE else None
    )


def _is_plainly_valid(rows: list[list[float]]) -> bool:
    """Each eigenvalue is as near to a diagonal entry as the rest of that row sums to."""
    for number, (row, column) in enumerate(zip(rows, zip(*rows, strict=True), strict=True)):
        variance = row[number]
        if not (
            2 * LEAST_VARIANCE <= variance <= LARGEST_VARIANCE / 2
            and sum(map(abs, row)) <= 1.4 * variance
            and dist(row, column) <= 1e-9 * variance
        ):
            return False
    return True


@lru_cache(REMEMBERED)
def _scaled_covariance(stated: bytes, scale: float, size: int, kept: int) -> Array | None:
    values = np.frombuffer(stated)
    if scale != 1:
        with np.errstate(over="ignore"):
            values = values * scale**2
    return usable_covariance(values, size, kept)


@lru_cache(REMEMBERED)
def _whitener(covariance: bytes) -> Array:
    matrix = whitener(as_square(np.frombuffer(covariance)))
    matrix.flags.writeable = False
    return matrix
