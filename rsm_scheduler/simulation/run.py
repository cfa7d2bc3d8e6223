"""A scenario in one process, step for step as the graph runs it."""

from collections.abc import Iterator
from dataclasses import replace

from rsm_scheduler.config.model import Config
from rsm_scheduler.cycle.loop import ControlLoop
from rsm_scheduler.cycle.messages import SIMULATED_SOURCES, CycleInputs, CycleResult
from rsm_scheduler.cycle.tally import Tally
from rsm_scheduler.simulation.field import SensorField, require_scenario
from rsm_scheduler.simulation.vehicle import Vehicle


def simulate(
    config: Config, *, certify: bool = True, tally: Tally | None = None
) -> Iterator[CycleResult]:
    scenario = require_scenario(config)
    loop = ControlLoop(config.system, certify=certify, tally=tally)
    vehicle = Vehicle(config.system, scenario)
    fields = [SensorField(config, source) for source in SIMULATED_SOURCES]
    for cycle in range(1, scenario.cycles + 1):
        truth = vehicle.advance(loop.report.state) if cycle > 1 else vehicle.truth
        for field in fields:
            loop.planner.records.hear_health(field.health(cycle))
        activation = loop.begin_cycle()
        samples = tuple(sample for field in fields for sample in field.measure(activation, truth))
        inputs = CycleInputs(truth.time, cycle, samples=samples, acceleration=vehicle.acceleration)
        position = truth.state[: config.system.motion.dimensions]
        yield replace(loop.end_cycle(inputs), true_position=position)
