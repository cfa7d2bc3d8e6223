"""Notices an attitude whose heading turns while the gyro says that the vehicle does not.

An autopilot that fuses positions from a turned survey pulls its heading round within seconds.
From then on its IMU agrees with the track, so only the pull itself shows the survey's angle.
"""

from collections import deque
from math import radians

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.filtering.alignment import LEAST_TURN, survey_warning
from rsm_scheduler.cycle.messages import SECOND

# In seconds. A pull must be over in half of the window, since the median is the gyro's bias.
SHORTEST_WINDOW, WINDOW, SETTLING = 12, 20, 3
SETTLED = radians(2)
LONGEST_GAP = 0.1  # seconds, between samples
SCALE_ERROR = 0.05  # that a gyro may have

Turning = tuple[int, Array, Array]  # a time, the body's rotation, and its rate in the body's axes


class HeadingPull:
    def __init__(self) -> None:
        self._samples: list[Turning] = []
        self._seconds: deque[tuple[float, float]] = deque(maxlen=WINDOW)  # pulled and turned

    def follow(self, samples: list[Turning]) -> str:
        """Returns a warning when a pull has ended."""
        self._samples += samples
        if not self._samples or abs(self._samples[-1][0] - self._samples[0][0]) < SECOND:
            return ""
        times, rotations, rates = map(np.array, zip(*self._samples, strict=True))
        self._samples = self._samples[-1:]
        steps = rotations[1:] @ rotations[:-1].transpose(0, 2, 1)
        stated = np.arctan2(steps[:, 1, 0] - steps[:, 0, 1], steps[:, 0, 0] + steps[:, 1, 1])
        upward, gaps = (rotations[:, 2] * rates).sum(axis=1), np.diff(times) / SECOND
        felt = (upward[1:] + upward[:-1]) / 2 * gaps
        known = (gaps >= 0) & (gaps <= LONGEST_GAP) & np.isfinite(felt)
        self._seconds.append(((stated - felt)[known].sum(), np.abs(felt[known]).sum()))
        if len(self._seconds) < SHORTEST_WINDOW:
            return ""
        pulls, turns = np.array(self._seconds).T
        pulls = pulls - np.median(pulls)
        is_over = abs(pulls[-SETTLING:].sum()) < SETTLED
        if not (is_over and abs(pulls.sum()) > LEAST_TURN + SCALE_ERROR * turns.sum()):
            return ""
        self._seconds.clear()
        return f"the heading was pulled round: {survey_warning(-float(pulls.sum()))}"
