"""As a script: times `refined` when asked, so that two installations can take turns.

It reads a function's name and arguments on each line, and answers with its figures.
"""

import json
import sys
import time
from collections.abc import Callable

import numpy as np
from problems import MOTION, linear_sensors

from rsm_scheduler import Scheduler

PRIORS = 10


def measure(count: int, alpha: int, beta: int, objective: str, seed: int) -> tuple[float, float]:
    """Means over priors, each followed by the worst removal. A large alpha is certified too."""
    generator, times, gains = np.random.default_rng(seed), [], []
    sensors = linear_sensors(count, seed=seed)
    scheduler = Scheduler(MOTION, 1, sensors, alpha, beta, objective, "refined")
    for _ in range(PRIORS if alpha <= 10 else 2):
        root = generator.standard_normal((6, 6))
        prior = np.eye(6) + 0.3 * root @ root.T
        started = time.perf_counter()
        decision = scheduler.select(covariance=prior)
        selected = time.perf_counter()
        gains.append(scheduler.certify().guaranteed_gain)
        times.append((selected if alpha <= 10 else time.perf_counter()) - started)
        scheduler.observe(decision.bait)
    return float(np.mean(times)), float(np.mean(gains))


def certified_ratio(alpha: int, variance: float, seed: int) -> float:
    """Of trace, among 1,000 sensors and with beta half of alpha, from a prior of that variance."""
    sensors = linear_sensors(1_000, seed=seed)
    scheduler = Scheduler(MOTION, variance, sensors, alpha, alpha // 2, "trace", "refined")
    scheduler.select()
    return float(scheduler.certify().ratio)


if __name__ == "__main__":
    functions: dict[str, Callable[..., object]] = {"measure": measure, "ratio": certified_ratio}
    for name, *arguments in map(json.loads, sys.stdin):
        print(json.dumps(functions[name](*arguments)), flush=True)
