"""A state as nav_msgs/Odometry, and as a transform."""

from typing import Any

import numpy as np
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry
from transforms3d.quaternions import mat2quat

from rsm_scheduler.arrays import Array
from rsm_scheduler.config.model import Config
from rsm_scheduler.drivers.topics import ODOMETRY_MESSAGE
from rsm_scheduler.errors import InputError
from rsm_scheduler.ros import qos
from rsm_scheduler.ros.encoding import message_class, set_stamp, set_vector
from rsm_scheduler.ros.ports import Ports

NOT_ESTIMATED = 1e6  # the variance of what the filter knows nothing about
TRANSFORMS = "tf2_msgs/msg/TFMessage"


class OdometryPublisher:
    def __init__(self, ports: Ports, config: Config, topic: str, *, with_tf: bool = False) -> None:
        self._message = Odometry()  # Reused, since building one costs more than filling it.
        self._message.header.frame_id = config.world_frame
        # /tf is shared by all vehicles, so each needs a frame of its own.
        self._message.child_frame_id = (
            config.body_frame or f"{ports.node.get_namespace()}/base_link".lstrip("/")
        )
        profile = qos.LOSSLESS if config.lockstep else qos.reliable(10)
        self._publisher = ports.publisher(topic, ODOMETRY_MESSAGE, profile)
        self._transforms = None
        if with_tf:
            try:
                self._transforms = ports.publisher("/tf", TRANSFORMS, qos.reliable(100))
            except InputError:
                ports.node.get_logger().info("tf2_msgs is not installed, so /tf is not published")

    def publish(
        self, time: int, state: Array, covariance: Array | None, rotation: Array | None
    ) -> None:
        """`rotation` is from body to world. If it is unknown, the body's axes are the world's."""
        dimensions = len(state) // 2
        message = self._message
        set_stamp(message.header.stamp, time)
        set_vector(message.pose.pose.position, state[:dimensions])
        velocity = np.zeros(3)
        velocity[:dimensions] = state[dimensions:]
        pose, twist = (np.eye(6) * (0.0 if covariance is None else NOT_ESTIMATED) for _ in range(2))
        if covariance is not None:
            pose[:dimensions, :dimensions] = covariance[:dimensions, :dimensions]
            twist[:dimensions, :dimensions] = covariance[dimensions:, dimensions:]
        quaternion = [1.0, 0.0, 0.0, 0.0]
        if rotation is not None:
            # The twist of an Odometry is in the body's frame.
            velocity, twist[:3, :3] = velocity @ rotation, rotation.T @ twist[:3, :3] @ rotation
            quaternion = mat2quat(rotation).tolist()
        turn = message.pose.pose.orientation
        turn.w, turn.x, turn.y, turn.z = quaternion
        set_vector(message.twist.twist.linear, velocity)
        message.pose.covariance, message.twist.covariance = pose.ravel(), twist.ravel()
        self._publisher.publish(message)
        if self._transforms:
            self._transforms.publish(message_class(TRANSFORMS)(transforms=[_transform(message)]))


def _transform(odometry: Any) -> Any:
    transform = TransformStamped(header=odometry.header, child_frame_id=odometry.child_frame_id)
    position = odometry.pose.pose.position
    set_vector(transform.transform.translation, np.array([position.x, position.y, position.z]))
    transform.transform.rotation = odometry.pose.pose.orientation
    return transform
