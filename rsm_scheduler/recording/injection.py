"""Applies the configured attacker and faults to recorded cycles, and counts what they lack."""

from contextlib import suppress
from dataclasses import replace
from operator import attrgetter

from rsm_scheduler.config.model import Config
from rsm_scheduler.cycle.messages import WITHHELD, Activation, CycleInputs, Names
from rsm_scheduler.cycle.roster import Roster
from rsm_scheduler.errors import InputError
from rsm_scheduler.recording.faults import RecordedFaults
from rsm_scheduler.simulation.attacker import Attacker

CYCLES_KEPT = 10_000


class Injector:
    def __init__(self, config: Config) -> None:
        self.wanted_samples = 0
        self.missing_samples = 0
        self._attacker = Attacker.of(config)
        # A simulation's recording has its faults in it already.
        self._faults = RecordedFaults(config) if config.faults and not config.scenario else None
        self._configured, self._roster = config.system.sensors, Roster(config.system)
        self._simulated = config.lockstep
        self._jammed_in: dict[int, Names] = {}  # by cycle, since a sample may arrive in a later one

    def apply(self, inputs: CycleInputs, activation: Activation) -> CycleInputs:
        inputs = self._faults.apply(inputs) if self._faults else inputs
        self._follow_places(inputs)
        jammed = self._attacker.strike(activation)
        wanted = set(activation.active).difference(jammed)
        self.wanted_samples += len(wanted)
        self.missing_samples += len(wanted.difference(map(attrgetter("sensor"), inputs.samples)))
        if not self._simulated:
            return inputs if jammed == inputs.jammed else replace(inputs, jammed=jammed)
        # As in the simulation, the filter is not told of the attack: it only misses the samples.
        self._jammed_in[inputs.cycle] = jammed
        self._jammed_in.pop(inputs.cycle - CYCLES_KEPT, None)
        samples = tuple(
            replace(sample, problem="") if sample.problem == WITHHELD else sample
            for sample in inputs.samples
            if sample.sensor not in self._jammed_in.get(sample.cycle, ())
        )
        return replace(inputs, samples=samples)

    def _follow_places(self, inputs: CycleInputs) -> None:
        """The sensors that tf places can be attacked too."""
        for description in inputs.descriptions:
            if description.name in self._configured and not description.leaving:
                with suppress(InputError):  # The filter says what is wrong with it.
                    if self._roster.apply(description):
                        self._attacker.aim_at(it.model for it in self._roster.sensors.values())
