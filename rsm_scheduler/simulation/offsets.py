"""What a simulated sensor's readings are off by, as its bias_std, drift and differential say."""

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.config.scenario import Stream
from rsm_scheduler.cycle.messages import SECOND
from rsm_scheduler.cycle.system import SensorSpec
from rsm_scheduler.simulation.lies import generator_for


class Offsets:
    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._last: dict[str, tuple[int, Array]] = {}

    def added_to(self, error: Array, spec: SensorSpec, time: int) -> Array:
        """A sample's whole error, from its noise. A differential sensor's noise adds up."""
        if not spec.has_offset:
            return error
        name = spec.model.name
        draw = generator_for(Stream.OFFSETS, self._seed, name, time).standard_normal(len(error))
        before, offset = self._last.get(name, (time, spec.bias_std * draw))
        offset = offset + spec.drift * ((time - before) / SECOND) ** 0.5 * draw
        self._last[name] = time, offset + error if spec.differential else offset
        return np.asarray(offset + error)
