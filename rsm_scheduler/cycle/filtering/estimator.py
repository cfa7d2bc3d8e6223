"""The filter's half of the control cycle: from one cycle's inputs to its report."""

from dataclasses import dataclass, field

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.filtering.delivery import RETRY_AFTER, Delivery
from rsm_scheduler.cycle.filtering.readings import Reading, check_sample, is_plausible
from rsm_scheduler.cycle.filtering.timeline import Timeline
from rsm_scheduler.cycle.messages import (
    NO_FIX,
    NO_RETURN,
    NOTHING,
    SECOND,
    WITHHELD,
    Activation,
    CycleInputs,
    FilterReport,
    Names,
    Sample,
)
from rsm_scheduler.cycle.roster import Roster
from rsm_scheduler.cycle.system import MAX_NAME_LENGTH, System
from rsm_scheduler.cycle.tally import Tally
from rsm_scheduler.errors import InputError
from rsm_scheduler.estimation.checks import as_square
from rsm_scheduler.estimation.kalman import Belief

MAX_STAMP_OFFSET = 5 * SECOND
MAX_EARLY_SAMPLES = 10_000
# The scheduler counts as gone after this many cycles, and this long, without an activation.
PATIENCE_CYCLES = 5
PATIENCE = SECOND // 2


@dataclass
class _Arrivals:
    """What one cycle's samples amounted to."""

    heard: dict[str, str] = field(default_factory=dict)  # each speaker's last problem, or ''
    usable: set[str] = field(default_factory=set)
    fix: Array = field(default_factory=lambda: NOTHING)


class Estimator:
    """Its reports depend on nothing but its inputs, which is what makes a replay exact."""

    def __init__(self, system: System) -> None:
        self.tally = Tally()
        self.roster = Roster(system)
        self._system = system
        self._start(0, system.initial)

    def _start(self, time: int, initial: Belief) -> None:
        self._time = time
        self._timeline = Timeline(self._system, time, initial, self.tally)
        self._delivery = Delivery(time)
        self._activation = Activation(time, 0, active=())
        self._cycles_unscheduled = 0
        self._early: list[Sample] = []
        self._noise: dict[str, tuple[int, Array]] = {}  # as each sensor last stated it, and when

    def step(self, inputs: CycleInputs) -> FilterReport:
        self._update_roster(inputs)
        given = Belief(inputs.state, as_square(inputs.covariance)) if len(inputs.state) else None
        if inputs.cycle == 0:
            initial = given or self._system.initial
            self._start(inputs.time, initial)
            roster = tuple(self.roster.changes.values())
            return FilterReport(inputs.time, 0, initial.state, initial.covariance, roster=roster)

        active, fallback = self._follow_scheduler(inputs)
        jammed = tuple(name for name in active if name in inputs.jammed)
        fused = set() if self._system.filter.external else set(active).difference(jammed)
        self._timeline.extend(inputs.time, fused, self._acceleration(inputs))
        arrivals = self._take_samples(inputs)
        belief = self._timeline.estimate()
        if given:
            self._timeline.overrule(belief := given)

        # A stalled process must not count its own pause as the sensors' silence.
        duration = min(inputs.time - self._time, 2 * self._system.period)
        self._time = inputs.time
        sensors = self.roster.sensors
        silent = self._delivery.record(
            inputs.time, 0 if fallback else duration, sensors, active, arrivals.heard
        )
        # A sensor that last stated a large noise would never be asked again, to state a better one.
        self._noise = {n: it for n, it in self._noise.items() if inputs.time - it[0] <= RETRY_AFTER}
        watched = (name for name in (*active, *self._activation.benched) if name not in jammed)
        return FilterReport(
            inputs.time,
            inputs.cycle,
            belief.state,
            belief.covariance,
            fix=arrivals.fix,
            active=active,
            delivered=tuple(name for name in watched if name in arrivals.usable),
            failed=tuple(name for name in active if name in silent or name in jammed),
            jammed=jammed,
            unavailable=self._delivery.unavailable(inputs.time, sensors),
            fallback=fallback,
            noise_sensors=tuple(self._noise),
            noise=np.concatenate([NOTHING, *(noise.ravel() for _, noise in self._noise.values())]),
            roster=tuple(self.roster.changes.values()),
        )

    def _update_roster(self, inputs: CycleInputs) -> None:
        for description in inputs.descriptions:
            name = description.name[:MAX_NAME_LENGTH]
            try:
                if self.roster.apply(description):
                    self._delivery.forget(name)
                    self._noise.pop(name, None)
            except InputError as error:
                self.tally.add(name, "refused", f"cannot join: {error}")

    def _follow_scheduler(self, inputs: CycleInputs) -> tuple[Names, bool]:
        """The sensors to use in this cycle, and whether they are the fallback's."""
        self._cycles_unscheduled += 1
        for activation in inputs.activations:
            self._activation, self._cycles_unscheduled = activation, 0
            for name in activation.benched:
                self._delivery.restart_timeout(name)  # A retry gets the whole timeout again.
        patience = max(PATIENCE_CYCLES, PATIENCE // self._system.period)
        fallback = self._cycles_unscheduled >= patience
        if fallback and (self._system.filter.fallback == "all" or not self._activation.cycle):
            return tuple(self.roster.sensors), True
        names = dict.fromkeys(self._activation.active)
        return tuple(name for name in names if name in self.roster.sensors), fallback

    def _acceleration(self, inputs: CycleInputs) -> Array:
        dimensions = self._system.motion.dimensions
        acceleration = inputs.acceleration[:dimensions]
        if len(acceleration) in (0, dimensions) and is_plausible(acceleration):
            return acceleration
        self.tally.add("acceleration", "invalid", f"ignored {acceleration.tolist()}")
        return NOTHING

    def _take_samples(self, inputs: CycleInputs) -> _Arrivals:
        arrivals = _Arrivals()
        waiting, self._early = self._early, []
        for sample in (*waiting, *inputs.samples):
            name = sample.sensor
            if name not in self.roster.sensors:
                self.tally.add(name[:MAX_NAME_LENGTH], "unknown", "no such sensor is configured")
            elif sample.problem in (NO_FIX, NO_RETURN):
                arrivals.heard[name] = sample.problem
                self.tally.add(name, sample.problem)
            elif sample.problem:
                if sample.problem != WITHHELD:
                    self.tally.add(name, "invalid", f"rejected a sample: {sample.problem[:200]}")
            elif reading := self._file(sample, inputs.time):
                arrivals.heard[name] = ""
                arrivals.usable.add(name)
                if self.roster.sensors[name].type == "position":
                    arrivals.fix = reading.value
        return arrivals

    def _file(self, sample: Sample, now: int) -> Reading | None:
        """Put a sample on the timeline. None if it is of no use, or of none yet."""
        name, ahead = sample.sensor, sample.time - now
        if abs(ahead) > max(MAX_STAMP_OFFSET, now - self._time + self._timeline.window):
            advice = "fix its clock, or set 'stamp: arrival' for it"
            self.tally.add(name, "bad_stamp", f"its stamp is {ahead / SECOND:+.3f} s off; {advice}")
            return None
        if ahead > 0:
            if len(self._early) < MAX_EARLY_SAMPLES:
                self._early.append(sample)
            else:
                self.tally.add(name, "overflow", "dropped a sample stamped in the future")
            return None
        dimensions = self._system.motion.dimensions
        reading = check_sample(sample, self.roster.sensors[name], dimensions, self.tally)
        if reading is None:
            return None
        if not self._timeline.insert(reading):
            if sample.time > self._timeline.start or sample.time == 0:
                late = f"dropped a sample {-ahead / SECOND:.3f} s old; see filter.late_window"
                self.tally.add(name, "late", late)
            return None
        if reading.covariance is None:
            self._noise.pop(name, None)
        else:
            self._noise[name] = now, reading.covariance
        return reading
