"""rsm study SCENARIO"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from tqdm import tqdm

from rsm_scheduler.cli.options import add_out, add_overrides, budgets_of, several_of
from rsm_scheduler.config.load import count_of, load_config
from rsm_scheduler.config.model import JAMMER, Config
from rsm_scheduler.reporting.study_figure import write_study_figure
from rsm_scheduler.simulation.study import Study
from rsm_scheduler.simulation.trial import Grid

ATTACKERS = ("worst", "greedy", "random")
POLICIES = ("refined", "ram", "greedy", "random")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "scenario", help="navigation, tracking, tracking_range, jammer or a YAML file"
    )
    parser.add_argument("--runs", default="100", help="Monte Carlo runs (default: 100)")
    parser.add_argument("--jobs", help="worker processes (default: one for each core)")
    parser.add_argument("--cluster", default="", metavar="ADDRESS", help="a Dask scheduler to use")
    add_overrides(parser, several=["policy", "alpha", "beta", "attacker"])
    add_out(parser, "folder for the results, and to resume from (default: runs/study_SCENARIO)")


def run(arguments: Namespace) -> None:
    config = load_config(
        arguments.scenario, {"seed": arguments.seed, "accuracy": arguments.accuracy}
    )
    folder = arguments.out or Path("runs") / f"study_{config.name}"
    study = Study(config, _grid(config, arguments), count_of("runs", arguments.runs), folder)
    jobs = count_of("jobs", arguments.jobs) if arguments.jobs else -1
    missing = study.prepare()
    with tqdm(total=study.runs, initial=study.runs - len(missing), unit="run") as bar:
        for _ in study.compute(missing, jobs, arguments.cluster):
            bar.update()
    study.write_tables()
    write_study_figure(study, folder / "costs.png")
    _print_final_costs(study)
    print(f"Wrote results.csv, bounds.csv and costs.png to {folder}")


def _grid(config: Config, arguments: Namespace) -> Grid:
    system = config.system
    alphas, betas = several_of(arguments.alpha), several_of(arguments.beta)
    budgets = budgets_of(alphas, betas, system.alpha, config.study_betas or [system.beta])
    policies = several_of(arguments.policy) or config.study_policies or POLICIES
    steps = count_of("cycles", arguments.cycles) if arguments.cycles else 5
    attackers = several_of(arguments.attacker) or [
        *[JAMMER] * (config.attacker == JAMMER),
        *ATTACKERS,
    ]
    return Grid(tuple(policies), tuple(attackers), budgets, steps)


def _print_final_costs(study: Study) -> None:
    grid = study.grid
    costs = dict(zip(grid.cases(), study.measure("cost")[:, :, -1].mean(axis=0), strict=True))
    print(f"Mean cost at step {grid.steps} (lower is better)")
    print("attacker  alpha  beta" + "".join(f"{policy:>12}" for policy in grid.policies))
    for attacker in grid.attackers:
        for budget in grid.budgets:
            cells = "".join(f"{costs[policy, attacker, budget]:12.2f}" for policy in grid.policies)
            print(f"{attacker:<8}{budget[0]:>7}{budget[1]:>6}{cells}")
