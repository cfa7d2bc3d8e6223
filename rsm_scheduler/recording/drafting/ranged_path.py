"""The path that anchors of known places give, for other sensors to be compared with."""

import numpy as np

from rsm_scheduler.recording.drafting.anchors import guess_unit
from rsm_scheduler.recording.drafting.sensor import MAX_FITTED_SAMPLES, Sensor
from rsm_scheduler.recording.drafting.track import Track, spread, track_of

HEIGHT_WEIGHT = 0.25  # of the assumption that z is the anchors', where they leave it open
LEAST_BREADTH = 0.3  # metres by which the anchors must stand off a line
DEEPEST, HEIGHT_STEP = 10.0, 0.02  # metres below the anchors at which an antenna is looked for


def ranged_path(ranges: list[Sensor]) -> Track | None:
    """Seen from above: its z is 0, since anchors seldom fix the height well."""
    anchors = [it for it in ranges if not it.find.lacks_position]
    if len(anchors) < 3:
        return None
    places = np.array([it.find.keys["position"] for it in anchors])
    centre = places.mean(axis=0)
    places = places - centre
    times = max((it.track.times for it in anchors), key=len)
    times = times[:: len(times) // (10 * MAX_FITTED_SAMPLES) + 1]
    heard = np.column_stack([it.track.covers(times) for it in anchors])
    guessed = [it for it in anchors if not it.find.has_unit]
    unit = guess_unit(guessed) if guessed else 1.0
    units = [1.0 if it.find.has_unit else unit for it in anchors]
    squares = (np.array(units) * np.column_stack([it.track.at(times) for it in anchors])) ** 2
    # |p|² − 2 a·p = r² − |a|² is linear in p and |p|².
    rows = np.column_stack([-2 * places, np.ones(len(places))])
    normal = np.einsum("ta,ai,aj->tij", heard, rows, rows) + np.diag([0, 0, HEIGHT_WEIGHT, 0])
    inverse = np.linalg.inv(normal + 1e-9 * np.eye(4))
    solved = np.einsum("tij,tj->ti", inverse, heard * (squares - (places**2).sum(axis=1)) @ rows)
    is_fixed = inverse[:, 0, 0] + inverse[:, 1, 1] < 1 / (2 * LEAST_BREADTH) ** 2
    return track_of(times[is_fixed], (solved[is_fixed, :3] + centre) * [1, 1, 0])


def antenna_height(anchors: list[Sensor], path: Track) -> float:
    """The z at which the ranges fit best. Above level anchors is as good as below."""
    times = path.times[:: len(path.times) // 200 + 1]
    places = np.array([it.find.keys["position"] for it in anchors])
    heard = np.column_stack([it.track.covers(times) for it in anchors])
    ranges = np.column_stack([it.track.at(times) for it in anchors])
    across = np.linalg.norm(path.at(times)[:, None, :2] - places[:, :2], axis=2)
    levels = places[:, 2]
    tried = np.arange(levels.max() + np.ptp(levels), levels.min() - DEEPEST, -HEIGHT_STEP)
    errors = [spread((ranges - np.hypot(across, z - levels))[heard]) for z in tried]
    return round(float(tried[np.argmin(errors)]), 2) + 0.0
