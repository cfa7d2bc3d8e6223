"""Everything that the filter knows at one moment. Times are in nanoseconds."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.filtering.copying import shallow_copy
from rsm_scheduler.cycle.filtering.finding.finder import NOT_FIXED, WINDOW, Finder
from rsm_scheduler.cycle.filtering.finding.fix import bend_of
from rsm_scheduler.cycle.filtering.integrity import (
    COASTING_SECONDS,
    Coverage,
    Solution,
    unmeasured_directions,
)
from rsm_scheduler.cycle.filtering.readings import Reading
from rsm_scheduler.cycle.filtering.state_model import StateModel
from rsm_scheduler.cycle.filtering.trust.jury import Jury
from rsm_scheduler.cycle.messages import NOTHING, SECOND, nanoseconds
from rsm_scheduler.cycle.system import SensorSpec, System
from rsm_scheduler.estimation.filter_bank import FilterBank, Step
from rsm_scheduler.estimation.geometry import sees_position, unseen_directions
from rsm_scheduler.estimation.kalman import Belief, update

# A differential sensor's gap is counted in steps of the lower quartile of so many recent ones.
GAPS_KEPT = 8


class Tracker:
    def __init__(
        self, system: System, model: StateModel, time: int, initial: Belief, known: bool
    ) -> None:
        """The `initial` position is only a placeholder unless it is `known`."""
        self.time = time
        self.jury = Jury(model, system.filter.gate, model.widened(initial))
        self.belief, self.problem = initial, ""  # as of the last cycle's end
        self._separation = 0.0
        self._accepted: dict[str, Reading] = {}  # each sensor's last of this cycle, bar outliers
        self._coverage: dict[str, Coverage] = {}
        self._model = model
        # An initial_state is only a guess, above all after a respawn, until a sensor bears it out.
        self._awaits_position = any(map(self._gives_position, system.sensors.values()))
        self._as_in_the_paper = system.ideal_delivery and not system.filter.gate
        self.finder = Finder(system, model, known)
        # Of each differential sensor: the sample that it counts on from, and its recent gaps.
        self._anchors: dict[str, int] = {}
        self._gaps: dict[str, tuple[int, ...]] = {}

    def copy(self) -> "Tracker":
        twin = shallow_copy(self)
        twin.jury, twin.finder = self.jury.copy(), shallow_copy(self.finder)
        twin._anchors, twin._gaps = dict(self._anchors), dict(self._gaps)
        twin._accepted, twin._coverage = {}, dict(self._coverage)
        return twin

    def predict(self, time: int, step: Step) -> None:
        self.jury.predict(step)
        self.time = time

    def take(self, readings: Sequence[Reading]) -> list[Reading]:
        """Fuse readings of one stamp, and return the outliers among them."""
        if self._as_in_the_paper and not any(each.spec.differential for each in readings):
            linear = all(reading.spec.model.linear for reading in readings)
            belief = update(self.jury.estimate, partial(self._stacked, readings), linear)
            self.jury.filters = FilterBank.of(belief, 1)
            outliers = []
        else:
            outliers = [reading for reading in readings if self._is_outlier(reading)]
        self._accepted.update((it.name, it) for it in readings if it not in outliers)
        return outliers

    def conclude(self, seconds: float, before: Belief) -> None:
        """At the end of a cycle of that length, which began with that estimate."""
        self.jury.deliberate(self.time, seconds)
        self._update_coverage()
        is_curved = any(not it.spec.model.linear for it in self._accepted.values())
        if is_curved and not self._as_in_the_paper:
            self._keep_unmeasured_uncertain(seconds, before)
        is_open = is_curved and self._unmeasured(WINDOW).size
        view = self.finder.review(self.jury, self.time, may_settle=not is_open)
        if view.has_moved:
            self._anchors = {}
        self.belief, self.problem = self._model.narrowed(view.belief), view.problem
        self._separation = view.separation

    def solution(self, *, has_position: bool, has_imu: bool) -> Solution:
        return Solution(
            self.jury.estimate,
            is_found=has_position and self.problem != NOT_FIXED and not self._awaits_position,
            knows_side=has_imu or self.finder.keeps_side,
            coverage=self._coverage,
            dispute=self.problem,
            separation=self._separation,
            jumps=self.jury.jumps,
        )

    def would_pass(self, reading: Reading) -> bool:
        """Whether a later reading is of a trusted sensor, and fits the estimate or a manoeuvre."""
        standing = self.jury.standings.get(reading.name)
        if standing and not standing.is_trusted:
            return False
        if not standing or self.problem or reading.spec.differential:
            return True
        return self.jury.could_explain(reading, (reading.time - self.time) / SECOND)

    def forget(self, name: str) -> None:
        self.jury.forget(name)
        self.finder.forget(name)
        self._coverage.pop(name, None)

    def _update_coverage(self) -> None:
        state = self.jury.estimate.state[: self._model.kinematic]
        for name, reading in self._accepted.items():
            if name not in self.jury.standings or self.jury.standings[name].is_trusted:
                self._coverage[name] = Coverage.of(reading, state)
                if self._awaits_position and self._gives_position(reading.spec):
                    self._awaits_position = False

    def _gives_position(self, spec: SensorSpec) -> bool:
        is_absolute = not spec.differential and spec.type != "altitude"
        return is_absolute and sees_position(spec.model, self._model.axes)

    def _unmeasured(self, span: int) -> Array:
        """Not those that are so only just here, as the height is in the anchors' plane."""
        axes = self._model.axes
        recent = [it for it in self._coverage.values() if self.time - it.time <= span]
        directions = unmeasured_directions(recent, axes)
        is_local = directions.size and not unseen_directions([it.sensor for it in recent], axes)
        return directions[:, :0] if is_local else directions

    def _keep_unmeasured_uncertain(self, seconds: float, before: Belief) -> None:
        """An extended Kalman filter takes the turning of its own tangents for information.

        On two ranges it would claim a point of their circle. So the variance that the cycle took
        from a direction that nothing measures is put back.
        """
        model, directions = self._model, self._unmeasured(nanoseconds(COASTING_SECONDS))
        if not directions.size:
            return
        basis = np.eye(model.size, model.kinematic) @ np.kron(np.eye(2), directions)
        step = model.step(seconds, NOTHING)
        coasted = step.transition @ before.covariance @ step.transition.T + step.motion_noise
        taken, axes = np.linalg.eigh(basis.T @ (coasted - self.jury.estimate.covariance) @ basis)
        root, filters = basis @ axes * np.sqrt(taken.clip(min=0)), self.jury.filters
        self.jury.filters = FilterBank(filters.states, filters.covariances + root @ root.T)

    def _is_outlier(self, reading: Reading) -> bool:
        if reading.spec.differential:
            return self._is_outlying_change(reading)
        bend = bend_of(reading, self.jury.estimate)
        if not self.finder.notice(reading, self.jury, can_be_fused=bend is not None):
            return False
        return self.jury.hear(reading, 2 * (bend or 0.0) ** 2)

    def _is_outlying_change(self, reading: Reading) -> bool:
        name, is_outlier = reading.name, False
        self.finder.notice(reading, self.jury, can_be_fused=True)
        if (gap := reading.time - self._anchors.get(name, reading.time)) > 0:
            self._gaps[name] = (*self._gaps.get(name, ())[1 - GAPS_KEPT :], gap)
            step = (
                nanoseconds(reading.spec.period)
                or sorted(self._gaps[name])[len(self._gaps[name]) // 4]
            )
            # Its errors are mostly systematic, so over a longer gap they add up in full.
            is_outlier = self.jury.hear(reading, 0.0, steps=max(round(gap / step), 1))
        self.jury.filters = self._model.anchored(reading, self.jury.filters)
        self._anchors[name] = reading.time
        return is_outlier

    def _stacked(self, readings: Sequence[Reading], state: Array) -> tuple[Array, Array]:
        rows, residuals = zip(
            *(self._model.linearised(it, state[None]) for it in readings), strict=True
        )
        return np.concatenate(rows, axis=1)[0], np.concatenate(residuals, axis=1)[0]
