"""One record and one state for each sensor. docs/delivery.md lists the states. Times are in ns."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from enum import Enum
from math import inf

import numpy as np

from rsm_scheduler.arrays import Mask
from rsm_scheduler.cycle.messages import (
    FILTER,
    SECOND,
    Activation,
    FilterReport,
    Names,
    SensorFailures,
    SensorHealth,
    nanoseconds,
)
from rsm_scheduler.cycle.planning.lineup import Lineup
from rsm_scheduler.cycle.planning.outlook import Outlook
from rsm_scheduler.cycle.prospects import Status
from rsm_scheduler.cycle.system import (
    MAX_NAME_LENGTH,
    PATIENCE_CYCLES,
    RETRY_AFTER,
    SensorSpec,
    System,
)
from rsm_scheduler.cycle.tally import Tally


class State(Enum):
    """Where several apply, the last does."""

    UNKNOWN = "unknown"
    WORKING = "working"
    COLD = "cold"
    EXCLUDED = "excluded"
    SILENT = "silent"
    BENCHED = "benched"
    UNAVAILABLE = "unavailable"
    DOWN = "down"


_STATES = tuple(State)


@dataclass
class SensorRecord:
    switched_at: int  # on or off
    is_well_when_off: bool = False  # so its diagnostics have said
    strikes: int = 0  # failures since it last delivered
    is_accused: bool = False  # a driver or an operator has reported one of them
    benched_until: float = -inf


class SensorRecords:
    """They take in what the filter has measured, and what drivers and operators report."""

    def __init__(self, system: System, tally: Tally) -> None:
        self.sensors = system.placed_sensors
        self.lineup = Lineup(self.sensors)
        self._options, self._period, self._tally = system.health, system.period, tally
        self._listed_down: set[str] = set()
        self._in_error: dict[str, int] = {}  # by its diagnostics, and when they last counted
        self._failed: set[str] = set()
        self.restart(0)

    def restart(self, time: int) -> None:
        """What has been reported still holds."""
        self.start = time
        self.all = {name: SensorRecord(time) for name in self.sensors}
        # By the sensors' numbers. Times count from the start, and tries from when it last worked.
        self.delivered_at = np.full(self.lineup.size, -inf)
        self.on_until = np.zeros(self.lineup.size)
        self.tries = np.zeros(self.lineup.size, int)
        self.states: dict[str, State] = {}
        self.barred: frozenset[str] = frozenset()  # those whose state keeps them off
        self.benched: Names = ()
        self._grounds: object = None  # for those states
        self._last = Activation(time, 0, ())

    @property
    def active(self) -> Names:
        return self._last.active

    def are(self, state: State) -> Mask:
        return np.asarray(self._ranks == _STATES.index(state))

    def count_alive(self, is_candidate: Mask, now: int) -> int:
        """Those that are not known to be silent."""
        return int(np.count_nonzero(self._alive_until[is_candidate] >= float(now - self.start)))

    def hear_health(self, health: SensorHealth) -> None:
        self._listed_down.difference_update(self._known(health.available, "sensors/health"))
        self._listed_down.update(self._known(health.unavailable, "sensors/health"))

    def hear_diagnostics(self, health: SensorHealth) -> None:
        for name in self.sensors.keys() & {*health.available, *health.unavailable}:
            record, is_on = self.all[name], name in self._last.active
            # They come about once a second, and may tell of the time before a switch.
            has_settled = self._last.time - record.switched_at >= SECOND
            if name in health.available:
                self._in_error.pop(name, None)
                record.is_well_when_off |= has_settled and not is_on
            elif (is_on and has_settled) or not self._errs_when_off(name):
                self._in_error[name] = self._last.time

    def hear_failures(self, failures: SensorFailures) -> None:
        # The filter's failures come with its report too, which no later message can overtake.
        if failures.source == FILTER:
            return
        names, cycle = list(self._known(failures.sensors, "sensors/failures")), self._last.cycle
        if not failures.cycle or 0 <= cycle - failures.cycle <= PATIENCE_CYCLES:
            self._failed.update(names)
        else:
            stale = f"ignored failures of cycle {failures.cycle} in cycle {cycle}"
            self._tally.add("sensors/failures", "wrong_cycle", f"{stale}; leave the cycle at 0")

    def take_reports(self) -> tuple[Names, Names]:
        """The sensors that are down, and those that have failed since the last call."""
        # Only switching it on can show whether such a sensor is well again.
        self._in_error = {
            name: time
            for name, time in self._in_error.items()
            if not self._errs_when_off(name) or 0 <= self._last.time - time <= RETRY_AFTER
        }
        failed, self._failed = self._failed, set()
        return tuple(sorted(self._listed_down.union(self._in_error))), tuple(sorted(failed))

    def follow(self, report: FilterReport, outlook: Outlook, down: Names, accused: Names) -> None:
        """Move every sensor to its state for the next cycle."""
        now, known = report.time, self.sensors.keys()
        for name in (known & report.delivered).difference(accused):
            self.delivered_at[self.lineup.number[name]] = now - self.start
            # Samples prove nothing about a sensor that someone else has benched.
            if not (self.all[name].is_accused and self.all[name].benched_until > now):
                self._pardon(name)
        for name in (known & self._last.reported_down).difference(down):
            self._pardon(name)
        for name in known & {*set(report.failed).difference(report.jammed), *accused}:
            self._strike(self.all[name], now, is_accused=name in accused)

        off = known & {*down, *report.unavailable}
        benched = {
            n
            for n in known & {*self._last.benched, *report.failed, *accused} - off
            if self.all[n].benched_until > now
        }
        if len(off) + len(benched) == len(known):
            benched = set()  # With nothing else to run, trying them costs nothing.
        cold, silent = outlook.having(Status.COLD), outlook.having(Status.SILENT)
        # In the order of State.
        members = outlook.heard, cold, report.distrusted, silent, benched, report.unavailable, down
        if (members, report.suspects) != self._grounds:
            self._grounds, self.barred = (members, report.suspects), frozenset(off | benched)
            self.benched = tuple(sorted(benched))
            self._assign(members, report.suspects)

    def switch(self, activation: Activation) -> None:
        for name in self.sensors.keys() & ({*activation.active} ^ {*self._last.active}):
            self.all[name].switched_at = activation.time
        for name in activation.active:
            self.on_until[self.lineup.number[name]] = activation.time + self._period - self.start
        self._last = activation

    def follow_roster(self, sensors: dict[str, SensorSpec]) -> None:
        for name in self.sensors.keys() - sensors.keys():
            self._listed_down.discard(name)
            self._in_error.pop(name, None)
        self.all = {name: self.all.get(name) or SensorRecord(self.start) for name in sensors}
        lineup = Lineup(sensors)
        places = lineup.places(self.lineup.names)  # A newcomer's is the last.
        self.delivered_at = np.append(self.delivered_at, -inf)[places]
        self.on_until = np.append(self.on_until, 0)[places]
        self.tries = np.append(self.tries, 0)[places]
        self.sensors, self.lineup, self._grounds = sensors, lineup, None

    def _assign(self, members: Iterable[Iterable[str]], suspects: Names) -> None:
        lineup = self.lineup
        self._ranks = np.zeros(lineup.size, int)
        for rank, names in enumerate(members, 1):
            self._ranks.put(lineup.numbers(names), rank)
        states = map(_STATES.__getitem__, self._ranks.tolist())
        self.states = dict(zip(lineup.names, states, strict=True))
        heard = np.where(self.are(State.SILENT) | lineup.mask(suspects), -inf, inf)
        # A sensor that has never been heard gets the benefit of the doubt for its timeout.
        self._alive_until = np.where(self.are(State.UNKNOWN), lineup.timeout, heard)

    def _strike(self, record: SensorRecord, now: int, *, is_accused: bool) -> None:
        options = self._options
        record.is_accused |= is_accused
        if options.failures_to_bench and record.benched_until <= now:
            record.strikes += 1
            if (repeats := record.strikes - options.failures_to_bench) >= 0:
                wait = min(options.backoff * 2 ** min(repeats, 30), options.max_backoff)
                record.benched_until = now + nanoseconds(wait)

    def _pardon(self, name: str) -> None:
        record = self.all[name]
        record.strikes, record.is_accused, record.benched_until = 0, False, -inf

    def _errs_when_off(self, name: str) -> bool:
        """Whether an error may mean no more than that we have switched the driver off."""
        return self.sensors[name].switched and not self.all[name].is_well_when_off

    def _known(self, names: Iterable[str], topic: str) -> Iterator[str]:
        for name in names:
            if name in self.sensors:
                yield name
                continue
            name, counts = name[:MAX_NAME_LENGTH], self._tally.counts
            # The search is slow, and a flood of names must not hold up the cycle.
            is_new = (name, "unknown") not in counts and len(counts) <= 20
            near = get_close_matches(name, self.sensors, 1) if is_new else []
            hint = "".join(f" (did you mean {it!r}?)" for it in near)
            self._tally.add(
                name, "unknown", f"{topic} names it, but no such sensor is configured{hint}"
            )
