"""Measures by how much the sensors' frame is turned against the attitude's, while in motion.

Horizontal vectors are complex numbers here, so a turn is a factor. The track's accelerations are
fitted by least squares to that factor times the IMU's, plus a bias that turns with the vehicle.
"""

from collections import deque
from math import degrees, radians

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.inertial import Increment
from rsm_scheduler.cycle.messages import SECOND

# Over this long, the track follows the sensors and not the IMU.
STEP = SECOND
LEAST_STEPS, MOST_STEPS = 10, 30
# A compass may be off by less, and a turn must be this many times its own std.
LEAST_TURN, SIGMAS = radians(10), 5.0


def survey_warning(turn: float) -> str:
    return (
        f"the sensors' x axis seems {abs(degrees(turn)):.0f}° "
        f"{'anticlockwise' if turn > 0 else 'clockwise'} from east; if the anchors were surveyed "
        f"so, add {turn:.2f} to survey_yaw, or else check the compass"
    )


class Alignment:
    def __init__(self) -> None:
        self._accelerations: deque[Array] = deque(maxlen=MOST_STEPS)
        self.interrupt()

    def interrupt(self) -> None:
        """The track or the IMU does not go on from its last cycle."""
        self._marks: deque[tuple[int, Array]] = deque(maxlen=3)
        # Where the IMU alone would take the vehicle, and where a unit of forward bias would.
        self._reckoned, self._speeds = np.zeros((2, 2), dtype=complex)

    def follow(self, start: int, end: int, position: Array, measured: Increment) -> str:
        """Take in a cycle. Once a step, it returns a warning if the frame is turned."""
        pairs = np.stack([measured.change[:, :2], measured.by_force[:, :2, 0]], axis=1)
        moved, sped = pairs @ [1, 1j]
        self._reckoned = self._reckoned + self._speeds * ((end - start) / SECOND) + moved
        self._speeds = self._speeds + sped
        if self._marks and end - self._marks[-1][0] < STEP:
            return ""
        self._marks.append((end, np.array([complex(*position[:2]), *self._reckoned])))
        if len(self._marks) < 3:
            return ""
        times, places = map(np.array, zip(*self._marks, strict=True))
        before, after = np.diff(places, axis=0) / (np.diff(times)[:, None] / SECOND)
        self._accelerations.append(after - before)
        return survey_warning(turn) if (turn := self._turn()) else ""

    def _turn(self) -> float:
        """0 unless it is large and certain."""
        if len(self._accelerations) < LEAST_STEPS:
            return 0.0
        table = np.array(self._accelerations)
        track, causes = table[:, 0], table[:, 1:]
        (factor, _), misfit, rank, _ = np.linalg.lstsq(causes, track, rcond=1e-6)
        if rank < 2:
            return 0.0
        spread = np.linalg.inv(causes.conj().T @ causes)[0, 0].real
        std = np.sqrt(misfit[0] / (len(track) - 2) * spread)
        turn = -float(np.angle(factor))
        is_certain = abs(factor) * min(abs(turn), 1.0) > SIGMAS * std
        return turn if is_certain and abs(turn) > LEAST_TURN else 0.0
