"""How far anchors disagree at single moments. Unlike their scatter, that shows slow errors."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from rsm_scheduler.arrays import Array
from rsm_scheduler.recording.drafting.sensor import Sensor
from rsm_scheduler.recording.drafting.track import Track

SNAPSHOTS = 30
USUAL_ERROR = 0.1  # metres, beyond which an error counts for less


def snapshots(
    sensors: list[Sensor], truth: Track | None = None
) -> Iterator[tuple[Array, NDArray[np.bool_], Array]]:
    """Each moment, which of the sensors were heard about then, and their readings."""
    busiest = max(sensors, key=lambda it: len(it.track.times))
    times = busiest.compared_times(truth, 0.0) if truth else busiest.track.times
    times = times[:: len(times) // SNAPSHOTS + 1]
    readings = np.column_stack([it.track.at(times) for it in sensors])
    for row, heard in enumerate(np.column_stack([it.track.covers(times) for it in sensors])):
        yield times[row : row + 1], heard, readings[row, heard]


def best_place(errors_at: Callable[[Array], Array], starts: Iterable[Array]) -> tuple[Array, Array]:
    """Also the errors there, enlarged by the share that three coordinates absorb."""
    start = min(starts, key=lambda it: np.abs(errors_at(it)).sum())
    fit = least_squares(errors_at, start, loss="soft_l1", f_scale=USUAL_ERROR, max_nfev=30)
    return fit.x, fit.fun * np.sqrt(len(fit.fun) / (len(fit.fun) - 3))


def median_std(errors: list[Array]) -> float:
    """About 0, and 0 of none. It holds until half of them are outliers."""
    return 1.4826 * float(np.median(np.abs(np.concatenate(errors)))) if errors else 0.0
