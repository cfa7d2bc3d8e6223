"""The control cycle in one process. On the graph, the nodes carry the same records over DDS."""

from dataclasses import replace

from rsm_scheduler.cycle.filtering.estimator import Estimator
from rsm_scheduler.cycle.messages import Activation, CycleInputs, CycleResult
from rsm_scheduler.cycle.planning.planner import Planner
from rsm_scheduler.cycle.system import System
from rsm_scheduler.cycle.tally import Tally


class ControlLoop:
    def __init__(
        self, system: System, start: int = 0, *, certify: bool = True, tally: Tally | None = None
    ) -> None:
        self.estimator = Estimator(system, tally)
        self.planner = Planner(system, self.estimator.tally)
        self._certify = certify
        self.restart(start)

    def restart(self, time: int) -> None:
        self.report = self.estimator.step(CycleInputs(time, 0))

    def begin_cycle(self) -> Activation:
        return self.planner.decide(self.report, sub_filters=self.estimator.sub_filters)

    def end_cycle(self, inputs: CycleInputs, next_end: int | None = None) -> CycleResult:
        activation = self.planner.activation
        assert activation is not None
        if inputs.activations != (activation,):
            inputs = replace(inputs, activations=(activation,))
        self.report = self.estimator.step(inputs, next_end)
        certificate = self.planner.certify() if self._certify else None
        return CycleResult(self.report, activation, certificate, integrity=self.estimator.integrity)
