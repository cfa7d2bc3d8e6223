"""The estimate as an autopilot's external vision, through MAVROS or px4_msgs."""

from math import sqrt
from typing import Any

import numpy as np

from rsm_scheduler.config.message_kinds import is_px4
from rsm_scheduler.config.model import Source
from rsm_scheduler.cycle.messages import FilterReport
from rsm_scheduler.drivers.axes import NED_TO_ENU
from rsm_scheduler.drivers.px4 import MICROSECOND
from rsm_scheduler.ros import qos
from rsm_scheduler.ros.encoding import message_class
from rsm_scheduler.ros.installed import versioned_topic
from rsm_scheduler.ros.ports import Ports


class VisionPublisher:
    def __init__(self, ports: Ports, target: Source) -> None:
        self._is_px4, self._class = is_px4(target.message), message_class(target.message)
        # MAVROS subscribes reliably. PX4's best-effort reader takes this too.
        self.publisher = ports.publisher(versioned_topic(target), target.message, qos.reliable(1))

    def publish(self, report: FilterReport, resets: int, odometry: Any) -> None:
        """`odometry` is the message that was made of this report."""
        if self._is_px4:
            kind = self._class
            frames = {"pose_frame": kind.POSE_FRAME_NED, "velocity_frame": kind.VELOCITY_FRAME_NED}
            self.publisher.publish(kind(**frames, **px4_fields(report, resets)))
        else:
            self.publisher.publish(self._class(header=odometry.header, pose=odometry.pose))


def px4_fields(report: FilterReport, resets: int) -> dict[str, Any]:
    """Of a VehicleOdometry, in north, east and down."""
    state, variances = report.state.reshape(2, 3), report.covariance.diagonal().reshape(2, 3)
    position, velocity = (state @ NED_TO_ENU).astype(np.float32)
    position_variance, velocity_variance = (variances @ abs(NED_TO_ENU)).astype(np.float32)
    # The attitude is left unknown, since ours came from the autopilot.
    unknown = np.full(4, np.nan, dtype=np.float32)
    return {
        "timestamp": report.time // MICROSECOND,
        "timestamp_sample": report.time // MICROSECOND,
        "position": position,
        "position_variance": position_variance,
        "velocity": velocity,
        "velocity_variance": velocity_variance,
        "q": unknown,
        "orientation_variance": unknown[:3],
        "angular_velocity": unknown[:3],
        "reset_counter": resets % 256,
        # 50 at a std of one metre. PX4 reads 0 as unknown.
        "quality": max(1, round(100 / (1 + sqrt(variances[0].sum())))),
    }
