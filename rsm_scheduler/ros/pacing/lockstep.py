"""In a simulation, a cycle ends when all of its messages are in, however long that takes."""

from rsm_scheduler.config.model import Config
from rsm_scheduler.cycle.filtering.estimator import Estimator
from rsm_scheduler.cycle.messages import (
    SIMULATED_SOURCES,
    UAV,
    Activation,
    CycleInputs,
    Measurements,
)
from rsm_scheduler.drivers import topics
from rsm_scheduler.ros import qos
from rsm_scheduler.ros.pacing.base import LoggedPacing
from rsm_scheduler.ros.ports import Ports


class LockstepPacing(LoggedPacing):
    def __init__(self, ports: Ports, config: Config, estimator: Estimator) -> None:
        super().__init__(ports, config, estimator, live=False)
        self._activation: Activation | None = None
        self._batches: dict[str, Measurements] = {}
        ports.inlet(topics.ACTIVATION, self._hear_activation, qos.LOSSLESS)
        ports.inlet(topics.MEASUREMENTS, self._hear_measurements, qos.LOSSLESS)

    def start(self) -> None:
        self._step(CycleInputs(0, 0))

    def waiting_for(self) -> str:
        scenario = self._config.scenario
        if self.report and scenario and self.report.cycle >= scenario.cycles:
            return ""
        if self._activation is None:
            return "the scheduler's activation"
        absent = " and ".join(source for source in SIMULATED_SOURCES if source not in self._batches)
        return absent and f"measurements from {absent}"

    def _hear_activation(self, activation: Activation) -> None:
        if self.report and activation.cycle == self.report.cycle + 1:
            self._activation = activation
            self._end_cycle_if_complete()

    def _hear_measurements(self, batch: Measurements) -> None:
        if (
            self.report
            and batch.cycle == self.report.cycle + 1
            and batch.source in SIMULATED_SOURCES
        ):
            self._batches[batch.source] = batch
            self._end_cycle_if_complete()

    def _end_cycle_if_complete(self) -> None:
        if self._activation is None or len(self._batches) < len(SIMULATED_SOURCES):
            return
        onboard = self._batches[UAV]
        inputs = CycleInputs(
            onboard.time,
            onboard.cycle,
            activations=(self._activation,),
            samples=tuple(s for source in SIMULATED_SOURCES for s in self._batches[source].samples),
            acceleration=onboard.acceleration,
        )
        self._activation, self._batches = None, {}
        self._step(inputs)
