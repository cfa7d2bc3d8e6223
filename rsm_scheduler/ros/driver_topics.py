"""The filter's subscriptions to its drivers."""

from collections.abc import Callable, Iterator, Set
from functools import partial
from math import ceil
from typing import Any

from rclpy.qos import ReliabilityPolicy

from rsm_scheduler.config.message_kinds import IMU_MESSAGES
from rsm_scheduler.config.model import Config, Source
from rsm_scheduler.drivers.readers import sensors_by_topic
from rsm_scheduler.ros import qos
from rsm_scheduler.ros.cdr import message_reader
from rsm_scheduler.ros.diagnostics import ERROR, WARN, Status
from rsm_scheduler.ros.installed import versioned_topic
from rsm_scheduler.ros.ports import MAX_DRIVER_MESSAGE_BYTES, Ports

# Messages that may queue while a cycle is worked out: for each sensor, for an IMU, and on a topic.
DEPTH, IMU_DEPTH, MAX_DEPTH = 20, 200, 1_000
# Messages wait for the end of a cycle of up to so many seconds, with room for so many a second.
LONGEST_WAIT, FASTEST_DRIVER = 0.1, 1_000


class DriverTopics:
    def __init__(
        self, ports: Ports, config: Config, hear: Callable[[str, Any, bytes], None]
    ) -> None:
        """`hear` takes the topic, the message and its bytes."""
        self._ports, self._hear = ports, hear
        self._sources = {source.topic: source for source in config.sources}
        self._attitude = config.attitude.source.topic if config.attitude else ""
        self._subscriptions: dict[str, Any] = {}
        self._may_wait: set[str] = set()
        self._deferred: set[str] = set()
        self._heard: set[str] = set()
        readers, period = sensors_by_topic(config), config.system.motion.period
        for topic, source in self._sources.items():
            names = readers.get(topic, [])
            speakers = max(len(names), 1)
            depth = IMU_DEPTH if source.message in IMU_MESSAGES else DEPTH * speakers
            room = ceil(period * FASTEST_DRIVER) * speakers
            is_relayed = any(config.wiring[name].relay_topic for name in names)
            if period <= LONGEST_WAIT and depth + room <= MAX_DEPTH and not is_relayed:
                self._may_wait.add(topic)
                depth += room
            depth = min(depth, MAX_DEPTH)
            self._subscriptions[topic] = ports.subscribe_raw(
                versioned_topic(source),
                source.message,
                partial(self._receive, topic, message_reader(source.message)),
                qos.reliable(depth) if source.reliable else qos.any_publisher(depth),
                MAX_DRIVER_MESSAGE_BYTES,
            )

    @property
    def subscriptions(self) -> list[Any]:
        """The attitude's is first, for a middleware that does not say when a message arrived."""
        ordered = sorted(self._subscriptions, key=lambda topic: topic != self._attitude)
        return [self._subscriptions[topic] for topic in ordered]

    def defer_all_but(self, urgent: Set[str]) -> None:
        """Urgent topics' next messages are heard at once, and the others when collected."""
        deferred, batch = self._may_wait - urgent, self._ports.batch
        for topic in deferred ^ self._deferred:
            (batch.hide if topic in deferred else batch.show)(self._subscriptions[topic])
        self._deferred = deferred

    def statuses(self) -> Iterator[Status]:
        """Why a driver's topic has been silent since the last look, if the graph tells."""
        heard, self._heard = self._heard, set()
        for topic, source in self._sources.items():
            if topic not in heard:
                name = self._subscriptions[topic].topic_name
                offers = self._ports.node.get_publishers_info_by_topic(name)
                if mismatch := next(filter(None, (_mismatch(source, it) for it in offers)), ""):
                    self._ports.tally.add(topic, "mismatch", mismatch)
                    yield Status(f"topic {topic}", ERROR, mismatch)
                elif not offers:
                    yield Status(f"topic {topic}", WARN, "nobody publishes it")

    def _receive(self, topic: str, read: Callable[[bytes], Any], data: bytes) -> None:
        self._heard.add(topic)
        if topic not in self._deferred and self._attitude in self._deferred:
            self._ports.batch.collect([self._subscriptions[self._attitude]])  # It may be needed.
        self._hear(topic, read(data), data)


def _mismatch(source: Source, publisher: Any) -> str:
    if publisher.topic_type != source.message:
        return f"type mismatch: it carries {publisher.topic_type}, not {source.message}"
    if source.reliable and publisher.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT:
        return "QoS mismatch: its publisher is best-effort; remove 'qos: reliable'"
    return ""
