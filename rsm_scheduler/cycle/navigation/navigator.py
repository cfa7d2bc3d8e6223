"""Everything that the filter knows at the end of a cycle. Times are in nanoseconds."""

from collections.abc import Collection, Sequence
from copy import copy
from functools import partial
from itertools import compress, groupby
from operator import attrgetter

import numpy as np

from rsm_scheduler.arrays import Array, Indices
from rsm_scheduler.cycle.inertial import ImuLog
from rsm_scheduler.cycle.messages import NOTHING, SECOND, Names
from rsm_scheduler.cycle.navigation.acquisition import LOST_VARIANCE, Acquisition
from rsm_scheduler.cycle.navigation.cusum import Tested
from rsm_scheduler.cycle.navigation.disputes import View, dissent_among, doubted, rivalled
from rsm_scheduler.cycle.navigation.error_model import ErrorModel
from rsm_scheduler.cycle.navigation.exclusion import SUSPECT_AFTER, FaultMonitor
from rsm_scheduler.cycle.navigation.growth import RangeGrowth
from rsm_scheduler.cycle.navigation.hypotheses import FAULT_GROUPS, Hypotheses
from rsm_scheduler.cycle.navigation.imm import CALM, MAIN, Bank
from rsm_scheduler.cycle.navigation.integrity import Coverage, Solution
from rsm_scheduler.cycle.navigation.linearisation import Cycle
from rsm_scheduler.cycle.navigation.protection import (
    ProtectionLevels,
    protection_levels,
    sigmas_to_cover,
)
from rsm_scheduler.cycle.navigation.records import Records, places
from rsm_scheduler.cycle.navigation.rows import RowTable
from rsm_scheduler.cycle.navigation.state_model import StateModel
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
        twin = copy(self)
        twin.monitor, twin.records = self.monitor.copy(), self.records.copy()
        twin.errors, twin.acquisition = copy(self.errors), copy(self.acquisition)
        twin.growth, twin._coverage = copy(self.growth), dict(self._coverage)
        return twin, twin._run(readings, max(end, self.time), commanded, imu)

    @property
    def agility(self) -> float:
        """The factor on the motion's noise, as a filter without the IMU sees it."""
        filters = self.monitor.filters
        coasting = (n for n, it in enumerate(filters.all) if it.group == FAULT_GROUPS)
        weights = filters.bank.weights[next(coasting, MAIN)]
        return 1.0 if weights[0] > CALM else float(weights @ self._model.agilities)

    @property
    def distrusted(self) -> set[str]:
        return {name for name, _ in self.monitor.excluded_channels}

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
            position = reported.state[: self._model.axes]
            levels = protection_levels(self.monitor.filters, position, self._system.integrity.risk)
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
        table = RowTable(self._model, self.errors, self.time - self._system.period)
        untried = filters.untried
        cycle = table.close(self.time, NOTHING, imu)
        bank = cycle.predicted(filters.bank.take(untried), self._models()[untried])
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
        table = RowTable(self._model, self.errors, self.time)
        table.add_measurement(reading)
        found = self._stepped_alone(table.close(reading.time, NOTHING, None), self.gate)[1]
        return bool((np.abs(found[..., 0]) <= self.gate).all())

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
            table = RowTable(self._model, self.errors, self.time)
            for reading in self.acquisition.fusable(readings, self.estimate, self.records, end):
                # A differential sensor's errors are mostly systematic, so they add up in full.
                if stretch := self.records.steps_of(reading) if reading.spec.differential else 1:
                    table.add_measurement(reading, stretch)
                if reading.spec.differential:
                    table.add_clones(reading)
            cycle = table.close(end, commanded, imu)
            if self.gate:
                outliers = self._step_and_test(table.measured, cycle)
            else:
                filters.bank = self._stepped_alone(cycle, np.inf)[0]
        self.time, self.estimate = end, filters.bank.combined(MAIN)
        self._remember(readings, outliers)
        if self.gate and not self.acquisition.held and any(it.spec.type == "range" for it in raw):
            self._learn_growth(
                {it: fused in outliers for it, fused in zip(raw, readings, strict=True)}
            )
        view = self._concluded()
        self.view = view._replace(belief=self._model.narrowed(view.belief))
        return outliers

    def _step_and_test(self, measured: list[tuple[Reading, int]], cycle: Cycle) -> set[Reading]:
        """Returns the outliers."""
        monitor, filters, cusums = self.monitor, self.monitor.filters, self.monitor.filters.cusums
        rows, end = cycle.rows, cycle.end
        channels, is_measurement = filters.hear(measured, end), rows.clones < 0
        monitor.open_trials(channels, end)
        gates = np.ones((len(rows.values), len(filters.all)))
        fused = gates > 0
        fused[is_measurement] = filters.fused[channels]
        gates[is_measurement] = cusums.gates(
            channels, self.gate, [len(it.value) for it, _ in measured]
        )
        filters.bank, innovations = cycle.step(
            filters.bank, self._models(), fused, gates, self.gate
        )

        innovations = innovations[is_measurement]
        passed = np.abs(innovations[..., 0]) <= gates[is_measurement]
        tested = Tested(channels, innovations, passed, self.errors.allowances(measured))
        monitor.test(tested, (end - self.time) / SECOND, end)
        # Outliers say nothing of the noise, unless they are frequent.
        counts = passed[:, MAIN] | (cusums.peaks(channels)[:, MAIN] > cusums.threshold / 2)
        noise_terms = self.agility * self._model.motion.noise_terms
        self.errors.learn(compress(measured, counts), self.view.belief.state, noise_terms)
        filters.bank = self.errors.with_slow_states(
            filters.bank, measured, fused[is_measurement], end
        )
        monitor.review(end)
        return {reading for reading, _ in compress(measured, ~passed[:, MAIN])}

    def _models(self) -> Indices:
        """Which motion each filter takes."""
        uses_imu = [bool(self._system.imu) and it.uses_imu for it in self.monitor.filters.all]
        return np.array(uses_imu, np.intp)

    def _stepped_alone(self, cycle: Cycle, gate: float) -> tuple[Bank, Array]:
        """The main filter, fusing every row."""
        gates = np.full((len(cycle.rows.values), 1), gate)
        models = np.array([bool(self._system.imu)], np.intp)
        main = self.monitor.filters.bank.take([MAIN])
        return cycle.step(main, models, gates > 0, gates, gate)

    def _step_as_in_the_paper(
        self, readings: list[Reading], end: int, commanded: Array, imu: ImuLog | None
    ) -> None:
        """One iterated extended Kalman filter."""
        filters = self.monitor.filters
        groups = {stamp: list(it) for stamp, it in groupby(readings, key=attrgetter("time"))}
        for stamp, together in (groups | {end: groups.get(end, [])}).items():
            if stamp > self.time:
                cycle = RowTable(self._model, self.errors, self.time).close(stamp, commanded, imu)
                filters.bank, self.time = self._stepped_alone(cycle, np.inf)[0], stamp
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
        state, excluded = (
            self.estimate.state[: self._model.kinematic],
            self.monitor.excluded_channels,
        )
        # An outlier of a sensor that is partly excluded is put down to that part.
        distrusted = self.distrusted
        newest = {it.name: it for it in readings if it not in outliers or it.name in distrusted}
        for name, reading in newest.items():
            axes = [axis for axis in range(len(reading.value)) if (name, axis) not in excluded]
            if axes and (coverage := Coverage.of(reading, state, axes)):
                self._coverage[name] = coverage
                if self._awaits_position and self._gives_position(reading.spec):
                    self._awaits_position = False
        if idle := self.records.long_idle(self.time):
            self._drop(idle)
        self.errors.forget_idle(idle, self.time)
        noisy = self.errors.too_noisy()
        self._noisy_since = {name: self._noisy_since.get(name, self.time) for name in noisy}

    def _learn_growth(self, readings: dict[Reading, bool]) -> None:
        distrusted, was_found, model = self.distrusted, self.growth.is_found, self._model
        trusted = {it: is_out for it, is_out in readings.items() if it.name not in distrusted}
        moving, motion = model.narrowed(self.estimate), model.motion.scaled(self.agility)
        self.growth.learn(trusted, moving, motion, self.time)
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
