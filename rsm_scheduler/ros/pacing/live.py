"""On a vehicle, the clock ends a cycle, whatever has or has not arrived."""

import logging
import time
from collections.abc import Iterator
from functools import partial
from typing import Any

from rclpy.qos import ReliabilityPolicy
from rclpy.serialization import deserialize_message

from rsm_scheduler.config.message_kinds import IMU_MESSAGES
from rsm_scheduler.config.model import Config, Source
from rsm_scheduler.cycle.filtering.estimator import Estimator
from rsm_scheduler.cycle.messages import SECOND, Activation, Measurements
from rsm_scheduler.drivers import topics
from rsm_scheduler.drivers.decoding import time_of
from rsm_scheduler.drivers.intake import Intake, is_jump
from rsm_scheduler.drivers.readers import sensors_by_topic
from rsm_scheduler.ros import qos
from rsm_scheduler.ros.datum_file import DatumFile
from rsm_scheduler.ros.diagnostics import ERROR, WARN, Status
from rsm_scheduler.ros.encoding import message_class
from rsm_scheduler.ros.installed import is_installed, versioned_topic
from rsm_scheduler.ros.pacing.base import LoggedPacing
from rsm_scheduler.ros.ports import MAX_DRIVER_MESSAGE_BYTES, Ports
from rsm_scheduler.ros.switches import Switches

logger = logging.getLogger("rsm_scheduler")

# Messages that may queue while a cycle is worked out: for each sensor, for an IMU, and on a topic.
DEPTH, IMU_DEPTH, MAX_DEPTH = 20, 200, 1_000
FROZEN_AFTER = 1.0  # seconds without a new /clock


class LivePacing(LoggedPacing):
    def __init__(
        self, ports: Ports, config: Config, estimator: Estimator, datums: DatumFile, recorded: bool
    ) -> None:
        self._intake = Intake(config, estimator.tally, datums.datums)
        drivers = self._intake.drivers
        super().__init__(ports, config, estimator, live=True, attitude=drivers.attitude)
        self._always_log = recorded
        self._datums = datums
        self._switches = Switches(ports, config)
        self._simulated = bool(ports.node.get_parameter("use_sim_time").value)
        self._clock: int | None = None
        self._clock_moved = -FROZEN_AFTER
        self._started = False
        self._heard: set[str] = set()
        self._subscriptions = {}
        ports.inlet(topics.ACTIVATION, self._hear_activation, qos.latched(10))
        ports.inlet(topics.MEASUREMENTS, self._hear_measurements, qos.any_publisher(1_000))
        ports.inlet(topics.DESCRIPTIONS, self._intake.hear_description, qos.any_publisher(1_000))
        if is_installed(topics.TF_MESSAGE):
            hear = drivers.frames.hear_static
            ports.subscribe(topics.TF_STATIC, topics.TF_MESSAGE, hear, qos.STATIC_TRANSFORMS)
        readers = sensors_by_topic(config)
        for source in config.sources:
            shared = min(DEPTH * max(len(readers.get(source.topic, ())), 1), MAX_DEPTH)
            depth = IMU_DEPTH if source.message in IMU_MESSAGES else shared
            self._subscriptions[source] = ports.subscribe_raw(
                versioned_topic(source),
                source.message,
                partial(self._hear_driver, source),
                qos.reliable(depth) if source.reliable else qos.any_publisher(depth),
                MAX_DRIVER_MESSAGE_BYTES,
            )
        if self._simulated:
            ports.subscribe(
                topics.CLOCK, topics.CLOCK_MESSAGE, self._hear_clock, qos.any_publisher(1)
            )

    def start(self) -> None:
        self._started = True
        if not self._simulated:
            self._advance(time.time_ns())
            self._ports.every(
                self._config.system.motion.period, lambda: self._advance(time.time_ns())
            )

    def waiting_for(self) -> str:
        frozen = self._simulated and time.monotonic() - self._clock_moved >= FROZEN_AFTER
        return "/clock to advance" if frozen else ""

    @property
    def frames_clash(self) -> bool:
        return self._intake.frames_clash

    def statuses(self) -> Iterator[Status]:
        """Why a driver's topic has been silent since the last look, if the graph tells."""
        heard, self._heard = self._heard, set()
        for source, subscription in self._subscriptions.items():
            if source.topic not in heard:
                offers = self._ports.node.get_publishers_info_by_topic(subscription.topic_name)
                if mismatch := next(filter(None, (_mismatch(source, it) for it in offers)), ""):
                    self._ports.tally.add(source.topic, "mismatch", mismatch)
                    yield Status(f"topic {source.topic}", ERROR, mismatch)
                elif not offers:
                    yield Status(f"topic {source.topic}", WARN, "nobody publishes it")

    def _now(self) -> int:
        return (self._clock or 0) if self._simulated else time.time_ns()

    def _hear_clock(self, message: Any) -> None:
        now = time_of(message.clock)
        if now != self._clock:
            self._clock, self._clock_moved = now, time.monotonic()
            if self._started:
                # On whole periods, so that the cycles do not depend on when the node started.
                self._advance(now - now % self._config.system.period)

    def _hear_activation(self, activation: Activation) -> None:
        self._intake.hear_activation(activation)
        self._switches.set_active(activation.active)

    def _hear_measurements(self, batch: Measurements) -> None:
        self._intake.hear_measurements(batch, self._now())

    def _hear_driver(self, source: Source, data: bytes) -> None:
        self._heard.add(source.topic)
        message = deserialize_message(data, message_class(source.message))
        samples = self._intake.hear_driver(source.topic, message, self._now())
        relayed = (sample for sample in samples if self._switches.is_relayed(sample.sensor))
        self._switches.relay({it.sensor: self._estimator.may_relay(it) for it in relayed}, data)
        self._datums.save_if_grown()

    def _advance(self, now: int) -> None:
        last = self.report
        if last is None or is_jump(last.time, now, self._config.system.period):
            if last:
                logger.warning(
                    "the clock jumped by %+.1f s; starting afresh", (now - last.time) / SECOND
                )
            self._step(self._intake.close_cycle(now, 0))
        elif now > last.time:
            report = self._step(self._intake.close_cycle(now, last.cycle + 1))
            if report.fallback:
                self._switches.set_active(report.active)


def _mismatch(source: Source, publisher: Any) -> str:
    if publisher.topic_type != source.message:
        return f"type mismatch: it carries {publisher.topic_type}, not {source.message}"
    if source.reliable and publisher.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT:
        return "QoS mismatch: its publisher is best-effort; remove 'qos: reliable'"
    return ""
