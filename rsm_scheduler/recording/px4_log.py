"""Reads a PX4 flight log (ULog) as the topics that the autopilot publishes to ROS 2."""

import io
import logging
from contextlib import redirect_stdout
from typing import Any

from pyulog import ULog

from rsm_scheduler.config.message_kinds import PX4
from rsm_scheduler.errors import InputError
from rsm_scheduler.recording.flight_log import FlightLog, Series

logger = logging.getLogger("rsm_scheduler")

PREFIX = "/fmu/out/"
# A log names topics and not types. Most types are their topic's name.
TYPES = {
    "vehicle_gps_position": "SensorGps",
    "vehicle_visual_odometry": "VehicleOdometry",
    "vehicle_mocap_odometry": "VehicleOdometry",
}
# The logger starts each topic with its last message, however old. That is of use only if recent.
STALE_MICROSECONDS = 1_000_000


class Px4Log(FlightLog):
    def _open(self) -> None:
        try:
            with self.path.open("rb") as file, redirect_stdout(io.StringIO()):
                log = ULog(file)
        except OSError:
            raise
        except Exception as error:  # pyulog raises many classes of error on bad files.
            raise InputError(f"{self.path}: damaged, or no PX4 flight log: {error}") from None
        if log.file_corruption:
            logger.warning("%s is damaged; reading what is intact", self.path)
        self.parameters = dict(log.initial_parameters)
        self._offer([_series(it) for it in log.data_list], log.start_timestamp - STALE_MICROSECONDS)


def _series(logged: Any) -> Series:
    name = PREFIX + logged.name + (f"_{logged.multi_id}" if logged.multi_id else "")
    own_type = logged.name.title().replace("_", "")
    return Series(name, PX4 + TYPES.get(logged.name, own_type), logged.data)
