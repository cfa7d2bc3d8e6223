"""Everything that the filter knows at the end of a cycle. Times are in nanoseconds."""

from collections.abc import Collection, Sequence
from functools import partial
from itertools import groupby
from operator import attrgetter

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.copying import twin_of
from rsm_scheduler.cycle.form import Kind
from rsm_scheduler.cycle.inertial import ImuLog
from rsm_scheduler.cycle.messages import SECOND, Names
from rsm_scheduler.cycle.navigation.acquisition import LOST_VARIANCE, Acquisition
from rsm_scheduler.cycle.navigation.disputes import View, dissent_among, doubted, rivalled
from rsm_scheduler.cycle.navigation.error_model import ErrorModel
from rsm_scheduler.cycle.navigation.exclusion import SUSPECT_AFTER, FaultMonitor
from rsm_scheduler.cycle.navigation.growth import RangeGrowth
from rsm_scheduler.cycle.navigation.hypotheses import Hypotheses
from rsm_scheduler.cycle.navigation.imm import CALM, MAIN, Bank
from rsm_scheduler.cycle.navigation.integrity import Coverage, Solution, gradients_of
from rsm_scheduler.cycle.navigation.protection import (
    ProtectionLevels,
    protection_levels,
    sigmas_to_cover,
)
from rsm_scheduler.cycle.navigation.records import Records, places
from rsm_scheduler.cycle.navigation.rows import Cycle
from rsm_scheduler.cycle.navigation.state_model import StateModel
from rsm_scheduler.cycle.navigation.stepping import Stepped, step_filters
from rsm_scheduler.cycle.readings import Reading, in_the_plane
from rsm_scheduler.cycle.system import SensorSpec, System
from rsm_scheduler.estimation.kalman import Belief, update

NOT_FIXED = "the sensors do not fix the position yet"


class Navigator:
    def __init__(
        self, system: System, model: StateModel, time: int, initial: Belief, known: bool
    ) -> None:
        """The `initial` position is only a placeholder unless it is `known`."""
        self.time, self.gate = time, system.filter.gate
        self.estimate = model.widened(initial)  # if its own side of any dispute is right
        self.view = View(initial)  # of position and velocity, as it is reported
        filters = Hypotheses(system, Bank.of(self.estimate, model.usual_weights))
        self.monitor = FaultMonitor(filters, self.gate)
        self.errors = ErrorModel(model.axes, model.size, self.gate)
        self.acquisition = Acquisition(system, model, known)
        self.records, self.growth = Records(), RangeGrowth()
        self._coverage: dict[str, Coverage] = {}
        self._noisy_since: dict[str, int] = {}
        self._system, self._model = system, model
        # An initial_state is only a guess, above all after a respawn, until a sensor bears it out.
        self._awaits_position = any(map(self._gives_position, system.sensors.values()))

    def after(
        self, readings: list[Reading], end: int, commanded: Array, imu: ImuLog | None
    ) -> tuple["Navigator", Collection[Reading]]:
        """At the end of a cycle that had these readings, in order. Also returns its outliers."""
        twin = twin_of(self)
        twin.monitor, twin.records = self.monitor.copy(), self.records.copy()
        twin.errors, twin.acquisition = twin_of(self.errors), twin_of(self.acquisition)
        twin.growth, twin._coverage = twin_of(self.growth), dict(self._coverage)
        return twin, twin._run(readings, max(end, self.time), commanded, imu)

    @property
    def agility(self) -> float:
        """The factor on the motion's noise, as a filter without the IMU sees it."""
        filters = self.monitor.filters
        weights = filters.bank.weights[filters.coasting]
        return 1.0 if weights.item(0) > CALM else float(weights @ self._model.agilities)

    @property
    def distrusted(self) -> set[str]:
        return (
            {name for name, _ in self.monitor.excluded_channels}
            if self.monitor.exclusions
            else set()
        )

    @property
    def dissenters(self) -> set[str]:
        """Those whose last readings were outliers, and no mere spike."""
        lately, dissenting = self.monitor.filters.recently, self.records.dissenting.items()
        return {n for n, it in dissenting if it.newest.time >= lately and not it.may_be_a_spike}

    @property
    def suspects(self) -> set[str]:
        noisy = (n for n, since in self._noisy_since.items() if self.time - since >= SUSPECT_AFTER)
        return self.monitor.suspects.union(noisy)

    def solution(self, reported: Belief, *, has_position: bool, has_imu: bool) -> Solution:
        """The levels bound the error of the `reported` position, which may not be ours."""
        is_found = has_position and self.view.problem != NOT_FIXED and not self._awaits_position
        levels = ProtectionLevels()
        if is_found and self.gate:
            filters, position = self.monitor.filters, reported.state[: self._model.axes]
            is_blind = filters.unmeasured(filters.fused)[1][: len(filters.untried)]
            levels = protection_levels(
                filters.bank, is_blind, position, self._system.integrity.risk
            )
        return Solution(
            self.estimate,
            is_found=is_found,
            knows_side=has_imu or self.acquisition.keeps_side,
            coverage=self._coverage,
            dispute=self.view.problem,
            separation=self.view.separation,
            jumps=self.monitor.jumps,
            levels=levels,
        )

    def sub_filters_ahead(self, imu: ImuLog | None) -> tuple[Names, Array, Array]:
        """The fields of `SubFilters`. The last cycle's IMU samples stand in for the next one's."""
        filters, moving = self.monitor.filters, slice(self._model.kinematic)
        cycle = Cycle.of(self.time - self._system.period, self.time, imu=imu)
        untried = slice(len(filters.untried))
        given = filters.bank.take(untried), filters.uses_imu[untried]
        bank = step_filters(*given, cycle, self._model, self.errors).bank
        left_out = (
            {
                name
                for source, group in filters.groups.items()
                if group == it.group
                for name in filters.sensors_of(source)
            }
            for it in filters.all[: len(bank.weights)]
        )
        sigmas = sigmas_to_cover(bank.weights, self._system.integrity.risk)
        names = tuple(";".join(sorted(it)) for it in left_out)
        return names, bank.covariances[:, :, moving, moving].ravel(), sigmas.ravel()

    def would_pass(self, reading: Reading) -> bool:
        """Whether a later reading is of a trusted sensor, and fits the estimate or a manoeuvre."""
        if reading.name in self.distrusted:
            return False
        is_new = reading.name not in self.records.all
        if not self.gate or is_new or self.view.problem or reading.spec.differential:
            return True
        cycle = Cycle.of(self.time, reading.time, [reading])
        return not self._stepped_alone(cycle, self.gate).outliers

    def forget(self, names: Collection[str]) -> None:
        """Other sensors may take these names."""
        self._drop(names)
        self.errors.forget(names)
        self.monitor.take_back([it for it in names if it in self.monitor.exclusions])

    def _run(
        self, readings: list[Reading], end: int, commanded: Array, imu: ImuLog | None
    ) -> Collection[Reading]:
        system, filters, outliers = self._system, self.monitor.filters, set()
        if system.altimeters and self.acquisition.knows_ground_position:
            ground = self.estimate.state[:2]
            readings = [
                in_the_plane(it, ground) if it.name in system.altimeters else it for it in readings
            ]
        raw = readings
        if self.growth.is_found:
            readings = [self.growth.corrected(it) for it in readings]
        if system.ideal_delivery and not self.gate:
            self._step_as_in_the_paper(readings, end, commanded, imu)
        else:
            fusable = self.acquisition.fusable(readings, self.estimate, self.records, end)
            # A differential sensor's errors are mostly systematic, so they add up in full.
            stretches = [self.records.steps_of(it) if it.spec.differential else 1 for it in fusable]
            cycle = Cycle.of(self.time, end, fusable, stretches, commanded, imu)
            if self.gate:
                outliers = self._step_and_test(cycle, end)
            else:
                filters.bank = self._stepped_alone(cycle, np.inf).bank
        self.time, self.estimate = end, filters.bank.combined(MAIN)
        self._remember(readings, outliers)
        if self.gate and not self.acquisition.held:
            self._learn_growth(raw, [it in outliers for it in readings])
        belief, problem, separation = self._concluded()
        self.view = View(self._model.narrowed(belief), problem, separation)
        return outliers

    def _step_and_test(self, cycle: Cycle, end: int) -> set[Reading]:
        """Returns the outliers."""
        monitor, filters, errors = self.monitor, self.monitor.filters, self.errors
        measured, cusums = cycle.measured, filters.cusums
        channels = filters.hear(measured, end)
        monitor.open_trials(channels, end)
        tests = cusums.tests(channels, filters.fused, end)
        stepped = step_filters(
            filters.bank, filters.uses_imu, cycle, self._model, errors, self.gate, tests
        )
        assert stepped.tests
        filters.bank = stepped.bank
        cusums.adopt(stepped.tests, (end - self.time) / SECOND)
        monitor.weigh_rivals(channels, stepped.innovations)

        # Outliers say nothing of the noise, unless they are frequent.
        rare = [
            n
            for n in stepped.outliers
            if cusums.peaks([channels[n]])[0, MAIN] <= cusums.threshold / 2
        ]
        rows, noise_terms = errors.rows_of(measured), self.agility * self._model.motion.noise_terms
        readings = [reading for reading, axis in measured if not axis]
        errors.learn(readings, rows, rare, self.view.belief.state, noise_terms)
        fused = filters.fused.take(channels, axis=0)
        filters.bank = errors.with_slow_states(filters.bank, measured, rows, fused, end)
        monitor.review(end)
        return {measured[number][0] for number in stepped.outliers}

    def _stepped_alone(self, cycle: Cycle, gate: float) -> Stepped:
        """The main filter, with no tests."""
        main, uses_imu = self.monitor.filters.bank.take([MAIN]), np.array([bool(self._system.imu)])
        return step_filters(main, uses_imu, cycle, self._model, self.errors, gate)

    def _step_as_in_the_paper(
        self, readings: list[Reading], end: int, commanded: Array, imu: ImuLog | None
    ) -> None:
        """One iterated extended Kalman filter."""
        filters = self.monitor.filters
        groups = {stamp: list(it) for stamp, it in groupby(readings, key=attrgetter("time"))}
        for stamp, together in (groups | {end: groups.get(end, [])}).items():
            if stamp > self.time:
                cycle = Cycle.of(self.time, stamp, commanded=commanded, imu=imu)
                filters.bank, self.time = self._stepped_alone(cycle, np.inf).bank, stamp
            if together:
                linear = all(reading.spec.model.linear for reading in together)
                belief = update(
                    filters.bank.combined(MAIN), partial(self._stacked, together), linear
                )
                filters.bank = Bank.of(belief, self._model.usual_weights)

    def _stacked(self, readings: Sequence[Reading], state: Array) -> tuple[Array, Array]:
        rows, residuals = zip(
            *(self._model.linearised(it, state[None]) for it in readings), strict=True
        )
        return np.concatenate(rows, axis=1)[0], np.concatenate(residuals, axis=1)[0]

    def _remember(self, readings: list[Reading], outliers: Collection[Reading]) -> None:
        self.records.add(readings, outliers)
        self._cover(readings, outliers)
        if idle := self.records.long_idle(self.time):
            self._drop(idle)
        self.errors.forget_idle(idle, self.time)
        noisy = self.errors.too_noisy()
        self._noisy_since = {name: self._noisy_since.get(name, self.time) for name in noisy}

    def _cover(self, readings: list[Reading], outliers: Collection[Reading]) -> None:
        """Note the directions that each sensor's newest reading has measured."""
        state, distrusted = self.estimate.state[: self._model.kinematic], self.distrusted
        # An outlier of a sensor that is partly excluded is put down to that part.
        newest = {it.name: it for it in readings if it not in outliers or it.name in distrusted}
        kept = list(newest.values())
        for reading, gradients in zip(kept, gradients_of(kept, state), strict=True):
            name, spec = reading.name, reading.spec
            if name in distrusted:
                excluded = self.monitor.excluded_channels
                gradients = gradients[[(name, it) not in excluded for it in range(len(gradients))]]
            is_flat = spec.form.kind == Kind.MODELLED and not gradients.any()
            if len(gradients) and not (is_flat and np.isnan(spec.model.measure(state)).any()):
                self._coverage[name] = Coverage(reading.time, spec.model, gradients)
                if self._awaits_position and self._gives_position(spec):
                    self._awaits_position = False

    def _learn_growth(self, readings: list[Reading], are_outliers: list[bool]) -> None:
        distrusted, was_found, model = self.distrusted, self.growth.is_found, self._model
        ranges = {
            it: is_outlier
            for it, is_outlier in zip(readings, are_outliers, strict=True)
            if it.spec.type == "range" and it.name not in distrusted
        }
        if ranges:
            self.growth.learn(ranges, self.estimate, model.motion, self.agility, self.time)
        if self.growth.is_found and not was_found:  # All that was fused so far was misjudged.
            lost = self.estimate.covariance.copy()
            lost[: model.axes, : model.axes] += LOST_VARIANCE * np.eye(model.axes)
            self._restarted(Belief(self.estimate.state, lost), {*self.records.all, *distrusted}, ())

    def _drop(self, names: Collection[str]) -> None:
        for part in (self.records, self.acquisition, self.monitor.filters):
            part.forget(names)
        self._coverage = {name: it for name, it in self._coverage.items() if name not in names}

    def _gives_position(self, spec: SensorSpec) -> bool:
        return spec.type != "altitude" and places(spec, self._model.axes)

    def _concluded(self) -> View:
        acquisition, filters = self.acquisition, self.monitor.filters
        if acquisition.held:
            fix = acquisition.search(self.estimate, self.records, self.errors, self.time)
            if fix and fix.is_unique:
                return self._restarted(fix.belief, fix.inliers, fix.inliers)
            return View(fix.belief if fix else self.estimate, NOT_FIXED)
        if (mirrored := acquisition.on_its_side(filters.bank)) is not filters.bank:
            self.monitor.jumps += not np.array_equal(
                mirrored.states[MAIN, 0], filters.bank.states[MAIN, 0]
            )
            filters.bank, self.estimate = mirrored, mirrored.combined(MAIN)
        if dissent := dissent_among(self.records, filters, self.time):
            if fix := acquisition.relocate(self.estimate, dissent, self.errors, self.time):
                return self._restarted(
                    fix.belief, fix.inliers, fix.inliers & dissent.dissenting.keys()
                )
            if view := doubted(self.estimate, dissent, self.distrusted, self._model):
                return view
        return rivalled(self.estimate, self.monitor)

    def _restarted(self, belief: Belief, inliers: Collection[str], movers: Collection[str]) -> View:
        self.monitor.restart(belief, inliers, movers)
        self.records.restart(inliers)
        self.estimate = belief
        return View(belief)
