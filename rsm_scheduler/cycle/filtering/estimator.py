"""The filter's half of the control cycle: from one cycle's inputs to its report."""

from dataclasses import replace

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.filtering.arrivals import Arrivals, Reception
from rsm_scheduler.cycle.filtering.delivery import Delivery
from rsm_scheduler.cycle.filtering.external import ExternalEstimate
from rsm_scheduler.cycle.filtering.readings import is_plausible
from rsm_scheduler.cycle.filtering.timeline import Timeline
from rsm_scheduler.cycle.filtering.timeouts import Timeouts
from rsm_scheduler.cycle.messages import (
    NOTHING,
    SECOND,
    Activation,
    CycleInputs,
    DeliveryForecast,
    FilterReport,
    Names,
    nanoseconds,
)
from rsm_scheduler.cycle.prospects import DEPENDABLE, LATE
from rsm_scheduler.cycle.roster import Roster
from rsm_scheduler.cycle.system import MAX_NAME_LENGTH, RETRY_AFTER, System
from rsm_scheduler.cycle.tally import Tally
from rsm_scheduler.errors import InputError
from rsm_scheduler.estimation.checks import as_square
from rsm_scheduler.estimation.kalman import Belief

# The scheduler counts as gone after this many cycles, and this long, without an activation.
PATIENCE_CYCLES = 5
PATIENCE = SECOND // 2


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
        self._reception = Reception(self._system, self.roster.sensors, self._timeline, self.tally)
        self._delivery = Delivery(self._system.period, self.roster.sensors)
        self._timeouts = Timeouts(time, self._timeout_of)
        self._external = ExternalEstimate(self._system) if self._system.filter.external else None
        self._activation = Activation(time, 0, active=())
        self._cycles_unscheduled = 0
        self._noise: dict[str, tuple[int, Array]] = {}  # as each sensor last stated it, and when

    def step(self, inputs: CycleInputs, next_end: int | None = None) -> FilterReport:
        """`next_end` is when the next cycle is due to end, if not one period from now."""
        self._update_roster(inputs)
        given = Belief(inputs.state, as_square(inputs.covariance)) if len(inputs.state) else None
        if inputs.cycle == 0:
            initial = given or self._system.initial
            self._start(inputs.time, initial)
            return FilterReport(
                inputs.time,
                0,
                initial.state,
                initial.covariance,
                roster=tuple(self.roster.changes.values()),
                forecast=self._forecast(inputs, next_end),
                problem=self._external.problem if self._external else "",
            )

        active, fallback = self._follow_scheduler(inputs)
        jammed = tuple(name for name in active if name in inputs.jammed)
        fused = set(active).difference(jammed)
        if self._external:
            self._external.watch(inputs)
            # Without the other filter, ours stands in, so that the right sensors stay on.
            fused = fused if self._external.problem else set()
        start, self._time = self._time, inputs.time
        self._timeline.extend(inputs.time, fused, self._acceleration(inputs))
        arrivals = self._reception.take(inputs.samples, start, inputs.time)
        belief = self._timeline.estimate()
        if given:
            self._timeline.overrule(belief := given)

        stamps: dict[str, list[int]] = {}
        for reading in arrivals.readings:
            stamps.setdefault(reading.model.name, []).append(reading.time)
        if not self._system.ideal_delivery:
            self._delivery.record(start, inputs.time, active, stamps)
        # A stalled process must not count its own pause as the sensors' silence.
        duration = 0 if fallback else min(inputs.time - start, 2 * self._system.period)
        silent = self._timeouts.record(inputs.time, duration, active, arrivals.heard)
        self._follow_noise(arrivals)
        watched = (name for name in (*active, *self._activation.benched) if name not in jammed)
        return FilterReport(
            inputs.time,
            inputs.cycle,
            belief.state,
            belief.covariance,
            fix=self._newest_fix(arrivals),
            active=active,
            delivered=tuple(name for name in watched if name in stamps),
            failed=tuple(name for name in active if name in silent or name in jammed),
            jammed=jammed,
            unavailable=self._timeouts.unavailable(inputs.time),
            fallback=fallback,
            noise_sensors=tuple(self._noise),
            noise=np.concatenate([NOTHING, *(noise.ravel() for _, noise in self._noise.values())]),
            roster=tuple(self.roster.changes.values()),
            forecast=self._forecast(inputs, next_end),
            problem=self._external.problem if self._external else "",
        )

    def _update_roster(self, inputs: CycleInputs) -> None:
        for description in inputs.descriptions:
            name = description.name[:MAX_NAME_LENGTH]
            try:
                if self.roster.apply(description):
                    self._delivery.forget(name)
                    self._timeouts.forget(name)
                    self._noise.pop(name, None)
            except InputError as error:
                self.tally.add(name, "refused", f"cannot join: {error}")

    def _follow_scheduler(self, inputs: CycleInputs) -> tuple[Names, bool]:
        """The sensors to use in this cycle, and whether they are the fallback's."""
        self._cycles_unscheduled += 1
        for activation in inputs.activations:
            self._activation, self._cycles_unscheduled = activation, 0
            for name in activation.benched:
                self._timeouts.restart_timeout(name)  # A retry gets the whole timeout again.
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

    def _timeout_of(self, name: str) -> int:
        """A slow sensor's silence counts from when its sample was due."""
        return nanoseconds(self.roster.sensors[name].timeout) + self._delivery.pause_of(name)

    def _newest_fix(self, arrivals: Arrivals) -> Array:
        sensors = self.roster.sensors
        fixes = (
            it for it in reversed(arrivals.readings) if sensors[it.model.name].type == "position"
        )
        return next((fix.value for fix in fixes), NOTHING)

    def _follow_noise(self, arrivals: Arrivals) -> None:
        for reading in arrivals.readings:
            if reading.covariance is None:
                self._noise.pop(reading.model.name, None)
            else:
                self._noise[reading.model.name] = self._time, reading.covariance
        # A sensor that last stated a large noise would never be asked again, to state a better one.
        self._noise = {
            name: (when, noise)
            for name, (when, noise) in self._noise.items()
            if self._time - when <= RETRY_AFTER + self._delivery.pause_of(name)
        }

    def _forecast(self, inputs: CycleInputs, next_end: int | None) -> tuple[DeliveryForecast, ...]:
        if self._system.ideal_delivery:
            return ()
        end = inputs.time + self._system.period if next_end is None else next_end
        forecast = self._delivery.forecast(inputs.time, inputs.cycle, end)
        if self._external and not self._external.comes_every_cycle:
            # Samples reach the report only by way of the other filter.
            status = tuple(LATE if it == DEPENDABLE else it for it in forecast.status)
            forecast = replace(forecast, status=status, sure_samples=0 * forecast.sure_samples)
        return (forecast,)
