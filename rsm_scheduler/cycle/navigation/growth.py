"""Learns how the error of ranges grows with their length, for all sensors of one make.

Long ranges that err alike drag the filter, and then look right to it. So each law of growth gets
a least-squares fix of its own, and is judged by the residuals of that.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rsm_scheduler import compiled
from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.messages import SECOND
from rsm_scheduler.cycle.navigation.acquisition import MOST_READINGS
from rsm_scheduler.cycle.navigation.error_model import LEVELS
from rsm_scheduler.cycle.navigation.records import COASTING, LONGEST_COASTING
from rsm_scheduler.cycle.navigation.snapshot import ITERATIONS, OUTLIER_COST
from rsm_scheduler.cycle.readings import Reading
from rsm_scheduler.cycle.system import SensorSpec
from rsm_scheduler.estimation.kalman import Belief
from rsm_scheduler.estimation.motion import DoubleIntegrator
from rsm_scheduler.estimation.sensors.range import RangeSensor

# Each law is the length, in metres, at which half of a reading is error.
LAWS = 1000 / 2 ** np.arange(0, 4.5, 0.5)
# Their rivals have no growth, but all ranges too long by so many stated stds, as by a tag's delay.
COMMON_BIASES = np.array([0, 0.5, 1, 1.5, 2, 3, 4, 6])
# Too harsh a law costs little, and too mild a one lets long ranges drag the estimate.
OVERBOUND = 6.0
TAILS = 2  # the degrees of freedom of Student's t, so that one wild range does not decide


def excess(lengths: Array | float, law: Array | float) -> Array:
    """Equation 21: by how much a reading of that length is too long, and how unsure that is."""
    return np.asarray(np.square(lengths) / (np.abs(lengths) + law))


class Make(NamedTuple):
    """Range sensors whose configured stds are within a factor of two of the first one's."""

    variance: float
    costs: Array = np.zeros(())  # as from `_costs`, above the least
    law: float = np.inf
    held: Mapping[Reading, bool] = {}  # each sensor's newest, and whether it was an outlier
    judged_at: int = 0

    def judged(self, evidence: Array, now: int) -> "Make":
        """Until it is found, growth pays a toll, or chance and blocked links would add up to it."""
        is_new, laws = self.law == np.inf, slice(len(LAWS))
        costs = self.costs + (evidence - evidence.min()).clip(max=OUTLIER_COST / 2)
        costs[:, laws] += is_new * (1 / 4 + sum(self.held.values()))
        costs = (costs - costs.min()).clip(max=OUTLIER_COST**2)
        likeliest = LAWS[costs[:, laws].min(axis=0).argmin()]
        lead = costs[:, len(LAWS) :].min() - costs[:, laws].min()
        # Growth that stays within the stated std is left to the slow errors.
        matters = max(excess(it.value, likeliest).item() for it in self.held) ** 2 > self.variance
        is_found = (matters and lead > OUTLIER_COST / 4) if is_new else lead > -OUTLIER_COST
        law = max(likeliest / OVERBOUND, LAWS[-1]) if is_found else np.inf
        return Make(self.variance, costs, law, {}, now)


class RangeGrowth:
    """It replaces its list, and never changes it, so a shallow copy is independent."""

    def __init__(self) -> None:
        self.makes: list[Make] = []

    @property
    def is_found(self) -> bool:
        return any(it.law < np.inf for it in self.makes)

    def corrected(self, reading: Reading) -> Reading:
        if (law := self._law_of(reading.spec)) == np.inf:
            return reading
        grown = excess(reading.value, law)
        stated = reading.spec.model.covariance if reading.covariance is None else reading.covariance
        return replace(reading, value=reading.value - grown, covariance=stated + grown**2)

    def variance_at(self, spec: SensorSpec, state: Array) -> float:
        """That growth adds to a reading which is taken from there."""
        if (law := self._law_of(spec)) == np.inf:
            return 0.0
        distance = spec.model.measure(state).item()
        return float(excess(distance * law / max(law - distance, law / 2), law) ** 2)

    def learn(
        self, readings: Mapping[Reading, bool], estimate: Belief, motion: DoubleIntegrator, now: int
    ) -> None:
        """From readings that are not corrected, each with whether it was an outlier."""
        self.makes = makes = list(self.makes)
        fresh: dict[int, dict[str, Reading]] = {}
        for reading in readings:
            if reading.spec.type == "range" and not reading.spec.has_offset:
                if (number := self._number_of(reading.spec)) == len(makes):
                    makes.append(Make(reading.spec.model.covariance.item()))
                fresh.setdefault(number, {})[reading.name] = reading
        for number, newest in fresh.items():
            known = {**makes[number].held, **readings}
            kept = (it for it in makes[number].held if now - it.time <= LONGEST_COASTING)
            latest = [*(it for it in kept if it.name not in newest), *newest.values()]
            held = {it: known[it] for it in latest[-MOST_READINGS:]}
            makes[number] = make = makes[number]._replace(held=held)
            if len(held) > motion.dimensions and now - make.judged_at >= COASTING:
                makes[number] = make.judged(_costs(tuple(held), estimate, motion, now), now)

    def _number_of(self, spec: SensorSpec) -> int:
        ratios = (spec.model.covariance.item() / it.variance for it in self.makes)
        return next((n for n, it in enumerate(ratios) if 1 / 4 <= it <= 4), len(self.makes))

    def _law_of(self, spec: SensorSpec) -> float:
        if spec.type != "range" or (number := self._number_of(spec)) == len(self.makes):
            return np.inf
        return self.makes[number].law


def _costs(
    readings: tuple[Reading, ...], estimate: Belief, motion: DoubleIntegrator, now: int
) -> Array:
    """Equation 22: −2 ln of the likelihood at any position, as (levels, laws and rivals)."""
    axes, rows = motion.dimensions, []
    position, velocity = estimate.state.reshape(2, axes)
    speed_variance = estimate.covariance.diagonal()[axes:].mean()
    for it in readings:
        sensor, age = it.spec.model, (now - it.time) / SECOND
        assert isinstance(sensor, RangeSensor)
        place = sensor.position + age * velocity - (it.lever if len(it.lever) else 0)
        moved = age**2 * speed_variance + motion.noise(age).diagonal()[:axes].mean()
        rows.append([it.value.item(), it.whitener.item() ** -2, moved, sensor.rise, *place])
    table = np.array(rows)
    (lengths, stated, moved, rises), places = table.T[:4], table[:, 4:]
    grown = np.vstack([excess(lengths, LAWS[:, None]), np.zeros((len(COMMON_BIASES), len(rows)))])
    biases = np.pad(COMMON_BIASES, (len(LAWS), 0))[:, None] * np.sqrt(stated.mean())
    # Without vast levels, growth would be the only way to explain a gross misfit.
    variances = np.union1d(LEVELS, LEVELS * LEVELS[-1])[:, None, None] * stated + moved + grown**2
    # Damping as weak as the ranges are long keeps a poor geometry from running away.
    damping = 1 / (lengths**2 + stated).mean()
    units, residuals = multilaterate(
        position, places, rises, lengths - grown - biases, variances, damping
    )
    misfits = residuals**2 / variances
    costs = ((TAILS + 1) * np.log1p(misfits / TAILS) + np.log(variances)).sum(axis=2)
    if len(rows) > 2 * axes + 1:  # One of many may lie, so the worst gets its own variance.
        worst = misfits.max(axis=2).clip(min=1)
        costs -= (TAILS + 1) * np.log((TAILS + worst) / (TAILS + 1)) - np.log(worst)
    # One geometry serves all, or a law would gain by where it puts the vehicle.
    common = units[np.unravel_index(costs.argmin(), costs.shape)]
    normal = (common.T / variances[:, :, None]) @ common + damping * np.eye(axes)
    return np.asarray(costs + np.linalg.slogdet(normal)[1])


def multilaterate(
    start: Array, places: Array, rises: Array, lengths: Array, variances: Array, damping: float
) -> tuple[Array, Array]:
    """A robust fix for each of the `variances` (levels, laws, ranges), with its law's `lengths`.

    Returns the ranges' unit gradients there, and their residuals.
    """
    if compiled.in_use:
        problem = start, places, rises, lengths, variances, damping
        return compiled.kernel.multilaterate(*problem, TAILS, ITERATIONS)
    fixes = np.zeros((*variances.shape[:2], 1, len(start))) + start
    for step in range(ITERATIONS):
        distances = np.sqrt(((fixes - places) ** 2).sum(axis=3) + rises**2 + 1e-12)
        units, residuals = (fixes - places) / distances[..., None], lengths - distances
        reweighted = variances + (step > 1) * residuals**2 / TAILS
        weighted = (units / reweighted[..., None]).swapaxes(2, 3)
        normal = weighted @ units + damping * np.eye(len(start))
        steps = np.linalg.solve(normal, weighted @ residuals[..., None])
        fixes += steps.swapaxes(2, 3)
    return units, residuals - (units @ steps)[..., 0]
