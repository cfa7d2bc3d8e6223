"""What ranges to surveyed anchors show of their own errors, where there is no truth."""

from functools import partial

import numpy as np
from scipy.optimize import least_squares

from rsm_scheduler.arrays import Array
from rsm_scheduler.recording.drafting.fitting import MAX_ANCHOR_BIAS, range_starts
from rsm_scheduler.recording.drafting.sensor import LEAST_STD, Sensor
from rsm_scheduler.recording.drafting.snapshots import (
    USUAL_ERROR,
    best_place,
    median_std,
    snapshots,
)
from rsm_scheduler.recording.drafting.track import Track

MAX_ANCHORS = 50  # More say no more, and take time.
HEIGHT_STD = 1.0  # metres; it matters only in the anchors' plane, where ranges say nothing of z
SIGNIFICANT = 4.0  # standard deviations


def calibrate(ranges: list[Sensor], dimensions: int) -> float:
    """Sets the bias that all share, if they show one. Returns the std by which they disagree."""
    placed = [it for it in ranges if not it.find.lacks_position]
    busiest = sorted(placed, key=lambda it: -len(it.track.times))[:MAX_ANCHORS]
    places = np.array([it.find.keys["position"] for it in busiest])
    moments = [
        (readings, places[heard])
        for _, heard, readings in (snapshots(busiest) if busiest else ())
        if len(readings) > 3
    ]
    if not moments:
        return 0.0
    fits = [best_place(partial(_errors, *it), range_starts(it[1], it[0])) for it in moments]
    disagreement = median_std([errors for _, errors in fits])
    bias, doubt = _common_bias(moments, np.array([place for place, _ in fits]), dimensions)
    if max(SIGNIFICANT * doubt, LEAST_STD["range"]) < abs(bias) < MAX_ANCHOR_BIAS:
        for sensor in placed:
            sensor.track = Track(sensor.track.times, sensor.track.values - bias)
            sensor.find.keys["bias"] = round(bias, 2)
            sensor.find.notes.append("bias is what all the ranges share, as by the tag's delay")
    return disagreement


def _common_bias(
    moments: list[tuple[Array, Array]], starts: Array, dimensions: int
) -> tuple[float, float]:
    """And its std. It is solved for together with the places, as a GNSS receiver's clock is."""
    readings, anchors = (np.concatenate(part) for part in zip(*moments, strict=True))
    rows = np.repeat(np.arange(len(moments)), [len(it) for it, _ in moments])

    def errors_at(unknowns: Array) -> Array:
        bias, height, places = unknowns[0], unknowns[1], unknowns[2:].reshape(-1, dimensions)
        places = np.column_stack([places, np.full(len(places), height)])[:, :3]
        return _errors(readings - bias, anchors, places[rows])

    below = anchors[:, 2].mean() - 0.5  # In the anchors' plane, z has no gradient.
    start = np.concatenate([[0.0, below], starts[:, :dimensions].ravel()])
    fit = least_squares(errors_at, start, loss="soft_l1", f_scale=USUAL_ERROR, max_nfev=30)
    # Each anchor has a bias of its own too, so all the moments are worth about one.
    information = fit.jac.T @ fit.jac / (len(moments) * max(median_std([fit.fun]), 1e-3) ** 2)
    priors = np.full(len(start), 1e-6)
    priors[1] = HEIGHT_STD**-2
    return float(fit.x[0]), float(np.sqrt(np.linalg.inv(information + np.diag(priors))[0, 0]))


def _errors(readings: Array, anchors: Array, place: Array) -> Array:
    return np.asarray(readings - np.linalg.norm(anchors - place, axis=1))
