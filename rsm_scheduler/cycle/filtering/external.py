"""Watches the estimates of another filter that is used in place of ours."""

from collections import deque

from rsm_scheduler.cycle.messages import EXTERNAL_ESTIMATE, SECOND, CycleInputs, nanoseconds
from rsm_scheduler.cycle.system import System
from rsm_scheduler.estimation.checks import as_square
from rsm_scheduler.estimation.kalman import Belief

CYCLES_TO_RELY_ON = 10


class ExternalEstimate:
    def __init__(self, system: System) -> None:
        self._patience = max(nanoseconds(system.health.timeout), 2 * system.period, SECOND // 2)
        self._last: int | None = None
        self._came = deque([False], maxlen=CYCLES_TO_RELY_ON)
        self._motion = system.motion
        self._time = 0
        self._belief = system.initial
        self.problem = "external_odometry has given no estimate yet"

    @property
    def comes_every_cycle(self) -> bool:
        return all(self._came)

    def follow(self, inputs: CycleInputs) -> Belief | None:
        """Its estimate, carried on to the end of the cycle. None while there is a problem."""
        self._watch(inputs)
        if self._came[-1]:
            self._belief = Belief(inputs.state, as_square(inputs.covariance))
        elif not self.problem:
            since = self._motion.over((inputs.time - self._time) / SECOND)
            state, covariance = self._belief.state, self._belief.covariance
            self._belief = Belief(since.transition @ state, since.spread(covariance))
        self._time = inputs.time
        return None if self.problem else self._belief

    def _watch(self, inputs: CycleInputs) -> None:
        self._came.append(len(inputs.state) > 0)
        refusals = [each.problem for each in inputs.samples if each.sensor == EXTERNAL_ESTIMATE]
        if self._came[-1]:
            self._last, self.problem = inputs.time, ""
        elif refusals:
            self._last, self.problem = inputs.time, f"external_odometry {refusals[-1]}"
        elif self._last is not None and inputs.time - self._last > self._patience:
            self.problem = "external_odometry has stopped"
