"""Inside, the world is ENU and the body is forward-left-up (REP 103)."""

from math import copysign, hypot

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
    return chained(world_axes(frame), quat2mat(quaternion), body_axes(frame))


def quaternion_of(rotation: Array) -> Quaternion:
    """With w ≥ 0."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = rotation.tolist()
    # Each row is the quaternion times four times one of its parts. The largest is the most exact.
    rows = (
        (1 + xx + yy + zz, zy - yz, xz - zx, yx - xy),
        (zy - yz, 1 + xx - yy - zz, xy + yx, xz + zx),
        (xz - zx, xy + yx, 1 - xx + yy - zz, yz + zy),
        (yx - xy, xz + zx, yz + zy, 1 - xx - yy + zz),
    )
    w, x, y, z = rows[max(range(4), key=lambda number: rows[number][number])]
    length = copysign(hypot(w, x, y, z), w)
    return w / length, x / length, y / length, z / length


def chained(*rotations: Array) -> Array:
    """Their product. Most mounts and frames turn nothing, and cost nothing here."""
    product = UNCHANGED
    for rotation in rotations:
        if rotation is not UNCHANGED:
            product = rotation if product is UNCHANGED else product.dot(rotation)
    return product


def reverse(rotation: Array) -> Array:
    return rotation if rotation is UNCHANGED else rotation.T
