"""Fuses readings at their own stamps, and goes back for those that arrive late."""

from collections import deque
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby
from operator import attrgetter

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.filtering.readings import Reading, whitened_together
from rsm_scheduler.cycle.messages import SECOND, nanoseconds
from rsm_scheduler.cycle.system import System
from rsm_scheduler.cycle.tally import Tally
from rsm_scheduler.estimation.gate import Dispute
from rsm_scheduler.estimation.kalman import Belief, predict, surprise, update

MAX_CYCLES_KEPT = 1_000
DISAGREES = "disagrees with the estimate; if it often does, check every sensor's frame and noise"


@dataclass(frozen=True)
class _Moment:
    time: int
    belief: Belief
    disputes: dict[str, Dispute] = field(default_factory=dict)


@dataclass
class _Cycle:
    """The interval (start, end], with the readings of the sensors that were active in it."""

    start: int
    end: int
    active: Collection[str]
    acceleration: Array
    before: _Moment
    readings: dict[tuple[int, str, bytes], Reading] = field(default_factory=dict)
    outliers: set[str] = field(default_factory=set)
    changed: bool = True


class Timeline:
    def __init__(self, system: System, start: int, initial: Belief, tally: Tally) -> None:
        """`initial` describes the end of the first cycle."""
        self._motion = system.motion
        self._gate = system.filter.gate
        longest_delay = max(spec.delay for spec in system.sensors.values())
        self.window = nanoseconds(system.filter.late_window + longest_delay)
        self._tally = tally
        self.start = self._end = start
        self._latest = _Moment(start + system.period, initial)
        self._cycles: deque[_Cycle] = deque(maxlen=MAX_CYCLES_KEPT)

    def extend(self, end: int, active: Collection[str], acceleration: Array) -> None:
        """Add a cycle, and forget those that have left the window."""
        while self._cycles and self._cycles[0].end < self._end - self.window:
            self._cycles.popleft()
        self._cycles.append(_Cycle(self._end, end, active, acceleration, self._latest))
        self._end = end

    def insert(self, reading: Reading) -> bool:
        """File a reading under the cycle of its stamp. False if that cycle is forgotten."""
        name = reading.model.name
        for cycle in reversed(self._cycles):
            if reading.time > cycle.start:
                if name in cycle.active:
                    # A message that comes twice counts once.
                    cycle.readings[reading.time, name, reading.value.tobytes()] = reading
                    cycle.changed = True
                return True
        return False

    def estimate(self) -> Belief:
        """The belief at the end of the newest cycle."""
        moment = None
        for cycle in self._cycles:
            if moment is not None:
                cycle.before = moment
            if moment is not None or cycle.changed:
                moment = self._run(cycle)
        self._latest = moment or self._latest
        return self._latest.belief

    def overrule(self, belief: Belief) -> None:
        """Take another filter's word for the end of the newest cycle."""
        self._latest = _Moment(self._end, belief)
        for cycle in self._cycles:
            cycle.active = ()  # A late sample must not bring our own estimate back.

    def _run(self, cycle: _Cycle) -> _Moment:
        cycle.changed = False
        time, belief = cycle.before.time, cycle.before.belief
        disputes = dict(cycle.before.disputes)
        readings = [cycle.readings[key] for key in sorted(cycle.readings)]
        for stamp, group in groupby(readings, key=attrgetter("time")):
            if stamp > time:
                belief, time = self._predict(belief, stamp - time, cycle), stamp
            together = list(group)
            weights = self._weights(together, belief, disputes, cycle)
            for number, reading in enumerate(together):
                dispute = disputes.get(reading.model.name)
                if dispute and dispute.outliers > self._gate.patience:
                    belief, weights[number] = dispute.conceded(belief), 1.0
                    del disputes[reading.model.name]
            linear = all(reading.model.linear for reading in together)
            belief = update(belief, partial(whitened_together, together, weights), linear)
        if cycle.end > time:
            belief, time = self._predict(belief, cycle.end - time, cycle), cycle.end
        return _Moment(time, belief, disputes)

    def _predict(self, belief: Belief, duration: int, cycle: _Cycle) -> Belief:
        return predict(belief, self._motion, duration / SECOND, cycle.acceleration)

    def _weights(
        self, readings: list[Reading], belief: Belief, disputes: dict[str, Dispute], cycle: _Cycle
    ) -> list[float]:
        """Also brings `disputes` up to date."""
        if not self._gate.sigma:
            return [1.0] * len(readings)
        weights, agreeing = [], []
        for reading in readings:
            name, (rows, residual) = reading.model.name, reading.whitened(belief.state)
            weights.append(self._gate.weight(surprise(belief, rows, residual), len(rows)))
            if weights[-1] == 1:
                agreeing.append(rows)
                disputes.pop(name, None)
                continue
            disputes[name] = disputes.get(name, Dispute(belief.state)).continued(rows, residual)
            if name not in cycle.outliers:
                cycle.outliers.add(name)  # Counted once, however often the cycle is run again.
                self._tally.add(name, "outlier", DISAGREES, usual=9)
        if agreeing and disputes:
            agreeing_rows = np.concatenate(agreeing)
            for name in list(disputes):
                if disputes[name].is_contradicted_by(agreeing_rows):
                    del disputes[name]
        return weights
