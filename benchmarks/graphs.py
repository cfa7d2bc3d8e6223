"""Running nodes for a benchmark, on loopback and in a domain of their own."""

import os
import signal
import subprocess
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import psutil
import rclpy
import yaml
from rclpy.executors import SingleThreadedExecutor

from rsm_scheduler.config.load import find_config
from rsm_scheduler.cycle.messages import FilterReport
from rsm_scheduler.drivers import topics
from rsm_scheduler.ros import qos
from rsm_scheduler.ros.launching.bag_commands import installed_executable
from rsm_scheduler.ros.ports import Ports

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
if os.environ.get("ROS_DISTRO") == "humble":
    os.environ["ROS_LOCALHOST_ONLY"] = "1"
os.environ["ROS_DOMAIN_ID"] = os.environ.setdefault("BENCH_DOMAIN_ID", str(1 + os.getpid() % 100))


def variant(scenario: str, path: Path, **changes: Any) -> Path:
    """A shipped scenario with some keys changed. A mapping is merged, and None removes a key."""
    document = yaml.safe_load(find_config(scenario).read_text())
    for key, value in changes.items():
        document[key] = document.get(key, {}) | value if isinstance(value, dict) else value
    path.write_text(yaml.safe_dump(document))
    return path


def free_running(rate: float) -> dict[str, Any]:
    """The changes that make a scenario run on the machine's clock, as a vehicle does."""
    return {
        "rate": rate,
        "horizon": 1,
        "attacker": "none",
        "motion": {"process_noise": None, "acceleration_noise": 0.5},
        "health": {"timeout": 0.5},
        "simulation": {"lockstep": False, "cycles": 10**6},
    }


def node_command(name: str, config: Path, *parameters: str) -> list[str]:
    settings = (word for each in (f"config:={config}", *parameters) for word in ("-p", each))
    return [installed_executable(f"{name}_node"), "--ros-args", "--log-level", "error", *settings]


@contextmanager
def running(command: Sequence[str], **options: Any) -> Iterator[psutil.Popen]:
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, **options)
    try:
        yield process
    finally:
        if process.poll() is None:
            process.send_signal(signal.SIGINT)
            try:
                process.wait(20)
            except psutil.TimeoutExpired:
                process.kill()


@contextmanager
def own_node(name: str, make_executor: Callable[[], Any] = SingleThreadedExecutor) -> Iterator[Any]:
    rclpy.init(args=[])
    node = rclpy.create_node(name)
    executor = make_executor()
    executor.add_node(node)
    try:
        yield node
    finally:
        executor.shutdown()
        node.destroy_node()
        rclpy.try_shutdown()


def spin_until(node: Any, condition: Callable[[], object], limit: float = 60) -> None:
    give_up = time.monotonic() + limit
    while not condition():
        if time.monotonic() > give_up:
            raise TimeoutError(f"nothing happened for {limit} s")
        node.executor.spin_once(timeout_sec=0.1)


def collect_reports(node: Any, keep: int = 10_000) -> deque[FilterReport]:
    """Fills with the filter's newest reports while the node spins."""
    reports: deque[FilterReport] = deque(maxlen=keep)
    Ports(node).inlet(topics.REPORT, reports.append, qos.reliable(100))
    return reports
