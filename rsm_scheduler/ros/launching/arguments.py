"""The launch arguments of each graph."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from rsm_scheduler.config.load import OVERRIDES
from rsm_scheduler.config.section import Section
from rsm_scheduler.config.wiring import ROS_NAME
from rsm_scheduler.errors import InputError
from rsm_scheduler.files.yaml_file import Entry

SIMULATIONS = ("navigation", "tracking", "jammer")
GRAPHS = (*SIMULATIONS, "deploy", "replay")
LOG_LEVELS = ("debug", "info", "warn", "error", "fatal")


@dataclass(frozen=True)
class Argument:
    name: str
    default: str
    description: str


def arguments_of(graph: str) -> list[Argument]:
    simulated = graph in SIMULATIONS
    config = "the YAML file" + "; by default the one beside the bag" * (graph == "replay")
    arguments = [
        Argument("config", graph if simulated else "", config),
        *(Argument(name, "", f"{text} (default: the file's)") for name, text in OVERRIDES.items()),
        Argument("out", "", "folder for summary.json, cycles.csv, config.yaml and the bag"),
        Argument("record", "false", "record a rosbag2 to <out>/bag"),
        Argument("rviz", "false", "show the run in RViz"),
        Argument("namespace", "", "namespace of the nodes and their topics"),
        Argument("use_sim_time", str(graph != "deploy").lower(), "take the time from /clock"),
        Argument("log_level", "info", f"of the nodes: {', '.join(LOG_LEVELS)}"),
    ]
    if simulated:
        arguments.append(Argument("speed", "10", "times real time; 0 for as fast as possible"))
    if graph == "deploy":
        arguments.append(Argument("autostart", "true", "activate without a lifecycle manager"))
        arguments.append(Argument("composed", "false", "run scheduler and filter in one process"))
    if graph == "replay":
        arguments.append(Argument("bag", "", "the bag, or the run folder that holds it"))
        arguments.append(Argument("speed", "1", "times the recorded speed"))
    return arguments


def read_arguments(graph: str, given: Mapping[str, str]) -> Section:
    values = {argument.name: argument.default for argument in arguments_of(graph)}
    entries = {
        name: Entry(value or None, f"the argument {name}:={value}")
        for name, value in (values | dict(given)).items()
    }
    return Section(Entry(entries, f"the {graph} graph"), values)


def read_namespace(text: str) -> str:
    namespace = re.sub("^/|/$", "", text)
    if namespace and not (ROS_NAME.fullmatch(namespace) and namespace[0] != "/"):
        raise InputError(f"the namespace {text!r} is not a valid ROS name")
    return f"/{namespace}"
