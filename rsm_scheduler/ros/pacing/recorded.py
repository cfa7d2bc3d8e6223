"""In a replay, the recorded inputs make the cycles, and each waits for the live scheduler."""

from collections import deque
from collections.abc import Generator

from rsm_scheduler.config.model import Config
from rsm_scheduler.cycle.filtering.estimator import Estimator
from rsm_scheduler.cycle.messages import Activation, CycleInputs, FilterReport
from rsm_scheduler.drivers import topics
from rsm_scheduler.recording.injection import Injector
from rsm_scheduler.recording.log_replay import LogReplay, Request
from rsm_scheduler.ros import qos
from rsm_scheduler.ros.pacing.base import Pacing
from rsm_scheduler.ros.ports import Ports

MAX_QUEUED_CYCLES = 20_000


class RecordedPacing(Pacing):
    def __init__(self, ports: Ports, config: Config, estimator: Estimator) -> None:
        super().__init__(ports, config, estimator, live=False)
        self._log_replay = LogReplay(config, estimator, Injector(config))
        self._queue: deque[CycleInputs] = deque(maxlen=MAX_QUEUED_CYCLES)
        self._cycle: Generator[Request, Activation, FilterReport] | None = None
        self._asked: tuple[int, int] | None = None
        self._started = False
        ports.inlet(topics.ACTIVATION, self._hear_activation, qos.LOSSLESS)
        ports.inlet(topics.INPUTS, self._hear_inputs, qos.latched(MAX_QUEUED_CYCLES))

    def start(self) -> None:
        self._started = True
        self._work()

    def waiting_for(self) -> str:
        return "the scheduler's activation" if self._cycle else "the bag's next cycle"

    def _hear_inputs(self, inputs: CycleInputs) -> None:
        if len(self._queue) == MAX_QUEUED_CYCLES:
            self._ports.tally.add("replay", "overflow", "dropped a cycle; lower the speed")
        self._queue.append(inputs)
        self._work()

    def _hear_activation(self, activation: Activation) -> None:
        if self._cycle and (activation.time, activation.cycle - 1) == self._asked:
            self._resume(activation)
            self._work()

    def _work(self) -> None:
        while self._started and self._queue and self._cycle is None:
            self._cycle = self._log_replay.play(self._queue.popleft())
            self._resume(None)

    def _resume(self, answer: Activation | None) -> None:
        cycle, self._cycle = self._cycle, None
        assert cycle is not None
        try:
            request, sub_filters = cycle.send(answer) if answer else next(cycle)
        except StopIteration as finished:
            self._announce(finished.value)
        else:
            self._cycle, self._asked = cycle, (request.time, request.cycle)
            self._send(request, sub_filters)
