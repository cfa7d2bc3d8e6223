"""Keeps the last moments' readings, and solves from them when the filter cannot go on by itself."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.filtering.finding.fix import Fix, find_fix
from rsm_scheduler.cycle.filtering.finding.solver import Problem
from rsm_scheduler.cycle.filtering.finding.witnesses import Witnesses
from rsm_scheduler.cycle.filtering.readings import Reading
from rsm_scheduler.cycle.filtering.state_model import StateModel
from rsm_scheduler.cycle.filtering.trust.jury import Jury
from rsm_scheduler.cycle.messages import SECOND
from rsm_scheduler.cycle.system import System
from rsm_scheduler.estimation.filter_bank import Step
from rsm_scheduler.estimation.geometry import Mirror, mirror_of, sees_position
from rsm_scheduler.estimation.kalman import Belief

WINDOW = 2 * SECOND
READINGS_PER_SENSOR, MOST_READINGS, MOST_KEPT = 3, 24, 256
RETRY_AFTER = SECOND // 2
# Sensors move the estimate only if they fit their new place this well, as a mean surprise per row.
GOOD_FIT = 4.0
LOST_VARIANCE = 100.0  # of a lost position and velocity, in directions that no reading shows
NOT_FIXED = "the sensors do not fix the position yet"


@dataclass(frozen=True, eq=False)
class View:
    """The estimate, made vague enough to cover whatever else may be true."""

    belief: Belief
    problem: str = ""
    has_moved: bool = False
    separation: float = 0.0  # metres, to the farthest place that a dispute leaves open


class Finder:
    """It changes no value in place, so a shallow copy is independent."""

    def __init__(self, system: System, model: StateModel, known: bool) -> None:
        axes = model.axes
        self._model, self._patience = model, system.filter.gate_patience
        self._unknown = np.zeros((axes, axes)) if known else np.eye(axes)
        self._is_placed = known
        self.follow_anchors(system)
        self._recent: tuple[Reading, ...] = ()
        self._unfused: tuple[Reading, ...] = ()
        self._agreed_at: dict[str, int] = {}
        self._next_try = 0

    @property
    def knows_ground_position(self) -> bool:
        return bool(np.abs(self._unknown[:2]).max() < 0.1)

    def follow_anchors(self, system: System) -> None:
        self._side = _likely_side(system)
        self.keeps_side = bool(self._side) and not system.start_is_known and not system.imu

    def notice(self, reading: Reading, jury: Jury, *, can_be_fused: bool) -> bool:
        """Returns whether the filter should fuse it. If not, it waits here for a fix."""
        self._recent = (*self._recent[-MOST_KEPT:], reading)
        if can_be_fused and not self._is_placed and not reading.spec.differential:
            rows = self._model.linearised(reading, jury.estimate.state[None])[0][
                0, :, : self._model.axes
            ]
            shows_unknown = np.abs(rows @ self._unknown).max() > 1e-3 * np.abs(rows).max()
            can_be_fused = reading.spec.model.linear and not shows_unknown
        if not can_be_fused:
            self._unfused = (*self._unfused[-MOST_KEPT:], reading)
        elif self._unfused and not reading.spec.model.linear:
            self._unfused = tuple(each for each in self._unfused if each.name != reading.name)
        return can_be_fused

    def forget(self, name: str) -> None:
        self._recent = tuple(each for each in self._recent if each.name != name)
        self._unfused = tuple(each for each in self._unfused if each.name != name)

    def review(self, jury: Jury, now: int, *, may_settle: bool) -> View:
        """At the end of a cycle. It may move the jury's estimate."""
        self._recent, self._unfused = (_chosen(it, now) for it in (self._recent, self._unfused))
        if self._unfused:
            return self._search(jury, now, may_settle)
        self._keep_side(jury)
        newest = {reading.name: reading for reading in self._recent}
        standings = {name: jury.standings[name] for name in newest if name in jury.standings}
        agreeing = {n: it.time for n, it in standings.items() if it.is_trusted and not it.outliers}
        self._agreed_at = self._agreed_at | agreeing
        disputed = [
            newest[name]
            for name, standing in standings.items()
            if standing.outliers and not newest[name].spec.differential
            if sees_position(newest[name].spec.model, self._model.axes)
        ]
        if not disputed:
            return self._with_doubt(jury, [])
        witnesses = Witnesses(self._model, jury.estimate, newest.values(), standings)
        outliers = sum(standings[reading.name].outliers for reading in disputed)
        if outliers > self._patience and now >= self._next_try:
            self._next_try = now + RETRY_AFTER
            if self._relocate(jury, now, witnesses, {reading.name for reading in disputed}):
                return View(jury.estimate, has_moved=True)
        backing = sum(sees_position(newest[name].spec.model, self._model.axes) for name in agreeing)
        outnumbered, claims = len(disputed) >= max(backing, 2), []
        for reading in disputed:
            name, shift = reading.name, self._shift_to(reading, jury)
            is_spike = standings[name].jumped and standings[name].outliers == 1
            majority = witnesses.majority_for(shift, [name], now, self._left_at([name]))
            if not is_spike and (majority >= 0 or outnumbered):
                claims.append((name, shift))
        return self._with_doubt(jury, claims)

    def _search(self, jury: Jury, now: int, may_settle: bool) -> View:
        fix = self._solve(jury, self._unfused, jury.estimate, self._unknown, now)
        if fix is None or not (fix.is_settled and may_settle):
            return View(fix.belief if fix else jury.estimate, NOT_FIXED)
        self._settle(jury, fix)
        return View(jury.estimate, has_moved=True)

    def _relocate(self, jury: Jury, now: int, witnesses: Witnesses, disputed: set[str]) -> bool:
        axes, moving, estimate = self._model.axes, self._model.kinematic, jury.estimate
        covariance = estimate.covariance.copy()
        velocity = estimate.state[axes:moving]  # However large, it may be all error.
        vagueness = np.repeat([LOST_VARIANCE, LOST_VARIANCE + velocity @ velocity], axes)
        covariance[:moving, :moving] += np.diag(vagueness)
        readings = [reading for reading in self._recent if not reading.spec.differential]
        fix = self._solve(jury, readings, Belief(estimate.state, covariance), np.eye(axes), now)
        if fix is None or not fix.is_settled or fix.worst_misfit > GOOD_FIT:
            return False
        shift, gained = (fix.belief.state - estimate.state)[:axes], fix.inliers & disputed
        if not gained or witnesses.majority_for(shift, gained, now, self._left_at(gained)) <= 0:
            return False
        self._settle(jury, fix)
        # Else the sensor that led the estimate astray would simply do it again.
        for name in dict.fromkeys(it.name for it in readings if it.name not in fix.inliers):
            jury.distrust(name)
        return True

    def _solve(
        self, jury: Jury, readings: Sequence[Reading], prior: Belief, unknown: Array, now: int
    ) -> Fix | None:
        standings = (jury.standings.get(reading.name) for reading in readings)
        noises = [standing.noise_at(now) if standing else 1.0 for standing in standings]
        problem = Problem(self._model, prior, readings, noises, now)
        return find_fix(self._model, problem, prior, unknown, self._side)

    def _settle(self, jury: Jury, fix: Fix) -> None:
        jury.restart(fix.belief, fix.inliers)
        self._unfused = ()
        if not self._is_placed:
            left, directions = np.linalg.eigh(
                self._unknown - self._unknown @ fix.seen @ self._unknown
            )
            self._unknown = (directions * (left > 0.999)) @ directions.T
            self._is_placed = not self._unknown.any()

    def _left_at(self, names: Sequence[str] | set[str]) -> int:
        return max(self._agreed_at.get(name, 0) for name in names)

    def _shift_to(self, reading: Reading, jury: Jury) -> Array:
        """The least move that would satisfy a reading."""
        rows, residual = self._model.linearised(reading, jury.estimate.state[None])
        return np.asarray(np.linalg.pinv(rows[0, :, : self._model.axes]) @ residual[0])

    def _with_doubt(self, jury: Jury, claims: list[tuple[str, Array]]) -> View:
        estimate, axes = jury.estimate, self._model.axes
        if jury.rivals:
            shifts = [(jury.shadow_of(name).state - estimate.state)[:axes] for name in jury.rivals]
            problem = f"cannot tell which is wrong: {' or '.join(sorted(jury.rivals)[:4])}"
        elif claims:
            shifts = [shift for _, shift in claims]
            names = ", ".join(sorted(name for name, _ in claims)[:4])
            problem = f"the estimate is in doubt: too few sensors back it against {names}"
        else:
            return View(estimate)
        covariance = estimate.covariance.copy()
        covariance[:axes, :axes] += sum(np.outer(shift, shift) for shift in shifts) / 2
        separation = float(np.linalg.norm(shifts, axis=1).max())
        return View(Belief(estimate.state, covariance), problem, separation=separation)

    def _keep_side(self, jury: Jury) -> None:
        """Near the anchors' plane, noise can carry the estimate through it."""
        side, axes = self._side, self._model.axes
        if side and self.keeps_side and side.heights(jury.estimate.state[:axes]) < 0:
            flip = np.eye(self._model.size)
            flip[:axes, :axes] = flip[axes : 2 * axes, axes : 2 * axes] = np.eye(
                axes
            ) - 2 * np.outer(side.normal, side.normal)
            shift = np.zeros(self._model.size)
            shift[:axes] = 2 * (side.point @ side.normal) * side.normal
            jury.filters = jury.filters.predicted(
                Step(flip, shift, 0 * flip, 0 * flip), [0.0] * len(jury.filters.states)
            )
            jury.jumps += 1


def _likely_side(system: System) -> Mirror | None:
    """Anchors in a level plane put the vehicle above it, unless the initial state is below."""
    axes = system.motion.dimensions
    mirror = mirror_of(system.models, axes)
    if mirror is None or not mirror.is_level:
        return None
    is_below = system.start_is_known and mirror.heights(system.initial.state[:axes]) < 0
    return replace(mirror, normal=-mirror.normal) if is_below else mirror


def _chosen(readings: Sequence[Reading], now: int) -> tuple[Reading, ...]:
    """The newest of each sensor first, then the second newest, while there is room."""
    counts: dict[str, int] = {}
    ranks: dict[Reading, int] = {}
    for reading in reversed(readings):
        name = reading.name
        if (rank := counts.get(name, 0)) < READINGS_PER_SENSOR and now - reading.time <= WINDOW:
            ranks[reading], counts[name] = rank, rank + 1
    for reading in sorted(ranks, key=ranks.__getitem__)[MOST_READINGS:]:
        del ranks[reading]
    return tuple(reversed(ranks))
