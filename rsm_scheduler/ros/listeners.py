"""Holding the first cycle back until those who must not miss it are listening."""

from collections.abc import Sequence
from typing import Any

from rsm_scheduler.drivers.topics import resolve
from rsm_scheduler.ros.parameters import fixed


def read_listeners(node: Any) -> list[str]:
    return str(fixed(node, "wait_for", "", "nodes that must listen before the first cycle")).split()


def absent_listeners(node: Any, listeners: Sequence[str], topics: Sequence[str]) -> list[str]:
    """Those that lack one of the topics. A name's ending is enough, as in rosbag2_recorder."""
    audiences = [
        [it.node_name for it in node.get_subscriptions_info_by_topic(name)]
        for name in (resolve(node.get_namespace(), topic) for topic in topics)
    ]
    return [
        listener
        for listener in listeners
        if not all(any(name.endswith(listener) for name in audience) for audience in audiences)
    ]
