"""The estimate as an autopilot's external vision, through MAVROS or px4_msgs."""

from typing import Any

import numpy as np

from rsm_scheduler.config.message_kinds import is_px4
from rsm_scheduler.config.model import Source
from rsm_scheduler.cycle.messages import SECOND, FilterReport
from rsm_scheduler.drivers.axes import NED_TO_ENU
from rsm_scheduler.drivers.px4 import MICROSECOND
from rsm_scheduler.ros import qos
from rsm_scheduler.ros.encoding import message_class
from rsm_scheduler.ros.installed import versioned_topic
from rsm_scheduler.ros.outputs.odometry import NOT_ESTIMATED
from rsm_scheduler.ros.ports import Ports

# A step of more than so many sigma of the last estimate, and metres, is no motion but a reset.
JUMP_SIGMA, LEAST_JUMP = 6.0, 0.5


class VisionPublisher:
    def __init__(self, ports: Ports, target: Source) -> None:
        self._is_px4, self._class = is_px4(target.message), message_class(target.message)
        # MAVROS subscribes reliably. PX4's best-effort reader takes this too.
        self._publisher = ports.publisher(versioned_topic(target), target.message, qos.reliable(1))
        self._last: FilterReport | None = None
        self._resets = 0

    def publish(self, report: FilterReport, odometry: Any) -> None:
        """`odometry` is the message that was made of this report."""
        if self._is_px4:
            self._publisher.publish(self._for_px4(report))
        else:
            self._publisher.publish(self._class(header=odometry.header, pose=odometry.pose))

    def _for_px4(self, report: FilterReport) -> Any:
        if self._last and _has_jumped(self._last, report):
            self._resets = (self._resets + 1) % 256
        self._last = report
        axes = len(report.state) // 2
        state, variances = np.zeros((2, 3)), np.full((2, 3), NOT_ESTIMATED)
        state[:, :axes] = report.state.reshape(2, -1)
        variances[:, :axes] = report.covariance.diagonal().reshape(2, -1)
        position, velocity = (state @ NED_TO_ENU).astype(np.float32)
        position_variance, velocity_variance = (variances @ abs(NED_TO_ENU)).astype(np.float32)
        # The attitude is left unknown, since ours came from the autopilot.
        unknown = np.full(4, np.nan, dtype=np.float32)
        return self._class(
            timestamp=report.time // MICROSECOND,
            timestamp_sample=report.time // MICROSECOND,
            pose_frame=self._class.POSE_FRAME_NED,
            position=position,
            position_variance=position_variance,
            velocity_frame=self._class.VELOCITY_FRAME_NED,
            velocity=velocity,
            velocity_variance=velocity_variance,
            q=unknown,
            orientation_variance=unknown[:3],
            angular_velocity=unknown[:3],
            reset_counter=self._resets,
        )


def _has_jumped(last: FilterReport, report: FilterReport) -> bool:
    (before, leaving), (after, arriving) = last.state.reshape(2, -1), report.state.reshape(2, -1)
    travelled = (leaving + arriving) / 2 * ((report.time - last.time) / SECOND)
    spread = np.sqrt(last.covariance.diagonal()[: len(before)])
    return bool(
        (abs(after - before - travelled) > np.maximum(JUMP_SIGMA * spread, LEAST_JUMP)).any()
    )
