"""The control cycle on samples that are handed in, from a recording or by a program."""

from rsm_scheduler.config.model import Config
from rsm_scheduler.cycle.loop import ControlLoop
from rsm_scheduler.cycle.messages import SECOND, Activation, CycleResult
from rsm_scheduler.drivers.intake import Intake
from rsm_scheduler.recording.injection import Injector


class OfflineLoop(ControlLoop):
    def __init__(self, config: Config) -> None:
        super().__init__(config.system)
        self.intake, self.injector = Intake(config, self.estimator.tally), Injector(config)
        self._period = config.system.period

    @property
    def activation(self) -> Activation:
        """Of the cycle that is running."""
        assert self.planner.activation is not None
        return self.planner.activation

    def close_cycle(self, end: int, due: int) -> CycleResult:
        """With what the intake has gathered. It was `due` then, and the next a period later."""
        activation = self.activation
        self.intake.hear_activation(activation)
        inputs = self.intake.close_cycle(end, activation.cycle)
        return self.end_cycle(self.injector.apply(inputs, activation), due + self._period)

    def note_jump(self, gap: int, advice: str = "") -> None:
        explanation = f"jumps by {gap / SECOND:+.1f} s{advice}; the filter starts afresh"
        self.estimator.tally.add("time", "time_jump", explanation)
