"""The control cycle on a table top: samples are handed in by the test."""

import numpy as np

from rsm_scheduler.config.load import load_config
from rsm_scheduler.cycle.loop import ControlLoop
from rsm_scheduler.cycle.messages import CycleInputs, Sample, nanoseconds

START = 1000.0
STDS = {"a": 0.1, "b": 0.2, "c": 0.3}  # as the configuration of `write_config` states them


def sample(sensor, seconds, value=(0, 0), **fields):
    arrays = {k: v if k == "problem" else np.array(v, dtype=float) for k, v in fields.items()}
    return Sample(nanoseconds(START + seconds), 0, sensor, np.array(value, dtype=float), **arrays)


class Bench:
    def __init__(self, path, certify=False):
        self.system = load_config(path).system
        self.loop = ControlLoop(self.system, nanoseconds(START), certify=certify)
        self.planner, self.estimator = self.loop.planner, self.loop.estimator

    @property
    def counts(self):
        return self.estimator.tally.by_sensor()

    def cycle(self, samples=lambda seconds, active: (), **inputs):
        activation = self.loop.begin_cycle()
        end = self.loop.report.time + self.system.period
        given = tuple(samples(round(end / 1e9 - START, 6), activation.active))
        return self.loop.end_cycle(CycleInputs(end, activation.cycle, samples=given, **inputs))

    def run(self, count, samples):
        return [self.cycle(samples) for _ in range(count)]


def all_speak(seconds, active):
    """With the stated noise, since values that never change look like a slow error."""
    generator = np.random.default_rng(round(1000 * seconds))
    return [sample(name, seconds, generator.normal(0, std, 2)) for name, std in STDS.items()]
