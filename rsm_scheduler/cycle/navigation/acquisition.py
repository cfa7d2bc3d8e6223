"""Finds the vehicle by a snapshot fix: at the start, after an outage, and when it is lost."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from operator import attrgetter

import numpy as np

from rsm_scheduler.cycle.navigation.curvature import too_curved
from rsm_scheduler.cycle.navigation.disputes import Dissent
from rsm_scheduler.cycle.navigation.error_model import ErrorModel
from rsm_scheduler.cycle.navigation.imm import Bank
from rsm_scheduler.cycle.navigation.records import COASTING, MEMORY, READINGS_KEPT, Records, places
from rsm_scheduler.cycle.navigation.snapshot import Fix, Snapshot, region_of
from rsm_scheduler.cycle.navigation.state_model import StateModel
from rsm_scheduler.cycle.readings import Reading
from rsm_scheduler.cycle.system import System
from rsm_scheduler.estimation.geometry import Mirror, mirror_of, unseen_directions
from rsm_scheduler.estimation.kalman import Belief

MOST_READINGS = 24  # in one fix
LOST_VARIANCE = 100.0  # of a lost position and velocity, in directions that no reading shows


class Acquisition:
    """It changes no value in place, so a shallow copy is independent."""

    def __init__(self, system: System, model: StateModel, known: bool) -> None:
        axes = model.axes
        self.held: tuple[Reading, ...] = ()  # for a fix, since no filter can take them
        self.knows_ground_position = known
        self._model, self._patience = model, system.filter.gate_patience
        self._unknown = np.zeros((axes, axes)) if known else np.eye(axes)  # projects on those axes
        self._is_placed = known
        self._next_try = 0
        self.follow_anchors(system)

    def follow_anchors(self, system: System) -> None:
        self._side, self._region = _likely_side(system), region_of(system)
        self.keeps_side = bool(self._side) and not system.start_is_known and not system.imu

    def fusable(
        self, readings: list[Reading], estimate: Belief, records: Records, now: int
    ) -> list[Reading]:
        """The others are held: they show an unknown direction, or are too curved to find one."""
        motion = self._model.motion.per_cycle
        if not self._is_placed:
            held = [it for it in readings if self._shows_unknown(it, estimate)]
        elif held := too_curved(readings, estimate, motion):
            heard = [*readings, *(it.newest for it in records.since(now - COASTING))]
            curved = set(too_curved(heard, estimate, motion))
            if self._can_fix(it for it in heard if it not in curved):
                held = []
        if not held and not self.held:
            return readings
        fusable = [it for it in readings if it not in held]
        fused = {it.name for it in fusable}
        kept = [it for it in self.held if it.name not in fused and now - it.time <= MEMORY]
        self.held = _newest([*kept, *held])
        return fusable

    def search(self, prior: Belief, records: Records, errors: ErrorModel, now: int) -> Fix | None:
        """From the held readings. A unique fix uses them up."""
        snapshot = Snapshot(self._model, prior, self.held, errors, now, self._region)
        fix = snapshot.fix(self._unknown, self._side)
        if fix and fix.is_unique:
            heard = (*self.held, *(it.newest for it in records.since(now - COASTING)))
            if not (all(it.spec.model.linear for it in self.held) or self._can_fix(heard)):
                return replace(fix, is_unique=False)  # On a curve, only the prior picks a point.
            self._settle(fix)
        return fix

    def relocate(
        self, estimate: Belief, dissent: Dissent, errors: ErrorModel, now: int
    ) -> Fix | None:
        """A fix that suits the sensors clearly better than the estimate does, if there is one."""
        axes, moving, dissenting = self._model.axes, self._model.kinematic, dissent.dissenting
        agreeing = [it for it in dissent.agreeing.values() if places(it.newest.spec, axes)]
        if len(dissenting) < len(agreeing) - 1 or now < self._next_try:
            return None
        # While others back the estimate, one sensor alone cannot move it, nor can any that left it.
        is_outvoted = len(dissenting) == 1 or all(it.had_agreed for it in dissenting.values())
        if dissent.is_backed and is_outvoted:
            backers = [it.newest.spec.model for it in agreeing]
            if now - dissent.since < MEMORY or (dissent.is_placed and not mirror_of(backers, axes)):
                return None
        if sum(it.outliers for it in dissenting.values()) <= self._patience:
            return None
        self._next_try = now + COASTING // 2
        state, covariance = estimate.state.copy(), estimate.covariance.copy()
        speed = state[axes:moving] @ state[axes:moving]  # However large, it may be all error.
        state[axes:moving] = 0
        vagueness = np.repeat([LOST_VARIANCE, LOST_VARIANCE + speed], axes)
        covariance[:moving, :moving] += np.diag(vagueness)
        heard = [it for record in dissenting.values() for it in record.readings[-record.outliers :]]
        heard += [it for record in agreeing for it in record.readings if it.time >= dissent.since]
        readings = _newest(sorted(heard, key=attrgetter("time")))
        snapshot = Snapshot(
            self._model, Belief(state, covariance), readings, errors, now, self._region
        )
        fix = snapshot.fix(np.eye(axes), self._side)
        if fix is None or not fix.is_unique:
            return None
        fitting = snapshot.inliers_at(estimate.state)
        gained, lost = len(fix.inliers - fitting), len(fitting - fix.inliers)
        # Among sensors that have gone wrong, one more may fit by chance.
        if gained <= lost + bool(lost and any(it.had_agreed for it in dissenting.values())):
            return None
        self._settle(fix)
        return fix

    def on_its_side(self, bank: Bank) -> Bank:
        """Near the anchors' plane, noise can carry a filter through it. It is mirrored back."""
        side, axes, (states, covariances, weights) = self._side, self._model.axes, bank
        if not (side and self.keeps_side and (below := side.heights(states[..., :axes]) < 0).any()):
            return bank
        flip, shift = np.eye(states.shape[2]), np.zeros(states.shape[2])
        flip[: 2 * axes, : 2 * axes] -= 2 * np.kron(np.eye(2), np.outer(side.normal, side.normal))
        shift[:axes] = 2 * (side.point @ side.normal) * side.normal
        states = np.where(below[..., None], states @ flip + shift, states)
        covariances = np.where(below[..., None, None], flip @ covariances @ flip, covariances)
        return Bank(states, covariances, weights)

    def forget(self, names: Collection[str]) -> None:
        self.held = tuple(it for it in self.held if it.name not in names)

    def _can_fix(self, readings: Iterable[Reading]) -> bool:
        axes = self._model.axes
        sensors = {it.spec.model: None for it in readings if places(it.spec, axes)}
        return not unseen_directions(list(sensors), axes)

    def _shows_unknown(self, reading: Reading, estimate: Belief) -> bool:
        if reading.spec.differential or not reading.spec.model.linear:
            return places(reading.spec, self._model.axes)
        rows = reading.spec.model.jacobian(estimate.state)[:, : self._model.axes]
        return bool(np.abs(rows @ self._unknown).max() > 1e-3 * np.abs(rows).max())

    def _settle(self, fix: Fix) -> None:
        self.held = ()
        if not self._is_placed:
            unknown = self._unknown
            left, directions = np.linalg.eigh(unknown - unknown @ fix.seen @ unknown)
            self._unknown = (directions * (left > 0.999)) @ directions.T
            self._is_placed = not self._unknown.any()
            self.knows_ground_position = bool(np.abs(self._unknown[:2]).max() < 0.1)


def _likely_side(system: System) -> Mirror | None:
    """Anchors in a level plane put the vehicle above it, unless the initial state is below."""
    axes = system.motion.dimensions
    mirror = mirror_of(system.models, axes)
    if mirror is None or not mirror.is_level:
        return None
    is_below = system.start_is_known and mirror.heights(system.initial.state[:axes]) < 0
    return replace(mirror, normal=-mirror.normal) if is_below else mirror


def _newest(readings: list[Reading]) -> tuple[Reading, ...]:
    """The newest of each sensor first, then the second newest, while there is room."""
    counts: dict[str, int] = {}
    ranks: dict[Reading, int] = {}
    for reading in reversed(readings):
        if (rank := counts.get(reading.name, 0)) < READINGS_KEPT:
            ranks[reading], counts[reading.name] = rank, rank + 1
    for reading in sorted(ranks, key=ranks.__getitem__)[MOST_READINGS:]:
        del ranks[reading]
    return tuple(reversed(ranks))
