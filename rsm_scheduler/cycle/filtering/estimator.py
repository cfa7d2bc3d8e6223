"""The filter's half of the control cycle: from one cycle's inputs to its report."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.filtering.advice import Adviser
from rsm_scheduler.cycle.filtering.alignment import Alignment
from rsm_scheduler.cycle.filtering.arrivals import Arrivals, Reception
from rsm_scheduler.cycle.filtering.external import ExternalEstimate
from rsm_scheduler.cycle.filtering.forecaster import Forecaster
from rsm_scheduler.cycle.filtering.timeline import Timeline
from rsm_scheduler.cycle.messages import (
    ACCURACY,
    IMU,
    NOTHING,
    Activation,
    CycleInputs,
    FilterReport,
    Integrity,
    Names,
    Sample,
    SubFilters,
)
from rsm_scheduler.cycle.navigation.disputes import CANNOT_TELL, disputed_in
from rsm_scheduler.cycle.navigation.integrity import IntegrityMonitor
from rsm_scheduler.cycle.navigation.navigator import Navigator
from rsm_scheduler.cycle.navigation.state_model import StateModel
from rsm_scheduler.cycle.prospects import Status
from rsm_scheduler.cycle.readings import check_sample, is_plausible
from rsm_scheduler.cycle.roster import Roster
from rsm_scheduler.cycle.system import MAX_NAME_LENGTH, PATIENCE, PATIENCE_CYCLES, System
from rsm_scheduler.cycle.tally import Tally
from rsm_scheduler.errors import InputError
from rsm_scheduler.estimation.checks import as_square
from rsm_scheduler.estimation.kalman import Belief

IMU_DISAGREES = "it disagrees with the sensors"


class Estimator:
    """Its reports depend on nothing but its inputs, which is what makes a replay exact."""

    def __init__(self, system: System, tally: Tally | None = None) -> None:
        self.tally = tally or Tally()
        self.roster = Roster(system)
        self.sub_filters: SubFilters | None = None  # of the newest report, with an alert limit
        self._system = system
        self._model = StateModel(system)
        # Its count of resets outlasts a fresh start.
        self._monitor = IntegrityMonitor(system.motion, system.integrity.alert_limit)
        self._start(0, None)

    def _start(self, time: int, given: Belief | None) -> None:
        system, self._time = self._system, time
        self._has_been_fed = False
        known = bool(given) or system.start_is_known
        first = Navigator(
            self._as_placed(), self._model, time + system.period, given or system.initial, known
        )
        self._timeline = Timeline(system, time, first, self.tally)
        self._adviser = Adviser(self._model, self.roster.sensors)
        self._reception = Reception(self._system, self.roster.sensors, self._timeline, self.tally)
        self._forecaster = Forecaster(system, self.roster.sensors)
        self._alignment = Alignment()
        self._external = ExternalEstimate(self._system) if self._system.filter.external else None
        self._activation = Activation(time, 0, active=())
        self._cycles_unscheduled = 0
        self._news: set[tuple[str, str]] = set()

    def step(self, inputs: CycleInputs, next_end: int | None = None) -> FilterReport:
        """`next_end` is when the next cycle is due to end, if not one period from now."""
        self._update_roster(inputs)
        if inputs.cycle == 0:
            given = (
                Belief(inputs.state, as_square(inputs.covariance)) if len(inputs.state) else None
            )
            self._start(inputs.time, given)
            return self._report(inputs, self._timeline.latest, None, next_end)

        active, fallback = self._follow_scheduler(inputs)
        jammed = tuple(filter(inputs.jammed.__contains__, active))
        start, self._time = self._time, inputs.time
        self._timeline.extend(
            inputs.time, set(active).difference(jammed), self._acceleration(inputs)
        )
        arrivals = self._reception.take(inputs.samples, start, inputs.time)
        # Ours runs beside another filter too: it judges the sensors, and stands in when that fails.
        navigator = self._timeline.estimate()
        theirs = self._external.follow(inputs) if self._external else None

        self._has_been_fed = self._has_been_fed or any(name in arrivals.stamps for name in active)
        # A stalled process must not count its own pause as the sensors' silence.
        asked = 0 if fallback else min(inputs.time - start, 2 * self._system.period)
        silent, unavailable = self._forecaster.follow(start, inputs.time, active, asked, arrivals)
        self._adviser.hear(arrivals.readings, inputs.time)
        watched = [name for name in (*active, *self._activation.benched) if name not in jammed]
        resets = self.integrity.resets
        report = self._report(
            inputs,
            navigator,
            theirs,
            next_end,
            fix=self._newest_fix(arrivals, active),
            active=active,
            delivered=tuple([name for name in watched if name in arrivals.stamps]),
            failed=tuple([name for name in active if name in silent or name in jammed]),
            jammed=jammed,
            unavailable=unavailable,
            fallback=fallback,
        )
        self._check_alignment(start, navigator, has_jumped=self.integrity.resets != resets)
        self._log_news(report)
        self._log_faults_of_models(active)
        return report

    @property
    def integrity(self) -> Integrity:
        """Of the newest report."""
        return self._monitor.integrity

    @property
    def has_position(self) -> bool:
        """Whether the estimate is more than a placeholder."""
        if self._timeline.latest.acquisition.knows_ground_position:
            return True
        # Sensors that measure only motion count from where they started.
        return self._has_been_fed and all(
            spec.differential or spec.type in ("velocity", "altitude")
            for spec in self._system.sensors.values()
        )

    def may_relay(self, sample: Sample) -> bool:
        """Whether a sample that has just arrived is safe for another filter."""
        spec = self.roster.sensors.get(sample.sensor)
        axes = self._model.axes
        reading = (
            check_sample(sample, spec, axes, Tally(quiet=True))
            if spec and not sample.problem
            else None
        )
        return reading is None or self._timeline.latest.would_pass(reading)

    def _report(
        self,
        inputs: CycleInputs,
        navigator: Navigator,
        theirs: Belief | None,
        next_end: int | None,
        **of_the_sensors: Any,
    ) -> FilterReport:
        now, belief = inputs.time, theirs or navigator.view.belief
        prospects = self._forecaster.foresee(
            now + self._system.period if next_end is None else next_end
        )
        imu = self._timeline.imu
        imu_problem = imu.problem_at(now) if imu and inputs.cycle else ""
        if not imu_problem and IMU in navigator.monitor.exclusions:
            imu_problem = IMU_DISAGREES
        has_imu = bool(imu) and not imu_problem
        solution = navigator.solution(belief, has_position=self.has_position, has_imu=has_imu)
        self._monitor.judge(now, inputs.cycle, solution, prospects)
        advice = self._adviser.advise(navigator, prospects, self.integrity)
        if self._system.integrity.alert_limit < np.inf:
            self.sub_filters = SubFilters(now, inputs.cycle, *navigator.sub_filters_ahead(imu))
        problem = navigator.view.problem
        if self._external:
            problem = self._external.problem or (problem if navigator.monitor.rivals else "")
            if not self._external.comes_every_cycle:
                for name in prospects:  # Samples reach the report by way of the other filter.
                    prospects.discount(name, Status.LATE)
        return FilterReport(
            now,
            inputs.cycle,
            belief.state,
            belief.covariance,
            noise_sensors=tuple(advice.noise),
            noise=_in_a_row(advice.noise.values()),
            roster=tuple(self.roster.changes.values()),
            forecast=() if self._system.ideal_delivery else (prospects.pack(now, inputs.cycle),),
            problem=problem,
            distrusted=tuple(sorted(navigator.distrusted)),
            suspects=tuple(sorted(navigator.suspects)),
            offset_sensors=tuple(advice.coupling),
            coupling=_in_a_row(advice.coupling.values()),
            accuracy=self._accuracy(inputs),
            agility=navigator.agility,
            imu_problem=imu_problem,
            **of_the_sensors,
        )

    def _check_alignment(self, start: int, navigator: Navigator, *, has_jumped: bool) -> None:
        if not (imu := self._timeline.imu):
            return
        measured = imu.between(start, self._time)
        if has_jumped or not (measured and self.integrity.usable):
            self._alignment.interrupt()
        elif warning := self._alignment.follow(
            start, self._time, navigator.view.belief.state, measured
        ):
            self.tally.add("survey", "turned", warning)

    def _accuracy(self, inputs: CycleInputs) -> float:
        """A change while running comes this way, so that it is logged with the cycle's inputs."""
        configured = self._system.accuracy
        for sample in reversed(inputs.samples):
            # In a replay with another target, that one holds throughout.
            if sample.sensor == ACCURACY and sample.value[1:].tolist() == [configured]:
                return float(sample.value[0]) if 0 <= sample.value[0] < np.inf else configured
        return configured

    def _log_news(self, report: FilterReport) -> None:
        news = {(name, "suspect"): "keeps disagreeing with the others" for name in report.suspects}
        if report.imu_problem and report.time - self._timeline.start > 2 * PATIENCE:
            news["imu", "unused"] = f"{report.imu_problem}; assuming a constant velocity"
        if names := disputed_in(report.problem):
            news[" or ".join(names), "dispute"] = CANNOT_TELL
        for key in sorted(news.keys() - self._news):
            self.tally.add(*key, news[key])
        self._news = set(news)

    def _log_faults_of_models(self, active: Names) -> None:
        for name in active:
            if fault := (sensor := self.roster.sensors[name].model).fault:
                self.tally.add(name, "model_failed", f"its model {fault}")
                sensor.fault = ""

    def _update_roster(self, inputs: CycleInputs) -> None:
        for description in inputs.descriptions:
            name = description.name[:MAX_NAME_LENGTH]
            try:
                if self.roster.apply(description):
                    self._forecaster.forget(name)
                    self._adviser.forget(name)
                    self._timeline.forget(name)
                    if name in self._system.sensors and not self._system.sensors[name].is_placed:
                        self._timeline.follow_anchors(self._as_placed())
            except InputError as error:
                self.tally.add(name, "refused", f"cannot join: {error}")

    def _as_placed(self) -> System:
        """With the positions that tf has given so far."""
        configured = self._system.sensors.items()
        sensors = {name: self.roster.sensors.get(name, spec) for name, spec in configured}
        return replace(self._system, sensors=sensors)

    def _follow_scheduler(self, inputs: CycleInputs) -> tuple[Names, bool]:
        """The sensors to use in this cycle, and whether they are the fallback's."""
        self._cycles_unscheduled += 1
        for activation in inputs.activations:
            self._activation, self._cycles_unscheduled = activation, 0
            self._forecaster.restart_timeouts(activation.benched)  # A retry gets all of it again.
        patience = max(PATIENCE_CYCLES, PATIENCE // self._system.period)
        fallback = self._cycles_unscheduled >= patience
        if fallback and (self._system.filter.fallback == "all" or not self._activation.cycle):
            return tuple(self.roster.sensors), True
        names = dict.fromkeys(self._activation.active)
        return tuple(filter(self.roster.sensors.__contains__, names)), fallback

    def _acceleration(self, inputs: CycleInputs) -> Array:
        if not len(inputs.acceleration):
            return NOTHING
        dimensions = self._system.motion.dimensions
        acceleration = inputs.acceleration[:dimensions]
        if len(acceleration) == dimensions and is_plausible(acceleration):
            return acceleration
        self.tally.add("acceleration", "invalid", f"ignored {acceleration.tolist()}")
        return NOTHING

    def _newest_fix(self, arrivals: Arrivals, active: Names) -> Array:
        fixes = (
            reading.value
            for reading in reversed(arrivals.readings)
            if reading.spec.type == "position" and reading.name in active
            if not reading.spec.differential
        )
        return next(fixes, NOTHING)


def _in_a_row(matrices: Collection[Array]) -> Array:
    return np.concatenate([*matrices], axis=None) if matrices else NOTHING
