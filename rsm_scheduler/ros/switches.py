"""Activation in forms that drivers and other filters understand: flags, services and relays."""

import time
from collections.abc import Collection, Mapping
from typing import Any

from std_msgs.msg import Bool
from std_srvs.srv import SetBool

from rsm_scheduler.config.model import Config
from rsm_scheduler.ros import qos
from rsm_scheduler.ros.ports import Ports

SERVICE_TIMEOUT = 2.0


class _Flag:
    def __init__(self, ports: Ports, topic: str) -> None:
        self._publisher = ports.publisher(topic, "std_msgs/msg/Bool", qos.NEWEST)
        self._published: bool | None = None

    def set(self, active: bool) -> None:
        if active != self._published:
            self._publisher.publish(Bool(data=active))
            self._published = active


class _Service:
    """Never waits for an answer. It asks again until the driver confirms the wanted state."""

    def __init__(self, ports: Ports, sensor: str, name: str) -> None:
        self._client = ports.client(SetBool, name)
        self._sensor, self._name, self._tally = sensor, name, ports.tally
        self._confirmed: bool | None = None
        self._call: tuple[Any, bool, float] | None = None  # future, what was asked, and when

    def set(self, active: bool) -> None:
        if self._call and not self._settle(*self._call):
            return
        self._call = None
        if not self._client.service_is_ready():
            self._confirmed = None  # A driver that comes back is told again.
            self._tally.add(self._sensor, "no_service", f"{self._name} is not available")
        elif active != self._confirmed:
            future = self._client.call_async(SetBool.Request(data=active))
            self._call, self._confirmed = (future, active, time.monotonic()), None

    def _settle(self, future: Any, asked: bool, when: float) -> bool:
        if future.done() and future.result().success:
            self._confirmed = asked
            return True
        if time.monotonic() - when < SERVICE_TIMEOUT:
            return False
        self._client.remove_pending_request(future)
        self._tally.add(self._sensor, "not_switched", f"{self._name} refused or did not answer")
        return True


class Switches:
    def __init__(self, ports: Ports, config: Config) -> None:
        self._active: Collection[str] = ()
        self._switches: list[tuple[str, _Flag | _Service]] = []
        self._relay_topics: dict[str, str] = {}
        self._relays: dict[str, Any] = {}  # by topic, which sensors may share
        for name, wiring in config.wiring.items():
            if wiring.enable_topic:
                self._switches.append((name, _Flag(ports, wiring.enable_topic)))
            if wiring.enable_service:
                self._switches.append((name, _Service(ports, name, wiring.enable_service)))
            if (topic := wiring.relay_topic) and wiring.source:
                self._relay_topics[name] = topic
                if topic not in self._relays:
                    self._relays[topic] = ports.publisher(
                        topic, wiring.source.message, qos.reliable(10)
                    )
        self.are_used = bool(self._switches or self._relays)

    def set_active(self, active: Collection[str]) -> None:
        self._active = set(active)
        for name, switch in self._switches:
            switch.set(name in self._active)

    def is_relayed(self, sensor: str) -> bool:
        return sensor in self._relay_topics and sensor in self._active

    def relay(self, is_safe: Mapping[str, bool], data: bytes) -> None:
        """A message goes to a topic once, and only if it is safe for each sensor relayed there."""
        held = {self._relay_topics[name] for name, safe in is_safe.items() if not safe}
        for topic in {self._relay_topics[name] for name in is_safe} - held:
            self._relays[topic].publish(data)
