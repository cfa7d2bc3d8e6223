"""From the scheduler's trigger to its activation's arrival, beside a bare rclpy round trip."""

import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from graphs import free_running, node_command, own_node, running, spin_until, variant
from measuring import at_most, fresh_folder
from rclpy.executors import ExternalShutdownException, SingleThreadedExecutor
from std_msgs.msg import UInt64

from rsm_scheduler.cycle.messages import FilterReport
from rsm_scheduler.drivers import topics
from rsm_scheduler.ros import qos
from rsm_scheduler.ros.encoding import encode, message_class
from rsm_scheduler.ros.runtime import make_executor

ROUNDS, TRIPS = 20, 100
EXECUTORS = {"standard": SingleThreadedExecutor, "events": make_executor}


def round_trip(node: Any, publisher: Any, kind: Any, topic: str) -> Callable[[Any], float]:
    arrivals: list[float] = []
    inbox = node.create_subscription(
        kind, topic, lambda _: arrivals.append(time.perf_counter()), 10
    )
    spin_until(
        node, lambda: publisher.get_subscription_count() and node.count_publishers(inbox.topic_name)
    )
    time.sleep(1)  # For the other side's view of us.

    def trip(message: Any) -> float:
        arrivals.clear()
        started = time.perf_counter()
        publisher.publish(message)
        spin_until(node, lambda: arrivals, 10)
        return arrivals[0] - started

    return trip


def measure(executor: str) -> tuple[float, str]:
    """The scheduler runs as it ships. `executor` is that of the echo and of the trigger."""
    config = variant("tracking", fresh_folder("latency") / "config.yaml", **free_running(50))
    reports, activations = topics.REPORT, topics.ACTIVATION
    with (
        running(node_command("scheduler", config)),
        running([sys.executable, __file__, executor]),
        own_node("trigger", EXECUTORS[executor]) as node,
    ):
        bare = round_trip(node, node.create_publisher(UInt64, "ping", 10), UInt64, "pong")
        trigger = node.create_publisher(message_class(reports.message), reports.name, qos.RECENT)
        ours = round_trip(node, trigger, message_class(activations.message), activations.name)
        names = tuple(f"ground{number}" for number in range(10))
        report = encode(FilterReport(0, 1, np.zeros(6), np.eye(6), active=names, delivered=names))
        bare_times, our_times = [], []
        for _ in range(ROUNDS):
            bare_times += [bare(UInt64()) for _ in range(TRIPS)]
            our_times += [ours(report) for _ in range(TRIPS)]
    (median, p99), (bare_median, bare_p99) = (
        1e6 * np.percentile(times, [50, 99]) for times in (our_times, bare_times)
    )
    detail = f"{median:.0f} µs beside {bare_median:.0f}; p99 {p99:.0f} beside {bare_p99:.0f}"
    return median / bare_median, detail


def main() -> None:
    for executor in EXECUTORS:
        ratio, detail = measure(executor)
        at_most(f"RAM, 100 sensors; bare trip on the {executor} executor", ratio, 2.5, "×", detail)


if __name__ == "__main__":
    with (
        suppress(KeyboardInterrupt, ExternalShutdownException),
        own_node("echo", EXECUTORS[sys.argv[1]]) as echo,
    ):
        pong = echo.create_publisher(UInt64, "pong", 10)
        echo.create_subscription(UInt64, "ping", lambda message: pong.publish(message), 10)
        spin_until(echo, lambda: False, 600)
