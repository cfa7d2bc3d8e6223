"""Injects failures: the configured attacker's answer to an activation."""

from collections.abc import Iterable
from dataclasses import replace

from rsm_scheduler.config.model import JAMMER, JAMMER_SPEED, Config
from rsm_scheduler.config.scenario import Stream
from rsm_scheduler.cycle.messages import Activation, CycleResult, Names
from rsm_scheduler.cycle.system import System
from rsm_scheduler.estimation.checks import as_square
from rsm_scheduler.estimation.sensors.base import Sensor
from rsm_scheduler.objectives import OBJECTIVES
from rsm_scheduler.objectives.bank import SensorBank
from rsm_scheduler.scheduling.threat import exposure_of
from rsm_scheduler.selection.attacks import ATTACKERS
from rsm_scheduler.selection.budget import Budget
from rsm_scheduler.simulation.jammer import Jammer


class Attacker:
    """It knows what the scheduler knew. The same activations always get the same answers."""

    def __init__(self, system: System, name: str, jammer_speed: float = JAMMER_SPEED) -> None:
        self.jammer = Jammer(jammer_speed * system.motion.period) if name == JAMMER else None
        self._system = system
        self._name = name
        self.aim_at(system.models)

    @classmethod
    def of(cls, config: Config) -> "Attacker":
        speed = config.scenario.jammer_speed if config.scenario else JAMMER_SPEED
        return cls(config.system, config.attacker, speed)

    def aim_at(self, sensors: Iterable[Sensor]) -> None:
        self._bank = SensorBank(sensors, 2 * self._system.motion.dimensions)
        self._exposure = exposure_of(self._system.threat, self._bank.sensors)

    def strike(self, activation: Activation) -> Names:
        if self._name == "none":
            return ()
        numbers = self._bank.numbers(name for name in activation.active if name in self._bank)
        numbers.sort()
        objective = OBJECTIVES[self._system.objective](
            self._bank.linearise(activation.state)[0].take(numbers),
            as_square(activation.covariance),
            self._system.motion.per_cycle,
            activation.cycles_left,
        )
        exposure = self._exposure.take(numbers) if self._exposure else None
        if self.jammer:
            assert exposure is not None
            if activation.cycle == 1:
                self.jammer.position = None
            removed = self.jammer.hunt(objective, exposure)
        else:
            seed = Stream.ATTACK.seed(self._system.seed, activation.cycle)
            beta = min(activation.beta, len(numbers))
            budget = Budget(len(numbers), beta, seed=seed, exposure=exposure)
            removed = ATTACKERS[self._name](objective, range(len(numbers)), budget)
        return tuple(self._bank.names[numbers[element]] for element in removed)


class JammerWatch:
    """Adds the jammer's place to each cycle's result, by following the same activations."""

    def __init__(self, config: Config) -> None:
        is_known = config.attacker == JAMMER and len(config.system.models) == len(
            config.system.sensors
        )
        self._attacker = Attacker.of(config) if is_known else None

    def located(self, result: CycleResult) -> CycleResult:
        if not (self._attacker and self._attacker.jammer and result.activation):
            return result
        self._attacker.strike(result.activation)
        return replace(result, jammer=self._attacker.jammer.position)
