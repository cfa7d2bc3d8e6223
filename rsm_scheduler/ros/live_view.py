"""Markers and paths for RViz."""

from collections import deque
from math import isfinite
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, PoseStamped
from nav_msgs.msg import Path
from std_msgs.msg import ColorRGBA
from transforms3d.quaternions import mat2quat
from visualization_msgs.msg import Marker, MarkerArray

from rsm_scheduler.arrays import Array
from rsm_scheduler.config.model import Config
from rsm_scheduler.cycle.messages import CycleResult
from rsm_scheduler.cycle.roster import roster_after
from rsm_scheduler.estimation.checks import as_square
from rsm_scheduler.reporting.palette import GREEN, SKY, STATE_COLOURS
from rsm_scheduler.ros import qos
from rsm_scheduler.ros.encoding import set_vector
from rsm_scheduler.ros.ports import Ports

PERIOD = 0.2
PATH_LENGTH = 500
MAX_LABELS = 30


class LiveView:
    """Stamps are left at 0, which RViz takes for "now" whatever clock the run uses."""

    def __init__(self, ports: Ports, config: Config) -> None:
        self._config = config
        self._latest: CycleResult | None = None
        self._markers = ports.publisher(
            "visualization/markers", "visualization_msgs/msg/MarkerArray", qos.NEWEST
        )
        self._paths: list[tuple[Any, deque[Any]]] = [
            (ports.publisher(topic, "nav_msgs/msg/Path", qos.NEWEST), deque(maxlen=PATH_LENGTH))
            for topic in ("visualization/estimated_path", "visualization/true_path")
        ]
        ports.every(PERIOD, self._draw)

    def add(self, result: CycleResult) -> None:
        self._latest = result
        estimate = result.report.state[: self._config.system.motion.dimensions]
        for (_, poses), position in zip(self._paths, (estimate, result.true_position), strict=True):
            if position is not None:
                poses.append(self._framed(PoseStamped()))
                set_vector(poses[-1].pose.position, position)

    def _draw(self) -> None:
        if self._latest and self._markers.get_subscription_count():
            markers = [
                self._ellipsoid(self._latest),
                self._protection(self._latest),
                *self._sensors(self._latest),
            ]
            markers += [] if self._latest.jammer is None else [self._jammer(self._latest.jammer)]
            self._markers.publish(MarkerArray(markers=markers))
        for publisher, poses in self._paths:
            if poses and publisher.get_subscription_count():
                publisher.publish(self._framed(Path(poses=list(poses))))

    def _ellipsoid(self, result: CycleResult) -> Any:
        """Three sigma of the position."""
        dimensions = self._config.system.motion.dimensions
        spread = np.eye(3) * 1e-6
        spread[:dimensions, :dimensions] = as_square(result.report.covariance)[
            :dimensions, :dimensions
        ]
        variances, axes = np.linalg.eigh(spread)
        marker = self._framed(
            Marker(ns="covariance", type=Marker.SPHERE, color=_colour(GREEN, 0.4))
        )
        set_vector(marker.pose.position, result.report.state[:dimensions])
        set_vector(marker.scale, 6 * np.sqrt(np.maximum(variances, 1e-12)))
        turn = marker.pose.orientation
        turn.w, turn.x, turn.y, turn.z = mat2quat(axes * np.sign(np.linalg.det(axes))).tolist()
        return marker

    def _protection(self, result: CycleResult) -> Any:
        """The cylinder of the protection levels. Without a vertical one it is a disc."""
        marker = self._framed(Marker(ns="protection", type=Marker.CYLINDER))
        integrity = result.integrity
        if not integrity or not isfinite(radius := integrity.horizontal_protection_level):
            marker.action = Marker.DELETE
            return marker
        marker.color = _colour(SKY if integrity.usable else STATE_COLOURS["failed"], 0.2)
        reach = integrity.vertical_protection_level
        set_vector(
            marker.pose.position, result.report.state[: self._config.system.motion.dimensions]
        )
        set_vector(marker.scale, 2 * np.array([radius, radius, reach if isfinite(reach) else 0.01]))
        return marker

    def _jammer(self, position: Array) -> Any:
        threat = self._config.system.threat
        width = 2 * float((threat and threat.jammer_radius) or 0)
        colour = _colour(STATE_COLOURS["failed"], 0.3)
        marker = self._framed(Marker(ns="jammer", type=Marker.CYLINDER, color=colour))
        set_vector(marker.pose.position, position)
        set_vector(marker.scale, np.array([width, width, 0.1]))
        return marker

    def _sensors(self, result: CycleResult) -> list[Any]:
        report, activation = result.report, result.activation
        sensors = roster_after(self._config.system, report.roster).sensors
        states = dict.fromkeys(sensors, "idle")
        states |= dict.fromkeys(activation.unavailable if activation else (), "unavailable")
        states |= dict.fromkeys(report.active, "active")
        states |= dict.fromkeys(activation.bait if activation else (), "bait")
        states |= dict.fromkeys(report.failed, "failed")
        states |= dict.fromkeys(report.suspects, "suspect")

        # Sensors that have no place of their own stand in a ring around the origin.
        models = [spec.model for spec in sensors.values()]
        places = {m.name: m.position for m in models if m.position is not None}
        unplaced = [name for name in sensors if name not in places]
        radius = max([2 + len(unplaced) / 5, *(1.2 * np.abs(p).max() for p in places.values())])
        for number, name in enumerate(unplaced):
            angle = 2 * np.pi * number / len(unplaced)
            places[name] = radius * np.array([np.cos(angle), np.sin(angle)])

        dots = self._framed(Marker(ns="sensors", type=Marker.SPHERE_LIST))
        set_vector(dots.scale, np.full(3, radius / 25))
        dots.points = [_point(places[name]) for name in sensors]
        dots.colors = [_colour(STATE_COLOURS[states[name]]) for name in sensors]
        markers = [dots]
        for number, name in enumerate(sensors if len(sensors) <= MAX_LABELS else ()):
            label = Marker(ns="names", id=number, type=Marker.TEXT_VIEW_FACING, text=name)
            label.color, label.scale.z = _colour("#ffffff"), float(radius / 25)
            label.pose.position = _point(places[name])
            label.pose.position.z += float(radius / 15)
            label.lifetime.sec = 1  # So that it fades when its sensor leaves.
            markers.append(self._framed(label))
        return markers

    def _framed(self, message: Any) -> Any:
        message.header.frame_id = self._config.world_frame
        return message


def _point(position: Array) -> Any:
    point = Point()
    set_vector(point, position)
    return point


def _colour(code: str, opacity: float = 1.0) -> Any:
    red, green, blue = (value / 255 for value in bytes.fromhex(code[1:]))
    return ColorRGBA(r=red, g=green, b=blue, a=opacity)
