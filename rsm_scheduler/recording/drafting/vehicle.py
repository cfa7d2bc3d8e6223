"""Drafts the keys that belong to no one sensor."""

import numpy as np

from rsm_scheduler.config.load import VERSION
from rsm_scheduler.cycle.system import FilterOptions
from rsm_scheduler.recording.drafting.draft import Draft
from rsm_scheduler.recording.drafting.heading import imu_objection
from rsm_scheduler.recording.drafting.names import PLACED_TYPES
from rsm_scheduler.recording.drafting.ranged_path import antenna_height
from rsm_scheduler.recording.drafting.sensor import Sensor, rounded
from rsm_scheduler.recording.drafting.survey import Keys, View
from rsm_scheduler.recording.drafting.track import Track

RATES = (10, 5, 4, 2, 1, 0.5, 0.2, 0.1, 0.05, 0.02, 0.01)
SELDOM = 0.1  # of the busiest anchor's samples; one with fewer does not set the rate
# In m²/s³. The least leaves room for more than a calm recording shows.
USUAL_NOISE, LEAST_NOISE, LARGEST_NOISE = 1.0, 0.3, 100.0


def draft_cycle(draft: Draft, sensors: list[Sensor]) -> None:
    most = {
        it.find.type: len(it.track.times)
        for it in sorted(sensors, key=lambda it: len(it.track.times))
    }
    regular = [
        it
        for it in sensors
        if len(it.track.times) > SELDOM * most[it.find.type] or it.find.type not in PLACED_TYPES
    ]
    usual = np.median([1 / it.track.period for it in regular])
    rate = next((rate for rate in RATES if rate <= 1.05 * usual), RATES[-1])
    draft.put("version", VERSION, "")
    draft.put("rate", rate, "Cycles per second. Lower it if too few sensors deliver in time.")
    draft.put(
        "alpha", len(sensors), "Sensors to run at once: all. Lower it to what you can afford."
    )
    draft.put("beta", int(len(sensors) > 1), "How many of those may fail at once.")
    lateness = max(it.heard.lateness for it in sensors)
    if lateness > 0.8 * FilterOptions().late_window:
        window = {"late_window": rounded(min(1.5 * lateness, 5.0))}
        draft.put("filter", window, f"Samples arrive up to {lateness:.2g} s after their stamps.")


def draft_motion(draft: Draft, path: Track | None, dimensions: int) -> None:
    noise = _acceleration_noise(path) if path else None
    keys: Keys = {"dimensions": dimensions, "acceleration_noise": rounded(noise or USUAL_NOISE)}
    note = "acceleration_noise is how hard the vehicle manoeuvres, "
    note += "as in this recording." if noise else "and is a guess."
    draft.put("motion", keys, note)


def draft_height(
    draft: Draft, anchors: list[Sensor], truth: Track | None, ranged: Track | None
) -> None:
    levels = [it.find.keys["position"][2] for it in anchors if it.find.type != "bearing"]
    ranges = [it for it in anchors if it.find.type == "range"]
    if draft.keys["motion"]["dimensions"] == 3 or not levels:
        return
    if truth:
        height, source = round(float(np.median(truth.values[:, 2])), 3), ""
    elif not any(levels):
        return
    elif ranged:
        height, source = antenna_height(ranges, ranged), ", as the ranges have it"
    else:
        height, source = 0.0 if ranges else min(levels), ", and is a guess"
    draft.keys["motion"]["height"] = height
    draft.notes["motion"] += f" height is the z of its antenna{source}."


def draft_origin(draft: Draft, origin: list[float] | None) -> None:
    if origin and any(it.is_fix for it in draft.sensors):
        note = "The first fix. A fitted bias leads from there to the truth's frame."
        draft.put("origin", np.round(np.nan_to_num(origin), 8).tolist(), note)


def draft_attitude(draft: Draft, view: View, yaw: float, path: Track | None) -> None:
    if view.attitude:
        keys, notes = dict(view.attitude), ["The vehicle's orientation."]
        if "mount" in keys:
            notes.append("mount is tf's, or else a guess from how the device lay at the start.")
        if yaw:
            keys["yaw_offset"] = round(yaw, 3)
            notes.append("yaw_offset is fitted; for wheel odometry it holds for this start alone.")
        draft.put("attitude", keys, " ".join(notes))
    if view.imu is None:
        return
    if objection := imu_objection(view, yaw, path):
        draft.remarks.append(f"Left out the IMU: {objection}.")
    else:
        draft.put(
            "imu", view.imu, "Its accelerations match the path, so they drive the prediction."
        )


def _acceleration_noise(path: Track) -> float | None:
    step = max(1.0, 2 * path.period, 2 * np.sqrt(path.noise[0]))
    times = path.times[path.covers(path.times, step)]
    if len(times) < 10:
        return None
    squares = np.square(path.bend_at(times, step)[:, :2])
    variance = (
        np.minimum(squares, np.percentile(squares, 98)).mean() - 6 * path.noise[0] ** 2 / step**4
    )
    # Under white acceleration of density q, that variance is 2 q / (3 step).
    return float(np.clip(1.5 * step * variance, LEAST_NOISE, LARGEST_NOISE))
