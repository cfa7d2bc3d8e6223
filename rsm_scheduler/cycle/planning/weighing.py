"""Turns what sensors deliver into rows that the objectives can score.

The objectives take one sample of each sensor, at the end of the cycle. A real sensor gives several
or none, and they are old by then. `expected_rows` is what that is worth on average, for choosing.
`assured_rows` is never worth more than what will arrive, for the certificate.
"""

from collections.abc import Sequence

import numpy as np

from rsm_scheduler import compiled
from rsm_scheduler.arrays import Array, Indices
from rsm_scheduler.cycle.navigation.records import COASTING
from rsm_scheduler.cycle.planning.coupled_rows import CoupledRows
from rsm_scheduler.cycle.planning.outlook import Outlook
from rsm_scheduler.estimation.linalg import identity, pseudo_inverse
from rsm_scheduler.estimation.motion import DoubleIntegrator
from rsm_scheduler.objectives.rows import KernelRows, SensorRows

# Ages are rounded up to this part of a cycle, so that many sensors share one calculation.
AGE_STEP = 1 / 20
REST_EXPONENT = 3 / 4


def expected_rows(
    sensors: CoupledRows,
    numbers: Indices,
    outlook: Outlook,
    rests: Array,
    motion: DoubleIntegrator,
    predicted: Array,
) -> SensorRows:
    """Of the sensors with those numbers. `rests` are the nanoseconds since each delivered."""
    own, coupling, is_coupled = sensors
    columns = outlook.chance, outlook.samples, outlook.age, rests
    if compiled.in_use and own.for_kernel:
        given = numbers.tolist(), is_coupled, *columns, predicted
        terms = motion.period, motion.noise_terms, AGE_STEP, COASTING, REST_EXPONENT
        added = coupling.for_kernel if coupling else None
        return KernelRows(compiled.kernel.expected_rows(own.for_kernel, added, *given, *terms))

    rows = sensors.whole(numbers)
    chance, samples, age, rest = (column[numbers] for column in columns)
    # Equation 24. One cycle ahead, the slow errors that are best known look best. But they average
    # away only among sensors, so a sample soon after the last counts for less.
    samples = samples * (rest.clip(1, COASTING) / COASTING) ** (REST_EXPONENT * is_coupled[numbers])
    counts = rows.row_counts()
    # What the vehicle may have done since the sample is noise that more samples do not lessen.
    variance, drift = _variance_and_drift(rows, motion, predicted, age)
    delivered = 1 / (1 / samples + drift / counts)
    # This weight leaves `chance` of the gain. Precision cannot make up for not answering.
    sharpness = delivered * variance / counts
    return rows.scaled(delivered * chance / (1 + (1 - chance) * sharpness))


def assured_rows(
    sensors: CoupledRows,
    numbers: Indices,
    outlook: Outlook,
    motion: DoubleIntegrator,
    agility: float,
    starts: Sequence[Array],
    together: int,
) -> SensorRows:
    """`starts` are the covariances at the start of this cycle, and of the last.

    At most `together` sensors are fused. Their coupling does not age.
    """
    own, coupling, is_coupled = sensors
    columns = outlook.sure_samples, outlook.sure_age, outlook.period
    if compiled.in_use and own.for_kernel:
        given = numbers.tolist(), is_coupled, *columns, starts[0], starts[-1], together
        terms = motion.period, motion.noise_terms, max(agility, 1.0), AGE_STEP
        added = coupling.for_kernel if coupling else None
        if found := compiled.kernel.assured_rows(own.for_kernel, added, *given, *terms):
            return KernelRows(found)

    rows, motion = own.take(numbers), motion.scaled(agility)
    if not rows.size:
        return rows
    samples, newest, period = (column[numbers] for column in columns)
    period = np.where(np.isnan(period), motion.period / samples, period)
    # The newest samples count as their mean. Beyond this many, its age costs more than it gains.
    predicted = motion.per_cycle.spread(starts[0])
    drift = _variance_and_drift(rows, motion, predicted, period)[1]
    best = np.cbrt(2 * rows.row_counts() / np.maximum(drift, 1e-9))
    averaged = np.minimum(np.maximum(best.round(), 1), samples)
    age = np.minimum(
        newest + (averaged - 1) * period / 2, motion.period * (1 + (newest >= motion.period))
    )

    ages = _rounded_up(age, motion).tolist()
    place_of = {it: place for place, it in enumerate(dict.fromkeys(ages))}
    places = [place_of[it] for it in ages]
    smoothing = np.array([_looking_back(motion, starts, it) for it in place_of])
    # All samples share the rest. Counted `together` times as their own, it is no less harmful.
    rest = together * rows.variances(smoothing[:, 1])[places, range(len(places))]
    # The same goes for offsets, which were learned together and so err together.
    shared = np.where(is_coupled[numbers], min(together, is_coupled[numbers].sum()), 1)
    aged = rows.each_times(smoothing[places, 0]).plus(coupling and coupling.take(numbers))
    return aged.scaled(1 / (shared / averaged + rest))


def _variance_and_drift(
    rows: SensorRows, motion: DoubleIntegrator, covariance: Array, ages: Array
) -> tuple[Array, Array]:
    """The variance of what each sensor reads, and of its change over that sensor's age."""
    terms = np.concatenate([covariance[None], motion.noise_terms])
    terms[2] += motion.flow.dot(covariance).dot(motion.flow.T)
    variance, linear, square, cube = rows.variances(terms)
    seconds = _rounded_up(ages, motion)
    return variance, ((cube * seconds + square) * seconds + linear) * seconds


def _looking_back(motion: DoubleIntegrator, starts: Sequence[Array], age: float) -> Array:
    """G and C: the state at that age is G × (the state at the end) + a rest of covariance C."""
    covariance, unit = starts[0], identity(len(starts[0]))
    if age > 1.001 * motion.period:
        gain, rest = _looking_back(motion, starts, motion.period)
        earlier, its_rest = _looking_back(motion, [starts[-1]], age - motion.period)
        return np.array([earlier @ gain, earlier @ rest @ earlier.T + its_rest])
    if not age:
        return np.array([unit, 0 * unit])
    before, after = motion.transition(motion.period - age), motion.transition(age)
    then = before @ covariance @ before.T + motion.noise(motion.period - age)
    noise = motion.noise(age)
    gain = then @ after.T @ pseudo_inverse(after @ then @ after.T + noise)
    kept = unit - gain @ after
    return np.array([gain, kept @ then @ kept.T + gain @ noise @ gain.T])


def _rounded_up(ages: Array, motion: DoubleIntegrator) -> Array:
    step = AGE_STEP * motion.period
    return np.asarray(np.ceil(ages / step - 1e-6) * step)
