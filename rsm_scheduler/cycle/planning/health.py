"""What drivers and operators report about the sensors."""

from collections.abc import Iterable, Iterator, Mapping
from difflib import get_close_matches

from rsm_scheduler.cycle.messages import (
    FILTER,
    SECOND,
    Activation,
    Names,
    SensorFailures,
    SensorHealth,
)
from rsm_scheduler.cycle.system import MAX_NAME_LENGTH, RETRY_AFTER, SensorSpec
from rsm_scheduler.cycle.tally import Tally

# Diagnostics come about once a second, so an earlier status may describe the state before a switch.
SETTLING = SECOND
# A driver can only tell of a cycle's failure once that cycle is over.
MAX_CYCLES_LATE = 5


class HealthReports:
    def __init__(self, sensors: Mapping[str, SensorSpec], tally: Tally) -> None:
        self._sensors = sensors
        self._tally = tally
        self._listed_down: set[str] = set()
        self._in_error: dict[str, int] = {}  # by its diagnostics, and when they last counted
        self._failed: set[str] = set()
        self._time, self._cycle = 0, 0
        self._active: set[str] = set()
        self._switched_at: dict[str, int] = {}
        self._well_when_off: set[str] = set()

    def hear_health(self, health: SensorHealth) -> None:
        self._listed_down.difference_update(self._known(health.available, "sensors/health"))
        self._listed_down.update(self._known(health.unavailable, "sensors/health"))

    def hear_diagnostics(self, health: SensorHealth) -> None:
        for name in filter(self._sensors.__contains__, health.available):
            self._in_error.pop(name, None)
            if name not in self._active and self._has_settled(name):
                self._well_when_off.add(name)
        for name in filter(self._sensors.__contains__, health.unavailable):
            if not self._errs_when_off(name) or (name in self._active and self._has_settled(name)):
                self._in_error[name] = self._time

    def hear_failures(self, failures: SensorFailures) -> None:
        # The filter's failures come with its report too, which no later message can overtake.
        if failures.source == FILTER:
            return
        names = list(self._known(failures.sensors, "sensors/failures"))
        if not failures.cycle or 0 <= self._cycle - failures.cycle <= MAX_CYCLES_LATE:
            self._failed.update(names)
        else:
            stale = f"ignored failures of cycle {failures.cycle} in cycle {self._cycle}"
            self._tally.add("sensors/failures", "wrong_cycle", f"{stale}; leave the cycle at 0")

    def take(self) -> tuple[Names, Names]:
        """The sensors that are down, and those that have failed since the last call."""
        # Only switching it on can show whether such a sensor is well again.
        self._in_error = {
            name: time
            for name, time in self._in_error.items()
            if not self._errs_when_off(name) or 0 <= self._time - time <= RETRY_AFTER
        }
        failed, self._failed = self._failed, set()
        return tuple(sorted(self._listed_down.union(self._in_error))), tuple(sorted(failed))

    def follow(self, activation: Activation) -> None:
        active = set(activation.active)
        if activation.sequence == 1:
            self._switched_at = dict.fromkeys(self._sensors, activation.time)
        self._switched_at.update(dict.fromkeys(active ^ self._active, activation.time))
        self._time, self._cycle, self._active = activation.time, activation.cycle, active

    def follow_roster(self, sensors: Mapping[str, SensorSpec]) -> None:
        for name in self._sensors.keys() - sensors.keys():
            self._listed_down.discard(name)
            self._in_error.pop(name, None)
        self._sensors = sensors

    def _errs_when_off(self, name: str) -> bool:
        """Whether an error may mean no more than that we have switched the driver off."""
        return self._sensors[name].switched and name not in self._well_when_off

    def _has_settled(self, name: str) -> bool:
        return self._time - self._switched_at.get(name, self._time) >= SETTLING

    def _known(self, names: Iterable[str], topic: str) -> Iterator[str]:
        for name in names:
            if name in self._sensors:
                yield name
            else:
                name = name[:MAX_NAME_LENGTH]
                stranger = f"{topic} names it, but no such sensor is configured"
                self._tally.add(name, "unknown", stranger + self._hint(name))

    def _hint(self, name: str) -> str:
        if (name, "unknown") in self._tally.counts or len(self._tally.counts) > 20:
            return ""  # The search is slow, and a flood of names must not hold up the cycle.
        return "".join(
            f" (did you mean {it!r}?)" for it in get_close_matches(name, self._sensors, 1)
        )
