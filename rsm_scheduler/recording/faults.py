"""Applies the configured faults to recorded samples. Times count from the first cycle's start."""

from dataclasses import replace

from rsm_scheduler.config.model import Config
from rsm_scheduler.config.scenario import Stream
from rsm_scheduler.cycle.messages import CycleInputs, Sample
from rsm_scheduler.simulation.lies import Liar, faults_by_sensor, generator_for
from rsm_scheduler.simulation.timing import Timing, UnderWay


class RecordedFaults:
    def __init__(self, config: Config) -> None:
        self._system = config.system
        self._faults = faults_by_sensor(config.faults)
        self._liar = Liar(config)
        self._start: int | None = None
        self._last_beats: dict[str, int] = {}
        self._under_way = UnderWay()

    def apply(self, inputs: CycleInputs) -> CycleInputs:
        if self._start is None:
            self._start = inputs.time - self._system.period
        for sample in inputs.samples:
            self._send(sample, sample.time - self._start, inputs.time)
        return replace(inputs, samples=self._under_way.take_arrived(inputs.time))

    def _send(self, sample: Sample, time: int, now: int) -> None:
        name = sample.sensor
        if name not in self._faults:
            self._under_way.send(now, sample)
            return
        timing = Timing.of(self._faults[name], time)
        if timing.period:
            beat, last = time // timing.period, self._last_beats.get(name)
            self._last_beats[name] = beat
            if beat == last:
                return
        if generator_for(Stream.DELIVERY, self._system.seed, name, time).random() >= timing.loss:
            arrival = min(sample.time, now) + timing.latency
            self._under_way.send(arrival, self._liar.falsify(sample, time))
