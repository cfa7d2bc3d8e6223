"""rsm play BAG"""

import logging
from argparse import REMAINDER, ArgumentParser, Namespace
from pathlib import Path

from rsm_scheduler.cli.needs_ros import require_ros
from rsm_scheduler.errors import InputError
from rsm_scheduler.recording.opening import open_bag

logger = logging.getLogger("rsm_scheduler")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("bag", type=Path, help="a rosbag2 folder or a ROS 1 bag")
    parser.add_argument("--rate", type=float, default=1.0, help="times the recorded speed")
    parser.add_argument("--topics", nargs="+", default=[], help="play these alone")
    parser.add_argument("--remap", nargs="+", default=[], metavar="OLD:=NEW", help="rename topics")
    parser.add_argument(
        "--wait-for",
        nargs="+",
        default=[],
        metavar="NODE",
        help="start when these listen (default: when anyone does)",
    )
    parser.add_argument("--ros-args", nargs=REMAINDER, default=[], help="as for any node")


def run(arguments: Namespace) -> int:
    require_ros("play")
    from rsm_scheduler.ros import runtime
    from rsm_scheduler.ros.bag_player import Player
    from rsm_scheduler.ros.encoding import message_class

    if not 0 < arguments.rate <= 1e4:
        raise InputError(f"--rate must be above 0 and at most 10000, not {arguments.rate}")
    renamed = dict(remap.partition(":=")[::2] for remap in arguments.remap)
    if not all(renamed.values()):
        raise InputError("write each --remap as OLD:=NEW")
    with open_bag(arguments.bag) as bag:
        names = {}
        for topic in arguments.topics or bag.types:
            if topic not in bag.types:
                raise InputError(f"{bag.path}: no topic {topic!r}; {bag.listing()}")
            try:
                message_class(bag.types[topic])
                names[topic] = renamed.get(topic, topic)
            except InputError as error:
                logger.warning("skipping %s: %s", topic, error)
        if not names:
            raise InputError(f"{bag.path}: nothing to play; {bag.listing()}")
        return runtime.run(
            lambda: Player(bag, names, arguments.rate, arguments.wait_for),
            ["--ros-args", *arguments.ros_args],
        )
