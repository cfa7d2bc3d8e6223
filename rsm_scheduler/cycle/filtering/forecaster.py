"""Keeps every sensor's `Delivery`, at no cost for those that are idle and quiet."""

from collections.abc import Collection, Mapping

from rsm_scheduler import compiled
from rsm_scheduler.cycle.filtering.arrivals import Arrivals
from rsm_scheduler.cycle.filtering.delivery import Delivery
from rsm_scheduler.cycle.messages import Names, nanoseconds
from rsm_scheduler.cycle.prospects import Forecast, Prospect
from rsm_scheduler.cycle.system import SensorSpec, System


class Forecaster:
    def __init__(self, system: System, sensors: Mapping[str, SensorSpec]) -> None:
        """`sensors` is the roster's own mapping, which changes as they join and leave."""
        self._cycle, self._sensors = system.period, sensors
        kind = compiled.kernel.Deliveries if compiled.in_use else Deliveries
        self._deliveries = kind(system.period, not system.ideal_delivery)
        self._watched: set[str] = set()
        self._prospects: dict[str, Prospect] = {}

    def follow(
        self, start: int, end: int, active: Collection[str], asked: int, arrivals: Arrivals
    ) -> tuple[set[str], Names]:
        """Take in a cycle, of which the `asked` time counts. Returns the failed and unavailable."""
        for name in {*active, *arrivals.heard} - self._watched:
            spec = self._sensors[name]
            self._deliveries.add(name, *map(nanoseconds, (spec.period, spec.timeout, spec.warmup)))
            self._watched.add(name)
        failed, unavailable = self._deliveries.follow(
            start, end, active, asked, arrivals.heard, arrivals.stamps
        )
        return failed, tuple(sorted(unavailable))

    def foresee(self, next_end: int) -> Forecast:
        self._prospects |= self._deliveries.foresee(next_end - self._cycle, next_end)
        return Forecast(self._prospects)

    def restart_timeouts(self, names: Collection[str]) -> None:
        for name in self._watched.intersection(names):
            self._deliveries.restart_timeout(name)

    def forget(self, name: str) -> None:
        self._deliveries.forget(name)
        self._watched.discard(name)
        self._prospects.pop(name, None)


class Deliveries:
    """The reference for the kernel's class of this name. Times are in nanoseconds."""

    def __init__(self, cycle: int, learns: bool) -> None:
        self._cycle, self._learns = cycle, learns
        self._all: dict[str, Delivery] = {}
        self._changing: dict[str, Delivery] = {}

    def add(self, name: str, period: int, timeout: int, warmup: int) -> None:
        self._all[name] = Delivery(self._cycle, period, timeout, warmup)

    def forget(self, name: str) -> None:
        self._all.pop(name, None)
        self._changing.pop(name, None)

    def restart_timeout(self, name: str) -> None:
        self._all[name].unanswered = 0

    def follow(
        self,
        start: int,
        end: int,
        active: Collection[str],
        asked: int,
        heard: dict[str, str],
        stamps: dict[str, list[int]],
    ) -> tuple[set[str], list[str]]:
        self._changing |= {name: self._all[name] for name in (*active, *heard)}
        failed, is_active = set(), set(active).__contains__
        for name, it in self._changing.items():
            if it.listen(start, end, asked if is_active(name) else None, heard.get(name)):
                failed.add(name)
            if self._learns:
                it.learn(start, end, sorted(stamps.get(name, ())))
        return failed, [name for name, it in self._changing.items() if it.is_unavailable]

    def foresee(self, start: int, end: int) -> dict[str, Prospect]:
        """Of the sensors whose prospect may have changed."""
        heard = (name for name, it in self._changing.items() if it.cadence.beat is not None)
        prospects = {name: self._all[name].foresee(start, end) for name in heard}
        self._changing = {name: it for name, it in self._changing.items() if not it.is_at_rest}
        return prospects
