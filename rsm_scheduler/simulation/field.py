"""Simulated sensors: those on the UAV, or those on the ground."""

from collections.abc import Iterator

import numpy as np

from rsm_scheduler.arrays import Array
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
from rsm_scheduler.simulation.lies import Liar, faults_by_sensor
from rsm_scheduler.simulation.offsets import Offsets
from rsm_scheduler.simulation.timing import Timing, UnderWay, state_between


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
        self._attacker = Attacker.of(config)
        self._numbers = {
            name: number
            for number, name in enumerate(config.system.sensors)
            if (name in self._scenario.onboard) == (source == UAV)
        }
        self._rows = max(model.rows for model in config.system.models)
        self._faults = faults_by_sensor(config.faults)
        self._liar, self._offsets = Liar(config), Offsets(config.system.seed)
        self._state_before: Array | None = None
        self._under_way = UnderWay()
        self._on_since: dict[str, int] = {}  # the cycle, of each that needs to warm up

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
        """The samples that arrive in the cycle that ends with `truth`."""
        now = truth.cycle * self._system.period
        for arrival, sample in self._take_samples(activation, truth):
            self._under_way.send(arrival, sample)
        self._state_before = truth.state
        return self._under_way.take_arrived(now)

    def _take_samples(
        self, activation: Activation, truth: VehicleState
    ) -> Iterator[tuple[int, Sample]]:
        system, everything = self._system, self._scenario.record_inactive
        asked = (
            self._numbers if everything else filter(self._numbers.__contains__, activation.active)
        )
        broken = self._out_of_order(truth.cycle)
        cold = self._still_cold(activation, truth.cycle)
        names = [name for name in asked if name not in broken and name not in cold]
        if not names and not self._attacker.jammer:  # That one moves on in every cycle.
            return
        jammed = self._attacker.strike(activation)
        # Drawn for every sensor, so that a sensor's noise does not depend on who else is active.
        generator = Stream.MEASUREMENT.generator(self._system.seed, truth.cycle)
        noise = generator.standard_normal((len(self._system.sensors), self._rows))
        now = truth.cycle * system.period
        for name in names:
            spec, number = system.sensors[name], self._numbers[name]
            if not spec.model.reaches(truth.state) or (name in jammed and not everything):
                continue
            timing = Timing.of(self._faults.get(name, ()), now, spec.period, spec.delay)
            for age, draw in self._draws(timing, truth.cycle, number, noise[number]):
                state = truth.state
                if age:
                    state = state_between(self._state_before, state, age, system.period)
                error = square_root(spec.model.covariance) @ draw[: spec.model.rows]
                error = self._offsets.added_to(error, spec, now - age)
                value = np.asarray(spec.model.measure(state) + spec.bias + error) / spec.scale
                stamp = truth.time - age + nanoseconds(spec.delay)
                problem = WITHHELD if name in jammed else ""
                sample = Sample(stamp, truth.cycle, name, value, problem=problem)
                yield now - age + timing.latency, self._liar.falsify(sample, now - age)

    def _still_cold(self, activation: Activation, cycle: int) -> set[str]:
        """With `record_inactive`, an idle sensor reads what it would if it were warm."""
        sensors = self._system.sensors
        slow = (name for name in activation.active if name in sensors and sensors[name].warmup)
        self._on_since = {name: self._on_since.get(name, cycle) for name in slow}
        return {
            name
            for name, since in self._on_since.items()
            if (cycle - since + 1) * self._system.period < nanoseconds(sensors[name].warmup)
        }

    def _draws(
        self, timing: Timing, cycle: int, number: int, newest: Array
    ) -> list[tuple[int, Array]]:
        """The age and the noise of each sample that is not lost, oldest first."""
        ages = timing.ages(cycle * self._system.period, self._system.period)
        if len(ages) <= 1 and not timing.loss:
            return [(age, newest) for age in ages]
        generator = np.random.default_rng((*Stream.DELIVERY.seed(self._system.seed, cycle), number))
        draws = [newest, *generator.standard_normal((len(ages), self._rows))]
        taken = list(zip(ages, draws, strict=False))[::-1]
        return [each for each in taken if generator.random() >= timing.loss]

    def _out_of_order(self, cycle: int, *, announced_only: bool = False) -> Names:
        time = cycle * self._system.period
        return tuple(
            outage.sensor
            for outage in self._scenario.outages
            if nanoseconds(outage.start) <= time < outage.end * nanoseconds(1)
            and (outage.announced or not announced_only)
        )
