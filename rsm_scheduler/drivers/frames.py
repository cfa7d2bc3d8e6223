"""Frames and attitude. Inside, the world is ENU and the body is forward-left-up (REP 103)."""

from bisect import bisect_left
from collections import deque
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np
from transforms3d.euler import euler2mat
from transforms3d.quaternions import quat2mat

from rsm_scheduler.arrays import Array
from rsm_scheduler.config.model import AttitudeSource
from rsm_scheduler.cycle.messages import SECOND

UNCHANGED = np.eye(3)
NED_TO_ENU = np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, -1]])
FRD_TO_FLU = np.diag([1.0, -1, -1])
MAX_ATTITUDE_AGE = SECOND // 2
# Turning the accelerometer's axes takes more care: 1° off is 0.17 m/s² of gravity.
MAX_INTERPOLATED_GAP = SECOND // 4


def vector_of(message: Any) -> Array:
    return np.array([message.x, message.y, message.z], dtype=float)


def world_axes(frame: str) -> Array:
    return NED_TO_ENU if frame == "ned" else UNCHANGED


def body_axes(frame: str) -> Array:
    return FRD_TO_FLU if frame == "ned" else UNCHANGED


def pose_of(message: Any) -> Any:
    """The Pose in a PoseStamped, a PoseWithCovarianceStamped or an Odometry."""
    return getattr(message.pose, "pose", message.pose)


def rotation_of(quaternion: Any, frame: str) -> Array | None:
    """From body to world. None if the quaternion is not one."""
    parts = np.array([quaternion.w, quaternion.x, quaternion.y, quaternion.z])
    if not 0.5 < np.abs(parts).sum() < 2.5:
        return None
    return np.asarray(world_axes(frame) @ quat2mat(parts) @ body_axes(frame))


class AttitudeHistory:
    def __init__(self, source: AttitudeSource) -> None:
        self._frame = source.source.frame
        self._mount = euler2mat(*source.mount)
        self._heading = euler2mat(0, 0, source.yaw_offset)
        self._quaternions: deque[tuple[int, Any]] = deque(maxlen=500)

    def hear(self, time: int, message: Any) -> None:
        if hasattr(message, "pose"):
            self._quaternions.append((time, pose_of(message).orientation))
        elif message.orientation_covariance[0] != -1:  # An Imu's way to say that it has none.
            self._quaternions.append((time, message.orientation))

    def at(self, time: int) -> Array | None:
        """The vehicle's rotation nearest to that time, if there is one near it."""
        nearest, gap = None, MAX_ATTITUDE_AGE
        for stamp, quaternion in reversed(self._quaternions):
            if abs(stamp - time) <= gap:
                nearest, gap = quaternion, abs(stamp - time)
            if stamp <= time:
                break
        return None if nearest is None else self._of_vehicle(nearest)

    def interpolated(self, times: Sequence[int]) -> Iterator[Array | None]:
        """The rotation at each time, between two attitudes or a little beyond the last."""
        known = sorted(dict(self._quaternions).items()) if times else []
        stamps = [stamp for stamp, _ in known]
        rotation_at = cache(lambda place: self._of_vehicle(known[place][1]))
        for time in times:
            after = min(max(bisect_left(stamps, time), 1), len(stamps) - 1)
            gap = stamps[after] - stamps[after - 1] if after > 0 else 0
            if not gap or max(gap, abs(time - stamps[after])) > MAX_INTERPOLATED_GAP:
                yield None
                continue
            first, second = rotation_at(after - 1), rotation_at(after)
            share = min(max((time - stamps[after - 1]) / gap, 0.0), 2.0)
            yield None if first is None or second is None else first + share * (second - first)

    def _of_vehicle(self, quaternion: Any) -> Array | None:
        device = rotation_of(quaternion, self._frame)
        return None if device is None else np.asarray(self._heading @ device @ self._mount.T)
