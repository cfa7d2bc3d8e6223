"""What a table's single numbers are, where their names leave that open."""

import re

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.recording.drafting import names
from rsm_scheduler.recording.drafting.survey import Find, Survey
from rsm_scheduler.recording.drafting.surveyed import Anchors
from rsm_scheduler.recording.drafting.track import Track

WEAKEST_SIGNAL, STRONGEST_SIGNAL = -130.0, -10.0  # dBm
LEAST_FADING = 0.3  # dB from one sample to the next
NEGATIVE_SHARE = 0.1  # A range is negative only right at its anchor.
ONE_WAY_SHARE = 0.98  # of a counter's steps, which leaves room for it to wrap
FEW_VALUES = 8
NO_NOISE = 1e-6


def recognise(survey: Survey, anchors: Anchors | None) -> None:
    """Signal strengths and differences of ranges, among what was taken for ranges."""
    tracks = {it: survey.views[0].track(it.name) for it in survey.finds if not it.left_out}
    guessed = {it: track for it, track in tracks.items() if track and it.type == "range"}
    guessed = {it: track for it, track in guessed.items() if not it.is_named_range}
    for find, track in guessed.items():
        if anchors and not anchors.named(find.name) and len(anchors.within(find.name)) == 2:
            find.keys["type"] = "tdoa"
        elif _is_signal_strength(track):
            find.keys["type"] = "rssi"
            find.notes.append("taken for dBm, by its values")
    # In a1_0 the second number may be an anchor's or the tag's. Only a difference changes sign.
    pairs = [it for it in guessed if it.type == "range" and len(re.findall(r"\d+", it.name)) == 2]
    if any(_is_often_negative(guessed[it].values) for it in pairs):
        for find in pairs:
            find.keys["type"] = "tdoa"
    for find in tracks:
        is_listed = bool(anchors and anchors.named(find.name)) or "position" in find.keys
        if names.NO_SENSOR.search(find.name) and not is_listed and find.type != "altitude":
            find.left_out = "by its name it does not measure the vehicle's position"
        elif anchors and find.type == "position" and names.OWN_SOLUTION.fullmatch(find.name):
            find.is_estimate = True


def why_no_distance(find: Find, track: Track) -> str:
    """Empty if it may be one. A place, or a name that says so, counts in its favour."""
    values = track.values[:, 0]
    steps = np.diff(values)
    if _is_often_negative(values):
        return "it is often negative, so it is no distance"
    if not find.lacks_position or (find.is_named_range and track.noise[0] > NO_NOISE):
        return ""
    if not steps.any() or (len(np.unique(values)) <= FEW_VALUES and not (values % 1).any()):
        return "it hardly changes, as an id or a state does"
    if max((steps > 0).sum(), (steps < 0).sum()) >= ONE_WAY_SHARE * np.count_nonzero(steps):
        return "it runs one way, as a clock or a counter does"
    return ""


def is_in_dbm(values: Array) -> Array:
    return np.asarray((values >= WEAKEST_SIGNAL) & (values < 0))


def _is_signal_strength(track: Track) -> bool:
    values = track.values[track.values != 0]  # Loggers write 0 when they hear nothing.
    is_weak = is_in_dbm(values) & (values <= STRONGEST_SIGNAL)
    fades = not (values % 1).any() or track.noise[0] > LEAST_FADING
    return bool(len(np.unique(values)) > 1 and is_weak.mean() > 1 - NEGATIVE_SHARE and fades)


def _is_often_negative(values: Array) -> bool:
    """But for one number, such as -1, that stands for no reading."""
    counts = np.unique(values[values < 0], return_counts=True)[1]
    return bool(counts.sum() - counts.max(initial=0) > NEGATIVE_SHARE * len(values))
