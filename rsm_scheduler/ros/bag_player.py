"""Plays a bag, with /clock, once it is heard. Messages are converted to the installed types."""

import time
from collections.abc import Collection, Mapping
from math import inf
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from rsm_scheduler.cycle.messages import SECOND
from rsm_scheduler.drivers import topics
from rsm_scheduler.errors import InputError
from rsm_scheduler.recording.bag import Bag
from rsm_scheduler.ros import qos
from rsm_scheduler.ros.bag_messages import copy_fields
from rsm_scheduler.ros.encoding import message_class, set_stamp
from rsm_scheduler.ros.ports import Ports

TICK = 0.005
MAX_MESSAGES_PER_TICK = 200
LONGEST_TICK = 0.05  # After a stall the bag goes on from where it was, so no cycle is skipped.
DISCOVERY_PERIOD = 0.1
DISCOVERY_PATIENCE = 60.0
SETTLING = 0.5  # between our seeing a subscriber and its seeing us, or its last message's use


class Player:
    def __init__(
        self, bag: Bag, names: Mapping[str, str], speed: float, wait_for: Collection[str]
    ) -> None:
        """`names` maps the bag's topics to those to publish on. `wait_for` names nodes.

        Without any, the first subscriber starts the bag.
        """
        self.node = Node("player")
        self.exit_status: int | None = None
        self._ports = ports = Ports(self.node)
        self._speed, self._wait_for = speed, wait_for
        # All are latched, which /tf_static needs.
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
        self._now = self._next[1] if self._next else 0
        self._opened = self._ticked = time.monotonic()
        self._begins = self._ends = inf
        self._awaited = ""
        self._discovery = ports.every(DISCOVERY_PERIOD, self._begin_when_heard)
        ports.every(TICK, self._tick)

    def close(self) -> None:
        if self.exit_status == 0:
            for publisher in self._publishers.values():
                publisher.wait_for_all_acked(Duration(seconds=5))
        self._ports.close()

    def _tick(self) -> None:
        now = time.monotonic()
        passed, self._ticked = min(now - self._ticked, LONGEST_TICK), now
        if now > self._ends:
            self.exit_status = 0
        elif now >= self._begins and self._ends == inf:
            self._play_until(self._now + round(passed * self._speed * SECOND))
        elif self._begins - SETTLING <= now < self._begins:
            # The filter's first cycle must be open before the first message.
            self._publish_clock(max(0, self._now - 1))

    def _begin_when_heard(self) -> None:
        log, absent = self.node.get_logger(), self._absent()
        if absent and time.monotonic() < self._opened + DISCOVERY_PATIENCE:
            if absent != self._awaited and time.monotonic() > self._opened + 2 * SETTLING:
                self._awaited = absent
                log.info(f"waiting for {absent}")
            return
        self._discovery.cancel()
        if absent and self._wait_for:
            log.error(f"gave up waiting for {absent}")
            self.exit_status = 1
            return
        if absent:
            log.warning("playing, though nobody listens")
        self._begins = time.monotonic() + 2 * SETTLING

    def _absent(self) -> str:
        # A node takes /clock from its start, long before it is ready for the rest.
        played = {publisher.topic_name for publisher in self._publishers.values()}
        audience = self._subscribers(played - {topics.CLOCK} or played)
        if not self._wait_for:
            return "" if audience else "a subscriber"
        # Scheduler and monitor hear the bag through their filter.
        audience += self._subscribers(
            {topics.resolve(it.node_namespace, topics.REPORT.name) for it in audience}
        )
        names = [topics.resolve(it.node_namespace, it.node_name) for it in audience]
        return " and ".join(node for node in self._wait_for if not _is_among(node, names))

    def _subscribers(self, names: Collection[str]) -> list[Any]:
        return [it for name in names for it in self.node.get_subscriptions_info_by_topic(name)]

    def _play_until(self, now: int) -> None:
        for _ in range(MAX_MESSAGES_PER_TICK):
            if self._next is None or self._next[1] > now:
                break
            (topic, _, message), self._next = self._next, next(self._messages, None)
            try:
                self._publishers[topic].publish(copy_fields(message, self._classes[topic]()))
            except InputError as error:
                self._ports.tally.add(topic, "unfit", f"skipped a message: {error}")
        # The clock never passes a message that is still to be sent.
        self._now = max(self._now, min(now, self._next[1])) if self._next else now
        self._publish_clock(self._now)
        if self._next is None:
            self._ends = time.monotonic() + SETTLING

    def _publish_clock(self, now: int) -> None:
        if self._clock:
            clock = Clock()
            set_stamp(clock.clock, now)
            self._clock.publish(clock)


def _is_among(node: str, full_names: Collection[str]) -> bool:
    """Unless it starts with a slash, a name's ending is enough, as in /rosbag2_recorder."""
    return any(name == node if node[:1] == "/" else name.endswith(node) for name in full_names)
