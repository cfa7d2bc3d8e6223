"""Finds the sensors that only repeat another's readings, under whatever stamps."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from rsm_scheduler.arrays import Array
from rsm_scheduler.recording.drafting.anchors import guess_unit
from rsm_scheduler.recording.drafting.sensor import Sensor

RUN = 6  # readings in a row, which two sensors seldom share by chance
RESOLUTION = 1e-4  # coarser than what a float32 loses
LEAST_SHARE, LEAST_RUNS = 0.1, 3  # A copy that loses a third of the readings keeps that share.
LAG_SCATTER = 0.5  # seconds


def copies_among(sensors: list[Sensor]) -> Iterator[tuple[Sensor, Sensor]]:
    """Each copy, and its original. The sensors are of one type."""
    if len(sensors) < 2:
        return
    sensors = sorted(sensors, key=lambda it: (it.find.lacks_position, -len(it.track.times)))
    runs = [_runs(it) for it in sensors]
    hashes, times = (np.concatenate(part) for part in zip(*runs, strict=True))
    counts = [len(it) for it, _ in runs]
    owners = np.repeat(np.arange(len(sensors)), counts)
    _, firsts, same = np.unique(hashes, return_index=True, return_inverse=True)
    starts = np.cumsum([0, *counts])
    for number, sensor in enumerate(sensors):
        own = np.arange(starts[number], starts[number + 1])
        earlier = firsts[same[own]]
        if not len(others := owners[earlier][owners[earlier] != number]):
            continue
        likeliest = int(np.bincount(others).argmax())
        lags = (times[own] - times[earlier])[owners[earlier] == likeliest]
        in_step = (np.abs(lags - np.median(lags)) < LAG_SCATTER).sum()
        original = sensors[likeliest]
        place = original.find.keys.get("position")
        is_elsewhere = sensor.find.keys.get("position", place) != place
        if in_step >= max(LEAST_SHARE * len(own), LEAST_RUNS) and not is_elsewhere:
            yield sensor, original


def _runs(sensor: Sensor) -> tuple[NDArray[np.int64], Array]:
    """A hash of each run of changing readings, and when it began."""
    unit = guess_unit([sensor]) if sensor.find.type == "range" else 1.0
    steps = np.round(sensor.track.values * unit / RESOLUTION).astype(np.int64)
    changes = np.flatnonzero(np.diff(steps, axis=0).any(axis=1)) + 1
    hashes = np.zeros(max(len(changes) - RUN + 1, 0), np.int64)
    for place in range(RUN):
        for column in steps[changes[place : place + len(hashes)]].T:
            hashes = hashes * 1_000_000_007 + column  # It is meant to overflow.
    return hashes, sensor.track.times[changes[: len(hashes)]]
