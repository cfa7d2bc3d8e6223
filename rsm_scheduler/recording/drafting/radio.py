"""Drafts signal strengths and time differences of arrival."""

from functools import partial

import numpy as np
from scipy.optimize import least_squares

from rsm_scheduler.arrays import Array
from rsm_scheduler.estimation.sensors.radio import NEAR_FIELD
from rsm_scheduler.recording.drafting import names
from rsm_scheduler.recording.drafting.anchors import LEAST_SAMPLES, UNITS
from rsm_scheduler.recording.drafting.fitting import Fitter
from rsm_scheduler.recording.drafting.kinds import is_in_dbm
from rsm_scheduler.recording.drafting.sensor import Sensor, rounded
from rsm_scheduler.recording.drafting.track import Track, spread, track_of

USUAL_EXPONENT, USUAL_FADING = 2.0, 6.0  # as in free space; dB, as indoors
USUAL_AT_ONE_METRE = -60.0  # dBm, as of a Bluetooth beacon
EXPONENTS = (0.5, 8.0)  # A fit beyond these shows that the path or the places are wrong.
HUBER, REWEIGHTINGS = 1.345, 20  # standard deviations, at which 95% of the efficiency is kept
LEAST_DECADES = 0.05  # the std of log10(distance) below which no exponent shows
SNAPSHOTS = 15
CLEARLY_BETTER = 0.5  # times the errors


def draft_signal_strengths(sensors: list[Sensor], truth: Track | None) -> None:
    for sensor in sensors:
        is_real = is_in_dbm(sensor.track.values[:, 0])
        if track := track_of(sensor.track.times[is_real], sensor.track.values[is_real]):
            sensor.track = track
        else:
            sensor.find.left_out = "its values are not in dBm"
    sensors = [it for it in sensors if not it.find.left_out]
    placed = [it for it in sensors if not it.find.lacks_position]
    if not (truth and _fit_path_loss(placed, truth)):
        level = _likely_level(placed) if len(placed) > 1 else USUAL_AT_ONE_METRE
        for sensor in placed:
            _guess_path_loss(sensor, level)
    for sensor in sensors:
        if sensor.find.lacks_position:
            _guess_path_loss(sensor, USUAL_AT_ONE_METRE)


def _guess_path_loss(sensor: Sensor, level: float) -> None:
    sensor.find.keys |= {"at_one_metre": level, "exponent": USUAL_EXPONENT, "std": USUAL_FADING}
    sensor.find.notes.append("at_one_metre, exponent and std are guesses")


def _likely_level(sensors: list[Sensor]) -> float:
    """If the vehicle stays among the receivers, it is about as far from them as from each other."""
    places = np.array([it.find.keys["position"] for it in sensors])
    distance = max(np.sqrt(2 * places.var(axis=0).sum()), 1.0)
    usual = np.median([np.median(it.track.values) for it in sensors])
    return float(np.round(usual + 10 * USUAL_EXPONENT * np.log10(distance)))


def _fit_path_loss(sensors: list[Sensor], truth: Track) -> bool:
    """Huber's M-estimate, by reweighted least squares. Returns whether the truth allows one."""
    times = {it: it.compared_times(truth, 0.0) for it in sensors}
    fitted = [it for it in sensors if len(times[it]) >= LEAST_SAMPLES]
    if not fitted:
        return False
    distances = [_distances(truth.at(times[it]), it.find.keys["position"]) for it in fitted]
    losses = -10 * np.log10(np.maximum(np.concatenate(distances), NEAR_FIELD))
    readings = np.concatenate([it.track.at(times[it])[:, 0] for it in fitted])
    owners = np.repeat(np.arange(len(fitted)), [len(it) for it in distances])
    weights = np.ones(len(owners))
    for _ in range(REWEIGHTINGS):
        mean_loss, mean_reading = (
            np.bincount(owners, weights * it) / np.bincount(owners, weights)
            for it in (losses, readings)
        )
        swings = losses - mean_loss[owners]
        exponent = (weights * swings) @ readings / max((weights * swings) @ swings, 1e-9)
        is_known = swings.std() > 10 * LEAST_DECADES and EXPONENTS[0] < exponent < EXPONENTS[1]
        exponent = round(float(exponent), 2) if is_known else USUAL_EXPONENT
        levels = mean_reading - exponent * mean_loss
        errors = readings - levels[owners] - exponent * losses
        std = max(float(spread(errors)), 0.5)  # Receivers round to whole dB.
        weights = HUBER * std / np.maximum(np.abs(errors), HUBER * std)
    own = dict(zip(fitted, levels, strict=True))
    for sensor in sensors:
        level = round(float(own.get(sensor, np.median(levels))), 1)
        sensor.find.keys |= {"at_one_metre": level, "exponent": exponent, "std": rounded(std)}
        sensor.find.notes.append(
            "at_one_metre, exponent and std fitted to the truth"
            if is_known
            else "at_one_metre and std fitted to the truth; exponent is a guess, since the "
            "signals do not show it along this path"
        )
        if sensor not in own:
            sensor.find.notes.append("it was seldom heard, so at_one_metre is the others' median")
    return True


def draft_differences(sensors: list[Sensor], truth: Track | None) -> None:
    placed = [it for it in sensors if not it.find.lacks_position]
    if placed:
        unit = _unit_of_differences(placed)
        for sensor in placed:
            sensor.set_unit(1.0 if sensor.find.has_unit else unit)
        _choose_sign(placed, truth)
    for sensor in sensors:
        times = sensor.compared_times(truth) if truth else ()
        if truth and len(times) >= LEAST_SAMPLES and not sensor.find.lacks_position:
            _fit_difference(sensor, truth)
        else:
            sensor.set_noise(sensor.track.noise, "the scatter of its samples")


def _fit_difference(sensor: Sensor, truth: Track) -> None:
    times = sensor.compared_times(truth)
    expect = partial(_differences, sensor)
    fitter = Fitter(
        sensor.track.at(times), lambda delay, _: expect(truth.at(times, delay))[:, None]
    )
    fit = fitter.corrected(fitter.plain(), {"bias", "delay"})
    sensor.set_corrections(fit, sensor.white_std(fit, times))


def _unit_of_differences(sensors: list[Sensor]) -> float:
    """No difference exceeds the distance between its two anchors."""
    if unit := names.unit_in(sensors[0].find.heading):
        return unit
    shares = [
        np.median(np.abs(it.track.values))
        / np.linalg.norm(np.subtract(it.find.keys["position"], it.find.keys["reference"]))
        for it in sensors
    ]
    return next((it for it in UNITS if it * np.median(shares) < 1.5), 1.0)


def _choose_sign(sensors: list[Sensor], truth: Track | None) -> None:
    """Which of a pair is subtracted from which differs from one logger to the next."""
    busiest = max(sensors, key=lambda it: len(it.track.times))
    times = busiest.compared_times(truth, 0.0) if truth else busiest.track.times
    times = times[:: len(times) // SNAPSHOTS + 1]
    heard = np.column_stack([it.track.covers(times) for it in sensors])
    readings = np.column_stack([it.track.at(times) for it in sensors])
    ends = np.array([[it.find.keys[key] for it in sensors] for key in ("position", "reference")])

    def errors_at(place: Array, row: int, sign: int) -> Array:
        distances = np.linalg.norm(ends[:, heard[row]] - place, axis=2)
        return np.asarray(sign * readings[row, heard[row]] - distances[0] + distances[1])

    def misfit(sign: int) -> float:
        errors = [np.zeros(1)]
        for row, place in enumerate(truth.at(times) if truth else [ends.mean((0, 1))] * len(times)):
            if truth:
                errors.append(errors_at(place, row, sign))
            elif heard[row].sum() > len(place):
                below = place - [0, 0, 0.5]  # In the anchors' plane, no height has a gradient.
                options = {"loss": "soft_l1", "f_scale": 0.1, "max_nfev": 30}
                errors.append(least_squares(errors_at, below, args=(row, sign), **options).fun)
        return float(np.median(np.abs(np.concatenate(errors))))

    as_named, reversed_ = misfit(1), misfit(-1)
    for sensor in sensors:
        keys = sensor.find.keys
        if reversed_ < CLEARLY_BETTER * as_named:
            keys["position"], keys["reference"] = keys["reference"], keys["position"]
            sensor.find.notes.append("position is the second anchor, as the readings show")
        elif as_named >= CLEARLY_BETTER * reversed_:
            sensor.find.notes.append("the sign is a guess; if it is wrong, add 'scale: -1'")


def _differences(sensor: Sensor, path: Array) -> Array:
    keys = sensor.find.keys
    return _distances(path, keys["position"]) - _distances(path, keys["reference"])


def _distances(path: Array, place: list[float]) -> Array:
    return np.asarray(np.linalg.norm(path - place, axis=1))
