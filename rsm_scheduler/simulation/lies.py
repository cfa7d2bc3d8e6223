"""Falsifies samples as the configured faults say, in simulations and replays alike."""

from collections.abc import Iterable
from dataclasses import replace
from zlib import crc32

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.config.model import Config, Fault
from rsm_scheduler.config.scenario import Stream
from rsm_scheduler.cycle.messages import SECOND, Sample


def faults_by_sensor(faults: Iterable[Fault]) -> dict[str, list[Fault]]:
    found: dict[str, list[Fault]] = {}
    for fault in faults:
        found.setdefault(fault.sensor, []).append(fault)
    return found


def generator_for(stream: Stream, seed: int, sensor: str, time: int) -> np.random.Generator:
    """Its draws depend on nothing but the sample, whichever others are taken."""
    return np.random.default_rng((*stream.seed(seed), crc32(sensor.encode()), abs(time)))


class Liar:
    def __init__(self, config: Config) -> None:
        self._system = config.system
        self._faults = faults_by_sensor(config.faults)
        self._last_values: dict[str, Array] = {}

    def falsify(self, sample: Sample, time: int) -> Sample:
        """`time` is when it was taken, in nanoseconds from the start of the run."""
        name = sample.sensor
        if name not in self._faults:
            return sample
        spec, value = self._system.sensors[name], sample.value.copy()
        rows, seconds = spec.model.rows, time / SECOND
        if len(value) < rows:
            return sample
        generator = generator_for(Stream.LIES, self._system.seed, name, time)
        for fault in self._faults[name]:
            if fault.holds_at(seconds):
                lie = fault.offset + fault.ramp * (seconds - fault.start)
                value[:rows] += (lie + fault.noise * generator.standard_normal(rows)) / spec.scale
                value = self._last_values.get(name, value) if fault.frozen else value
        self._last_values[name] = value
        return replace(sample, value=value)
