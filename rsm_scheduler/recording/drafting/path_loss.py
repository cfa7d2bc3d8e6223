"""Drafts the receivers of a signal's strength, by the log-distance law of path loss."""

import numpy as np

from rsm_scheduler.estimation.sensors.radio import NEAR_FIELD
from rsm_scheduler.recording.drafting.anchors import LEAST_SAMPLES
from rsm_scheduler.recording.drafting.kinds import is_in_dbm
from rsm_scheduler.recording.drafting.sensor import Sensor, rounded
from rsm_scheduler.recording.drafting.track import Track, spread, track_of

USUAL_EXPONENT, USUAL_FADING = 2.0, 6.0  # as in free space; dB, as indoors
USUAL_AT_ONE_METRE = -60.0  # dBm, as of a Bluetooth beacon
EXPONENTS = (0.5, 8.0)  # A fit beyond these shows that the path or the places are wrong.
HUBER, REWEIGHTINGS = 1.345, 20  # standard deviations, at which 95% of the efficiency is kept
LEAST_DECADES = 0.05  # the std of log10(distance) below which no exponent shows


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
    distances = [
        np.linalg.norm(truth.at(times[it]) - it.find.keys["position"], axis=1) for it in fitted
    ]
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
