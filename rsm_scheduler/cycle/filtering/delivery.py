"""Learns every sensor's habits, and forecasts what each will deliver."""

from collections.abc import Collection, Mapping

from rsm_scheduler.cycle.filtering.habits import Habits
from rsm_scheduler.cycle.prospects import Prospect
from rsm_scheduler.cycle.system import SensorSpec


class Delivery:
    def __init__(self, period: int, sensors: Mapping[str, SensorSpec]) -> None:
        """`sensors` is the roster's own mapping, which changes as they join and leave."""
        self._period = period
        self._sensors = sensors
        self._habits: dict[str, Habits] = {}
        self._changing: dict[str, Habits] = {}  # the others cost nothing until they are asked
        self._prospects: dict[str, Prospect] = {}

    def record(
        self, start: int, end: int, active: Collection[str], stamps: Mapping[str, list[int]]
    ) -> None:
        for name in (*active, *stamps):
            if name not in self._habits:
                self._habits[name] = Habits(self._sensors[name], self._period)
            self._changing[name] = self._habits[name]
        asked = set(active)
        for name, habits in self._changing.items():
            habits.record(start, end, name in asked, sorted(stamps.get(name, ())))

    def foresee(self, next_end: int) -> dict[str, Prospect]:
        for name, habits in self._changing.items():
            if habits.was_heard:
                self._prospects[name] = habits.foresee(next_end - self._period, next_end)
        self._changing = {name: it for name, it in self._changing.items() if not it.is_at_rest}
        return dict(self._prospects)

    def pause_of(self, name: str) -> int:
        """How much longer than a cycle this sensor is silent when all is well."""
        habits = self._habits.get(name)
        period = habits.longest_pause if habits else 0
        return max(0, period - self._period)

    def forget(self, name: str) -> None:
        for table in (self._habits, self._changing, self._prospects):
            table.pop(name, None)
