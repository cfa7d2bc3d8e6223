"""The commands that record, with rosbag2 where it is installed, and that play."""

import os
import re
import shutil
from collections import deque
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import yaml

from rsm_scheduler.config.model import Config
from rsm_scheduler.config.section import Section
from rsm_scheduler.drivers import topics
from rsm_scheduler.drivers.decoding import time_of
from rsm_scheduler.errors import InputError
from rsm_scheduler.recording.bag_inputs import find_inputs
from rsm_scheduler.recording.opening import open_bag, require_rosbags
from rsm_scheduler.ros.installed import check_installed, topics_to_record, versioned_topic
from rsm_scheduler.ros.launching.folders import scratch_folder

RECORDER_DEPTH = 1_000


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


def require_recorder() -> None:
    if not has_rosbag2():
        require_rosbags()


def open_topics(config: Config) -> set[str]:
    """Those that our nodes take from any publisher. A recorder must ask as little of them."""
    names = {topics.FAILURES.name}
    if not config.lockstep:
        names |= {topics.HEALTH.name, topics.MEASUREMENTS.name, topics.DESCRIPTIONS.name}
        names.add(config.diagnostics_topic)
    return names


def record_command(out: Path, config: Config, namespace: str) -> tuple[str, ...]:
    if has_rosbag2():
        options = _rosbag2_options(config, namespace)
        return "ros2", "bag", "record", "--output", str(out / "bag"), *options
    config_file = str(out / "config.yaml")
    return installed_executable("rsm"), "record", config_file, "--out", str(out), "--prepared"


def _rosbag2_options(config: Config, namespace: str) -> list[str]:
    # A pattern, since that is the one way to name topics that every distribution takes.
    names = (topics.resolve(namespace, name) for name in topics_to_record(config))
    options = ["--regex", f"^({'|'.join(map(re.escape, names))})$"]

    # By itself it asks for all that the first publisher offers, which shuts out later ones.
    lenient = {"reliability": "best_effort", "durability": "volatile"}
    history = {"history": "keep_last", "depth": RECORDER_DEPTH}
    profiles = {topics.resolve(namespace, name): lenient | history for name in open_topics(config)}
    overrides = scratch_folder() / "qos.yaml"
    overrides.write_text(yaml.safe_dump(profiles))
    options += ["--qos-profile-overrides-path", str(overrides)]

    # Without the presets, a kill can corrupt SQLite's file, and loses MCAP's whole open chunk.
    if os.environ.get("ROS_DISTRO") == "humble":
        return [*options, "--storage", "sqlite3", "--storage-preset-profile", "resilient"]
    # It takes no namespace, so its name tells it from another vehicle's.
    name = f"{namespace}/rosbag2_recorder".lstrip("/").replace("/", "_")
    options += ["--node-name", name]
    return [*options, "--storage", "mcap", "--storage-preset-profile", "fastwrite"]


def plan_playback(arguments: Section, config: Config, namespace: str) -> Playback:
    speed = arguments.number("speed", least=1e-3, most=1e4)
    with open_bag(Path(arguments.text("bag")).expanduser().absolute()) as bag:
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
        else:
            check_installed(config)
            heard = {source.topic: versioned_topic(source) for source in config.sources}
            names = {old: heard.get(new, new) for old, new in names.items()}
        if found.truth:
            names[found.truth] = topics.TRUTH.name

    remaps = [f"{old}:={topics.resolve(namespace, new)}" for old, new in names.items()]
    options = str(bag.path), "--rate", str(speed), "--topics", *names, "--remap", *remaps
    listeners = [topics.resolve(namespace, node) for node in ("scheduler", "filter", "monitor")]
    if arguments.flag("record", False):
        listeners.append("recorder")
    command = installed_executable("rsm"), "play", *options, "--wait-for", *listeners
    return Playback(command, last_time)
