"""Seeded problems with 6 states and alpha 10."""

from collections.abc import Callable

import numpy as np

from rsm_scheduler import LinearMotion, LinearSensor, RangeSensor, Scheduler
from rsm_scheduler.estimation.sensors.base import Sensor

ALPHA = 10
MOTION = LinearMotion(np.eye(6) + np.eye(6, k=3), np.eye(6))


def linear_sensors(count: int, rows: int = 1, seed: int = 0) -> list[LinearSensor]:
    generator = np.random.default_rng(count + seed)
    return [
        LinearSensor(f"s{number}", generator.standard_normal((rows, 6)), generator.uniform(0.5, 5))
        for number in range(count)
    ]


def range_sensors(count: int) -> list[RangeSensor]:
    generator = np.random.default_rng(count)
    return [
        RangeSensor(f"s{number}", generator.uniform(-50, 50, 3), generator.uniform(0.5, 5))
        for number in range(count)
    ]


def scheduler_for(
    sensors: list[Sensor] | list[LinearSensor] | list[RangeSensor],
    objective: str = "logdet",
    beta: int = 0,
    policy: str = "ram",
) -> Scheduler:
    return Scheduler(MOTION, np.eye(6), sensors, ALPHA, beta, objective, policy, state=np.ones(6))


def cycle_of(scheduler: Scheduler) -> Callable[[], object]:
    """One whole select and observe, in which the bait fails."""
    return lambda: scheduler.observe(scheduler.select().bait)
