"""The simulated UAV: a double integrator that lands at the origin, or crosses the cube."""

import numpy as np
from scipy.linalg import solve_discrete_are

from rsm_scheduler.arrays import Array
from rsm_scheduler.config.model import Scenario
from rsm_scheduler.config.scenario import Stream
from rsm_scheduler.cycle.inertial import GRAVITY
from rsm_scheduler.cycle.messages import VehicleState
from rsm_scheduler.cycle.system import System
from rsm_scheduler.estimation.linalg import square_root


class Vehicle:
    def __init__(self, system: System, scenario: Scenario, *, disturbed: bool = True) -> None:
        motion = system.motion
        self.truth = VehicleState(system.period, 1, scenario.start)
        self.acceleration = np.zeros(motion.dimensions)
        self._system = system
        self._control = motion.control(motion.period)
        self._feedback = np.zeros_like(self._control.T)
        self._disturbance = np.zeros_like(motion.per_cycle.process_noise)
        if scenario.mission == "land":
            self._feedback = _lqr_gain(motion.per_cycle.transition, self._control)
            if disturbed:
                self._disturbance = square_root(motion.per_cycle.process_noise)

    def advance(self, estimate: Array) -> VehicleState:
        """Fly one cycle, steering by the estimate."""
        system, cycle = self._system, self.truth.cycle + 1
        gusts = Stream.PROCESS.generator(system.seed, cycle).standard_normal(len(estimate))
        self.acceleration = -self._feedback @ estimate
        state = system.motion.per_cycle.transition @ self.truth.state
        state += self._control @ self.acceleration + self._disturbance @ gusts
        self.truth = VehicleState(cycle * system.period, cycle, state)
        return self.truth

    def attitude(self) -> Array:
        """A multirotor's rotation from body to world: thrust along the acceleration, nose east."""
        up = np.array([0.0, 0.0, GRAVITY])
        up[: len(self.acceleration)] += self.acceleration
        up[2] = max(up[2], 0.1 * GRAVITY)  # It does not turn over to dive.
        up /= np.linalg.norm(up)
        left = np.cross(up, [1.0, 0.0, 0.0])
        left /= np.linalg.norm(left)
        return np.column_stack([np.cross(left, up), left, up])


def _lqr_gain(transition: Array, control: Array) -> Array:
    """For unit prices on the state and on the acceleration."""
    price = np.eye(control.shape[1])
    cost = solve_discrete_are(transition, control, np.eye(len(transition)), price)
    return np.linalg.solve(price + control.T @ cost @ control, control.T @ cost @ transition)
