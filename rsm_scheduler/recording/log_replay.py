"""Runs a filter through its own log, asking a scheduler to make each recorded decision again."""

from collections import deque
from collections.abc import Generator
from dataclasses import replace

from rsm_scheduler.config.model import Config
from rsm_scheduler.cycle.filtering.estimator import Estimator
from rsm_scheduler.cycle.messages import Activation, CycleInputs, FilterReport, SubFilters
from rsm_scheduler.errors import InputError
from rsm_scheduler.recording.injection import Injector

REPORTS_KEPT = 200

Request = tuple[FilterReport, SubFilters | None]


class LogReplay:
    def __init__(self, config: Config, estimator: Estimator, injector: Injector) -> None:
        self._injector = injector
        self.decisions = 0
        self.repeated_decisions = 0
        self._system = config.system
        self._estimator = estimator
        self._reports: deque[Request] = deque(maxlen=REPORTS_KEPT)
        self._activation: Activation | None = None
        self._follows_recording: bool | None = None

    def play(self, inputs: CycleInputs) -> Generator[Request, Activation, FilterReport]:
        """Yields each report that the scheduler must answer, and returns the cycle's own."""
        self._check_state_size(inputs)
        if inputs.cycle and (not self._reports or inputs.cycle != self._reports[-1][0].cycle + 1):
            self._start_midway(inputs)
        activations = []
        for recorded in inputs.activations:
            asked = (recorded.time, recorded.cycle - 1)
            triggers = (it for it in reversed(self._reports) if (it[0].time, it[0].cycle) == asked)
            self._activation = recorded
            if trigger := next(triggers, None):
                report = replace(trigger[0], replaying=(self._conditions(recorded),))
                self._activation = yield report, trigger[1]
                self.decisions += 1
                self.repeated_decisions += set(self._activation.active) == set(recorded.active)
            activations.append(self._activation)
        inputs = replace(inputs, activations=tuple(activations))
        if inputs.cycle and self._activation:
            inputs = self._injector.apply(inputs, self._activation)
        return self._step(inputs)

    def _step(self, inputs: CycleInputs) -> FilterReport:
        report = self._estimator.step(inputs)
        self._reports.append((report, self._estimator.sub_filters))
        return report

    def _start_midway(self, inputs: CycleInputs) -> None:
        """The recording lacks what came before. The scheduler's prediction stands in for it."""
        opening = CycleInputs(inputs.time - self._system.period, 0)
        for known in inputs.activations[-1:]:
            opening = replace(opening, state=known.state, covariance=known.covariance)
        self._reports.clear()
        self._step(opening)

    def _conditions(self, recorded: Activation) -> Activation:
        """If the configuration is the recorded one, parameter changes and deadline cuts repeat."""
        system = self._system
        if self._follows_recording is None:
            settings = recorded.alpha, recorded.beta, recorded.policy
            self._follows_recording = settings == (system.alpha, system.beta, system.policy)
        if self._follows_recording:
            return recorded
        return replace(
            recorded, alpha=system.alpha, beta=system.beta, policy=system.policy, cut=False
        )

    def _check_state_size(self, inputs: CycleInputs) -> None:
        size = len(self._system.initial.state)
        for recorded in inputs.activations:
            if len(recorded.state) not in (0, size):
                raise InputError(
                    f"the recording has {len(recorded.state) // 2} dimensions, "
                    f"and the configuration {size // 2}"
                )
