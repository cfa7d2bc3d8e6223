"""rsm replay CONFIG RECORDING"""

import csv
import logging
from argparse import ArgumentParser, Namespace
from itertools import islice
from pathlib import Path
from typing import Any

from rsm_scheduler.cli.options import add_out, add_overrides, overrides_of, several_of
from rsm_scheduler.cli.running import run_to_folder
from rsm_scheduler.config.load import count_of, load_config
from rsm_scheduler.config.model import Config
from rsm_scheduler.recording.replay import Replay
from rsm_scheduler.reporting.summary import COMPARED, format_comparison, format_summary

logger = logging.getLogger("rsm_scheduler")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("config", help="the system's YAML file")
    parser.add_argument("recording", type=Path, help="a table, a rosbag2 folder or a ROS 1 bag")
    parser.add_argument("--truth", type=Path, metavar="FILE", help="a table of time,x,y,z")
    parser.add_argument("--namespace", default="", help="the vehicle, in a bag of several")
    parser.add_argument(
        "--raw",
        action="store_true",
        help="convert the drivers' messages anew, even if the bag logs each cycle's inputs",
    )
    add_overrides(parser, several=["policy"])
    add_out(parser)


def run(arguments: Namespace) -> None:
    policies: list[str | None] = [*several_of(arguments.policy)] or [None]
    configs = [
        load_config(arguments.config, overrides_of(arguments) | {"policy": policy, "cycles": None})
        for policy in policies
    ]
    out = arguments.out
    if len(configs) == 1:
        print(format_summary(_replay(configs[0], arguments, out)))
        return
    summaries = [
        _replay(config, arguments, out and out / config.system.policy) for config in configs
    ]
    print(format_comparison(summaries))
    if configs[0].system.alpha >= len(configs[0].system.sensors):
        logger.warning("there are no more sensors than alpha, so every policy takes them all")
    if out:
        with (out / "comparison.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, ("policy", *COMPARED), extrasaction="ignore")
            writer.writeheader()
            writer.writerows(summaries)


def _replay(config: Config, arguments: Namespace, out: Path | None) -> dict[str, Any]:
    limit = count_of("cycles", arguments.cycles) if arguments.cycles else None
    with Replay(
        config,
        arguments.recording,
        arguments.truth,
        namespace=arguments.namespace,
        raw=arguments.raw,
    ) as replay:
        cycles = min(replay.expected_cycles, limit or replay.expected_cycles)
        summary = run_to_folder(config, islice(replay, limit), cycles, out, replay.findings)
    if arguments.truth and "position_rmse" not in summary:
        logger.warning("%s covers none of the recording's times", arguments.truth)
    return summary
