"""Several replays of one recording side by side: as text, as a table and as a figure."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from rsm_scheduler.errors import InputError
from rsm_scheduler.files.replacing import replacing
from rsm_scheduler.reporting.palette import GREY, POLICY_COLOURS
from rsm_scheduler.reporting.run_folder import is_run_folder
from rsm_scheduler.reporting.summary import format_problems

Summaries = Mapping[str, Mapping[str, Any]]  # by the name of each run's folder

TABLE, FIGURE = "comparison.csv", "comparison.png"
FIRST_COLUMNS = (
    *("policy", "position_rmse", "mean_worst_position_std", "mean_certified_ratio"),
    "missing_samples",
)
SPENT = ("samples_used", "energy")
COLUMNS = (*FIRST_COLUMNS, "alpha", "beta", "horizontal_rmse", "within_3_sigma", "run", *SPENT)
SHOWN = ("alpha", "beta", "position_rmse", "within_3_sigma", *SPENT, *FIRST_COLUMNS[2:])
SIGNATURE = "rsm_scheduler comparison"


def check_comparison_files(folder: Path) -> None:
    table, figure = folder / TABLE, folder / FIGURE
    if table.exists() and not _is_our_table(table):
        raise InputError(f"{table} would be overwritten; use another out")
    if figure.exists() and SIGNATURE.encode() not in figure.read_bytes():
        raise InputError(f"{figure} would be overwritten; use another out")


def format_comparison(summaries: Summaries) -> str:
    runs = list(summaries.values())
    shared = [text for text in runs[0]["problems"] if all(text in it["problems"] for it in runs)]
    lines = format_problems(shared, "What went wrong in every run")
    for name, summary in summaries.items():
        own = [text for text in summary["problems"] if text not in shared]
        lines += format_problems(own[:1], f"What went wrong in {name}")
    keys = [key for key in SHOWN if any(key in summary for summary in runs)]
    lines.append("  ".join([f"{'policy':<11}", *keys]))
    for summary in runs:
        cells = (_cell(summary.get(key)).rjust(len(key)) for key in keys)
        lines.append("  ".join([f"{summary['policy']:<11}", *cells]))
    return "\n".join(lines)


def write_comparison(folder: Path, summaries: Summaries) -> None:
    with replacing(folder / TABLE) as aside, aside.open("w", newline="") as file:
        writer = csv.DictWriter(file, COLUMNS, extrasaction="ignore")
        writer.writeheader()
        writer.writerows({**summary, "run": name} for name, summary in summaries.items())
    with replacing(folder / FIGURE) as aside:
        _draw(list(summaries.values()), aside)


def _cell(value: float | None) -> str:
    return "" if value is None else f"{value:.0f}" if value >= 1000 else f"{value:.4g}"


def _is_our_table(path: Path) -> bool:
    """It has just our columns, and each of its rows has its run beside it."""
    reader = csv.DictReader(path.read_text(errors="replace").splitlines())
    try:
        if tuple(reader.fieldnames or ()) not in (FIRST_COLUMNS, COLUMNS[: -len(SPENT)], COLUMNS):
            return False
        runs = [row.get("run", row["policy"]) for row in reader]
    except csv.Error:
        return False
    return bool(runs) and all(run and is_run_folder(path.parent / run) for run in runs)


def _draw(runs: Sequence[Mapping[str, Any]], path: Path) -> None:
    """Error against alpha, with a panel for each beta. With one alpha, against beta."""
    from matplotlib.figure import Figure  # Slow to import, and a single replay draws nothing.

    def values_of(key: str) -> list[Any]:
        return list(dict.fromkeys(run[key] for run in runs))

    error, label = "position_rmse", "position RMSE (m)"
    if not all(error in run for run in runs):
        error, label = "mean_position_std", "the filter's own position std (m)"
    across, per_panel = ("alpha", "beta") if len(values_of("alpha")) > 1 else ("beta", "alpha")
    panels = sorted(values_of(per_panel))
    figure = Figure(figsize=(max(6, 3.6 * len(panels)), 3.8), layout="constrained")
    grid = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for axes, panel in zip(grid, panels, strict=True):
        for policy in values_of("policy"):
            chosen = (run for run in runs if (run["policy"], run[per_panel]) == (policy, panel))
            points = sorted((run[across], run.get(error, float("nan"))) for run in chosen)
            colour = POLICY_COLOURS.get(policy, GREY)
            axes.plot(*zip(*points, strict=True), "o-", ms=4, color=colour, label=policy)
        axes.set(title=f"{per_panel} {panel}", xlabel=across, xticks=sorted(values_of(across)))
        axes.grid(alpha=0.25)
    errors = [run[error] for run in runs if run.get(error)]
    if errors and max(errors) > 10 * min(errors):
        grid[0].set_yscale("log")
    grid[0].set_ylabel(label)
    grid[0].legend()
    figure.suptitle(f"{runs[0]['name']}, with attacker '{runs[0]['attacker']}'".replace("$", ""))
    figure.savefig(path, dpi=110, metadata={"Software": SIGNATURE})
