"""Which processes make up each graph. The launch files and `rsm launch` both start just these."""

import shutil
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from rsm_scheduler.config.load import OVERRIDES, count_of, load_config
from rsm_scheduler.config.model import Config
from rsm_scheduler.config.section import Section
from rsm_scheduler.cycle.messages import UAV, WSN
from rsm_scheduler.errors import InputError
from rsm_scheduler.reporting.run_folder import start_afresh
from rsm_scheduler.resources import share_folder
from rsm_scheduler.ros.installed import check_installed
from rsm_scheduler.ros.launching import bag_commands
from rsm_scheduler.ros.launching.arguments import LOG_LEVELS, read_arguments, read_namespace
from rsm_scheduler.ros.launching.folders import claim_folder, new_run_folder, scratch_folder
from rsm_scheduler.simulation.field import require_scenario

Parameters = dict[str, str | int | float | bool]

RESPAWN_DELAY = 0.1  # seconds. An autopilot is waiting, and Python's own start paces a crash loop.


@dataclass(frozen=True)
class Process:
    """One of our nodes, with its `parameters`, or any other `command`."""

    name: str
    parameters: Parameters = field(default_factory=dict)
    command: tuple[str, ...] = ()
    takes_ros_arguments: bool = True  # for its name, namespace, log level and remappings
    respawn: bool = False
    may_fail: bool = False
    ends_run: bool = False  # when it finishes
    nodes: tuple[str, ...] = ()  # if it has several, which keep their own names

    @property
    def executable(self) -> str:
        return f"{self.name}_node"

    def ends_graph(self, status: int) -> bool:
        """Whether the others are stopped when it exits with this status and is not respawned."""
        return not self.may_fail if status else self.ends_run


@dataclass(frozen=True)
class Graph:
    namespace: str
    log_level: str
    processes: list[Process]

    def log_arguments(self, process: Process) -> list[str]:
        """For its nodes' loggers alone, since the ROS libraries' debug output would bury them."""
        arguments = []
        for node in process.nodes or [process.name]:
            logger = f"{self.namespace}/{node}".strip("/").replace("/", ".")
            arguments += ["--log-level", f"{logger}:={self.log_level}"]
        return arguments


def describe(graph: str, given: Mapping[str, str], *, taken: Collection[str] = ()) -> Graph:
    """Checks everything and makes the out folder, so that bad input starts nothing.

    `taken` has the namespaces of the launch's other graphs.
    """
    arguments = read_arguments(graph, given)
    namespace = read_namespace(arguments.text("namespace", ""))
    if namespace in taken:
        raise InputError(f"two graphs are in the namespace {namespace}; give each its own")
    log_level = arguments.choice("log_level", LOG_LEVELS)
    overrides = {key: given.get(key) or None for key in OVERRIDES}
    config = load_config(_config_path(graph, arguments), overrides)
    shared = _shared_parameters(config, arguments)
    record, rviz = arguments.flag("record", False), arguments.flag("rviz", False)
    autostart = arguments.flag("autostart", True)
    composed = arguments.flag("composed", False)
    watching: Parameters = {"prepared": True}

    processes = []
    if graph == "replay":
        playback = bag_commands.plan_playback(arguments, config, namespace)
        processes = [Process("player", command=playback.command, ends_run=not playback.last_time)]
        if playback.last_time:
            shared["replaying"], watching["last_time"] = True, playback.last_time
    elif graph == "deploy":
        _check_deployable(config)
    else:
        processes = _simulated_world(config, arguments, shared)
    if rviz:
        processes.append(Process("rviz", command=_rviz_command(config), may_fail=True))
    if record:
        bag_commands.require_recorder()

    out = _out_folder(arguments, config, namespace, record=record)
    watching["out"] = str(out or "")
    endless = graph == "deploy" and "cycles" not in arguments
    if out or rviz or not endless:
        monitor = Process("monitor", shared | watching, may_fail=endless, ends_run=not endless)
        processes.append(monitor)
    if record and out:
        start_afresh(out, config)  # A bag must never lie beside another run's configuration.
        recorder = Process(
            "recorder",
            command=bag_commands.record_command(out, config, namespace),
            takes_ros_arguments=not bag_commands.has_rosbag2(),
            may_fail=graph == "deploy",
        )
        processes.append(recorder)

    managed = shared | {"autostart": autostart}
    listeners = [process.name for process in processes if process.name in ("monitor", "recorder")]
    respawn = graph != "replay" and not config.lockstep
    core = _core(managed, listeners, respawn=respawn, composed=composed)
    return Graph(namespace, log_level, core + processes)


def _core(
    shared: Parameters, listeners: list[str], *, respawn: bool, composed: bool
) -> list[Process]:
    own: Parameters = {"wait_for": " ".join(listeners)}
    if respawn:
        own["datum_file"] = str(scratch_folder() / "datums.json")
    if composed:
        return [Process("composed", shared | own, respawn=respawn, nodes=("scheduler", "filter"))]
    return [
        Process("scheduler", shared, respawn=respawn),
        Process("filter", shared | own, respawn=respawn),
    ]


def _simulated_world(config: Config, arguments: Section, shared: Parameters) -> list[Process]:
    respawn = not require_scenario(config).lockstep
    shared = shared | {"wait_for": "recorder" if arguments.flag("record", False) else ""}
    return [
        Process(UAV, shared | {"speed": arguments.number("speed", most=1e4)}, respawn=respawn),
        Process(WSN, shared, respawn=respawn),
    ]


def _config_path(graph: str, arguments: Section) -> str | Path:
    if graph == "replay" and "config" not in arguments:
        bag = Path(arguments.text("bag")).expanduser()
        for folder in (bag, bag.parent):
            if (folder / "config.yaml").is_file():
                return folder / "config.yaml"
    return arguments.text("config")


def _shared_parameters(config: Config, arguments: Section) -> Parameters:
    system = config.system
    parameters: Parameters = {"config": str(config.path.absolute()), "attacker": config.attacker}
    parameters |= {key: getattr(system, key) for key in ("policy", "alpha", "beta", "seed")}
    if system.accuracy:
        parameters["accuracy"] = system.accuracy
    if "cycles" in arguments:
        parameters["cycles"] = count_of("cycles", arguments.text("cycles"))
    # A simulation that runs freely keeps the machine's time, and publishes no /clock.
    free_running = config.scenario and not config.lockstep and "bag" not in arguments
    parameters["use_sim_time"] = arguments.flag("use_sim_time", False) and not free_running
    return parameters


def _out_folder(arguments: Section, config: Config, namespace: str, *, record: bool) -> Path | None:
    if out := arguments.text("out", ""):
        return claim_folder(Path(out).expanduser().absolute(), config)
    return claim_folder(new_run_folder(namespace), config) if record else None


def _check_deployable(config: Config) -> None:
    if config.lockstep:
        raise InputError(f"{config.path} is a simulation; start it with the navigation graph")
    if config.attacker != "none":
        raise InputError(f"attacker {config.attacker!r} is for simulations and replays only")
    if config.faults and not config.scenario:
        raise InputError(f"{config.path}: faults are for simulations and replays only")
    check_installed(config)


def _rviz_command(config: Config) -> tuple[str, ...]:
    if not (rviz := shutil.which("rviz2")):
        raise InputError("rviz:=true needs RViz: sudo apt install ros-$ROS_DISTRO-rviz2")
    view = str(share_folder() / "config/rsm.rviz")
    return rviz, "-d", view, "-f", config.world_frame
