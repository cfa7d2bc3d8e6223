"""A graph as a launch description, for the files in launch/."""

import sys
from functools import partial
from typing import Any

from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction, Shutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchDescription
from rsm_scheduler.errors import InputError
from rsm_scheduler.ros.launching.arguments import arguments_of
from rsm_scheduler.ros.launching.graph import RESPAWN_DELAY, Graph, Process, describe


def launch_description(graph: str) -> Any:
    declarations = [
        DeclareLaunchArgument(each.name, default_value=each.default, description=each.description)
        for each in arguments_of(graph)
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=_actions, args=[graph])])


def _actions(context: Any, name: str) -> list[Any]:
    given = {each.name: context.launch_configurations[each.name] for each in arguments_of(name)}
    # Run directly, every argument is meant for us. Included, the others are the parent's.
    if "rsm_scheduler" in sys.argv and f"{name}.launch.py" in sys.argv:
        given |= dict(argument.split(":=", 1) for argument in context.argv if ":=" in argument)
    try:
        graph = describe(name, given)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    return [_action(graph, process) for process in graph.processes]


def _action(graph: Graph, process: Process) -> Any:
    options: dict[str, Any] = {"name": process.name, "output": "screen"}
    if process.respawn:
        options |= {"respawn": True, "respawn_delay": RESPAWN_DELAY}
    else:
        options["on_exit"] = partial(_after_exit, process)
    if process.command:
        return ExecuteProcess(cmd=list(process.command), **options)
    parameters = {
        name: ParameterValue(value, value_type=type(value))
        for name, value in process.parameters.items()
    }
    return Node(
        package="rsm_scheduler",
        executable=process.executable,
        namespace=graph.namespace,
        parameters=[parameters],
        ros_arguments=["--log-level", graph.log_setting(process)],
        **options,
    )


def _after_exit(process: Process, event: Any, context: Any) -> Any:
    if context.is_shutdown or not process.ends_graph(event.returncode):
        return None
    if event.returncode:
        # An exception is what makes `ros2 launch` itself exit with a failure.
        raise ChildProcessError(f"{process.name} ended with status {event.returncode}")
    return Shutdown(reason="the run is complete")
