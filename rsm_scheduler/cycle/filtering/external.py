"""Watches the estimates of another filter that is used in place of ours."""

from collections import deque

from rsm_scheduler.cycle.messages import EXTERNAL_ESTIMATE, SECOND, CycleInputs, nanoseconds
from rsm_scheduler.cycle.system import System

CYCLES_TO_RELY_ON = 10


class ExternalEstimate:
    def __init__(self, system: System) -> None:
        self._patience = max(nanoseconds(system.health.timeout), 2 * system.period, SECOND // 2)
        self._last: int | None = None
        self._came = deque([False], maxlen=CYCLES_TO_RELY_ON)
        self.problem = "external_odometry has given no estimate yet"

    @property
    def comes_every_cycle(self) -> bool:
        return all(self._came)

    def watch(self, inputs: CycleInputs) -> None:
        self._came.append(len(inputs.state) > 0)
        refusals = [each.problem for each in inputs.samples if each.sensor == EXTERNAL_ESTIMATE]
        if self._came[-1]:
            self._last, self.problem = inputs.time, ""
        elif refusals:
            self._last, self.problem = inputs.time, f"external_odometry {refusals[-1]}"
        elif self._last is not None and inputs.time - self._last > self._patience:
            self.problem = "external_odometry has stopped"
