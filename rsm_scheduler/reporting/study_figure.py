"""The paper's grid of plots: one row for each attacker, one column for each budget."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from rsm_scheduler.files.replacing import replacing
from rsm_scheduler.reporting.palette import GREY, POLICY_COLOURS
from rsm_scheduler.simulation.study import Study, mean_and_ci95

COST_LABELS = {"logdet": "logdet of batch covariance", "trace": "summed covariance trace"}


def write_study_figure(study: Study, path: Path) -> None:
    grid, objective = study.grid, study.config.system.objective
    mean, half_width = mean_and_ci95(study.measure("cost"))
    rows, columns = len(grid.attackers), len(grid.budgets)
    figure = Figure(figsize=(max(7, 3.2 * columns), 2.6 * rows + 0.8), layout="constrained")
    panels = figure.subplots(rows, columns, sharex=True, squeeze=False)
    steps = np.arange(1, grid.steps + 1)
    for case, (policy, attacker, budget) in enumerate(grid.cases()):
        axes = panels[grid.attackers.index(attacker), grid.budgets.index(budget)]
        colour = POLICY_COLOURS.get(policy, GREY)
        low, high = mean[case] - half_width[case], mean[case] + half_width[case]
        axes.fill_between(steps, low, high, color=colour, alpha=0.2, lw=0)
        # Dashed and on top, since `refined` lies exactly under it.
        style = (
            {"ls": (0, (3, 3)), "zorder": 3} if policy == "optimal" else {"marker": "o", "ms": 3}
        )
        axes.plot(steps, mean[case], color=colour, label=policy, **style)
        axes.set_title(f"α = {budget[0]}, β = {budget[1]}, attacker: {attacker}", fontsize=10)
    for axes in panels.flat:
        axes.grid(alpha=0.25)
    for axes in panels[:, 0]:
        axes.set_ylabel(COST_LABELS.get(objective, "cost"))
    for axes in panels[-1]:
        axes.set(xlabel="step", xticks=steps[:: 1 + grid.steps // 12])
    panels[0, 0].legend(fontsize=8)
    figure.suptitle(
        f"{study.config.name}: mean of {study.runs} runs with 95% bands; lower is better"
    )
    with replacing(path) as aside:
        figure.savefig(aside, dpi=100)
