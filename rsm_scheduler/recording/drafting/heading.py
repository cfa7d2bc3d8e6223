"""Chooses the attitude, aligns its heading, and checks the IMU, all against a known path."""

from dataclasses import dataclass
from math import inf

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.inertial import LONGEST_GAP
from rsm_scheduler.cycle.messages import IMU, SECOND
from rsm_scheduler.recording.drafting.survey import Survey, View
from rsm_scheduler.recording.drafting.track import Track, spread

LEAST_WINDOWS = 10
MOVING = 2.0  # The path's changes must be this many times its noise to show anything.
FOLLOWS = 0.5  # the largest share of those changes that a sensor may leave unexplained
LEAST_YAW = 0.03
MAX_GRAVITY_ERROR = 1.5  # m/s²


@dataclass(frozen=True)
class Agreement:
    """Of a sensor's horizontal changes with the path's."""

    yaw: float = 0.0  # by which to turn the sensor's
    error: float = inf  # beyond what the path's own noise explains
    unexplained: float = inf  # as a share of the path's changes

    @property
    def is_known(self) -> bool:
        return self.error < inf

    @property
    def holds(self) -> bool:
        return self.unexplained < FOLLOWS


def window_for(reference: Track) -> float:
    """Long enough for the motion to stand out from the noise."""
    longest = max(reference.duration / 10, 1.0)
    return float(max(min(10 * reference.noise[0], longest), 1.0, 2 * reference.period))


def windows(track: Track, reference: Track, margin: float) -> Array:
    times = reference.times[track.covers(reference.times, margin)]
    times = times[reference.covers(times, margin)]
    return times[:: len(times) // 2_000 + 1]


def velocity_agreement(velocity: Track, reference: Track, *, may_turn: bool) -> Agreement:
    span = window_for(reference)
    times = windows(velocity, reference, span / 2)
    ours, theirs = velocity.integral().rate_at(times, span), reference.rate_at(times, span)
    return _agreement(ours, theirs, np.sqrt(2) * reference.noise[0] / span, may_turn)


def type_by_motion(track: Track, reference: Track) -> str:
    """Whether its values follow the path as a position or as a velocity. Empty if as neither."""
    span = window_for(reference)
    rates = Track(track.times, track.rate_at(track.times, span / 4))
    found = {
        kind: velocity_agreement(it, reference, may_turn=False)
        for kind, it in (("position", rates), ("velocity", track))
    }
    best = min(found, key=lambda kind: found[kind].unexplained)
    return best if found[best].holds else ""


def choose_view(survey: Survey, reference: Track | None) -> tuple[View, float]:
    """The one under which the vehicle's own velocities fit best, and its yaw offset."""
    best, agreement = survey.views[0], Agreement()
    for view in survey.views if reference else ():
        for find in survey.finds:
            if (
                reference
                and find.is_in_body
                and not find.left_out
                and (track := view.track(find.name))
            ):
                found = velocity_agreement(track, reference, may_turn=True)
                if found.holds and found.error < 0.9 * agreement.error:
                    best, agreement = view, found
    if not agreement.is_known and reference and best.attitude:
        agreement = _imu_agreement(best.track(IMU), reference, may_turn=True)
        return best, agreement.yaw if agreement.holds and abs(
            agreement.yaw
        ) > 5 * LEAST_YAW else 0.0
    return best, agreement.yaw if abs(agreement.yaw) > LEAST_YAW else 0.0


def imu_objection(view: View, yaw: float, reference: Track | None) -> str:
    """Why the IMU had better not drive the prediction. Empty if it may."""
    track = view.track(IMU)
    if track is None:
        return "it gives no acceleration, or there is no attitude for it"
    if track.period > 0.9 * LONGEST_GAP / SECOND:
        return f"at {1 / track.period:.0f} Hz it is too slow to integrate"
    if np.abs(track.values.mean(axis=0)).max() > MAX_GRAVITY_ERROR:
        return "with this attitude, its gravity is not 9.8 m/s² up; check its unit, frame and mount"
    agreement = _imu_agreement(track.turned(yaw), reference, may_turn=False)
    if not agreement.is_known:
        return "the recording has no manoeuvres, seen by a position sensor, to check it against"
    return "" if agreement.holds else "its accelerations do not match the path"


def _imu_agreement(track: Track | None, reference: Track | None, *, may_turn: bool) -> Agreement:
    if track is None or reference is None:
        return Agreement()
    step = max(np.sqrt(window_for(reference)), 2 * reference.period)
    times = windows(track, reference, step)
    ours, theirs = track.integral().integral().bend_at(times, step), reference.bend_at(times, step)
    if len(times):  # The filter estimates its bias.
        ours, theirs = ours - ours.mean(axis=0), theirs - theirs.mean(axis=0)
    return _agreement(ours, theirs, np.sqrt(6) * reference.noise[0] / step**2, may_turn)


def _agreement(ours: Array, theirs: Array, noise: float, may_turn: bool) -> Agreement:
    ours, theirs = ours[:, 0] + 1j * ours[:, 1], theirs[:, 0] + 1j * theirs[:, 1]
    if len(ours) < LEAST_WINDOWS:
        return Agreement()
    change = np.sqrt(np.mean(abs(theirs) ** 2) / 2)
    if change < max(MOVING * noise, 0.03):
        return Agreement()
    yaw = float(np.angle(np.vdot(ours, theirs))) if may_turn else 0.0
    errors = ours * np.exp(1j * yaw) - theirs
    total = spread(np.concatenate([errors.real, errors.imag]))
    error = float(np.sqrt(max(total**2 - 1.5 * noise**2, 0.0)))
    return Agreement(yaw, error, error / change)
