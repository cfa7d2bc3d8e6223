"""Injects failures: the configured attacker's answer to an activation."""

from collections.abc import Iterable

from rsm_scheduler.config.scenario import Stream
from rsm_scheduler.cycle.messages import Activation, Names
from rsm_scheduler.cycle.system import System
from rsm_scheduler.estimation.checks import as_square
from rsm_scheduler.estimation.sensors.base import Sensor
from rsm_scheduler.objectives import OBJECTIVES
from rsm_scheduler.objectives.bank import SensorBank
from rsm_scheduler.selection.attacks import ATTACKERS
from rsm_scheduler.selection.budget import Budget


class Attacker:
    """It knows what the scheduler knew, and the same activation always gets the same answer."""

    def __init__(self, system: System, name: str) -> None:
        self._system = system
        self._name = name
        self.aim_at(system.models)

    def aim_at(self, sensors: Iterable[Sensor]) -> None:
        self._bank = SensorBank(sensors, 2 * self._system.motion.dimensions)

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
        seed = Stream.ATTACK.seed(self._system.seed, activation.cycle)
        budget = Budget(len(numbers), min(activation.beta, len(numbers)), seed=seed)
        removed = ATTACKERS[self._name](objective, range(len(numbers)), budget)
        return tuple(self._bank.names[numbers[element]] for element in removed)
