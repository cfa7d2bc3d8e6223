"""The estimate on /tf: from the world to the body, or to the frame of another node's odometry."""

from functools import partial

import numpy as np
from geometry_msgs.msg import TransformStamped

from rsm_scheduler.arrays import Array
from rsm_scheduler.config.model import Config
from rsm_scheduler.cycle.messages import SECOND, FilterReport
from rsm_scheduler.drivers import topics
from rsm_scheduler.drivers.attitude import AttitudeHistory
from rsm_scheduler.drivers.axes import UNCHANGED
from rsm_scheduler.drivers.patience import Patience
from rsm_scheduler.drivers.transforms import Transform, TransformTree
from rsm_scheduler.ros import qos
from rsm_scheduler.ros.encoding import message_class, set_stamp, set_vector
from rsm_scheduler.ros.outputs.odometry import body_frame, set_rotation
from rsm_scheduler.ros.ports import Ports

MAX_ODOMETRY_AGE = SECOND // 2


class TransformPublisher:
    def __init__(self, ports: Ports, config: Config, attitude: AttitudeHistory | None) -> None:
        self._config, self._attitude, self._tally = config, attitude, ports.tally
        self._body = body_frame(ports, config)
        self._publisher = ports.publisher(topics.TF, topics.TF_MESSAGE, qos.reliable(100))
        self._message = message_class(topics.TF_MESSAGE)(transforms=[TransformStamped()])
        self._message.transforms[0].header.frame_id = config.world_frame
        self._tree, self._patience = TransformTree(), Patience()
        self._heading: Array = UNCHANGED  # of the odometry's frame in the world
        if config.odom_frame:
            for topic, static, profile in (
                (topics.TF, False, qos.any_publisher(100)),
                (topics.TF_STATIC, True, qos.STATIC_TRANSFORMS),
            ):
                hear = partial(self._tree.hear, static=static)
                ports.subscribe(topic, topics.TF_MESSAGE, hear, profile)

    def publish(self, report: FilterReport, rotation: Array | None) -> None:
        if not self._config.odom_frame:
            position = report.state[: len(report.state) // 2]
            self._send(report.time, self._body, position, rotation)
        elif odom := self._odom_in_world(report):
            # It hardly changes, and dated ahead it can be looked up until the next one comes.
            time = report.time + self._config.system.period
            self._send(time, self._config.odom_frame, odom.translation, odom.rotation)

    def _odom_in_world(self, report: FilterReport) -> Transform | None:
        """Such that the other node's newest pose lands on our estimate for the same moment."""
        odom = self._config.odom_frame.lstrip("/")
        body, time = self._tree.within(odom, self._body.lstrip("/")) or (None, None)
        time = report.time if time is None else time
        if body is None or abs(report.time - time) > MAX_ODOMETRY_AGE:
            if self._patience.has_run_out(odom, report.time):
                lack = f"has no recent transform from {odom!r} to {self._body!r}"
                self._tally.add(topics.TF, "no_odometry", f"{lack}, so ours is not published")
            return None
        if self._attitude and (rotation := self._attitude.at(time)) is not None:
            self._heading = rotation @ body.rotation.T
        position, velocity = report.state.reshape(2, -1)
        shift = np.zeros(3)  # In 2D, the height stays the odometry's.
        axes = slice(len(position))
        shift[axes] = position + velocity * ((time - report.time) / SECOND)
        shift[axes] -= (self._heading @ body.translation)[axes]
        return Transform(self._heading, shift)

    def _send(self, time: int, child: str, translation: Array, rotation: Array | None) -> None:
        (link,) = self._message.transforms
        link.child_frame_id = child
        set_stamp(link.header.stamp, time)
        set_vector(link.transform.translation, translation)
        set_rotation(link.transform.rotation, rotation)
        self._publisher.publish(self._message)
