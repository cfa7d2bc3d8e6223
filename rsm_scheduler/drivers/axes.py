"""Inside, the world is ENU and the body is forward-left-up (REP 103)."""

import numpy as np
from transforms3d.quaternions import quat2mat

from rsm_scheduler.arrays import Array
from rsm_scheduler.drivers.quantities import Quaternion

UNCHANGED = np.eye(3)
NED_TO_ENU = np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, -1]])
FRD_TO_FLU = np.diag([1.0, -1, -1])


def world_axes(frame: str) -> Array:
    return NED_TO_ENU if frame == "ned" else UNCHANGED


def body_axes(frame: str) -> Array:
    return FRD_TO_FLU if frame == "ned" else UNCHANGED


def rotation_of(quaternion: Quaternion | None, frame: str = "enu") -> Array | None:
    """From body to world. None if the quaternion is not one."""
    if quaternion is None or not 0.5 < sum(map(abs, quaternion)) < 2.5:
        return None
    return np.asarray(world_axes(frame) @ quat2mat(quaternion) @ body_axes(frame))
