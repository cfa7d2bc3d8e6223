"""Records topics to a rosbag2 (MCAP) where `ros2 bag record` is not installed."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy
from rosbags import interfaces
from rosbags.rosbag2 import StoragePlugin, Writer

from rsm_scheduler.config.model import Config
from rsm_scheduler.drivers import topics
from rsm_scheduler.recording.message_types import installed_type, known_types
from rsm_scheduler.ros import diagnostics, qos
from rsm_scheduler.ros.encoding import message_class
from rsm_scheduler.ros.installed import topics_to_record
from rsm_scheduler.ros.launching.bag_commands import RECORDER_DEPTH, open_topics
from rsm_scheduler.ros.ports import Ports
from rsm_scheduler.ros.runtime import drain

logger = logging.getLogger("rsm_scheduler")

DISCOVERY_PERIOD = 0.1
FLUSH_PERIOD = 0.5


class Recorder:
    def __init__(self, path: Path, config: Config, namespace: str) -> None:
        self.node = Node("recorder", namespace=namespace)
        self.exit_status: int | None = None
        resolve = partial(topics.resolve, self.node.get_namespace())
        self._types = {resolve(name): kind for name, kind in topics_to_record(config).items()}
        self._pending = set(self._types)
        self._connections: dict[str, interfaces.Connection] = {}
        self.ports = Ports(self.node)
        self._received = 0
        self._writer = _open_writer(path)
        self._started = self._safe_until = time.time()
        self._loss = ""
        self._diagnostics = diagnostics.Diagnostics(self.ports)
        # At once, since a driver's first message may be its only one.
        for topic in set(map(resolve, open_topics(config))):
            self._subscribe(topic, qos.any_publisher(RECORDER_DEPTH))
        self._discovery = self.ports.every(DISCOVERY_PERIOD, self._discover)
        self._flusher = self.ports.every(FLUSH_PERIOD, self._flush)

    def close(self) -> None:
        drain(self.node, lambda: self._received)
        if not self._loss:
            with self._writing():
                self._writer.close()
        if self._loss:
            self.node.get_logger().error(self._loss)
            self.exit_status = 1

    def _discover(self) -> None:
        for topic in sorted(self._pending):
            if offers := self._offers(topic):
                self._subscribe(topic, _most_offered(offers))
                self._connect(topic)
        if not self._pending:
            self._discovery.cancel()

    def _offers(self, topic: str) -> list[Any]:
        return [it.qos_profile for it in self.node.get_publishers_info_by_topic(topic)]

    def _subscribe(self, topic: str, profile: Any) -> None:
        self._pending.remove(topic)
        self.ports.subscribe_raw(topic, self._types[topic], partial(self._write, topic), profile)

    def _connect(self, topic: str) -> None:
        has_variance = hasattr(message_class("sensor_msgs/msg/Range")(), "variance")
        store, kind = known_types(humble=not has_variance), self._types[topic]
        with self._writing():
            self._connections[topic] = self._writer.add_connection(
                topic,
                kind,
                typestore=store if kind in store.fielddefs else installed_type(kind),
                offered_qos_profiles=[_stored_qos(offer) for offer in self._offers(topic)],
            )

    def _write(self, topic: str, data: bytes) -> None:
        if not self._loss and topic not in self._connections:
            self._connect(topic)
        if not self._loss:
            self._received += 1
            with self._writing():
                self._writer.write(self._connections[topic], time.time_ns(), data)

    def _flush(self) -> None:
        """rosbags holds back a megabyte, which at low rates is minutes to lose in a crash."""
        try:
            with self._writing():
                _flush(self._writer)
                self._safe_until = time.time()
        except (AttributeError, TypeError):
            logger.warning("this rosbags cannot be flushed, so a crash loses up to a megabyte")
            self._flusher.cancel()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        """After a failure the file is left alone, since only its end is damaged."""
        try:
            yield
        except OSError as error:
            clock = time.strftime("%H:%M:%S", time.localtime(self._safe_until))
            self._loss = (
                f"the bag lacks all that came after {clock}, "
                f"{self._safe_until - self._started:.0f} s from its start: {error.strerror}"
            )
            self._flusher.cancel()
            self._discovery.cancel()
            self._announce_loss()
            self.ports.every(diagnostics.PERIOD, self._announce_loss)

    def _announce_loss(self) -> None:
        self._diagnostics.publish(diagnostics.Status("bag", diagnostics.ERROR, self._loss), ())


def _flush(writer: Writer) -> None:
    """rosbags has no public way to."""
    storage: Any = writer.storage
    if storage.chunk.msgs:
        storage.close_chunk()
        storage.bio.flush()


def _open_writer(path: Path) -> Writer:
    writer = Writer(path, version=8, storage_plugin=StoragePlugin.MCAP)
    writer.open()
    # `ros2 bag reindex` finds only numbered files.
    with suppress(AttributeError):  # Its storage is not public.
        storage: Any = writer.storage
        storage.path = storage.path.rename(path / f"{path.name}_0.mcap")
    return writer


def _most_offered(offers: list[Any]) -> Any:
    """The strictest profile that still matches every one of the publishers."""
    if any(it.reliability != ReliabilityPolicy.RELIABLE for it in offers):
        return qos.any_publisher(RECORDER_DEPTH)
    latched = all(it.durability == DurabilityPolicy.TRANSIENT_LOCAL for it in offers)
    return qos.latched(RECORDER_DEPTH) if latched else qos.reliable(RECORDER_DEPTH)


def _stored_qos(profile: Any) -> interfaces.Qos:
    unlimited = interfaces.QosTime(9223372036, 854775807)
    return interfaces.Qos(
        interfaces.QosHistory.KEEP_LAST,
        profile.depth or RECORDER_DEPTH,  # Discovery does not carry the depth.
        interfaces.QosReliability(int(profile.reliability)),
        interfaces.QosDurability(int(profile.durability)),
        deadline=unlimited,
        lifespan=unlimited,
        liveliness=interfaces.QosLiveliness.AUTOMATIC,
        liveliness_lease_duration=unlimited,
        avoid_ros_namespace_conventions=False,
    )
