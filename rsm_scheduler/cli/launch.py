"""rsm launch GRAPH name:=value…"""

from argparse import ArgumentParser, Namespace

from rsm_scheduler.cli.needs_ros import require_ros
from rsm_scheduler.errors import InputError
from rsm_scheduler.ros.launching.arguments import GRAPHS, arguments_of
from rsm_scheduler.ros.launching.graph import describe
from rsm_scheduler.ros.launching.starter import run_graph


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("graph", choices=GRAPHS)
    parser.add_argument("settings", nargs="*", metavar="name:=value", help="launch arguments")
    parser.add_argument("-s", "--show-args", action="store_true", help="list the graph's arguments")


def run(arguments: Namespace) -> int:
    if arguments.show_args:
        for argument in arguments_of(arguments.graph):
            print(f"{argument.name + ':=' + argument.default:<22}{argument.description}")
        return 0
    for setting in arguments.settings:
        if ":=" not in setting:
            raise InputError(f"write the argument {setting!r} as name:=value")
    require_ros("launch")
    given = dict(setting.split(":=", 1) for setting in arguments.settings)
    return run_graph(describe(arguments.graph, given))
