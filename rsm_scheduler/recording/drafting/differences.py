"""Drafts time differences of arrival."""

from functools import partial

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.recording.drafting import names
from rsm_scheduler.recording.drafting.anchors import LEAST_SAMPLES, UNITS
from rsm_scheduler.recording.drafting.fitting import Fitter
from rsm_scheduler.recording.drafting.sensor import LEAST_STD, Sensor
from rsm_scheduler.recording.drafting.snapshots import best_place, median_std, snapshots
from rsm_scheduler.recording.drafting.track import Track

CLEARLY_BETTER = 0.5  # times the errors
OUTLIER = 3.0  # standard deviations, in Hampel's identifier


def draft_differences(sensors: list[Sensor], truth: Track | None) -> None:
    placed, disagreement = [it for it in sensors if not it.find.lacks_position], 0.0
    if placed:
        unit = _unit(placed)
        for sensor in placed:
            sensor.set_unit(1.0 if sensor.find.has_unit else unit)
        disagreement = _choose_sign(placed, truth)
    for sensor in sensors:
        if truth and not sensor.find.lacks_position and _fit_to_truth(sensor, truth):
            continue
        sensor.set_own_noise(disagreement)


def _fit_to_truth(sensor: Sensor, truth: Track) -> bool:
    """Reflections may spoil a third of the samples. The filter gates those, so the fit does."""
    ends, times = _ends([sensor]), sensor.compared_times(truth)
    if len(times) < LEAST_SAMPLES:
        return False
    errors = sensor.track.at(times)[:, 0] - _differences(truth.at(times), ends)
    limit = OUTLIER * max(median_std([errors - np.median(errors)]), LEAST_STD["tdoa"])
    times = times[np.abs(errors - np.median(errors)) <= limit]
    fitter = Fitter(
        sensor.track.at(times), lambda delay, _: _differences(truth.at(times, delay), ends)[:, None]
    )
    fit = fitter.corrected(fitter.plain(), {"bias", "delay"})
    sensor.set_corrections(fit, sensor.white_std(fit, times))
    return True


def _unit(sensors: list[Sensor]) -> float:
    """No difference exceeds the distance between its two anchors by much."""
    if unit := names.unit_in(sensors[0].find.heading):
        return unit
    first, second = _ends(sensors)
    usual = np.array([np.median(np.abs(it.track.values)) for it in sensors])
    share = np.median(usual / np.linalg.norm(first - second, axis=1))
    return next((it for it in UNITS if it * share < 1.5), 1.0)


def _choose_sign(sensors: list[Sensor], truth: Track | None) -> float:
    """Which of a pair is subtracted differs between loggers. Returns the errors' std, or 0."""
    as_named, swapped = (_misfit(sensors, truth, sign) for sign in (1, -1))
    is_swapped = swapped < CLEARLY_BETTER * as_named
    for find in (it.find for it in sensors):
        if is_swapped:
            find.keys["position"], find.keys["reference"] = (
                find.keys["reference"],
                find.keys["position"],
            )
            find.notes.append("position is the second anchor, as the readings show")
        elif as_named >= CLEARLY_BETTER * swapped:
            find.notes.append("the sign is a guess; if it is wrong, add 'scale: -1'")
    return swapped if is_swapped else as_named


def _misfit(sensors: list[Sensor], truth: Track | None, sign: int) -> float:
    """At a few moments, against the truth or else against the place that fits each best."""
    ends, errors = _ends(sensors), []
    start = ends.mean(axis=(0, 1)) - [0, 0, 0.5]  # In the anchors' plane, z has no gradient.
    for time, heard, readings in snapshots(sensors, truth):
        errors_at = partial(_errors, sign * readings, ends[:, heard])
        if truth:
            errors.append(errors_at(truth.at(time)))
        elif len(readings) > 3:
            errors.append(best_place(errors_at, [start])[1])
    return median_std(errors)


def _ends(sensors: list[Sensor]) -> Array:
    return np.array([[it.find.keys[key] for it in sensors] for key in ("position", "reference")])


def _errors(readings: Array, ends: Array, place: Array) -> Array:
    return readings - _differences(place, ends)


def _differences(places: Array, ends: Array) -> Array:
    first, second = np.linalg.norm(places - ends, axis=-1)
    return np.asarray(first - second)
