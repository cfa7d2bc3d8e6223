"""Whether those for whom a bag is played are ready for it."""

from collections.abc import Collection
from typing import Any

from rsm_scheduler.drivers import topics
from rsm_scheduler.ros import qos
from rsm_scheduler.ros.ports import Ports


class Audience:
    def __init__(self, ports: Ports, played: Collection[str], nodes: Collection[str]) -> None:
        """Without `nodes`, any subscriber will do."""
        self._ports, self._nodes = ports, nodes
        # A node takes /clock from its start, long before it is ready for the rest.
        self._played = set(played) - {topics.CLOCK} or set(played)
        self._has_decided: dict[str, bool] = {}

    def absent(self) -> str:
        if not self._nodes:
            return "" if self._subscribers(self._played) else "a subscriber"
        # Scheduler and monitor hear the bag through their filter. A composed scheduler has no
        # subscription to its reports, and shows by that to the sensors' health.
        beside = (self._beside_subscribers(it.name) for it in (topics.REPORT, topics.HEALTH))
        present = self._subscribers(self._played.union(*beside))
        names = [topics.resolve(it.node_namespace, it.node_name) for it in present]
        return " and ".join(node for node in self._nodes if not _is_among(node, names))

    def has_decided(self) -> bool:
        """Whether each scheduler has answered its filter. They may meet long after we see them."""
        for topic in self._beside_subscribers(topics.ACTIVATION.name) - self._played:
            if topic not in self._has_decided and self._ports.node.count_publishers(topic):
                self._listen_for_decision(topic)
        return all(self._has_decided.values())

    def _listen_for_decision(self, topic: str) -> None:
        def hear(_: bytes) -> None:
            self._has_decided[topic] = True

        self._has_decided[topic] = False
        self._ports.subscribe_raw(topic, topics.ACTIVATION.message, hear, qos.NEWEST)

    def _beside_subscribers(self, topic: str) -> set[str]:
        return {topics.resolve(it.node_namespace, topic) for it in self._subscribers(self._played)}

    def _subscribers(self, names: Collection[str]) -> list[Any]:
        node = self._ports.node
        return [it for name in names for it in node.get_subscriptions_info_by_topic(name)]


def _is_among(node: str, full_names: Collection[str]) -> bool:
    """Unless it starts with a slash, a name's ending is enough, as in /rosbag2_recorder."""
    return any(name == node if node[:1] == "/" else name.endswith(node) for name in full_names)
