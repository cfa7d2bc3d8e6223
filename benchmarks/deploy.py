"""The CPU use of `deploy` at 50 Hz with 12 driver topics, beside the release and a bare node."""

import pickle
import sys
import time
from collections import deque
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import psutil
import vehicle
from graphs import own_node, running, spin_until
from measuring import MEGABYTE, at_most, fresh_folder
from release import release_command

from rsm_scheduler.drivers import standard, topics
from rsm_scheduler.ros import diagnostics
from rsm_scheduler.ros.encoding import message_class
from rsm_scheduler.ros.installed import is_installed
from rsm_scheduler.ros.runtime import make_executor

ROUNDS, SETTLING, SECONDS = 3, 3, 8
# With fewer estimates than this share, or a larger error in metres, a run does not count.
LEAST_CYCLES, LARGEST_ERROR = 0.9, 0.2
HERE = Path(__file__).parent


@dataclass(frozen=True)
class Load:
    percent: float  # of a core
    megabytes: float


def listen(node: Any, stack: ExitStack, topic: str, message: str) -> deque[Any]:
    heard: deque[Any] = deque(maxlen=100_000)
    subscription = node.create_subscription(
        message_class(message), topic, lambda it: heard.append(it), 100
    )
    stack.callback(node.destroy_subscription, subscription)
    return heard


def spin_for(node: Any, seconds: float) -> None:
    end = time.monotonic() + seconds
    spin_until(node, lambda: time.monotonic() > end, seconds + 10)


def check_tracking(command: Sequence[str], estimates: Sequence[Any]) -> None:
    errors = [
        standard.vector(it.pose.pose.position) - vehicle.track(standard.stamp(it) or 0)[0][0]
        for it in estimates
    ]
    error = np.sqrt(3 * np.mean(np.square(errors)))
    if len(errors) < LEAST_CYCLES * SECONDS * vehicle.RATE or not error < LARGEST_ERROR:
        raise RuntimeError(f"{command}: {len(errors)} estimates in {SECONDS} s, {error:.2f} m off")


def load_of(node: Any, command: Sequence[str], *, tracks: bool = True) -> Load:
    """Of a launch's nodes, or else of the command itself. Only the odometry is listened to."""
    with running(command) as started, ExitStack() as stack:
        estimates = listen(node, stack, topics.ODOMETRY, topics.ODOMETRY_MESSAGE)
        spin_until(node, lambda: estimates)
        spin_for(node, SETTLING)
        processes: list[psutil.Process] = started.children() or [started]
        estimates.clear()
        for process in processes:
            process.cpu_percent()
        spin_for(node, SECONDS)
        percent = sum(process.cpu_percent() for process in processes)
        if tracks:
            check_tracking(command, estimates)
        return Load(percent, sum(process.memory_info().rss for process in processes) / MEGABYTE)


def medians(rounds: Sequence[Sequence[Load]]) -> list[Load]:
    return [
        Load(median(it.percent for it in loads), median(it.megabytes for it in loads))
        for loads in zip(*rounds, strict=True)
    ]


def note_traffic(node: Any, command: Sequence[str], path: Path) -> None:
    """What a deployment hears and says, for the bare node. It must be using the IMU."""
    each_cycle = {it.name: it.message for it in (topics.REPORT, topics.ACTIVATION)}
    each_cycle[topics.ODOMETRY] = topics.ODOMETRY_MESSAGE
    if is_installed(topics.TF_MESSAGE):
        each_cycle[topics.TF] = topics.TF_MESSAGE
    with running(command), ExitStack() as stack:
        heard = {topic: listen(node, stack, topic, kind) for topic, kind in each_cycle.items()}
        statuses = listen(node, stack, topics.DIAGNOSTICS, topics.DIAGNOSTICS_MESSAGE)
        spin_until(node, lambda: all(heard.values()) and len(statuses) > 2 * SETTLING)
    reports = list(heard[topics.REPORT.name])[-vehicle.RATE :]
    if all(it.imu_problem or it.fallback or not it.delivered for it in reports):
        raise RuntimeError("the filter does not use the IMU, the scheduler and the sensors")
    newest = {it.status[0].name: it for it in statuses}
    outputs = {
        1 / vehicle.RATE: [(topic, messages[-1]) for topic, messages in heard.items()],
        diagnostics.PERIOD: [(topics.DIAGNOSTICS, it) for it in newest.values()],
    }
    inputs = {it["topic"]: message_class(it["message"]) for _, it in vehicle.drivers(imu=True)}
    path.write_bytes(pickle.dumps((inputs, outputs)))


def launch(config: Path, *arguments: str) -> list[str]:
    return ["rsm", "launch", "deploy", f"config:={config}", "log_level:=error", *arguments]


def beside_the_release(node: Any, folder: Path) -> None:
    command = launch(vehicle.write_config(folder / "plain.yaml", imu=False))
    commands = release_command(*command), command
    with running([sys.executable, vehicle.__file__]):
        theirs, ours = medians([[load_of(node, it) for it in commands] for _ in range(ROUNDS)])
    label, detail = "on its defaults", f"{ours.percent:.1f}% of a core beside {theirs.percent:.1f}"
    at_most(f"{label}, beside the release", ours.percent / theirs.percent, 0.7, detail=detail)
    detail = f"{ours.megabytes:.0f} MB beside {theirs.megabytes:.0f}"
    at_most(f"{label}: memory", ours.megabytes / theirs.megabytes, 1, detail=detail)


def beside_a_bare_node(node: Any, folder: Path) -> None:
    command = launch(vehicle.write_config(folder / "imu.yaml", imu=True), "composed:=true")
    bare_command = [sys.executable, str(HERE / "bare_node.py"), str(folder / "traffic.pickle")]
    with running([sys.executable, vehicle.__file__, "imu"]):
        note_traffic(node, command, folder / "traffic.pickle")
        ours, bare = medians(
            [
                (load_of(node, command), load_of(node, bare_command, tracks=False))
                for _ in range(ROUNDS)
            ]
        )
    label, detail = "composed, 200 Hz IMU", f"{ours.percent:.1f}% beside {bare.percent:.1f}"
    at_most(f"{label}, beside a bare node", ours.percent / bare.percent, 1.3, detail=detail)
    at_most(f"{label}: memory", ours.megabytes, 100, " MB", f"beside {bare.megabytes:.0f}")


def main() -> None:
    folder = fresh_folder("deploy")
    with own_node("watcher", make_executor) as node:
        beside_the_release(node, folder)
        beside_a_bare_node(node, folder)
