"""Solves for position and velocity from the last moments' readings, starting from many places."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from rsm_scheduler.arrays import Array, Mask
from rsm_scheduler.cycle.filtering.readings import Reading
from rsm_scheduler.cycle.filtering.state_model import StateModel
from rsm_scheduler.cycle.filtering.trust.gate import surprise_limit
from rsm_scheduler.cycle.messages import SECOND
from rsm_scheduler.estimation.kalman import Belief
from rsm_scheduler.estimation.linalg import square_root
from rsm_scheduler.estimation.sensors.placed import PlacedSensor

STARTS, STARTS_FROM_THE_PRIOR = 48, 12
# Each start first fits a few of the sensors, and then all that agree with the result.
STEPS_WITH_A_FEW, STEPS_WITH_INLIERS = 7, 3
OUTLIER_SIGMA = 4.0
DAMPING = 1e-6  # per square metre


@dataclass(frozen=True, eq=False)
class Solutions:
    states: Array  # (starts, size)
    costs: Array  # (starts,): the surprise of the readings and of the velocity
    inliers: Mask  # (starts, sensors)
    misfits: Array  # (starts, sensors): the mean surprise for each row
    names: list[str]


class Problem:
    def __init__(
        self,
        model: StateModel,
        prior: Belief,
        readings: Sequence[Reading],
        noises: Sequence[float],
        now: int,
    ) -> None:
        """`noises` are factors on the readings' own."""
        self.readings = readings
        self._model, self._prior, self._noises = model, prior, noises
        self._ages = [(now - reading.time) / SECOND for reading in readings]
        self._placed = [
            (sensor, float(reading.value[0]))
            for reading in readings
            if isinstance(sensor := reading.spec.model, PlacedSensor)
        ]
        self._places = np.array([sensor.position for sensor, _ in self._placed])

    def linearised(self, number: int, states: Array) -> tuple[Array, Array, float]:
        """A reading's rows and residuals at present states, and its noise, grown by its age."""
        model, age, axes = self._model, self._ages[number], self._model.axes
        then = states.copy()
        then[:, :axes] -= age * states[:, axes : 2 * axes]
        rows, residuals = model.linearised(self.readings[number], then)
        seen = rows[0, :, : model.kinematic]
        noise = self._noises[number] + float(np.vdot(seen @ model.motion.noise(age), seen)) / len(
            seen
        )
        rows[:, :, axes : 2 * axes] -= age * rows[:, :, :axes]
        return rows, residuals, noise

    def solve(self) -> Solutions:
        axes, moving = self._model.axes, self._model.kinematic
        names = list(dict.fromkeys(reading.name for reading in self.readings))
        owners = np.concatenate([[names.index(it.name)] * len(it.value) for it in self.readings])
        to_means = (owners[:, None] == np.arange(len(names))) / np.bincount(owners)
        sizes = {reading.name: len(reading.value) for reading in self.readings}
        limits = np.array([surprise_limit(OUTLIER_SIGMA, sizes[name]) for name in names])
        rows_each = np.array([sizes[name] for name in names])
        velocity = slice(axes, moving)
        pull = np.zeros((moving, moving))
        pull[velocity, velocity] = np.linalg.inv(
            self._prior.covariance[velocity, velocity] + 1e-9 * np.eye(axes)
        )

        states, used = self._starts(), _few_sensors(len(names), axes)
        for step in range(STEPS_WITH_A_FEW + STEPS_WITH_INLIERS + 1):
            rows, residuals = self._stacked(states)
            misfits = residuals**2 @ to_means
            inliers = misfits * rows_each <= limits
            strayed = (states - self._prior.state)[:, :moving]
            if step == STEPS_WITH_A_FEW + STEPS_WITH_INLIERS:
                break
            weighted = (
                rows.transpose(0, 2, 1)
                * (used if step < STEPS_WITH_A_FEW else inliers)[:, None, owners]
            )
            normal = weighted @ rows + pull
            normal += (DAMPING + 1e-12 * normal.max(axis=(1, 2), keepdims=True)) * np.eye(moving)
            gradient = weighted @ residuals[:, :, None] - (strayed @ pull)[:, :, None]
            states[:, :moving] += self._limited(np.linalg.solve(normal, gradient)[:, :, 0], states)
        costs = np.minimum(misfits * rows_each, limits).sum(axis=1) + (
            strayed @ pull * strayed
        ).sum(axis=1)
        return Solutions(states, costs, inliers, misfits, names)

    def _stacked(self, states: Array) -> tuple[Array, Array]:
        """All rows, by the kinematic states, with unit noise. Unknown offsets count as noise."""
        moving, parts = self._model.kinematic, []
        offsets = self._prior.covariance[moving:, moving:]
        for number in range(len(self.readings)):
            rows, residuals, noise = self.linearised(number, states)
            by_offsets = rows[0, :, moving:]
            stds = np.sqrt(noise + (by_offsets @ offsets * by_offsets).sum(axis=1))
            parts.append((rows[:, :, :moving] / stds[:, None], residuals / stds))
        all_rows, all_residuals = zip(*parts, strict=True)
        return np.concatenate(all_rows, axis=1), np.concatenate(all_residuals, axis=1)

    def _starts(self) -> Array:
        axes = self._model.axes
        states, draws = np.array([self._prior.state] * STARTS), _draws()[:, :axes]
        if not self._placed:
            return states
        some = slice(1, STARTS_FROM_THE_PRIOR)
        states[some, :axes] += draws[some] @ square_root(self._prior.covariance[:axes, :axes]).T
        scale = 1 + float(np.ptp(self._places, axis=0).max())
        for number, (sensor, value) in enumerate(self._placed[-STARTS // 4 :]):
            some = slice(STARTS_FROM_THE_PRIOR + number, None, min(len(self._placed), STARTS // 4))
            states[some, :axes] = sensor.places_for(value, draws[some], scale)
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
