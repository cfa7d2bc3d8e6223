"""Keeps every sensor's `Delivery`, at no cost for those that are idle and quiet."""

from collections.abc import Collection, Mapping

from rsm_scheduler.cycle.filtering.arrivals import Arrivals
from rsm_scheduler.cycle.filtering.delivery import Delivery
from rsm_scheduler.cycle.messages import Names
from rsm_scheduler.cycle.prospects import Forecast, Prospect
from rsm_scheduler.cycle.system import SensorSpec, System


class Forecaster:
    def __init__(self, system: System, sensors: Mapping[str, SensorSpec]) -> None:
        """`sensors` is the roster's own mapping, which changes as they join and leave."""
        self._system, self._sensors = system, sensors
        self._all: dict[str, Delivery] = {}
        self._changing: dict[str, Delivery] = {}
        self._prospects: dict[str, Prospect] = {}

    def follow(
        self, start: int, end: int, active: Collection[str], asked: int, arrivals: Arrivals
    ) -> tuple[set[str], Names]:
        """Take in a cycle, of which the `asked` time counts. Returns the failed and unavailable."""
        for name in (*active, *arrivals.heard):
            if name not in self._all:
                self._all[name] = Delivery(self._sensors[name], self._system.period)
            self._changing[name] = self._all[name]
        failed, is_active = set(), set(active).__contains__
        for name, it in self._changing.items():
            if it.listen(start, end, asked if is_active(name) else None, arrivals.heard.get(name)):
                failed.add(name)
            if not self._system.ideal_delivery:
                it.learn(start, end, sorted(arrivals.stamps.get(name, ())))
        return failed, tuple(sorted(n for n, it in self._changing.items() if it.is_unavailable))

    def foresee(self, next_end: int) -> Forecast:
        for name, it in self._changing.items():
            if it.cadence.beat is not None:
                self._prospects[name] = it.foresee(next_end - self._system.period, next_end)
        self._changing = {name: it for name, it in self._changing.items() if not it.is_at_rest}
        return Forecast(self._prospects)

    def restart_timeouts(self, names: Collection[str]) -> None:
        for name in self._all.keys() & names:
            self._all[name].unanswered = 0

    def forget(self, name: str) -> None:
        for table in (self._all, self._changing, self._prospects):
            table.pop(name, None)
