"""Applies the configured faults to recorded samples. Times count from the first cycle's start."""

from dataclasses import replace

from rsm_scheduler.config.model import Config
from rsm_scheduler.config.scenario import Stream
from rsm_scheduler.cycle.messages import CycleInputs, Sample
from rsm_scheduler.simulation.lies import Liar, faults_by_sensor, generator_for
from rsm_scheduler.simulation.timing import Timing


class RecordedFaults:
    def __init__(self, config: Config) -> None:
        self._system = config.system
        self._faults = faults_by_sensor(config.faults)
        self._liar = Liar(config)
        self._start: int | None = None
        self._last_beats: dict[str, int] = {}
        self._under_way: list[tuple[int, Sample]] = []  # with the time at which each arrives

    def apply(self, inputs: CycleInputs) -> CycleInputs:
        if self._start is None:
            self._start = inputs.time - self._system.period
        for sample in inputs.samples:
            self._send(sample, sample.time - self._start, inputs.time)
        arrived = tuple(sample for arrival, sample in self._under_way if arrival <= inputs.time)
        self._under_way = [each for each in self._under_way if each[0] > inputs.time]
        return replace(inputs, samples=arrived)

    def _send(self, sample: Sample, time: int, now: int) -> None:
        name = sample.sensor
        if name not in self._faults:
            self._under_way.append((now, sample))
            return
        timing = Timing.of(self._faults[name], time)
        if timing.period:
            beat, last = time // timing.period, self._last_beats.get(name)
            self._last_beats[name] = beat
            if beat == last:
                return
        if generator_for(Stream.DELIVERY, self._system.seed, name, time).random() >= timing.loss:
            arrival = min(sample.time, now) + timing.latency
            self._under_way.append((arrival, self._liar.falsify(sample, time)))
