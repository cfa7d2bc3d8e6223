"""The snapshot fix: least squares on the last few readings, with a test of its residuals.

Ranges and bearings may fit several places, and some may be wrong. So it starts from many places,
and each start first fits a few of the sensors, as in RANSAC.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import compress

import numpy as np

from rsm_scheduler.arrays import Array, Mask
from rsm_scheduler.cycle.messages import NOTHING, SECOND
from rsm_scheduler.cycle.navigation.curvature import is_too_curved
from rsm_scheduler.cycle.navigation.error_model import ErrorModel
from rsm_scheduler.cycle.navigation.state_model import StateModel
from rsm_scheduler.cycle.readings import Reading
from rsm_scheduler.cycle.system import FilterOptions, SensorSpec, System
from rsm_scheduler.estimation.geometry import Mirror
from rsm_scheduler.estimation.kalman import Belief, update
from rsm_scheduler.estimation.linalg import square_root
from rsm_scheduler.estimation.sensors.linear import LinearSensor
from rsm_scheduler.estimation.sensors.modelled import ModelledSensor

STARTS, ITERATIONS = 48, 10
OUTLIER_COST = FilterOptions.gate**2  # of a sensor that a solution rejects; also if `gate` is 0
UNKNOWN_VARIANCE = 1e6  # m²
REGION = ";region"
LEAST_REGION = 5.0  # metres


@dataclass(frozen=True, eq=False)
class Fix:
    belief: Belief  # covers every solution that is not ruled out
    is_unique: bool  # and sharp enough for a filter to go on from
    inliers: set[str]
    seen: Array  # projects a position on the directions that they measure


def region_of(system: System) -> Reading | None:
    """That the vehicle is among its sensors, as one more reading, which may be wrong as any may.

    Without it, sensors as coarse as a signal strength fit places far outside just as well.
    """
    places = np.array([it.position for it in system.models if it.position is not None])
    if not len(places):
        return None
    axes, centre = system.motion.dimensions, places.mean(axis=0)
    variance = max(places.var(axis=0).sum(), LEAST_REGION**2)
    spec = SensorSpec(LinearSensor("region", np.eye(axes, 2 * axes), variance), "position", 0.0)
    return Reading(0, REGION, spec, centre, None, NOTHING)


def _is_coarse(reading: Reading, region: Reading) -> bool:
    """Whether it changes by less than an outlier would, over one sigma of the region."""
    if not isinstance(sensor := reading.spec.model, ModelledSensor):
        return False
    covariance = np.kron(np.diag([1, 0]), region.spec.model.covariance)
    line = sensor.line_over(np.append(region.value, 0 * region.value), covariance)
    changes = np.vstack([line.misfit, np.sqrt(covariance) @ line.slopes.T]) if line else NOTHING
    return not line or ((changes @ reading.whitener.T) ** 2).sum() < OUTLIER_COST


class Snapshot:
    def __init__(
        self,
        model: StateModel,
        prior: Belief,
        readings: Sequence[Reading],
        errors: ErrorModel,
        now: int,
        region: Reading | None,
    ) -> None:
        curved = [it for it in readings if not it.spec.model.linear]
        if region and curved and all(_is_coarse(it, region) for it in curved):
            readings = [*readings, replace(region, time=now)]
        self._model, self._prior, self._readings = model, prior, readings
        self._noises = [errors.whole_variance(reading) for reading in readings]
        self._ages = [(now - reading.time) / SECOND for reading in readings]
        self._names = list(dict.fromkeys(reading.name for reading in readings))
        self._owners = np.concatenate(
            [[self._names.index(it.name)] * len(it.value) for it in readings]
        )
        owned = self._owners[:, None] == np.arange(len(self._names))
        self._to_means = owned / owned.sum(axis=0)
        self._placed = [it for it in readings if it.spec.model.landmark is not None]
        places = [it.spec.model.landmark for it in self._placed]
        self._places = np.array(places).reshape(-1, model.axes)

    def fix(self, unknown: Array, side: Mirror | None) -> Fix | None:
        """Equation 18. `unknown` projects on the directions in which the prior means nothing.

        `side` is a mirror whose normal points to where the vehicle is taken to be.
        """
        axes, prior = self._model.axes, self._prior
        states, costs, inliers = self._solutions()
        strayed = states[:, :axes] - prior.state[:axes]
        precision = np.linalg.pinv(prior.covariance[:axes, :axes], hermitian=True)
        known = strayed - strayed @ unknown
        prior_costs = (known @ precision * known).sum(axis=1)
        costs += np.minimum(prior_costs, OUTLIER_COST)  # The prior may be wrong as a sensor may.
        costs += 1e-3 * np.log1p((strayed**2).sum(axis=1))  # Where no sensor objects, stay put.
        if side:
            costs += 3 / 4 * OUTLIER_COST * (side.heights(states[:, :axes]) < 0)
        is_sensor = np.array(self._names) != REGION
        costs = np.where((inliers & is_sensor).any(axis=1) & np.isfinite(costs), costs, np.inf)
        best = int(costs.argmin())
        if costs[best] == np.inf:
            return None
        unknown = np.eye(axes) if prior_costs[best] > OUTLIER_COST else unknown
        others = states[costs <= costs[best] + 5 / 8 * OUTLIER_COST]
        return self._fix_at(states[best], inliers[best], unknown, others)

    def inliers_at(self, state: Array) -> set[str]:
        return self._named(self._fitted(state[None])[2][0] <= OUTLIER_COST)

    def _named(self, is_inlier: Mask) -> set[str]:
        return set(compress(self._names, is_inlier)) - {REGION}

    def _solutions(self) -> tuple[Array, Array, Mask]:
        """Gauss-Newton from each start. Returns the states, their costs, and their inliers."""
        axes, moving, prior = self._model.axes, self._model.kinematic, self._prior
        speeds, pull = slice(axes, moving), np.zeros((moving, moving))
        pull[speeds, speeds] = np.linalg.inv(prior.covariance[speeds, speeds] + 1e-9 * np.eye(axes))
        states, used = self._starts(), _few_sensors(len(self._names), axes)
        for iteration in range(ITERATIONS + 1):
            rows, residuals, misfits = self._fitted(states)
            strayed = (states - prior.state)[:, :moving]
            if iteration == ITERATIONS:
                break
            if iteration > 2 * ITERATIONS / 3:
                used = misfits <= OUTLIER_COST
            weighted = rows.transpose(0, 2, 1) * used[:, None, self._owners]
            normal = weighted @ rows + pull
            damping = 1 / UNKNOWN_VARIANCE + 1e-12 * normal.max(axis=(1, 2), keepdims=True)
            gradient = weighted @ residuals[:, :, None] - (strayed @ pull)[:, :, None]
            steps = np.linalg.solve(normal + damping * np.eye(moving), gradient)[:, :, 0]
            states[:, :moving] += self._limited(steps, states)
        costs = np.minimum(misfits, OUTLIER_COST).sum(axis=1) + (strayed @ pull * strayed).sum(
            axis=1
        )
        return states, costs, misfits <= OUTLIER_COST

    def _fitted(self, states: Array) -> tuple[Array, Array, Array]:
        """The rows by the kinematic states, the residuals, and each sensor's mean square of those.

        Here, offsets count as noise.
        """
        moving, (rows, residuals) = self._model.kinematic, self._linearised(states)
        by_offsets, offsets = rows[0, :, moving:], self._prior.covariance[moving:, moving:]
        stds = np.sqrt(1 + (by_offsets @ offsets * by_offsets).sum(axis=1))
        residuals = residuals / stds
        return rows[:, :, :moving] / stds[:, None], residuals, residuals**2 @ self._to_means

    def _fix_at(self, state: Array, is_inlier: Mask, unknown: Array, others: Array) -> Fix:
        axes, prior = self._model.axes, self._prior
        inliers = self._named(is_inlier)
        rows, residuals = (it[0, is_inlier[self._owners]] for it in self._linearised(state[None]))
        seen = np.linalg.pinv(rows[:, :axes], rcond=1e-4) @ rows[:, :axes]
        mean, covariance = prior.state.copy(), prior.covariance.copy()
        mean[:axes] += unknown @ (state - mean)[:axes]
        covariance[:axes, :axes] += UNKNOWN_VARIANCE * unknown @ seen @ unknown
        tangents = rows, residuals + rows @ (state - mean)
        belief = update(Belief(mean, covariance), lambda _: tangents, linear=True)

        strayed = others - state
        curved = [it for it in self._readings if it.name in inliers and is_too_curved(it, belief)]
        # Outside their region, coarse sensors tell the distance and hardly the direction.
        is_outside = self._names[-1] == REGION and not is_inlier[-1]
        if not (curved or is_outside) and ((strayed @ rows.T) ** 2).max() <= 3 / 2 * OUTLIER_COST:
            return Fix(belief, True, inliers, seen)
        # However few starts ended at a rival, it stays within two sigma.
        farthest = strayed[np.abs(strayed[:, :axes]).sum(axis=1).argmax()]
        spread = strayed.T @ strayed / len(strayed) + np.outer(farthest, farthest) / 4
        if curved:  # Along a curve, being unsure in one direction is being unsure in all.
            loosest = np.linalg.eigvalsh(belief.covariance[:axes, :axes])[-1]
            reach = ((self._places - state[:axes]) ** 2).sum(axis=1).min(initial=np.inf)
            spread[:axes, :axes] += min(loosest, reach) * np.eye(axes)
        return Fix(Belief(state, belief.covariance + spread), False, inliers, seen)

    def _linearised(self, states: Array) -> tuple[Array, Array]:
        """All rows and residuals at present states, whitened by a noise that grows with age."""
        model, axes, parts = self._model, self._model.axes, []
        for reading, age, noise in zip(self._readings, self._ages, self._noises, strict=True):
            then = states.copy()
            then[:, :axes] -= age * states[:, axes : 2 * axes]
            rows, residuals = model.linearised(reading, then)
            seen = rows[0, :, : model.kinematic]
            std = np.sqrt(noise + np.vdot(seen @ model.motion.noise(age), seen) / len(seen))
            rows[:, :, axes : 2 * axes] -= age * rows[:, :, :axes]
            parts.append((rows / std, residuals / std))
        all_rows, all_residuals = zip(*parts, strict=True)
        return np.concatenate(all_rows, axis=1), np.concatenate(all_residuals, axis=1)

    def _starts(self) -> Array:
        """A quarter are drawn from the prior, and the rest fit one reading each."""
        axes, quarter = self._model.axes, STARTS // 4
        states, draws = np.array([self._prior.state] * STARTS), _draws()[:, :axes]
        if all(it.spec.model.linear for it in self._readings):
            return states
        root = square_root(self._prior.covariance[:axes, :axes])
        drawn = slice(1, quarter if self._placed else STARTS)
        states[drawn, :axes] += draws[drawn] @ root.T
        if not self._placed:
            return states
        scale = 1 + float(np.ptp(self._places, axis=0).max())
        for number, reading in enumerate(self._placed[-quarter:]):
            some = slice(quarter + number, None, min(len(self._placed), quarter))
            states[some, :axes] = reading.spec.model.places_for(reading.value, draws[some], scale)
        return states

    def _limited(self, steps: Array, states: Array) -> Array:
        """A tangent holds only for a part of the distance to its sensor."""
        if not self._placed:
            return steps
        axes = self._model.axes
        reach = np.linalg.norm(states[:, None, :axes] - self._places, axis=2).mean(axis=1) / 2
        lengths = np.linalg.norm(steps[:, :axes], axis=1)
        return np.asarray(steps * np.minimum(1, (reach + 1e-3) / (lengths + 1e-12))[:, None])


@cache
def _draws() -> Array:
    """The same in every run, so that replays are exact."""
    return np.random.default_rng(0).standard_normal((STARTS, 3))


@cache
def _few_sensors(count: int, axes: int) -> Mask:
    """Which sensors each start fits first: all, or so few that they may all be honest."""
    ranks = np.random.default_rng(count).random((STARTS, count)).argsort(axis=1)
    kept = np.resize([count, axes + 1, axes, count, max(count - 1, 1), axes, 1], STARTS)
    return np.asarray(ranks < kept[:, None])
