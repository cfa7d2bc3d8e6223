"""Plays a bag, with /clock, where `ros2 bag play` is not installed or cannot read it."""

import time
from collections.abc import Collection, Mapping

from rclpy.duration import Duration
from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from rsm_scheduler.cycle.messages import SECOND
from rsm_scheduler.drivers import topics
from rsm_scheduler.recording.bag import Bag
from rsm_scheduler.ros import qos
from rsm_scheduler.ros.encoding import copy_fields, message_class, set_stamp
from rsm_scheduler.ros.ports import Ports

TICK = 0.005
MAX_MESSAGES_PER_TICK = 200
DISCOVERY_PATIENCE = 60.0
SETTLING = 0.5  # between our seeing a subscriber and its seeing us, or its last message's use


class Player:
    def __init__(
        self, bag: Bag, names: Mapping[str, str], speed: float, wait_for: Collection[str]
    ) -> None:
        """`names` maps the bag's topics to those to publish on. `wait_for` names nodes."""
        self.node = Node("player")
        self.exit_status: int | None = None
        self._ports = ports = Ports(self.node)
        self._speed, self._wait_for = speed, wait_for
        self._publishers = {
            topic: ports.publisher(name, bag.types[topic], qos.LOSSLESS)
            for topic, name in names.items()
        }
        self._classes = {topic: message_class(bag.types[topic]) for topic in names}
        self._clock = None
        if topics.CLOCK not in names.values():
            self._clock = ports.publisher(topics.CLOCK, topics.CLOCK_MESSAGE, qos.reliable(1))
        self._messages = bag.messages(names)
        self._next = next(self._messages, None)
        self._first = self._next[1] if self._next else 0
        self._opened = time.monotonic()
        self._began: float | None = None
        self._ended: float | None = None
        ports.every(TICK, self._tick)

    def close(self) -> None:
        if self.exit_status == 0:
            for publisher in self._publishers.values():
                publisher.wait_for_all_acked(Duration(seconds=5))
        self._ports.close()

    def _tick(self) -> None:
        if self._began is None:
            self._begin_when_heard()
        elif self._ended is not None and time.monotonic() > self._ended + SETTLING:
            self.exit_status = 0
        elif self._ended is None and time.monotonic() >= self._began:
            self._play_until(
                self._first + round((time.monotonic() - self._began) * self._speed * SECOND)
            )

    def _begin_when_heard(self) -> None:
        listeners = (
            info.node_name
            for publisher in self._publishers.values()
            for info in self.node.get_subscriptions_info_by_topic(publisher.topic_name)
        )
        absent = set(self._wait_for).difference(listeners)
        if not absent:
            self._began = time.monotonic() + 2 * SETTLING
        elif time.monotonic() > self._opened + DISCOVERY_PATIENCE:
            self.node.get_logger().error(f"gave up waiting for {' and '.join(absent)}")
            self.exit_status = 1

    def _play_until(self, now: int) -> None:
        for _ in range(MAX_MESSAGES_PER_TICK):
            if self._next is None or self._next[1] > now:
                break
            (topic, _, message), self._next = self._next, next(self._messages, None)
            self._publishers[topic].publish(copy_fields(message, self._classes[topic]()))
        if self._clock:
            # The clock never passes a message that is still to be sent.
            clock = Clock()
            set_stamp(clock.clock, min(now, self._next[1]) if self._next else now)
            self._clock.publish(clock)
        if self._next is None:
            self._ended = time.monotonic()
