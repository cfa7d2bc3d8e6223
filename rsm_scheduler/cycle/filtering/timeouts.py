"""Finds the sensors that have been silent, or of no use, for longer than their timeout."""

from collections.abc import Callable, Collection, Mapping

from rsm_scheduler.cycle.messages import NO_FIX, Names
from rsm_scheduler.cycle.system import RETRY_AFTER


class Timeouts:
    def __init__(self, start: int, timeout_of: Callable[[str], int]) -> None:
        self._timeout_of = timeout_of
        self._start = start
        self._unanswered: dict[str, int] = {}  # time spent active since it last spoke
        self._last_active: dict[str, int] = {}
        self._streams: dict[str, int] = {}  # sensors that speak unasked, and when they last did
        self._blind_since: dict[str, int] = {}
        self._of_no_use: dict[str, int] = {}  # when it last had no fix, or saw nothing

    def record(
        self,
        time: int,
        duration: int,
        active: Collection[str],
        heard: Mapping[str, str],
    ) -> Names:
        """Take in a cycle and return who failed. `heard` has each speaker's last problem."""
        self._last_active.update(dict.fromkeys(active, time))
        for name, problem in heard.items():
            timeout = self._timeout_of(name)
            self._unanswered.pop(name, None)
            if not problem:
                self._of_no_use.pop(name, None)
                self._blind_since.pop(name, None)
            # Seeing nothing is no failure, but past the timeout its place is better given away.
            elif problem == NO_FIX or time - self._blind_since.setdefault(name, time) > timeout:
                self._of_no_use[name] = time
            idle_for = time - self._last_active.get(name, self._start)
            if name in self._streams or 0 < timeout < idle_for:
                self._streams[name] = time
        for name in active:
            if name not in heard:
                self._unanswered[name] = self._unanswered.get(name, 0) + duration
        return tuple(
            name
            for name in active
            if heard.get(name) == NO_FIX or self._unanswered.get(name, 0) > self._timeout_of(name)
        )

    def unavailable(self, time: int) -> Names:
        names = {name for name, when in self._of_no_use.items() if time - when <= RETRY_AFTER}
        for name, last_heard in list(self._streams.items()):
            overdue = time - last_heard - self._timeout_of(name)
            if overdue > RETRY_AFTER:
                del self._streams[name]
            elif overdue > 0:
                names.add(name)
        return tuple(sorted(names))

    def restart_timeout(self, name: str) -> None:
        self._unanswered.pop(name, None)

    def forget(self, name: str) -> None:
        for times in (
            self._unanswered,
            self._last_active,
            self._streams,
            self._blind_since,
            self._of_no_use,
        ):
            times.pop(name, None)
