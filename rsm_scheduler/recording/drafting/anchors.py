"""Drafts the sensors that measure from a fixed place."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from math import dist

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.recording.drafting import names
from rsm_scheduler.recording.drafting.fitting import RIVAL, Fit, Fitter, bearing_start, range_starts
from rsm_scheduler.recording.drafting.sensor import Sensor
from rsm_scheduler.recording.drafting.track import Track, spread, track_of

UNITS = (1.0, 1e-2, 1e-3)
LONGEST_USUAL_RANGE = 100.0
LEAST_RANGE = 0.001  # metres
FITTING_SHARE = 0.7  # It leaves room for an anchor that is wrong.
LEAST_SAMPLES = 20
MAX_DOUBT = 1.0  # metres
POOR_FIT = 4.0  # times the scatter of the samples
UNEXPLAINED = 0.4  # A model that leaves more of the readings' spread than this is the wrong one.


def guess_unit(sensors: list[Sensor]) -> float:
    """Of the ranges on one topic: by their field's name, or else by their size and places."""
    if sensors[0].find.keys.get("message") == "sensor_msgs/Range" or sensors[0].find.has_unit:
        return 1.0
    if unit := names.unit_in(sensors[0].find.keys.get("field", sensors[0].find.heading)):
        return unit
    usual = np.median([np.median(sensor.track.values) for sensor in sensors])
    is_whole = all((sensor.track.values % 1 == 0).all() for sensor in sensors)
    by_size = 1.0 if usual < LONGEST_USUAL_RANGE else 1e-2 if usual < 2_000 else 1e-3
    if not is_whole and usual < 20 * LONGEST_USUAL_RANGE:
        by_size = 1.0
    return next((it for it in (by_size, *UNITS) if fit_their_places(sensors, it)), by_size)


def fit_their_places(sensors: list[Sensor], unit: float) -> bool:
    """Two ranges and the distance between their anchors must be the sides of a triangle."""
    fitting = []
    for one, other in pairwise(it for it in sensors if not it.find.lacks_position):
        times = one.compared_times(other.track, 0.0)
        first, second = (unit * it.track.at(times)[:, 0] for it in (one, other))
        between = dist(one.find.keys["position"], other.find.keys["position"])
        slack = MAX_DOUBT + between / 2
        fits = (np.abs(first - second) < between + slack) & (first + second > between / 2)
        fitting += fits.tolist()
    return not fitting or bool(np.mean(fitting) > FITTING_SHARE)


def drop_placeholders(sensor: Sensor) -> None:
    """Loggers write 0 or -1 when an anchor does not answer."""
    values = sensor.track.values[:, 0]
    is_real = values > 0
    if len(np.unique(values[~is_real])) == 1 and (
        track := track_of(sensor.track.times[is_real], sensor.track.values[is_real])
    ):
        if "min_range" not in sensor.find.keys:
            sensor.find.notes.append(f"min_range since {values.min():g} stands for no reading")
        sensor.track, sensor.find.keys["min_range"] = track, LEAST_RANGE


def fit_anchor(sensor: Sensor, truth: Track, unit: float, dimensions: int) -> bool:
    """Returns whether its readings follow the truth as those of its type do."""
    find, times = sensor.find, sensor.compared_times(truth)
    if len(times) < LEAST_SAMPLES:
        return False
    arms, observed, is_angle = (
        sensor.lever_arms(times),
        sensor.track.at(times),
        find.type == "bearing",
    )

    def expect(delay: float, place: Array) -> Array:
        offsets = (truth.at(times, delay) + arms)[:, : len(place)] - place
        if is_angle:
            return np.asarray(np.arctan2(offsets[:, 1:], offsets[:, :1]))
        return np.asarray(np.linalg.norm(offsets, axis=1, keepdims=True))

    def fits_in(unit: float) -> Iterator[Fit]:
        fitter, path = Fitter(observed * unit, expect, is_angle=is_angle), truth.at(times)
        if not find.lacks_position:
            yield fitter.plain(np.array(find.keys["position"]))
        elif is_angle:
            yield fitter.plain(bearing_start(path, observed[:, 0]), can_move=True)
        else:
            for start in range_starts(path, observed[:, 0] * unit):
                yield fitter.plain(start, can_move=True)

    by_unit = {
        it: sorted(fits_in(it), key=lambda fit: fit.size) for it in ([1.0] if is_angle else UNITS)
    }
    unit = min(by_unit, key=lambda it: by_unit[it][0].size / it / (2 if it == unit else 1))
    best, *others = by_unit[unit]
    corrections = {"delay"} if is_angle else {"bias", "scale", "delay"}
    fit = Fitter(observed * unit, expect, is_angle=is_angle).corrected(best, corrections)
    if find.lacks_position:
        if fit.size > UNEXPLAINED * unit * spread(observed - np.median(observed))[0]:
            return False
        rivals = [it.place - best.place for it in others if it.size < RIVAL * best.size]
        if np.abs([fit.doubt, *rivals])[:, :dimensions].max() > MAX_DOUBT:
            find.notes.append("the true path is too short, straight or level to place it")
            return True
        place = fit.place.copy()
        if dimensions == 2 and len(place) == 3 and truth.extent[2] < 0.1:
            level = np.median(truth.values[:, 2])  # From a level path, below looks like above.
            place[2] = level + abs(place[2] - level)
        find.keys["position"], find.lacks_position = (np.round(place, 3) + 0.0).tolist(), False
        find.notes.append("position fitted to the truth")
        if not is_angle and fit.size > max(POOR_FIT * unit * sensor.track.noise[0], MAX_DOUBT / 4):
            find.notes.append(f"check that position, since it leaves errors of {fit.size:.2g} m")
    if dimensions == 2 and not is_angle:  # The filter takes the height for constant.
        level = truth.at(times, fit.delay) + arms
        level[:, 2] = np.median(level[:, 2])
        assumed = np.linalg.norm(level - fit.place, axis=1, keepdims=True)
        fit = replace(fit, errors=fit.errors + expect(fit.delay, fit.place) - assumed)
    sensor.set_unit(unit)
    sensor.set_corrections(fit, sensor.white_std(fit, times))
    return True
