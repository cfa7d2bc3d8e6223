"""The estimate on /tf: from the world to the root of the tree that the body is in."""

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
from rsm_scheduler.ros.ports import Ports, is_wanted

MAX_ODOMETRY_AGE = SECOND // 2
# For /tf_static to arrive. One transform to a frame that has a static parent cuts it from that.
DISCOVERY = SECOND


class TransformPublisher:
    def __init__(
        self, ports: Ports, config: Config, attitude: AttitudeHistory | None, *, live: bool
    ) -> None:
        self._first_cycle = DISCOVERY // config.system.period if live else 0
        self._config, self._attitude, self._tally = config, attitude, ports.tally
        self._body = body_frame(ports, config)
        self._publisher = ports.publisher(topics.TF, topics.TF_MESSAGE, qos.reliable(100))
        self._message = message_class(topics.TF_MESSAGE)(transforms=[TransformStamped()])
        self._message.transforms[0].header.frame_id = config.world_frame
        self._tree, self._patience = TransformTree(), Patience()
        self._heading: Array = UNCHANGED  # of the odometry's frame in the world
        hear = partial(self._tree.hear, static=True)
        ports.subscribe(topics.TF_STATIC, topics.TF_MESSAGE, hear, qos.STATIC_TRANSFORMS)
        if config.odom_frame:
            hear = partial(self._tree.hear, static=False)
            ports.subscribe(topics.TF, topics.TF_MESSAGE, hear, qos.any_publisher(100))

    def publish(self, report: FilterReport, rotation: Array | None) -> None:
        if report.cycle < self._first_cycle:
            return
        if not self._config.odom_frame:
            position = np.append(report.state[: len(report.state) // 2], 0.0)[:3]
            body = Transform(UNCHANGED if rotation is None else rotation, position)
            self._send(report.time, self._body, body)
        elif odom := self._odom_in_world(report):
            # It hardly changes, and dated ahead it can be looked up until the next one comes.
            time = report.time + self._config.system.period
            self._send(time, self._config.odom_frame, odom)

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

    def _send(self, time: int, child: str, pose: Transform) -> None:
        """A frame can have only one parent, so the transform goes to the root above the child."""
        root = self._tree.root_above(child.lstrip("/"))
        if root == self._config.world_frame.lstrip("/"):
            self._tally.add(
                topics.TF, "fixed", f"/tf_static fixes {child!r}, so ours is not published"
            )
            return
        if not is_wanted(self._publisher):
            return
        if found := self._tree.within(root, child.lstrip("/")):
            child, pose = root, _lifted(pose, found[0], self._config.system.motion.dimensions)
        (link,) = self._message.transforms
        link.child_frame_id = child
        set_stamp(link.header.stamp, time)
        set_vector(link.transform.translation, pose.translation)
        set_rotation(link.transform.rotation, pose.rotation)
        self._publisher.publish(self._message)


def _lifted(child: Transform, in_root: Transform, dimensions: int) -> Transform:
    """The root's pose. In 2D it is the root that is on the ground, as base_footprint is."""
    root = child @ in_root.inverse()
    root.translation[dimensions:] = child.translation[dimensions:]
    return root
