"""The protection level that a set-up reaches at its best: at rest, with every sensor as stated."""

from collections.abc import Iterator
from dataclasses import replace
from math import nan

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.loop import ControlLoop
from rsm_scheduler.cycle.messages import CycleInputs, Names, Sample, nanoseconds
from rsm_scheduler.cycle.system import System
from rsm_scheduler.cycle.tally import Tally
from rsm_scheduler.estimation.geometry import general_state
from rsm_scheduler.estimation.kalman import Belief
from rsm_scheduler.estimation.linalg import square_root

SECONDS, LEAST_CYCLES, MOST_CYCLES = 10.0, 40, 4_000
KEPT_SHARE = 0.9  # of the cycles, once the start is over


def attainable_level(system: System) -> tuple[float, Array]:
    """The horizontal level, and where it was tried: at the start, or else among the sensors.

    It is NaN if the simulation would take too long.
    """
    axes, generator = system.motion.dimensions, np.random.default_rng(0)
    state = np.zeros(2 * axes)
    somewhere = (
        system.initial.state if system.start_is_known else general_state(system.models, axes)
    )
    state[:axes] = somewhere[:axes]
    start = Belief(state, system.initial.covariance)
    system = replace(system, initial=start, start_is_known=True)
    loop, levels = ControlLoop(system, certify=False, tally=Tally(quiet=True)), []
    slowest = max(max(it.warmup, it.period) for it in system.sensors.values())
    cycles = max((SECONDS + 8 * slowest) / system.motion.period, LEAST_CYCLES)
    if cycles > MOST_CYCLES:
        return nan, state[:axes]
    for cycle in range(1, int(cycles) + 1):
        end, active = cycle * system.period, loop.begin_cycle().active
        samples = tuple(_samples(system, active, state, end, generator))
        loop.end_cycle(CycleInputs(end, cycle, samples=samples))
        levels.append(loop.estimator.integrity.horizontal_protection_level)
    settled = sorted(levels[len(levels) // 2 :])
    return settled[int(KEPT_SHARE * len(settled))], state[:axes]


def _samples(
    system: System, active: Names, state: Array, end: int, generator: np.random.Generator
) -> Iterator[Sample]:
    """One in each cycle, or in each stated period if that is longer."""
    for name in active:
        spec = system.sensors[name]
        stamp = end - end % max(nanoseconds(spec.period), system.period)
        if stamp > end - system.period:
            noise = square_root(spec.model.covariance) @ generator.standard_normal(spec.model.rows)
            yield Sample(
                stamp, 0, name, (spec.model.measure(state) + noise + spec.bias) / spec.scale
            )
