"""A sensor whose readings a SensorModel gives. It keeps that model's faults from the filter."""

from collections.abc import Callable, Sequence
from itertools import product
from math import inf, sqrt

import numpy as np
from numpy.typing import ArrayLike

from rsm_scheduler.arrays import Array
from rsm_scheduler.estimation.sensors.base import Linearisation, Sensor
from rsm_scheduler.estimation.sensors.model import SensorModel
from rsm_scheduler.estimation.sensors.plugins import FAULTS, CannotRun
from rsm_scheduler.estimation.sigma_points import Line, line_over

LARGEST_READING = 1e12
SHARING = 8.0  # samples that share a misfit, of a sensor that takes its turns with others
# Where a model is tried out, in metres from its place, until it gives a reading.
_OCTANTS = np.array(list(product((1, -1), repeat=3))) * (0.31, 0.47, 0.23)
_PROBES = np.concatenate([scale * _OCTANTS for scale in (1, 10, 100, 1e4)])


class ModelledSensor(Sensor):
    """Where the model raises or is not finite, it reads NaN, has no slope, and notes a `fault`."""

    def __init__(
        self,
        name: str,
        model: SensorModel,
        covariance: Array,
        *,
        dimensions: int,
        height: float | None = None,
        position: Array | None = None,
        landmark: Array | None = None,
        max_range: float = inf,
        survey_yaw: float = 0.0,
    ) -> None:
        """The places are in the survey's axes, as are those that the model sees."""
        self._model, self._axes, self._max_range = model, dimensions, max_range
        seen = dimensions if height is None else 3
        cos, sin = np.cos(survey_yaw), np.sin(survey_yaw)
        # A row in the world's axes, times this, is one in the survey's.
        self._turn = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])[:dimensions, :seen]
        self._lift = np.array([0, 0, height or 0.0])[:seen]
        self.slow_share = min(max(model.slow_share, 0.0), 1.0)
        self.anchors = tuple(map(self._in_the_world, model.anchors))
        self._landmark = None if landmark is None else self._in_the_world(landmark)
        if position is not None:
            self.position = self._in_the_world(position)
            self.rise = (
                float(position[2]) - height if height is not None and position[2:].size else 0
            )
        probe, rows = self._probe()
        self.is_broken = not rows
        super().__init__(name, covariance, rows or len(np.atleast_1d(covariance)))
        self.angles = tuple(np.flatnonzero(np.broadcast_to(model.angular, self.rows)).tolist())
        # Most models ignore the velocity, which halves the points that they are asked for.
        fault, self._varied = self.fault, 2 * dimensions
        velocities = [*_PROBES[::7, :dimensions], [np.nan] * dimensions]
        readings = self._readings(np.array([np.append(probe, it) for it in velocities]))
        if (readings == readings[0]).all():
            self._varied = dimensions
        self.fault = fault

    @property
    def landmark(self) -> Array | None:
        return self._landmark if self.position is None else self.position

    def check_state_size(self, size: int) -> None:
        assert size == 2 * self._axes

    def measure(self, state: Array) -> Array:
        return np.asarray(self._readings(state[None])[0])

    def jacobian(self, state: Array) -> Array:
        return np.asarray(self.observe(state[None])[1][0])

    def reaches(self, state: Array) -> bool:
        return self.distance(state) <= self._max_range

    def observe(self, states: Array) -> tuple[Array, Array]:
        count, varied = len(states), self._varied
        jacobians = np.zeros((count, self.rows, states.shape[1]))
        if type(self._model).jacobian is SensorModel.jacobian:
            step = 1e-5 * sqrt(1 + np.abs(states[:, :varied]).max())
            points = states[:, None] + step * np.eye(varied + 1, states.shape[1], k=-1)
            around = self._readings(np.concatenate(points)).reshape(count, -1, self.rows)
            readings = around[:, 0]
            slopes = self.wrapped(around[:, 1:] - around[:, :1]) / step
            jacobians[..., :varied] = slopes.swapaxes(1, 2)
        else:
            readings = self._readings(states)
            given = self._each(self._given_jacobian, states, self.rows * 2 * self._axes)
            jacobians[..., : 2 * self._axes] = given.reshape(count, self.rows, -1)
        jacobians[np.isnan(jacobians.sum(axis=(1, 2)) + readings.sum(axis=1))] = 0
        return readings, jacobians

    def line_over(self, state: Array, covariance: Array) -> Line | None:
        """Its slopes are by the position and the velocity. None if the model fails there."""
        varied, centre = self._varied, np.zeros(self.rows)

        def changes(offsets: Array) -> Array:
            points = np.tile(state, (len(offsets) + 1, 1))
            points[1:, :varied] += offsets
            readings = self._readings(points)
            centre[:] = readings[0]
            return self.wrapped(readings[1:] - centre)

        shift, fitted, misfit = line_over(changes, covariance[:varied, :varied])
        slopes = np.zeros((self.rows, 2 * self._axes))
        slopes[:, :varied] = fitted
        return None if np.isnan(shift).any() else Line(centre + shift, slopes, misfit)

    def bend(self, state: Array, covariance: Array) -> tuple[float, float]:
        if (line := self.line_over(state, covariance)) is None:
            return 0.0, 0.0
        moving = slice(2 * self._axes)
        bend = float(np.linalg.norm(line.misfit))
        straight = np.vdot(line.slopes @ covariance[moving, moving], line.slopes)
        return bend, 2 * bend / sqrt(max(straight, 0.0) + 1e-24)

    @classmethod
    def stack(cls, sensors: Sequence["ModelledSensor"]) -> Linearisation:
        reach = np.array([sensor._max_range for sensor in sensors])

        def linearise(state: Array, covariance: Array | None) -> tuple[Array, Array | None]:
            rows = np.stack([sensor._useful_slopes(state, covariance) for sensor in sensors], -1)
            if np.isinf(reach).all():
                return rows, None
            return rows, np.array([sensor.distance(state) for sensor in sensors]) - reach

        return linearise

    def _useful_slopes(self, state: Array, covariance: Array | None) -> Array:
        """Lessened as if what the line leaves unexplained were part of the noise."""
        if covariance is None:
            return self.jacobian(state)
        if (line := self.line_over(state, covariance)) is None:
            return np.zeros((self.rows, len(state)))
        surplus = SHARING * line.added_variances(self.whitener)
        return np.asarray(line.slopes / np.sqrt(1 + surplus)[:, None])

    def _in_the_world(self, place: ArrayLike) -> Array:
        axes = self._axes
        return np.asarray(self._turn[:, :axes] @ np.asarray(place, dtype=float)[:axes])

    def _probe(self) -> tuple[Array, int]:
        """A position at which the model works, and its count of numbers. That is 0 if none does."""
        positions = _PROBES[:, : self._axes] + (0 if self.landmark is None else self.landmark)
        size = 0
        for position in positions:
            found = self._each(self._model.measure, np.tile(position, (1, 2)))
            size = found.size or size
            if found.size and np.isfinite(found).all():
                break
        self.fault = "" if size else self.fault
        return position, size

    def _given_jacobian(self, position: Array, velocity: Array) -> Array:
        given = np.reshape(
            np.asarray(self._model.jacobian(position, velocity), float),
            (self.rows, -1, len(position)),
        )
        jacobian = np.zeros((self.rows, 2, self._axes))
        jacobian[:, : given.shape[1]] = given @ self._turn.T
        return jacobian

    def _readings(self, states: Array) -> Array:
        try:
            with np.errstate(all="ignore"):
                many = self._model.measure_many(*self._as_seen(states))
            if many is not None:
                readings = np.asarray(many, dtype=float).reshape(len(states), self.rows)
                return self._finite(readings, states)
        except FAULTS as error:
            self.fault = f"measure_many raised {error!r}"
        return self._each(self._model.measure, states, self.rows)

    def _each(
        self, ask: Callable[[Array, Array], ArrayLike], states: Array, size: int = 0
    ) -> Array:
        """`size` numbers for each state. For one state, 0 stands for as many as it gives."""
        answers = np.full((len(states), size), np.nan)
        with np.errstate(all="ignore"):
            for number, (position, velocity) in enumerate(zip(*self._as_seen(states), strict=True)):
                try:
                    answer = np.asarray(ask(position, velocity), dtype=float)
                    if not size:
                        return answer
                    answers[number] = answer.reshape(size)
                except CannotRun as error:
                    self.fault = str(error)
                except FAULTS as error:
                    self.fault = f"raised {error!r} at the position {position.round(3).tolist()}"
        return self._finite(answers, states)

    def _finite(self, answers: Array, states: Array) -> Array:
        is_valid = np.abs(answers).max(axis=1, initial=0) <= LARGEST_READING
        if is_valid.all():
            return answers
        position = states[is_valid.argmin(), : self._axes].round(3).tolist()
        self.fault = self.fault or f"gave {answers[is_valid.argmin()]} at the position {position}"
        return np.where(is_valid[:, None], answers, np.nan)

    def _as_seen(self, states: Array) -> tuple[Array, Array]:
        axes = self._axes
        positions = states[:, :axes].dot(self._turn) + self._lift
        return positions, states[:, axes : 2 * axes].dot(self._turn)
