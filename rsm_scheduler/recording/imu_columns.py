"""An IMU's samples in a table: the accelerometer in the body's axes, and the attitude."""

import numpy as np
from transforms3d.quaternions import quat2mat

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.messages import Sample
from rsm_scheduler.drivers.imu import imu_sample
from rsm_scheduler.errors import InputError
from rsm_scheduler.files.table import Table

KEYS = ("ax", "ay", "az", "qw", "qx", "qy", "qz")


def imu_columns(table: Table) -> list[int]:
    """They are named ax, or imu.ax."""
    places = {
        key.removeprefix("imu.").removeprefix("imu_"): at for at, key in enumerate(table.columns)
    }
    missing = [key for key in KEYS if key not in places]
    if missing and len(missing) < len(KEYS):
        raise InputError(f"{table.header_place}: the IMU lacks the columns {', '.join(missing)}")
    columns = [places[key] for key in KEYS if key in places]
    for column in columns[:3]:
        if table.unit(column) not in ("", "m/s2", "m/s^2", "m/s²"):
            raise InputError(f"{table.header_place}: {table.headings[column]!r} must be in m/s²")
    return columns


def as_imu_sample(time: int, values: Array) -> Sample:
    is_rotation = len(values) == len(KEYS) and 0.5 < np.linalg.norm(values[3:]) < 2
    return imu_sample(time, values[:3], quat2mat(values[3:]) if is_rotation else None)
