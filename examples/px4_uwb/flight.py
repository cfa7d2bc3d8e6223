"""Takes off, circles, applies the fault, and tells what followed."""

import time
from collections.abc import Callable
from math import inf
from typing import Any

import numpy as np
import rclpy
from anchors import Anchors
from autopilot import HEIGHT, Autopilot
from processes import NAMESPACE, Processes
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import Range

from rsm_scheduler.arrays import Array
from rsm_scheduler.config.model import Config
from rsm_scheduler.cycle.messages import Integrity
from rsm_scheduler.drivers import topics
from rsm_scheduler.errors import InputError
from rsm_scheduler.ros import qos
from rsm_scheduler.ros.encoding import set_stamp
from rsm_scheduler.ros.installed import versioned_topic
from rsm_scheduler.ros.ports import Ports

RANGING_RATE = 20
SECONDS_BEFORE_FAULT, SECONDS_WITH_FAULT = 20, 30  # of the simulation
PATIENCE = 90  # seconds of the machine's, for each stage
GROUND = 0.05  # metres

Place = tuple[float, float, float, float]  # seconds, east, north and up


class Flight:
    def __init__(self, config: Config, fault: str, processes: Processes) -> None:
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        processes.callback(rclpy.shutdown)
        self._node = node = rclpy.create_node("flight", namespace=NAMESPACE)
        rclpy.get_global_executor().add_node(node)
        self._config, self._fault, self._processes = config, fault, processes
        self._autopilot, self._anchors = Autopilot(node), Anchors(config, fault)
        self._truth: list[Place] = []
        self._poses: list[Place] = []
        self._events, self._reason = self._autopilot.events, ""
        self._radios = {
            name: node.create_publisher(Range, wiring.source.topic, 10)
            for name, wiring in config.wiring.items()
            if wiring.source
        }
        ports, vision = Ports(node), config.external_vision
        assert vision is not None
        ports.subscribe(versioned_topic(vision), vision.message, self._hear_pose, qos.reliable(10))
        ports.inlet(topics.INTEGRITY, self._hear_integrity, qos.RECENT)

    def fly(self) -> None:
        autopilot = self._autopilot
        self._processes.start_px4()
        self._await("PX4's messages", lambda: autopilot.status)
        self._node.create_timer(1 / RANGING_RATE, self._range)
        self._processes.start_nodes(self._config.path)
        self._await("PX4 to fuse our poses", lambda: autopilot.fuses_vision)
        asking = self._node.create_timer(1.0, autopilot.ask_for_take_off)
        self._await("PX4 to arm", lambda: autopilot.is_armed)
        asking.cancel()
        self._await("the climb", lambda: self._truth[-1][3] > 0.9 * HEIGHT)
        autopilot.circling_since = start = autopilot.now
        self._await("the fault", lambda: autopilot.now > start + SECONDS_BEFORE_FAULT)
        self._anchors.fault_began = began = autopilot.now
        self._events.append((began, f"the fault {self._fault!r} begins"))
        end = began + SECONDS_WITH_FAULT
        self._await("the end", lambda: self._is_down() or autopilot.now > end)

        for moment, event in sorted(self._events):
            print(f"{moment - began:+7.1f} s  {event}")
        truth, poses = np.array(self._truth), np.array(self._poses)
        print(accuracy(truth, poses, "before the fault", start, began))
        print(accuracy(truth, poses, "since the fault", began, inf))
        print(ending(truth[truth[:, 0] >= began]))

    def _await(self, what: str, has_happened: Callable[[], object]) -> None:
        print(f"Waiting for {what} …", flush=True)
        give_up = time.monotonic() + PATIENCE
        while not has_happened():
            self._processes.check()
            if time.monotonic() > give_up:
                raise InputError(f"gave up waiting for {what} after {PATIENCE} s")
            self._node.executor.spin_once(timeout_sec=0.1)

    def _is_down(self) -> bool:
        """For two seconds. Without a position, PX4 may not notice that itself."""
        return all(up < GROUND for *_, up in self._truth[-2 * RANGING_RATE :])

    def _range(self) -> None:
        self._truth.append(place := self._processes.truth())
        for name, metres in self._anchors.ranges(*place):
            message = Range(range=metres)
            set_stamp(message.header.stamp, round(place[0] * 1e9))
            self._radios[name].publish(message)

    def _hear_pose(self, pose: Any) -> None:
        north, east, down = pose.position
        self._poses.append((pose.timestamp_sample / 1e6, east, north, -down))

    def _hear_integrity(self, integrity: Integrity) -> None:
        if integrity.reason != self._reason:
            self._reason = integrity.reason
            state = "usable" if integrity.usable else f"not usable: {integrity.reason}"
            self._events.append((integrity.time / 1e9, f"our estimate is {state}"))


def accuracy(truth: Array, poses: Array, when: str, start: float, end: float) -> str:
    chosen = (start < poses[:, 0]) & (poses[:, 0] <= min(end, truth[-1, 0]))
    if not chosen.any():
        return f"No poses were sent {when}."
    true = np.column_stack([np.interp(poses[:, 0], truth[:, 0], it) for it in truth.T[1:]])
    errors = np.linalg.norm(poses[:, 1:] - true, axis=1)[chosen]
    gap = np.diff(poses[:, 0], prepend=poses[0, 0])[chosen].max()
    return (
        f"{chosen.sum()} poses {when}: {np.sqrt(np.mean(errors**2)):.3f} m RMS error, "
        f"{errors.max():.2f} m at most, and gaps of up to {gap:.2f} s."
    )


def ending(truth: Array) -> str:
    """From the start of the fault."""
    if not (row := int((truth[:, 3] < GROUND).argmax())):
        return f"It is still flying, {truth[-1, 3]:.1f} m up."
    seconds, east, north, _ = truth[row] - truth[0]
    duration, *_, climb = truth[row - 1] - truth[max(row - 5, 0)]
    return (
        f"It was down {seconds:.1f} s after the fault began, {np.hypot(east, north):.1f} m from "
        f"where it was then, sinking at {-climb / duration:.1f} m/s."
    )
