"""A graph as a launch description, for the files in launch/."""

import sys
from difflib import get_close_matches
from functools import partial
from typing import Any

from launch.actions import (
    DeclareLaunchArgument,
    EmitEvent,
    ExecuteProcess,
    GroupAction,
    OpaqueFunction,
    Shutdown,
)
from launch.events.process import ShutdownProcess
from launch.logging import get_logger
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.utilities import prefix_namespace

from launch import LaunchDescription
from rsm_scheduler.errors import InputError
from rsm_scheduler.ros.launching.arguments import arguments_of
from rsm_scheduler.ros.launching.graph import RESPAWN_DELAY, Graph, Process, describe
from rsm_scheduler.ros.launching.inclusion import Inclusion

# What launch and launch_ros themselves read, and a command line can set.
LAUNCH_CONFIGURATIONS = (
    "emulate_tty",
    "launch-prefix",
    "launch-prefix-filter",
    "ros_namespace",
    "sigkill_timeout",
    "sigterm_timeout",
)
RUNNING = "rsm_scheduler_graphs"

Running = dict[str, list[Any]]  # the actions of each of the launch's graphs, by its namespace


def launch_description(graph: str) -> Any:
    declarations = [
        DeclareLaunchArgument(each.name, default_value=each.default, description=each.description)
        for each in arguments_of(graph)
    ]
    # They are for --show-args. The group keeps their defaults from the parent and later includes.
    start = OpaqueFunction(function=_actions, args=[graph])
    return LaunchDescription([start, GroupAction(declarations)])


def _actions(context: Any, name: str) -> list[Any]:
    running: Running = context.get_locals_as_dict().get(RUNNING, {})
    context.extend_globals({RUNNING: running})
    try:
        graph = describe(name, _given(context, name), taken=running)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    running[graph.namespace] = [_action(graph, process, running) for process in graph.processes]
    return running[graph.namespace]


def _given(context: Any, graph: str) -> dict[str, str]:
    configurations, inclusion = context.launch_configurations, Inclusion(context)
    names = [argument.name for argument in arguments_of(graph)]
    given = inclusion.take(names)
    for name in inclusion.passed.keys() - {*names, *LAUNCH_CONFIGURATIONS}:
        if inclusion.is_on_the_command_line(f"{graph}.launch.py"):
            given[name] = configurations[name]  # To be refused.
        elif near := get_close_matches(name, names, n=1, cutoff=0.8):
            # Only a warning, since parents often pass one set of arguments to all their includes.
            get_logger("rsm_scheduler").warning(f"{name!r} is ignored; did you mean {near[0]!r}?")

    pushed, own = configurations.get("ros_namespace") or "", given.get("namespace", "")
    # A parent that pushes its own `namespace` argument does not mean it twice.
    if "namespace" not in inclusion.passed and pushed.endswith(f"/{own.strip('/')}"):
        own = ""
    given["namespace"] = prefix_namespace(pushed, own) if own else pushed

    for parameter in reversed(configurations.get("global_params", ())):
        if parameter[0] == "use_sim_time":  # From SetParameter or SetUseSimTime.
            given.setdefault("use_sim_time", str(parameter[1]))
    return given


def _action(graph: Graph, process: Process, running: Running) -> Any:
    options: dict[str, Any] = {"name": process.name, "output": "screen"}
    if process.respawn:
        options |= {"respawn": True, "respawn_delay": RESPAWN_DELAY}
    else:
        options["on_exit"] = partial(_after_exit, graph, process, running)
    if not process.takes_ros_arguments:
        return ExecuteProcess(cmd=list(process.command), **options)
    if process.command:
        options |= {"executable": process.command[0], "arguments": list(process.command[1:])}
        options["exec_name"] = process.name
    else:
        parameters = {
            name: ParameterValue(value, value_type=type(value))
            for name, value in process.parameters.items()
        }
        options |= {"package": "rsm_scheduler", "executable": process.executable}
        options["parameters"] = [parameters]
    if process.nodes:
        del options["name"]  # It would be given to them all.
    return Node(namespace=graph.namespace, ros_arguments=graph.log_arguments(process), **options)


def _after_exit(graph: Graph, process: Process, running: Running, event: Any, context: Any) -> Any:
    is_ending = context.is_shutdown or event.action not in running.get(graph.namespace, ())
    if is_ending or not process.ends_graph(event.returncode):
        return None
    if event.returncode:
        # An exception is what makes `ros2 launch` itself exit with a failure.
        raise ChildProcessError(f"{process.name} ended with status {event.returncode}")
    actions = running.pop(graph.namespace)
    if running:
        return EmitEvent(event=ShutdownProcess(process_matcher=actions.__contains__))
    return Shutdown(reason="the run is complete")
