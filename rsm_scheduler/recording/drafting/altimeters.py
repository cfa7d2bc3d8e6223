"""Drafts barometers and range finders, whose zero is seldom the world's."""

import numpy as np

from rsm_scheduler.recording.drafting.sensor import Sensor, rounded
from rsm_scheduler.recording.drafting.track import LEAST_SAMPLES, Track, spread

LEAST_BAROMETER_STD = 0.5
LEAST_OFFSET_STD = 5.0
WEATHER_DRIFT, TERRAIN_DRIFT = 0.1, 0.2  # m/√s
SATURATED = 10  # times as often as any other reading


def follows_height(sensor: Sensor, reference: Track | None) -> bool:
    if reference is None or not reference.has_height or reference.extent[2] < 1:
        return False
    times = sensor.compared_times(reference, 0.0)
    heights = reference.at(times)[:, 2]
    differences = sensor.track.at(times)[:, 0] - heights
    return len(times) > 20 and bool(
        spread(differences - np.median(differences)) < heights.std() / 3
    )


def drop_saturated(sensor: Sensor) -> float | None:
    """Beyond its reach, a range finder repeats one value. Returns the highest real reading."""
    track = sensor.track
    readings, counts = np.unique(track.values, return_counts=True)
    if len(readings) < LEAST_SAMPLES or counts[-1] < SATURATED * counts[:-1].max():
        return None
    is_real = track.values[:, 0] < readings[-1]
    sensor.track = Track(track.times[is_real], track.values[is_real])
    return float(readings[-2])


def limit_range(sensor: Sensor, highest: float) -> None:
    keys = sensor.find.keys
    keys["max_range"] = round(highest * keys.get("scale", 1), 3)
    sensor.find.notes.append("max_range is where its readings stick")


def draft_altimeter(sensor: Sensor, heights: Track | None, may_set_zero: bool) -> None:
    """The `heights` of a position sensor set the zero. Without them, an altimeter may."""
    find = sensor.find
    least = LEAST_BAROMETER_STD if find.is_barometer else 0.0
    sensor.set_noise(np.maximum(sensor.track.noise, least), "the scatter of its samples")
    if may_set_zero and heights is None:
        return
    start = sensor.track.values[0, 0] - (heights.at(sensor.track.times[:1])[0, 2] if heights else 0)
    find.keys["bias_std"] = rounded(np.clip(2 * abs(start), LEAST_OFFSET_STD, 1e5), 1)
    find.keys["drift"] = WEATHER_DRIFT if find.is_barometer else TERRAIN_DRIFT
    find.notes.append(
        f"bias_std and drift are guesses, for the {'weather' if find.is_barometer else 'terrain'}"
    )
