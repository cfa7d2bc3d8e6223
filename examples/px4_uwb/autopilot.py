"""Flies PX4 in Offboard mode, notes what it does, and publishes its time as /clock."""

from math import cos, nan, sin
from typing import Any

import numpy as np
from rosgraph_msgs.msg import Clock

from rsm_scheduler.config.model import Source
from rsm_scheduler.ros import qos
from rsm_scheduler.ros.encoding import message_class, set_stamp
from rsm_scheduler.ros.installed import versioned_topic

HEIGHT, RADIUS, SPEED = 3.0, 3.0, 1.5  # of the circle that it flies
CUSTOM_MODE, OFFBOARD = 1.0, 6.0


class Autopilot:
    def __init__(self, node: Any) -> None:
        self.now = 0.0  # seconds since PX4 started
        self.status: Any = None
        self.events: list[tuple[float, str]] = []
        self.circling_since: float | None = None
        self._node, self._publishers = node, dict[str, Any]()
        self._states: dict[str, str] = {}
        self._clock = node.create_publisher(Clock, "/clock", 1)
        for name, hear in (
            ("vehicle_attitude", self._hear_time),
            ("vehicle_status", self._hear_status),
            ("vehicle_land_detected", self._hear_landed),
            ("estimator_status_flags", self._hear_estimator),
        ):
            node.create_subscription(*_port("out", name), hear, qos.any_publisher(10))
        node.create_timer(0.05, self._steer)

    @property
    def is_armed(self) -> bool:
        return bool(self.status and self.status.arming_state == self.status.ARMING_STATE_ARMED)

    @property
    def fuses_vision(self) -> bool:
        return self._states.get("vision") == "fuses our poses"

    def ask_for_take_off(self) -> None:
        kind = _port("in", "vehicle_command")[0]
        mode = {"param1": CUSTOM_MODE, "param2": OFFBOARD}
        self._send("vehicle_command", command=kind.VEHICLE_CMD_DO_SET_MODE, **mode)
        self._send("vehicle_command", command=kind.VEHICLE_CMD_COMPONENT_ARM_DISARM, param1=1.0)

    def _steer(self) -> None:
        """The circle goes through the point above the start."""
        turn = SPEED / RADIUS * (self.now - self.circling_since) if self.circling_since else 0
        position = np.array([RADIUS * sin(turn), RADIUS * (1 - cos(turn)), -HEIGHT], np.float32)
        free = dict.fromkeys(("velocity", "acceleration"), np.full(3, nan, np.float32))
        self._send("offboard_control_mode", position=True)
        self._send("trajectory_setpoint", position=position, yaw=0.0, **free)

    def _send(self, name: str, **fields: Any) -> None:
        kind, topic = _port("in", name)
        if name not in self._publishers:
            self._publishers[name] = self._node.create_publisher(kind, topic, 10)
        self._publishers[name].publish(kind(timestamp=round(self.now * 1e6), **fields))

    def _hear_time(self, message: Any) -> None:
        self.now, clock = message.timestamp / 1e6, Clock()
        set_stamp(clock.clock, 1000 * message.timestamp)
        self._clock.publish(clock)

    def _hear_status(self, status: Any) -> None:
        self.status, prefix = status, "NAVIGATION_STATE_"
        modes = {getattr(status, it): it for it in dir(status) if it.startswith(prefix)}
        mode = modes.get(status.nav_state, str(status.nav_state)).removeprefix(prefix).title()
        self._note("mode", f"is in {mode} mode" + " for a failsafe" * status.failsafe)

    def _hear_landed(self, detected: Any) -> None:
        self._note("landed", "is on the ground" if detected.landed else "is in the air")

    def _hear_estimator(self, flags: Any) -> None:
        self._note("vision", "fuses our poses" if flags.cs_ev_pos else "fuses no poses of ours")

    def _note(self, subject: str, state: str) -> None:
        if self._states.get(subject) != state:
            self._states[subject] = state
            self.events.append((self.now, f"PX4 {state}"))


def _port(direction: str, name: str) -> tuple[Any, str]:
    """The type and the topic of one of the bridge's messages."""
    message = f"px4_msgs/msg/{name.title().replace('_', '')}"
    return message_class(message), versioned_topic(Source(f"fmu/{direction}/{name}", message))
