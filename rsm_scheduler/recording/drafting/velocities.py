"""Drafts the velocity sensors."""

import numpy as np

from rsm_scheduler.recording.drafting.fitting import MAX_DELAY, Fitter
from rsm_scheduler.recording.drafting.heading import LEAST_WINDOWS, velocity_agreement, windows
from rsm_scheduler.recording.drafting.sensor import Sensor
from rsm_scheduler.recording.drafting.track import Track

SPAN = 1.0  # seconds over which it is compared with the truth
USUAL_SLIP = 0.02  # of the speed; a noisy path can hide that much error of scale or heading


def draft_velocity(
    sensor: Sensor, reference: Track | None, is_truth: bool, dimensions: int
) -> None:
    find, noise = sensor.find, sensor.track.noise[:dimensions]
    agreement = velocity_agreement(sensor.track, reference, may_turn=False) if reference else None
    if not agreement or not agreement.is_known:
        if find.is_in_body:
            find.left_out = "its heading can be aligned only on a path that a position sensor sees"
        sensor.set_noise(noise, "the scatter of its samples")
    elif not agreement.holds:
        find.left_out = f"it is {agreement.error:.2g} m/s off the path; check its frame and unit"
    elif not (is_truth and reference and _fit_to_truth(sensor, reference, dimensions)):
        speed = float(np.linalg.norm(sensor.track.values, axis=1).mean())
        error = max(agreement.error, USUAL_SLIP * speed * find.is_in_body)
        sensor.set_noise(
            np.maximum(noise, _per_sample(error, sensor)), "how it differs from the path"
        )


def _fit_to_truth(sensor: Sensor, truth: Track, dimensions: int) -> bool:
    times = windows(sensor.track, truth, SPAN / 2 + MAX_DELAY)
    if len(times) < LEAST_WINDOWS:
        return False
    observed = sensor.track.integral().rate_at(times, SPAN)[:, :dimensions]
    fitter = Fitter(observed, lambda delay, _: truth.rate_at(times, SPAN, delay)[:, :dimensions])
    # A bias is taken off in the world's axes, which the vehicle's own do not keep to.
    corrections = {"scale", "delay"} | (set() if sensor.find.is_in_body else {"bias"})
    fit = fitter.corrected(fitter.plain(), corrections)
    sensor.set_corrections(fit, fit.std * _per_sample(1.0, sensor))
    return True


def _per_sample(error: float, sensor: Sensor) -> float:
    """The white noise whose mean over a second errs as much. Slow errors do not average out."""
    return error * float(np.sqrt(max(SPAN / sensor.track.period, 1.0)))
