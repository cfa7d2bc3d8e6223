"""What the two simulated nodes share: sensors that measure when activated, and their health."""

from dataclasses import replace

from rclpy.node import Node

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.messages import (
    NOTHING,
    SECOND,
    Activation,
    Measurements,
    SensorHealth,
    VehicleState,
)
from rsm_scheduler.drivers import topics
from rsm_scheduler.ros import qos
from rsm_scheduler.ros.listeners import absent_listeners, read_listeners
from rsm_scheduler.ros.parameters import read_config
from rsm_scheduler.ros.ports import Ports
from rsm_scheduler.simulation.field import SensorField, require_scenario


class SimulatedSensors:
    def __init__(self, source: str) -> None:
        self.node = Node(source)
        self.exit_status: int | None = None
        self.ports = Ports(self.node)
        self.config = read_config(self.node)
        self.scenario = require_scenario(self.config)
        self._source = source
        self._field = SensorField(self.config, source)
        self._activation = Activation(0, 0, active=())
        self._announced = SensorHealth(0, 0, source)
        self._unmeasured: tuple[VehicleState, Array] | None = None
        lockstep = self.scenario.lockstep
        self.outgoing = qos.LOSSLESS if lockstep else qos.RECENT
        self._measurements = self.ports.outlet(topics.MEASUREMENTS, self.outgoing)
        self._health = self.ports.outlet(topics.HEALTH, self.outgoing)
        self.ports.inlet(
            topics.ACTIVATION, self._hear_activation, qos.LOSSLESS if lockstep else qos.NEWEST
        )
        self._listeners = read_listeners(self.node)
        if lockstep:
            self._starter = self.ports.every(0.02, self._start_when_heard)

    def _start_when_heard(self) -> None:
        """The scheduler makes no decision before this first word on the sensors' health."""
        if not absent_listeners(self.node, self._listeners, [topics.MEASUREMENTS.name]):
            self._starter.cancel()
            self._health.send(self._field.health(1))

    def close(self) -> None:
        """It keeps no files."""

    def see(self, truth: VehicleState, acceleration: Array = NOTHING) -> None:
        self._unmeasured = truth, acceleration
        self._measure()

    def _hear_activation(self, activation: Activation) -> None:
        self._activation = activation
        self._measure()

    def _measure(self) -> None:
        if self._unmeasured is None:
            return
        (truth, acceleration), lockstep = self._unmeasured, self.scenario.lockstep
        if lockstep and self._activation.cycle != truth.cycle:
            return
        self._unmeasured = None
        self._announce_health(truth)
        samples = self._field.measure(self._activation, truth)
        batch = Measurements(truth.time, truth.cycle, self._source, samples, acceleration)
        self._measurements.send(batch)

    def _announce_health(self, truth: VehicleState) -> None:
        """In lockstep before every cycle; otherwise on a change, and once a second."""
        health, last = (
            replace(self._field.health(truth.cycle + 1), time=truth.time),
            self._announced,
        )
        if self.scenario.lockstep:
            is_due = truth.cycle < self.scenario.cycles
        else:
            is_due = health.unavailable != last.unavailable or health.time - last.time >= SECOND
        if is_due:
            self._health.send(health)
            self._announced = health
