"""On a vehicle, the clock ends a cycle, whatever has or has not arrived."""

import logging
import time
from collections import deque
from collections.abc import Iterator
from itertools import pairwise
from statistics import fmean
from typing import Any

from rsm_scheduler.config.model import Config
from rsm_scheduler.cycle.filtering.estimator import Estimator
from rsm_scheduler.cycle.messages import SECOND, Activation, Measurements
from rsm_scheduler.drivers import topics
from rsm_scheduler.drivers.decoding import time_of
from rsm_scheduler.drivers.intake import Intake, is_jump
from rsm_scheduler.ros import qos
from rsm_scheduler.ros.datum_file import DatumFile
from rsm_scheduler.ros.diagnostics import Status
from rsm_scheduler.ros.driver_topics import DriverTopics
from rsm_scheduler.ros.installed import is_installed
from rsm_scheduler.ros.pacing.base import LoggedPacing
from rsm_scheduler.ros.ports import Ports
from rsm_scheduler.ros.switches import Switches

logger = logging.getLogger("rsm_scheduler")

FROZEN_AFTER = 1.0  # seconds without a new /clock
# The filter is below its rate if so many cycles are this many periods apart on average.
TICKS_TIMED, SLOW_GAP = 50, 1.1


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
        self._activations = ports.inlet(topics.ACTIVATION, self._hear_activation, qos.latched(10))
        measurements = ports.inlet(
            topics.MEASUREMENTS, self._hear_measurements, qos.any_publisher(1_000)
        )
        ports.inlet(topics.DESCRIPTIONS, self._intake.hear_description, qos.any_publisher(1_000))
        if is_installed(topics.TF_MESSAGE):
            hear = drivers.frames.hear_static
            ports.subscribe(topics.TF_STATIC, topics.TF_MESSAGE, hear, qos.STATIC_TRANSFORMS)
        self._topics = DriverTopics(ports, config, self._hear_driver)
        # Also those that the executor watches: a busy one takes a single message from each.
        inlets = *self._topics.subscriptions, measurements, self._activations
        self._collected = [it for it in inlets if it]
        self._ticks: deque[float] = deque(maxlen=TICKS_TIMED)
        if self._simulated:
            ports.subscribe(
                topics.CLOCK, topics.CLOCK_MESSAGE, self._hear_clock, qos.any_publisher(1)
            )

    def start(self) -> None:
        self._started = True
        self._datums.save_if_grown()
        if not self._simulated:
            if self._activations and not self._switches.are_used:
                self._ports.batch.hide(self._activations)  # Nobody needs them until a cycle ends.
            self._tick()
            self._ports.every(self._config.system.motion.period, self._tick)

    def waiting_for(self) -> str:
        frozen = self._simulated and time.monotonic() - self._clock_moved >= FROZEN_AFTER
        return "/clock to advance" if frozen else ""

    @property
    def frames_clash(self) -> bool:
        return self._intake.frames_clash

    def reduced_rate(self) -> float:
        period = self._config.system.motion.period
        # One stall is not a rate.
        gaps = [min(later - earlier, 3 * period) for earlier, later in pairwise(self._ticks)]
        is_slow = len(self._ticks) == TICKS_TIMED and fmean(gaps) > SLOW_GAP * period
        return len(gaps) / (self._ticks[-1] - self._ticks[0]) if is_slow else 0.0

    def statuses(self) -> Iterator[Status]:
        yield from super().statuses()
        yield from self._topics.statuses()

    def _arrival(self) -> int:
        if self._simulated:
            return self._clock or 0
        return self._ports.batch.arrival or time.time_ns()

    def _tick(self) -> None:
        now = time.time_ns()
        self._ticks.append(time.monotonic())
        self._ports.batch.collect(self._collected)
        self._topics.defer_all_but(self._intake.timed_by_arrival)
        self._advance(now)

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
        self._intake.hear_measurements(batch, self._arrival())

    def _hear_driver(self, topic: str, message: Any, data: bytes) -> None:
        samples = self._intake.hear_driver(topic, message, self._arrival())
        if self._switches.are_used:
            relayed = [it for it in samples if self._switches.is_relayed(it.sensor)]
            self._switches.relay({it.sensor: self._estimator.may_relay(it) for it in relayed}, data)

    def _advance(self, now: int) -> None:
        self._datums.save_if_grown()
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
