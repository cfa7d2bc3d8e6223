"""Decides whether a vehicle may steer by the estimate. docs/how-to/steer.md has the rules."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rsm_scheduler import compiled
from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.messages import SECOND, Integrity
from rsm_scheduler.cycle.navigation.protection import ProtectionLevels
from rsm_scheduler.cycle.navigation.records import COASTING, COASTING_PERIODS, coasting_limit
from rsm_scheduler.cycle.prospects import Prospect, period_of
from rsm_scheduler.cycle.readings import Reading
from rsm_scheduler.estimation.geometry import Mirror, mirror_of, sees_position
from rsm_scheduler.estimation.kalman import Belief
from rsm_scheduler.estimation.motion import DoubleIntegrator
from rsm_scheduler.estimation.sensors.base import Sensor

SHORT_PAUSE = SECOND // 4
# A direction is unmeasured if its dilution of precision is above this.
LARGEST_DILUTION = 100.0
# A dispute matters if its other side is beyond so many metres, and beyond so many sigma.
FAR_METRES, FAR_SIGMA = 1.0, 3.0

NOT_FOUND = "the position is not found"
UNFED = "no sensor measures the position or the velocity"
UNMEASURED = "too few sensors deliver to measure every direction"
MIRRORED = "the anchors that deliver are in one plane, and the vehicle may be on either side"
UNPROTECTED = "the horizontal protection level is beyond the alert limit"


class Coverage(NamedTuple):
    """The directions that one sample has measured, of the position or of the velocity."""

    time: int
    sensor: Sensor
    gradients: Array  # (rows, 2 × axes)


def gradients_of(readings: Sequence[Reading], state: Array) -> list[Array]:
    """In units of each one's steepest, unless it states a std above both its usual and one metre.

    So a huge variance counts for nothing, whether on one axis or on all.
    """
    if compiled.in_use:
        return compiled.kernel.gradients_of(readings, state)
    found = []
    for reading in readings:
        jacobian = (sensor := reading.spec.model).jacobian(state)
        rows, usual = reading.whitener @ jacobian, np.abs(sensor.whitener @ jacobian).max()
        found.append(rows / (max(np.abs(rows).max(), min(usual, 1.0)) or 1.0))
    return found


def measure_every_direction(gradients: Sequence[Array], axes: int) -> bool:
    """Of the position or of the velocity."""
    if compiled.in_use:
        return compiled.kernel.measure_every_direction(gradients, axes, LARGEST_DILUTION**-2)
    geometry = np.concatenate(gradients).reshape(-1, axes)
    return bool(np.linalg.eigvalsh(geometry.T @ geometry)[0] > LARGEST_DILUTION**-2)


class Solution(NamedTuple):
    """What a filter says of itself at the end of a cycle."""

    belief: Belief  # position first; if its own side of any dispute is right
    is_found: bool
    knows_side: bool  # of a plane of anchors, by an IMU or by convention
    coverage: Mapping[str, Coverage]  # of each trusted sensor's last sample that was no outlier
    dispute: str
    separation: float  # metres, to where the other side of that dispute puts the vehicle
    jumps: int  # changes whenever the estimate is replaced by another
    levels: ProtectionLevels


class IntegrityMonitor:
    def __init__(self, motion: DoubleIntegrator, alert_limit: float) -> None:
        self._alert_limit = alert_limit
        self.integrity = Integrity(0, 0, usable=False, reason=NOT_FOUND)
        self._axes, self._period = motion.dimensions, motion.period
        self._last_usable: tuple[int, int] | None = None  # its time, and the jumps by then
        self._may_be_mirrored = False

    def judge(
        self, time: int, cycle: int, solution: Solution, prospects: Mapping[str, Prospect]
    ) -> None:
        reason, resets = self._objection(time, solution, prospects), self.integrity.resets
        if not reason:
            if self._last_usable:
                then, jumps = self._last_usable
                # After a pause, the estimate need not go on from where it was last steered by.
                has_paused = not self.integrity.usable and abs(time - then) > SHORT_PAUSE
                resets += has_paused or solution.jumps != jumps
            self._last_usable = time, solution.jumps
        self.integrity = Integrity(time, cycle, not reason, reason, resets, *solution.levels)

    def _objection(self, now: int, solution: Solution, prospects: Mapping[str, Prospect]) -> str:
        recent = [
            coverage
            for name, coverage in solution.coverage.items()
            if (age := now - coverage.time) <= COASTING
            or self._is_awaited(age, prospects.get(name))
        ]
        self._watch_mirror(solution, tuple([it.sensor for it in recent]))
        if solution.coverage and not recent:
            return UNFED
        if recent and not measure_every_direction([it.gradients for it in recent], self._axes):
            return UNMEASURED
        if not (recent and solution.is_found):
            return NOT_FOUND
        if self._may_be_mirrored:
            return MIRRORED
        if solution.separation > FAR_METRES:
            std = np.sqrt(solution.belief.covariance.diagonal()[: self._axes].sum())
            if solution.separation > FAR_SIGMA * std:
                return solution.dispute
        return UNPROTECTED if solution.levels.horizontal > self._alert_limit else ""

    def _watch_mirror(self, solution: Solution, sensors: tuple[Sensor, ...]) -> None:
        """Once it has been near its anchors' plane, only another sensor can tell the side."""
        axes, belief = self._axes, solution.belief
        if not solution.is_found:
            return
        if solution.knows_side:
            self._may_be_mirrored = False
        elif mirror := _mirror_of(sensors, axes):
            std = np.sqrt(mirror.normal @ belief.covariance[:axes, :axes] @ mirror.normal)
            is_near = abs(mirror.heights(belief.state[:axes])) < FAR_SIGMA * std
            self._may_be_mirrored |= bool(is_near)
        elif len(sensors) >= axes or not all(it.anchors for it in sensors):
            self._may_be_mirrored = False

    def _is_awaited(self, age: int, prospect: Prospect | None) -> bool:
        """Whether a slow or late sensor still measures, that long after its last stamp."""
        seconds = age / SECOND - (prospect.age if prospect else 0.0)
        return seconds <= COASTING_PERIODS * self._period or seconds * SECOND <= coasting_limit(
            period_of(prospect) * SECOND
        )


@lru_cache(maxsize=256)
def _mirror_of(sensors: tuple[Sensor, ...], axes: int) -> Mirror | None:
    """A measured velocity tells whether the vehicle has gone through the plane."""
    return mirror_of(sensors, axes) if all(sees_position(it, axes) for it in sensors) else None
