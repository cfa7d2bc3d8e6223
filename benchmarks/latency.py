"""From the scheduler's trigger to its activation's arrival, beside a bare rclpy round trip."""

import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from graphs import free_running, node_command, own_node, running, spin_until, variant
from measuring import at_most, fresh_folder
from rclpy.executors import ExternalShutdownException, SingleThreadedExecutor
from std_msgs.msg import UInt64

from rsm_scheduler.cycle.messages import FilterReport
from rsm_scheduler.drivers import topics
from rsm_scheduler.ros import qos
from rsm_scheduler.ros.ports import Ports
from rsm_scheduler.ros.runtime import make_executor

ROUNDS, TRIPS = 20, 100
EXECUTORS = {"standard": SingleThreadedExecutor, "events": make_executor}

Send = Callable[[], None]
Trip = Callable[[], float]


def round_trip(node: Any, publisher: Any, topic: str, send: Send, arrivals: list[float]) -> Trip:
    spin_until(node, lambda: publisher.get_subscription_count() and node.count_publishers(topic))
    time.sleep(1)  # For the other side's view of us.

    def trip() -> float:
        arrivals.clear()
        started = time.perf_counter()
        send()
        spin_until(node, lambda: arrivals, 10)
        return arrivals[0] - started

    return trip


def bare_trip(node: Any) -> Trip:
    arrivals: list[float] = []
    node.create_subscription(UInt64, "pong", lambda _: arrivals.append(time.perf_counter()), 10)
    ping = node.create_publisher(UInt64, "ping", 10)
    return round_trip(node, ping, "pong", partial(ping.publish, UInt64()), arrivals)


def our_trip(node: Any) -> Trip:
    """From the report's record to the activation's, through the ports that the filter has."""
    arrivals: list[float] = []
    ports, names = Ports(node), tuple(f"ground{number}" for number in range(10))
    ports.inlet(topics.ACTIVATION, lambda _: arrivals.append(time.perf_counter()), qos.reliable(10))
    trigger = ports.outlet(topics.REPORT, qos.RECENT)
    report = FilterReport(0, 1, np.zeros(6), np.eye(6), active=names, delivered=names)
    send = partial(trigger.send, report)
    return round_trip(node, trigger.publisher, topics.ACTIVATION.name, send, arrivals)


def measure(executor: str) -> tuple[float, str]:
    """The scheduler runs as it ships. `executor` is that of the echo and of the trigger."""
    config = variant("tracking", fresh_folder("latency") / "config.yaml", **free_running(50))
    with (
        running(node_command("scheduler", config)),
        running([sys.executable, __file__, executor]),
        own_node("trigger", EXECUTORS[executor]) as node,
    ):
        bare, ours = bare_trip(node), our_trip(node)
        bare_times, our_times = [], []
        for _ in range(ROUNDS):
            bare_times += [bare() for _ in range(TRIPS)]
            our_times += [ours() for _ in range(TRIPS)]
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
