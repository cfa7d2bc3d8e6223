"""rsm record CONFIG --out DIR"""

from argparse import REMAINDER, SUPPRESS, ArgumentParser, Namespace
from pathlib import Path

from rsm_scheduler.cli.needs_ros import require_ros
from rsm_scheduler.config.load import load_config
from rsm_scheduler.errors import InputError
from rsm_scheduler.recording.opening import require_rosbags
from rsm_scheduler.reporting.run_folder import check_folder, start_afresh
from rsm_scheduler.ros.installed import check_installed
from rsm_scheduler.ros.launching.arguments import read_namespace


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("config", nargs="?", help="the running system's YAML file, for its topics")
    parser.add_argument("--out", type=Path, metavar="DIR", help="gets bag/ and config.yaml")
    parser.add_argument("--namespace", default="", help="the running system's namespace")
    parser.add_argument("--prepared", action="store_true", help=SUPPRESS)  # by a launch
    parser.add_argument("--ros-args", nargs=REMAINDER, default=[], help="as for any node")


def run(arguments: Namespace) -> int:
    require_ros("record")
    require_rosbags()
    from rsm_scheduler.ros import runtime
    from rsm_scheduler.ros.bag_recorder import Recorder

    if not arguments.config or not arguments.out:
        raise InputError("say what to record and where: rsm record CONFIG --out DIR")
    config, namespace = load_config(arguments.config), read_namespace(arguments.namespace)

    def start() -> Recorder:
        check_installed(config)
        if not arguments.prepared:
            check_folder(arguments.out, config)
            start_afresh(arguments.out, config)
        return Recorder(arguments.out / "bag", config, namespace)

    return runtime.run(start, ["--ros-args", *arguments.ros_args])
