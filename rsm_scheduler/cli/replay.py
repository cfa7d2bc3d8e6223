"""rsm replay CONFIG RECORDING"""

import logging
from argparse import ArgumentParser, Namespace
from itertools import islice, product
from pathlib import Path
from typing import Any

from rsm_scheduler.cli.options import add_out, add_overrides, budgets_of, overrides_of, several_of
from rsm_scheduler.cli.running import run_to_folder
from rsm_scheduler.config.load import count_of, load_config
from rsm_scheduler.config.model import Config
from rsm_scheduler.cycle.system import MAX_SENSORS
from rsm_scheduler.recording.replay import Replay
from rsm_scheduler.reporting.comparison import (
    check_comparison_files,
    format_comparison,
    write_comparison,
)
from rsm_scheduler.reporting.run_folder import check_folder
from rsm_scheduler.reporting.summary import format_summary

logger = logging.getLogger("rsm_scheduler")

NUMBER_LISTS = ("alpha", "beta")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("config", help="the system's YAML file")
    parser.add_argument(
        "recording", type=Path, nargs="+", help="a bag, a flight log, or one or several tables"
    )
    parser.add_argument("--truth", type=Path, metavar="FILE", help="a table of time,x,y,z")
    parser.add_argument("--namespace", default="", help="the vehicle, in a recording of several")
    parser.add_argument(
        "--raw",
        action="store_true",
        help="convert the drivers' messages anew, even if the bag logs each cycle's inputs",
    )
    add_overrides(parser, several=["policy"], number_lists=NUMBER_LISTS)
    add_out(parser)


def run(arguments: Namespace) -> None:
    configs, out = _configs(arguments), arguments.out
    if len(configs) == 1:
        print(format_summary(_replay(next(iter(configs.values())), arguments, out)))
        return
    if out:
        check_comparison_files(out)
        for name, config in configs.items():
            check_folder(out / name, config)
    summaries = {name: _replay(it, arguments, out and out / name) for name, it in configs.items()}
    print(format_comparison(summaries))
    if all(it.system.alpha >= len(it.system.sensors) for it in configs.values()):
        logger.warning("there are no more sensors than alpha, so every policy takes them all")
    if out:
        write_comparison(out, summaries)


def _configs(arguments: Namespace) -> dict[str, Config]:
    """Every run that is asked for, by the name of its folder."""
    policies: list[str | None] = [*several_of(arguments.policy)] or [None]
    given = overrides_of(arguments) | {"cycles": None}
    alphas, betas = (several_of([getattr(arguments, key) or ""]) for key in NUMBER_LISTS)
    budgets: list[dict[str, int]] = [{}]
    if len(alphas) > 1 or len(betas) > 1:
        # The file's own budget serves where none is given, and must not get in the way otherwise.
        neutral = {"alpha": MAX_SENSORS if alphas else None, "beta": 0 if betas else None}
        system = load_config(
            arguments.config, neutral | {"policy": "ram", "attacker": "none"}
        ).system
        pairs = budgets_of(alphas, betas, system.alpha, [system.beta])
        budgets = [{"alpha": alpha, "beta": beta} for alpha, beta in pairs]
    configs = {}
    for budget, policy in product(budgets, policies):
        config = load_config(arguments.config, given | budget | {"policy": policy})
        labels = [config.system.policy, *(f"{key}{count}" for key, count in budget.items())]
        configs["_".join(labels)] = config
    return configs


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
