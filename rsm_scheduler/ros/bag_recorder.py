"""Records topics to a rosbag2 (MCAP) where `ros2 bag record` is not installed."""

import time
from functools import partial
from pathlib import Path
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rosbags import interfaces
from rosbags.rosbag2 import StoragePlugin, Writer

from rsm_scheduler.config.model import Config
from rsm_scheduler.drivers import topics
from rsm_scheduler.recording.message_types import known_types
from rsm_scheduler.ros.encoding import message_class
from rsm_scheduler.ros.ports import Ports
from rsm_scheduler.ros.runtime import drain

DISCOVERY_PERIOD = 0.1
FLUSH_PERIOD = 2.0
DEPTH = 1_000
OPEN_TOPICS = (topics.HEALTH.name, topics.FAILURES.name, topics.MEASUREMENTS.name)


class Recorder:
    def __init__(self, path: Path, config: Config, namespace: str) -> None:
        self.node = Node("recorder", namespace=namespace)
        self.exit_status: int | None = None
        wanted = topics.recorded_topics(config)
        self._pending = {topics.resolve(namespace, name): kind for name, kind in wanted.items()}
        self._lockstep = config.lockstep
        self._ports = Ports(self.node)
        self._received = 0
        self._writer = Writer(path, version=8, storage_plugin=StoragePlugin.MCAP)
        self._writer.open()
        self._discovery = self._ports.every(DISCOVERY_PERIOD, self._discover)
        self._ports.every(FLUSH_PERIOD, self._flush)

    def close(self) -> None:
        drain(self.node, lambda: self._received)
        self._ports.close()
        self._writer.close()

    def _discover(self) -> None:
        for topic, message in list(self._pending.items()):
            offers = [it.qos_profile for it in self.node.get_publishers_info_by_topic(topic)]
            if offers:
                del self._pending[topic]
                self._subscribe(topic, message, offers)
        if not self._pending:
            self._discovery.cancel()

    def _subscribe(self, topic: str, message: str, offers: list[Any]) -> None:
        # As much as every publisher offers, unless drivers may yet join with less.
        strict = self._lockstep or not any(map(topic.endswith, OPEN_TOPICS))
        reliable = strict and all(it.reliability == ReliabilityPolicy.RELIABLE for it in offers)
        latched = reliable and all(
            it.durability == DurabilityPolicy.TRANSIENT_LOCAL for it in offers
        )
        profile = QoSProfile(
            depth=DEPTH,
            reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
            durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
        )
        has_variance = hasattr(message_class("sensor_msgs/msg/Range")(), "variance")
        connection = self._writer.add_connection(
            topic,
            message,
            typestore=known_types(humble=not has_variance),
            offered_qos_profiles=[_stored_qos(offer) for offer in offers],
        )
        self._ports.subscribe_raw(topic, message, partial(self._write, connection), profile)

    def _write(self, connection: interfaces.Connection, data: bytes) -> None:
        self._received += 1
        self._writer.write(connection, time.time_ns(), data)

    def _flush(self) -> None:
        """rosbags holds back a megabyte, which at low rates is minutes to lose in a power cut."""
        storage: Any = self._writer.storage
        if storage.chunk.msgs:
            storage.close_chunk()
            storage.bio.flush()


def _stored_qos(profile: Any) -> interfaces.Qos:
    unlimited = interfaces.QosTime(9223372036, 854775807)
    return interfaces.Qos(
        interfaces.QosHistory.KEEP_LAST,
        profile.depth or DEPTH,  # Discovery does not carry the depth.
        interfaces.QosReliability(int(profile.reliability)),
        interfaces.QosDurability(int(profile.durability)),
        deadline=unlimited,
        lifespan=unlimited,
        liveliness=interfaces.QosLiveliness.AUTOMATIC,
        liveliness_lease_duration=unlimited,
        avoid_ros_namespace_conventions=False,
    )
