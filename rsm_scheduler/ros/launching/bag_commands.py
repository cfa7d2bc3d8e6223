"""The commands that record and play: rosbag2's where it is installed, else our own."""

import os
import re
import shutil
from collections import deque
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from rsm_scheduler.config.model import Config
from rsm_scheduler.config.section import Section
from rsm_scheduler.drivers import topics
from rsm_scheduler.drivers.decoding import time_of
from rsm_scheduler.errors import InputError
from rsm_scheduler.recording.opening import open_bag, require_rosbags

# `ros2 bag play` cannot wait for subscribers, so the nodes get this many seconds to start.
ROSBAG2_DELAY = 8


@dataclass(frozen=True)
class Playback:
    command: tuple[str, ...]
    last_time: int  # the stamp of the last logged cycle; 0 if the bag has no such log


def installed_executable(name: str) -> str:
    for prefix in os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep):
        if prefix and (path := Path(prefix, "lib/rsm_scheduler", name)).exists():
            return str(path)
    raise InputError(
        "the package's nodes are not built, or their workspace is not sourced: run 'colcon build' "
        "and source install/setup.bash, or run 'make build' and put 'tools/env' before the command"
    )


def has_rosbag2() -> bool:
    return bool(shutil.which("ros2") and find_spec("ros2bag"))


def record_command(out: Path, config: Config, namespace: str) -> tuple[str, ...]:
    if has_rosbag2():
        # A pattern, since that is the one way to name topics that every distribution takes.
        names = (topics.resolve(namespace, name) for name in topics.recorded_topics(config))
        pattern = f"^({'|'.join(map(re.escape, names))})$"
        return "ros2", "bag", "record", "--output", str(out / "bag"), "--regex", pattern
    require_rosbags()
    options = "--out", str(out), "--namespace", namespace, "--prepared"
    return installed_executable("rsm"), "record", str(out / "config.yaml"), *options


def plan_playback(arguments: Section, config: Config, namespace: str) -> Playback:
    speed = arguments.number("speed", least=1e-3, most=1e4)
    with open_bag(Path(arguments.text("bag")).expanduser().absolute()) as bag:
        from rsm_scheduler.recording.bag_inputs import find_inputs

        try:
            found = find_inputs(bag, config, namespace)
        except InputError:
            found = find_inputs(bag, config)  # It may be played into another namespace.
        names, last_time = dict(found.streams), 0
        if found.cycles:
            names[found.cycles] = topics.INPUTS.name
            for _, _, last in deque(bag.messages([found.cycles]), maxlen=1):
                last_time = time_of(last.header.stamp) if last.cycle else 0
            if not last_time:
                raise InputError(f"{bag.path}: the recording ends before its first cycle")
        elif config.attacker != "none" or config.faults:
            raise InputError(f"{bag.path} has no {topics.INPUTS.name}; attack it with 'rsm replay'")
        if found.truth:
            names[found.truth] = topics.TRUTH.name

    remaps = [f"{old}:={topics.resolve(namespace, new)}" for old, new in names.items()]
    options = str(bag.path), "--rate", str(speed), "--topics", *names, "--remap", *remaps
    if has_rosbag2() and False:
        clock = () if topics.CLOCK in names.values() else ("--clock", "200")
        waits = "--delay", str(ROSBAG2_DELAY), "--wait-for-all-acked", "5000"
        return Playback(("ros2", "bag", "play", *options, *clock, *waits), last_time)
    listeners = ("filter", "monitor") if found.truth else ("filter",)
    command = installed_executable("rsm"), "play", *options, "--wait-for", *listeners
    return Playback(command, last_time)
