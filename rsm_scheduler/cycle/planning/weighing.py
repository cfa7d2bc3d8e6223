"""Turns what sensors deliver into rows that the objectives can score.

The objectives take one sample of each sensor, at the end of the cycle. A real sensor gives several
or none, and they are old by then. `expected_rows` is what that is worth on average, for choosing.
`assured_rows` is never worth more than what will arrive, for the certificate.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.prospects import Prospect
from rsm_scheduler.estimation.motion import DoubleIntegrator
from rsm_scheduler.objectives.rows import SensorRows

# Ages are rounded up to this part of a cycle, so that many sensors share one calculation.
AGE_STEP = 1 / 20


def expected_rows(
    rows: SensorRows, prospects: Sequence[Prospect], motion: DoubleIntegrator, predicted: Array
) -> SensorRows:
    chance, samples, age = np.array([(it.chance, it.samples, it.age) for it in prospects]).T
    counts = rows.row_counts()
    # What the vehicle may have done since the sample is noise that more samples do not lessen.
    drift = _by_age(age, motion, lambda seconds: _drift(motion, predicted, seconds))
    delivered = 1 / (1 / samples + rows.variances(drift) / counts)
    # This weight leaves `chance` of the gain. Precision cannot make up for not answering.
    sharpness = delivered * rows.variances(predicted) / counts
    return rows.scaled(delivered * chance / (1 + (1 - chance) * sharpness))


def assured_rows(
    rows: SensorRows,
    prospects: Sequence[Prospect],
    motion: DoubleIntegrator,
    covariance: Array,
    together: int,
    coupling: Mapping[int, Array],
) -> SensorRows:
    """`covariance` is at the start of the cycle. At most `together` sensors are fused in it.

    `coupling` is the part of a sensor's rows that its offset adds, which does not age.
    """
    samples, newest, period = np.array(
        [(p.sure_samples, p.sure_age, p.period) for p in prospects]
    ).T
    period = np.where(np.isnan(period), motion.period / samples, period)
    # The newest samples count as their mean. Beyond this many, its age costs more than it gains.
    predicted = motion.per_cycle.spread(covariance)
    drift = rows.variances(_by_age(period, motion, lambda it: _drift(motion, predicted, it)))
    best = np.cbrt(2 * rows.row_counts() / np.maximum(drift, 1e-9))
    averaged = np.clip(np.round(best), 1, samples)
    age = np.minimum(newest + (averaged - 1) * period / 2, motion.period)

    smoothing = _by_age(age, motion, lambda seconds: _looking_back(motion, covariance, seconds))
    # All samples share the rest. Counted `together` times as their own, it is no less harmful.
    rest = together * rows.variances(smoothing[:, 1])
    # The same goes for offsets, which were learned together and so err together.
    own = np.ones(len(prospects))
    own[list(coupling)] = min(together, len(coupling))
    return rows.each_times(smoothing[:, 0]).plus(coupling).scaled(1 / (own / averaged + rest))


def _drift(motion: DoubleIntegrator, covariance: Array, seconds: float) -> Array:
    """The covariance of the state's change over that time."""
    change = motion.transition(seconds) - np.eye(len(covariance))
    return np.asarray(change @ covariance @ change.T + motion.noise(seconds))


def _looking_back(motion: DoubleIntegrator, covariance: Array, age: float) -> Array:
    """G and C: the state at that age is G × (the state at the end) + a rest of covariance C."""
    unit = np.eye(len(covariance))
    if not age:
        return np.array([unit, 0 * unit])
    before, after = motion.transition(motion.period - age), motion.transition(age)
    then = before @ covariance @ before.T + motion.noise(motion.period - age)
    noise = motion.noise(age)
    gain = then @ after.T @ np.linalg.pinv(after @ then @ after.T + noise, hermitian=True)
    kept = unit - gain @ after
    return np.array([gain, kept @ then @ kept.T + gain @ noise @ gain.T])


def _by_age(ages: Array, motion: DoubleIntegrator, work: Callable[[float], Array]) -> Array:
    steps, places = np.unique(np.ceil(ages / motion.period / AGE_STEP - 1e-6), return_inverse=True)
    return np.array([work(step * AGE_STEP * motion.period) for step in steps.tolist()])[places]
