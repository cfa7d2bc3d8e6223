"""Plays a bag, with /clock, once it is heard. Messages are converted to the installed types."""

import time
from collections.abc import Collection, Mapping
from math import inf

from rclpy.duration import Duration
from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from rsm_scheduler.cycle.messages import SECOND
from rsm_scheduler.drivers import topics
from rsm_scheduler.drivers.decoding import time_of
from rsm_scheduler.errors import InputError
from rsm_scheduler.recording.topic_log import TopicLog
from rsm_scheduler.ros import qos
from rsm_scheduler.ros.audience import Audience
from rsm_scheduler.ros.bag_messages import copy_fields
from rsm_scheduler.ros.encoding import message_class, set_stamp
from rsm_scheduler.ros.ports import Ports

TICK = 0.005
MAX_MESSAGES_PER_TICK = 200
LONGEST_TICK = 0.05  # After a stall the bag goes on from where it was, so no cycle is skipped.
DISCOVERY_PERIOD = 0.1
DISCOVERY_PATIENCE = 60.0
LEAD_IN_STEPS = 100  # of a nanosecond, one each discovery period
SETTLING = 0.5  # between our seeing a subscriber and its seeing us, or its last message's use


class Player:
    def __init__(
        self, bag: TopicLog, names: Mapping[str, str], speed: float, wait_for: Collection[str]
    ) -> None:
        """`names` maps the bag's topics to those to publish on. `wait_for` names nodes."""
        self.node = Node("player")
        self.exit_status: int | None = None
        self.ports = ports = Ports(self.node)
        self._speed, self._must_be_heard = speed, bool(wait_for)
        # All are latched, which /tf_static needs.
        self._publishers = {
            topic: ports.publisher(name, bag.types[topic], qos.LOSSLESS)
            for topic, name in names.items()
        }
        self._classes = {topic: message_class(bag.types[topic]) for topic in names}
        played = [publisher.topic_name for publisher in self._publishers.values()]
        self._audience = Audience(ports, played, wait_for)
        # A filter that is fed its own log asks for no decision before that arrives.
        self._is_log = any(bag.types[topic] == topics.INPUTS.message for topic in names)

        clocks = [topic for topic, name in names.items() if name == topics.CLOCK]
        first_clock = next(bag.messages(clocks), None) if clocks else None
        self._messages = bag.messages(names)
        self._next = next(self._messages, None)
        self._now = self._next[1] - 1 if self._next else 0
        self._makes_clock = not clocks
        if clocks:
            self._clock = self._publishers[clocks[0]]
        else:
            self._clock = ports.publisher(topics.CLOCK, topics.CLOCK_MESSAGE, qos.reliable(1))
        start = time_of(first_clock[2].clock) if first_clock else self._now
        self._lead_in = list(range(start - 1, start - 1 - LEAD_IN_STEPS, -1))

        self._opened = self._ticked = time.monotonic()
        self._heard = self._begins = self._ends = inf
        self._awaited = ""
        self._discovery = ports.every(DISCOVERY_PERIOD, self._prepare)
        ports.every(TICK, self._tick)

    def close(self) -> None:
        if self.exit_status == 0:
            for publisher in self._publishers.values():
                publisher.wait_for_all_acked(Duration(seconds=5))

    def _prepare(self) -> None:
        if self._heard == inf:
            self._wait_to_be_heard()
            return
        # The clock creeps up to the bag's start, so that the first cycle is open and has sensors.
        self._publish_clock(self._lead_in.pop())
        if self._is_log or self._audience.has_decided() or not self._lead_in:
            self._discovery.cancel()
            self._begins = max(self._heard + SETTLING, time.monotonic()) + SETTLING

    def _wait_to_be_heard(self) -> None:
        log, absent, now = self.node.get_logger(), self._audience.absent(), time.monotonic()
        if not absent:
            self._heard = now
        elif now < self._opened + DISCOVERY_PATIENCE:
            if absent != self._awaited and now > self._opened + SETTLING:
                self._awaited = absent
                log.info(f"waiting for {absent}")
        elif self._must_be_heard:
            log.error(f"gave up waiting for {absent}")
            self.exit_status = 1
        else:
            log.warning("playing, though nobody listens")
            self._heard = now

    def _tick(self) -> None:
        now = time.monotonic()
        passed, self._ticked = min(now - self._ticked, LONGEST_TICK), now
        if now > self._ends:
            self.exit_status = 0
        elif now >= self._begins:
            if self._makes_clock:
                # A tick behind the messages, or it could overtake them and end their cycle early.
                self._publish_clock(self._now)
            if self._ends == inf:
                self._play_until(self._now + round(passed * self._speed * SECOND))

    def _play_until(self, now: int) -> None:
        for _ in range(MAX_MESSAGES_PER_TICK):
            if self._next is None or self._next[1] > now:
                break
            (topic, _, message), self._next = self._next, next(self._messages, None)
            try:
                self._publishers[topic].publish(copy_fields(message, self._classes[topic]()))
            except InputError as error:
                self.ports.tally.add(topic, "unfit", f"skipped a message: {error}")
        # The clock never passes a message that is still to be sent.
        self._now = max(self._now, min(now, self._next[1] - 1)) if self._next else now
        if self._next is None:
            self._ends = time.monotonic() + SETTLING

    def _publish_clock(self, now: int) -> None:
        clock = Clock()
        set_stamp(clock.clock, max(0, now))
        self._clock.publish(clock)
