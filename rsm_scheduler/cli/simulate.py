"""rsm simulate SCENARIO"""

from argparse import ArgumentParser, Namespace

from rsm_scheduler.cli.options import add_out, add_overrides, overrides_of
from rsm_scheduler.cli.running import run_to_folder
from rsm_scheduler.config.load import load_config
from rsm_scheduler.cycle.tally import Tally
from rsm_scheduler.reporting.summary import format_summary
from rsm_scheduler.simulation.field import require_scenario
from rsm_scheduler.simulation.run import simulate


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "scenario", help="navigation, tracking, tracking_range, field, jammer or a YAML file"
    )
    add_overrides(parser)
    add_out(parser)


def run(arguments: Namespace) -> None:
    config = load_config(arguments.scenario, overrides_of(arguments))
    cycles = require_scenario(config).cycles
    tally = Tally()
    summary = run_to_folder(
        config,
        simulate(config, tally=tally),
        cycles,
        arguments.out,
        lambda: {"sample_problems": tally.by_sensor()},
    )
    print(format_summary(summary))
