"""The sensors that could be active in a cycle."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.prospects import Prospect
from rsm_scheduler.objectives.rows import SensorRows
from rsm_scheduler.scheduling.rules import Rules


@dataclass(frozen=True, eq=False)
class Field:
    rows: SensorRows
    prospects: Mapping[str, Prospect]  # in the order of the rows
    coupling: Mapping[str, Array]  # what the rows lack of those that have an offset
    rules: Rules

    @cached_property
    def names(self) -> list[str]:
        return list(self.prospects)

    @cached_property
    def _elements(self) -> dict[str, int]:
        return {name: element for element, name in enumerate(self.prospects)}

    def elements(self, names: Iterable[str]) -> list[int]:
        return [self._elements[name] for name in names]

    def filled(self, chosen: Iterable[str], queue: Iterable[str], count: int) -> list[str]:
        """With those of the queue that the limits allow, in its order, up to `count` in all."""
        elements = self.rules.capacity.filled(self.elements(chosen), self.elements(queue), count)
        return [self.names[element] for element in elements]
