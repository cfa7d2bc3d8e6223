"""The state and its motion: position and velocity, the IMU's bias, then the sensors' offsets."""

from enum import IntEnum
from math import exp, sqrt
from typing import NamedTuple

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.inertial import NO_INCREMENTS
from rsm_scheduler.cycle.messages import NOTHING, SECOND, nanoseconds
from rsm_scheduler.cycle.navigation.error_model import SLOW_SECONDS
from rsm_scheduler.cycle.navigation.imm import Steps
from rsm_scheduler.cycle.readings import LARGEST_VALUE, Reading
from rsm_scheduler.cycle.system import System
from rsm_scheduler.estimation.kalman import Belief
from rsm_scheduler.estimation.motion import DoubleIntegrator

# The hardest mode has this acceleration noise, in m²/s³, as a factor within these on the usual.
HARDEST_MANOEUVRE, LEAST_AGILITY, MOST_AGILITY = 100.0, 10.0, 1e4
MANOEUVRE_SECONDS = 2.0
# In the long run, each harder mode adds this share to the usual noise.
MANOEUVRE_SHARE = 0.25
# The IMU's noise grows by this many seconds times the square of the acceleration.
IMU_GROWTH = 0.02


class Model(IntEnum):
    COASTED, INERTIAL = range(2)


class Dynamics(NamedTuple):
    """All that `StateModel.steps` goes by, for the kernel."""

    axes: int
    terms: Array  # (3, modes, k, k): multiply the powers of the seconds, for the modes' noises
    unit_terms: Array  # (3, k, k): the same for an acceleration noise of 1
    usual_weights: Array
    drifts: Array  # variances per second, of all states but the slow errors
    imu_noise: float
    imu_growth: float = IMU_GROWTH
    manoeuvre_seconds: float = MANOEUVRE_SECONDS
    slow_seconds: float = SLOW_SECONDS


class StateModel:
    """The filter appends states for slow errors to these `size`."""

    def __init__(self, system: System) -> None:
        self.motion = system.motion
        self.axes = system.motion.dimensions
        self.kinematic = 2 * self.axes
        self.offsets: dict[str, slice] = {}
        self._imu = system.imu
        stds, drifts = [0.0] * self.kinematic, [0.0] * self.kinematic
        if imu := system.imu:
            stds, drifts = stds + [imu.bias_std] * 3, drifts + [imu.drift] * 3
        self._moving = len(stds)
        for name, spec in system.sensors.items():
            if spec.has_offset:
                self.offsets[name] = slice(len(stds), len(stds) + spec.model.rows)
                stds += np.broadcast_to(spec.bias_std, spec.model.rows).tolist()
                drifts += np.broadcast_to(spec.drift, spec.model.rows).tolist()
        self.size = len(stds)
        self._variances = np.diag(np.square(stds))

        unit = DoubleIntegrator(self.axes, self.motion.period, None, np.eye(self.axes))
        unit_terms, usual_terms = self._terms_of(unit), self._terms_of(self.motion)
        usual = self.motion.noise(1.0).diagonal()[self.axes :].max()
        lacking = max(HARDEST_MANOEUVRE / MOST_AGILITY - usual, 0.0)
        hardest = max(HARDEST_MANOEUVRE / (usual + lacking), LEAST_AGILITY)
        self.agilities = np.array([1.0, sqrt(hardest), hardest] if system.filter.gate else [1.0])
        odds = np.array([1.0, *(MANOEUVRE_SHARE / self.agilities[1:])])
        self.usual_weights = odds / odds.sum()
        harder = [it * (usual_terms + lacking * unit_terms) for it in self.agilities[1:]]
        terms, imu_noise = np.stack([usual_terms, *harder], 1), imu.acceleration_noise if imu else 0
        self.dynamics = Dynamics(
            self.axes, terms, unit_terms, self.usual_weights, np.square(drifts), imu_noise
        )

        self._cycles: dict[int, tuple[Array, Array]] = {}  # by the number of states
        self._flow = np.pad(self.motion.flow, (0, self._moving - self.kinematic))

    def _terms_of(self, motion: DoubleIntegrator) -> Array:
        biases = (0, self._moving - self.kinematic)
        return np.pad(motion.noise_terms, ((0, 0), biases, biases))

    def widened(self, belief: Belief) -> Belief:
        state, covariance = np.zeros(self.size), self._variances.copy()
        state[: self.kinematic] = belief.state
        covariance[: self.kinematic, : self.kinematic] = belief.covariance
        return Belief(state, covariance)

    def narrowed(self, belief: Belief) -> Belief:
        kept = slice(self.kinematic)
        return Belief(belief.state[kept], belief.covariance[kept, kept])

    def steps(self, stamps: list[int], commanded: Array, increments: Array, size: int) -> Steps:
        """Equations 1 to 3, from each stamp to the next, for so many states.

        Where the IMU has measured a step, its increment replaces the `commanded` acceleration.
        """
        seconds, dynamics = np.diff(stamps) / SECOND, self.dynamics
        count, moving, axes = len(seconds), self._moving, self.axes
        powers = seconds[:, None] ** (1, 2, 3)
        transitions = (np.eye(moving) + np.multiply.outer(seconds, self._flow))[:, None]
        noises = (powers @ dynamics.terms.reshape(3, -1)).reshape(count, 1, -1, moving, moving)
        shifts = np.zeros((count, 1, moving))
        if len(commanded):
            shifts[:, 0, : self.kinematic] = np.kron(powers[:, 1::-1] * (1 / 2, 1), commanded)
        if self._imu:
            transitions, shifts, noises = (it.repeat(2, 1) for it in (transitions, shifts, noises))
            if len(covered := np.flatnonzero(~np.isnan(increments[:, 0, 0]))):
                changes = increments[covered, :, :3]
                by_force = increments[covered, :, 3:].reshape(-1, 2, 3, 3)
                at, kinematic = (covered, Model.INERTIAL), slice(self.kinematic)
                shifts[(*at, kinematic)] = changes[:, :, :axes].reshape(len(covered), -1)
                by_bias = -by_force[:, :, :axes].reshape(len(covered), -1, 3)
                transitions[(*at, kinematic, slice(self.kinematic, None))] = by_bias
                squared = (changes[:, 1] ** 2).sum(axis=1) / powers[covered, 1]
                densities = dynamics.imu_noise + IMU_GROWTH * squared
                noises[at] = np.tensordot(
                    densities[:, None] * powers[covered], dynamics.unit_terms, 1
                )[:, None]

        whole = float(seconds.sum())
        lasting, kept = exp(-whole / MANOEUVRE_SECONDS), exp(-whole / SLOW_SECONDS)
        lasting = min(lasting, 1 - 1e-12)  # No mode may die out, even in a cycle of no length.
        switching = lasting * np.eye(len(self.agilities)) + (1 - lasting) * self.usual_weights
        decays, diffusions = np.full(size, kept), np.full(size, 1 - kept**2)
        decays[: self.size], diffusions[: self.size] = 1.0, whole * dynamics.drifts
        return Steps(transitions, shifts, noises, switching, decays, diffusions)

    def a_cycle_later(self, covariance: Array) -> Array:
        """In the usual mode."""
        size, moving = len(covariance), slice(self._moving)
        if size not in self._cycles:
            steps = self.steps([0, nanoseconds(self.motion.period)], NOTHING, NO_INCREMENTS, size)
            transition, noise = np.diag(steps.decays), np.diag(steps.diffusions)
            transition[moving, moving] = steps.transitions[0, Model.COASTED]
            noise[moving, moving] += steps.noises[0, Model.COASTED, 0]
            self._cycles[size] = transition, noise
        transition, noise = self._cycles[size]
        return np.asarray(transition.dot(covariance).dot(transition.T) + noise)

    def linearised(self, reading: Reading, states: Array) -> tuple[Array, Array]:
        """The whitened rows (count, m, n) and residuals (count, m) at many states."""
        if len(reading.lever):
            states = states.copy()
            states[:, : len(reading.lever)] += reading.lever
        expected, rows = reading.spec.model.observe(states)
        if (offset := self.offsets.get(reading.name)) is not None:
            expected = expected + states[:, offset]
            rows[:, :, offset] = np.eye(len(reading.value))
        residuals = reading.spec.model.wrapped(reading.value - expected)
        residuals[np.isnan(residuals)] = LARGEST_VALUE  # No state fits where a model fails.
        return reading.whitener @ rows, residuals.dot(reading.whitener.T)
