"""Simulated sensors: those on the UAV, or those on the ground."""

import numpy as np

from rsm_scheduler.config.model import Config, Scenario
from rsm_scheduler.config.scenario import Stream
from rsm_scheduler.cycle.messages import (
    UAV,
    WITHHELD,
    Activation,
    Names,
    Sample,
    SensorHealth,
    VehicleState,
    nanoseconds,
)
from rsm_scheduler.errors import InputError
from rsm_scheduler.estimation.linalg import square_root
from rsm_scheduler.simulation.attacker import Attacker


def require_scenario(config: Config) -> Scenario:
    if config.scenario is None:
        raise InputError(f"{config.path}: has no 'simulation' section, so it cannot be simulated")
    if not config.scenario.lockstep and config.attacker != "none":
        raise InputError(
            f"{config.path}: an attacker needs 'lockstep: true'; without it, script 'outages'"
        )
    return config.scenario


class SensorField:
    def __init__(self, config: Config, source: str) -> None:
        self._system = config.system
        self._scenario = require_scenario(config)
        self._source = source
        self._attacker = Attacker(config.system, config.attacker)
        self._numbers = {
            name: number
            for number, name in enumerate(config.system.sensors)
            if (name in self._scenario.onboard) == (source == UAV)
        }
        self._rows = max(model.rows for model in config.system.models)

    def health(self, cycle: int) -> SensorHealth:
        """Announced at the start of that cycle."""
        down = self._out_of_order(cycle, announced_only=True)
        return SensorHealth(
            (cycle - 1) * self._system.period,
            cycle,
            self._source,
            available=tuple(name for name in self._numbers if name not in down),
            unavailable=tuple(name for name in self._numbers if name in down),
        )

    def measure(self, activation: Activation, truth: VehicleState) -> tuple[Sample, ...]:
        everything = self._scenario.record_inactive
        asked = (
            self._numbers if everything else filter(self._numbers.__contains__, activation.active)
        )
        broken = self._out_of_order(truth.cycle)
        names = [name for name in asked if name not in broken]
        if not names:
            return ()
        jammed = self._attacker.strike(activation)
        # Drawn for every sensor, so that a sensor's noise does not depend on who else is active.
        generator = Stream.MEASUREMENT.generator(self._system.seed, truth.cycle)
        noise = generator.standard_normal((len(self._system.sensors), self._rows))
        samples = []
        for name in names:
            spec = self._system.sensors[name]
            if spec.model.reaches(truth.state) and (everything or name not in jammed):
                error = (
                    square_root(spec.model.covariance)
                    @ noise[self._numbers[name], : spec.model.rows]
                )
                value = np.asarray(spec.model.measure(truth.state) + spec.bias + error)
                problem = WITHHELD if name in jammed else ""
                samples.append(Sample(truth.time, truth.cycle, name, value, problem=problem))
        return tuple(samples)

    def _out_of_order(self, cycle: int, *, announced_only: bool = False) -> Names:
        time = cycle * self._system.period
        return tuple(
            outage.sensor
            for outage in self._scenario.outages
            if nanoseconds(outage.start) <= time < outage.end * nanoseconds(1)
            and (outage.announced or not announced_only)
        )
