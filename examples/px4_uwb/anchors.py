"""Simulated UWB anchors, and their faults."""

from collections.abc import Callable, Iterator

import numpy as np

from rsm_scheduler.config.model import Config

# From an anchor's number and the seconds since the fault began, to its error in metres, or silence.
FAULTS: dict[str, Callable[[int, float], float | None]] = {
    "none": lambda number, seconds: 0.0,
    "all_lost": lambda number, seconds: None,
    "two_left": lambda number, seconds: 0.0 if number < 2 else None,
    "step": lambda number, seconds: 0.5 * (number == 0),
    "drift": lambda number, seconds: 0.2 * seconds * (number == 0),
}


class Anchors:
    def __init__(self, config: Config, fault: str) -> None:
        self.fault_began: float | None = None
        self._fault, self._sensors = FAULTS[fault], config.system.sensors
        self._generator = np.random.default_rng(config.system.seed)

    def ranges(self, now: float, *position: float) -> Iterator[tuple[str, float]]:
        """Of those that answer, with their configured noise."""
        state = np.array([*position, 0, 0, 0])
        for number, (name, spec) in enumerate(self._sensors.items()):
            error = self._fault(number, now - self.fault_began) if self.fault_began else 0.0
            if error is not None:
                noise = self._generator.normal(error, np.sqrt(spec.model.covariance.item()))
                yield name, float(spec.model.measure(state).item() + noise)
