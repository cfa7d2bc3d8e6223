"""A state as nav_msgs/Odometry."""

from typing import Any

import numpy as np
from nav_msgs.msg import Odometry

from rsm_scheduler.arrays import Array
from rsm_scheduler.config.model import Config
from rsm_scheduler.drivers.axes import quaternion_of
from rsm_scheduler.drivers.topics import ODOMETRY_MESSAGE
from rsm_scheduler.ros import qos
from rsm_scheduler.ros.encoding import set_stamp, set_vector
from rsm_scheduler.ros.ports import Ports, is_wanted

NOT_ESTIMATED = 1e6  # the variance of what the filter knows nothing about
UNKNOWN = NOT_ESTIMATED * np.array([np.eye(6)] * 2)  # as the covariances of a pose and a twist


def body_frame(ports: Ports, config: Config) -> str:
    """/tf is shared by all vehicles, so each needs a frame of its own."""
    return config.body_frame or f"{ports.node.get_namespace()}/base_link".lstrip("/")


def set_rotation(quaternion: Any, rotation: Array | None) -> None:
    parts = (1.0, 0.0, 0.0, 0.0) if rotation is None else quaternion_of(rotation)
    quaternion.w, quaternion.x, quaternion.y, quaternion.z = parts


class OdometryPublisher:
    def __init__(self, ports: Ports, config: Config, topic: str) -> None:
        self._message = Odometry()  # Reused, since building one costs more than filling it.
        self._message.header.frame_id = config.world_frame
        self._message.child_frame_id = body_frame(ports, config)
        profile = qos.LOSSLESS if config.lockstep else qos.reliable(10)
        self._publisher = ports.publisher(topic, ODOMETRY_MESSAGE, profile)

    def publish(
        self, time: int, state: Array, covariance: Array | None, rotation: Array | None
    ) -> None:
        if is_wanted(self._publisher):
            self._publisher.publish(self.filled(time, state, covariance, rotation))

    def filled(
        self, time: int, state: Array, covariance: Array | None, rotation: Array | None
    ) -> Any:
        """`rotation` is from body to world. If it is unknown, the body's axes are the world's."""
        dimensions = len(state) // 2
        message = self._message
        set_stamp(message.header.stamp, time)
        set_vector(message.pose.pose.position, state[:dimensions])
        velocity = np.zeros(3)
        velocity[:dimensions] = state[dimensions:]
        pose, twist = np.zeros((2, 6, 6)) if covariance is None else UNKNOWN.copy()
        if covariance is not None:
            pose[:dimensions, :dimensions] = covariance[:dimensions, :dimensions]
            twist[:dimensions, :dimensions] = covariance[dimensions:, dimensions:]
        if rotation is not None:
            # The twist of an Odometry is in the body's frame.
            velocity = velocity.dot(rotation)
            twist[:3, :3] = rotation.T.dot(twist[:3, :3]).dot(rotation)
        set_rotation(message.pose.pose.orientation, rotation)
        set_vector(message.twist.twist.linear, velocity)
        message.pose.covariance, message.twist.covariance = pose.ravel(), twist.ravel()
        return message
