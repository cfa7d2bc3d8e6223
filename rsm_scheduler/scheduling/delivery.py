"""Tells a slow sensor from a dead one."""

from collections.abc import Collection, Mapping

from rsm_scheduler.scheduling.records import SECOND, Names, nanoseconds
from rsm_scheduler.scheduling.system import SensorSpec

# How long silence, or a last word of "no fix", keeps a sensor unavailable. After that it is tried
# again, in case it only speaks when it is asked to.
RETRY_AFTER = 5 * SECOND


class Delivery:
    def __init__(self, start: int) -> None:
        self._start = start
        self._unanswered: dict[str, int] = {}  # time spent active since it last spoke
        self._last_active: dict[str, int] = {}
        self._streams: dict[str, int] = {}  # sensors that speak unasked, and when they last did
        self._without_fix: dict[str, int] = {}

    def record(
        self,
        time: int,
        duration: int,
        sensors: Mapping[str, SensorSpec],
        active: Collection[str],
        has_fix: Mapping[str, bool],
    ) -> Names:
        """Take in one cycle and return who failed. `has_fix` lists every sensor that spoke."""
        self._last_active.update(dict.fromkeys(active, time))
        for name, fixed in has_fix.items():
            self._unanswered.pop(name, None)
            if fixed:
                self._without_fix.pop(name, None)
            else:
                self._without_fix[name] = time
            idle = time - self._last_active.get(name, self._start)
            if name in self._streams or 0 < sensors[name].timeout * SECOND < idle:
                self._streams[name] = time
        for name in active:
            if name not in has_fix:
                self._unanswered[name] = self._unanswered.get(name, 0) + duration
        return tuple(
            name
            for name in active
            if not has_fix.get(name, True)
            or self._unanswered.get(name, 0) > nanoseconds(sensors[name].timeout)
        )

    def unavailable(self, time: int, sensors: Mapping[str, SensorSpec]) -> Names:
        names = {name for name, said in self._without_fix.items() if time - said <= RETRY_AFTER}
        for name, heard in list(self._streams.items()):
            overdue = time - heard - sensors[name].timeout * SECOND
            if overdue > RETRY_AFTER:
                del self._streams[name]
            elif overdue > 0:
                names.add(name)
        return tuple(sorted(names))

    def restart_timeout(self, name: str) -> None:
        self._unanswered.pop(name, None)

    def forget(self, name: str) -> None:
        for times in (self._unanswered, self._last_active, self._streams, self._without_fix):
            times.pop(name, None)
