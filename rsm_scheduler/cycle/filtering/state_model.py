"""The filter's whole state: position and velocity, then the IMU's bias, then sensors' offsets."""

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.filtering.inertial import Increment
from rsm_scheduler.cycle.filtering.readings import Reading
from rsm_scheduler.cycle.system import System
from rsm_scheduler.estimation.filter_bank import FilterBank, Step
from rsm_scheduler.estimation.kalman import Belief
from rsm_scheduler.estimation.motion import DoubleIntegrator


class StateModel:
    def __init__(self, system: System) -> None:
        self.motion = system.motion
        self.axes = system.motion.dimensions
        self.kinematic = 2 * self.axes
        self.offsets: dict[str, slice] = {}
        stds, drifts = [0.0] * self.kinematic, [0.0] * self.kinematic
        inertial = self.motion
        if imu := system.imu:
            noise = imu.acceleration_noise * np.eye(self.axes)
            inertial = DoubleIntegrator(self.axes, self.motion.period, None, noise)
            stds, drifts = stds + [imu.bias_std] * 3, drifts + [imu.drift] * 3
        for name, spec in system.sensors.items():
            if spec.has_offset:
                self.offsets[name] = slice(len(stds), len(stds) + spec.model.rows)
                stds += np.broadcast_to(spec.bias_std, spec.model.rows).tolist()
                drifts += np.broadcast_to(spec.drift, spec.model.rows).tolist()
        self.size = len(stds)
        self._variances = np.diag(np.square(stds))
        self._terms = self._terms_of(self.motion, drifts)
        self._inertial_terms = self._terms_of(inertial, drifts)

    def _terms_of(self, motion: DoubleIntegrator, drifts: list[float]) -> Array:
        """A step's three matrices are polynomials in its seconds. These multiply powers 0 to 3."""
        moving, terms = slice(self.kinematic), np.zeros((4, 3, self.size, self.size))
        terms[0, 0], terms[1, 0, moving, moving] = np.eye(self.size), motion.flow
        terms[1:, 1, moving, moving] = motion.noise_terms
        terms[1, 2] = np.diag(np.square(drifts))
        return terms.reshape(4, -1)

    def widened(self, belief: Belief) -> Belief:
        state, covariance = np.zeros(self.size), self._variances.copy()
        state[: self.kinematic] = belief.state
        covariance[: self.kinematic, : self.kinematic] = belief.covariance
        return Belief(state, covariance)

    def narrowed(self, belief: Belief) -> Belief:
        kept = slice(self.kinematic)
        covariance = belief.covariance[kept, kept]
        return Belief(belief.state[kept], (covariance + covariance.T) / 2)

    def step(self, seconds: float, acceleration: Array, measured: Increment | None = None) -> Step:
        """The IMU's `measured` increment replaces the commanded `acceleration`, if there is one."""
        axes, moving = self.axes, slice(self.kinematic)
        terms = self._inertial_terms if measured else self._terms
        powers = np.array((1.0, seconds, seconds**2, seconds**3))
        matrices = powers.dot(terms).reshape(3, self.size, self.size)
        transition, shift = matrices[0], np.zeros(self.size)
        if measured:
            shift[moving] = measured.change[:, :axes].ravel()
            bias = slice(self.kinematic, self.kinematic + 3)
            transition[moving, bias] = -measured.by_force[:, :axes].reshape(-1, 3)
        elif len(acceleration):
            shift[moving] = self.motion.control(seconds) @ acceleration
        return Step(transition, shift, matrices[1], matrices[2])

    def linearised(self, reading: Reading, states: Array) -> tuple[Array, Array]:
        """The whitened rows (count, m, size) and residuals (count, m) at many states."""
        expected, rows = self._observe(reading, states)
        if (offset := self.offsets.get(reading.name)) is not None:
            expected = expected + states[:, offset]
            rows[:, :, offset] = np.eye(len(reading.value))
        residuals = reading.spec.model.wrapped(reading.value - expected)
        whitener = reading.whitener
        if len(whitener) == 1:
            return rows * whitener.item(), residuals * whitener.item()
        return whitener @ rows, residuals.dot(whitener.T)

    def anchored(self, reading: Reading, filters: FilterBank) -> FilterBank:
        """Make a differential sensor's offset just what this reading says, to count on from it."""
        offset = self.offsets[reading.name]
        expected, rows = self._observe(reading, filters.states)
        states, covariances = filters.states.copy(), filters.covariances.copy()
        states[:, offset] = reading.value - expected
        covariances[:, offset] = -rows @ covariances
        covariances[:, :, offset] = -covariances @ rows.transpose(0, 2, 1)
        return FilterBank(states, covariances)

    def _observe(self, reading: Reading, states: Array) -> tuple[Array, Array]:
        if len(reading.lever):
            states = states.copy()
            states[:, : len(reading.lever)] += reading.lever
        return reading.spec.model.observe(states)
