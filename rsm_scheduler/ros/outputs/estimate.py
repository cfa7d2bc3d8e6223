"""Gives each cycle's estimate to those who steer by it, as far as it is safe to."""

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.config.model import Config
from rsm_scheduler.cycle.messages import FilterReport, Integrity
from rsm_scheduler.drivers import topics
from rsm_scheduler.drivers.attitude import AttitudeHistory
from rsm_scheduler.ros.installed import is_installed
from rsm_scheduler.ros.outputs.odometry import NOT_ESTIMATED, OdometryPublisher
from rsm_scheduler.ros.outputs.transform import TransformPublisher
from rsm_scheduler.ros.outputs.vision import VisionPublisher
from rsm_scheduler.ros.ports import Ports, is_wanted


class EstimateOutputs:
    def __init__(
        self, ports: Ports, config: Config, attitude: AttitudeHistory | None, *, live: bool
    ) -> None:
        self._attitude = attitude
        self._rotation: Array | None = None  # the last that was known
        self._odometry = OdometryPublisher(ports, config, topics.ODOMETRY)
        self._transform, self._vision = None, None
        if config.publish_tf and is_installed(topics.TF_MESSAGE):
            self._transform = TransformPublisher(ports, config, attitude, live=live)
        elif config.publish_tf:
            ports.node.get_logger().info("tf2_msgs is not installed, so /tf is not published")
        if config.external_vision and live:
            self._vision = VisionPublisher(ports, config.external_vision)

    def publish(self, report: FilterReport, integrity: Integrity, *, has_position: bool) -> None:
        if self._attitude and (rotation := self._attitude.at(report.time)) is not None:
            self._rotation = rotation
        covariance = report.covariance
        if not has_position:
            covariance = covariance + np.diag(np.repeat([NOT_ESTIMATED, 0], len(covariance) // 2))
        estimate = report.time, report.state, covariance, self._rotation
        self._odometry.publish(*estimate)
        # A transform cannot say how uncertain it is.
        if has_position and self._transform:
            self._transform.publish(report, self._rotation)
        if integrity.usable and self._vision and is_wanted(self._vision.publisher):
            self._vision.publish(report, integrity.resets, self._odometry.filled(*estimate))
