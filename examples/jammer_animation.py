"""Animates the jammer scenario, planned for the jammer and for a count of failures.

python examples/jammer_animation.py jammer.gif
"""

import sys

import numpy as np
from matplotlib.animation import PillowWriter
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Ellipse

from rsm_scheduler.config.load import load_config
from rsm_scheduler.config.model import Config
from rsm_scheduler.cycle.messages import CycleResult
from rsm_scheduler.estimation.sensors.placed import PlacedSensor
from rsm_scheduler.reporting.palette import BLUE, GREEN, GREY, INK, STATE_COLOURS
from rsm_scheduler.simulation.attacker import JammerWatch
from rsm_scheduler.simulation.run import simulate

PLANS: dict[str, dict[str, object]] = {
    "for the jammer": {},
    "for two failures (RAM)": {"policy": "ram", "beta": 2},
}


def draw(axes: Axes, config: Config, results: list[CycleResult], plan: str) -> None:
    now, threat, jammed = results[-1], config.system.threat, STATE_COLOURS["failed"]
    assert threat and threat.jammer_radius and now.jammer is not None
    axes.add_patch(Circle(tuple(now.jammer), threat.jammer_radius, color=jammed, alpha=0.15, lw=0))
    for sensor in config.system.models:
        assert isinstance(sensor, PlacedSensor)
        is_active = sensor.name in now.report.active
        colour = jammed if sensor.name in now.report.failed else GREEN if is_active else GREY
        axes.plot(*sensor.position, "^", color=colour, ms=7 if is_active else 3)

    true = np.array([each.true_position for each in results])
    estimated = np.array([each.report.state[:2] for each in results])
    axes.plot(*true.T, color=INK, lw=1)
    axes.plot(*estimated.T, color=BLUE, lw=1.5)
    variances, directions = np.linalg.eigh(now.report.covariance[:2, :2])
    width, height = 6 * np.sqrt(variances)
    angle = np.degrees(np.arctan2(directions[1, 0], directions[0, 0]))
    axes.add_patch(Ellipse(estimated[-1], width, height, angle=angle, color=BLUE, alpha=0.3, lw=0))
    error = np.sqrt(np.square(estimated - true).sum(axis=1).mean())
    axes.set(xlim=(-60, 60), ylim=(-60, 60), xticks=[], yticks=[], aspect="equal")
    axes.set_title(f"Planned {plan}: {error:.1f} m RMS", fontsize=10)


def main(path: str) -> None:
    runs = {}
    for plan, overrides in PLANS.items():
        config = load_config("jammer", overrides)
        runs[plan] = list(map(JammerWatch(config).located, simulate(config)))
    figure, writer = Figure(figsize=(7.6, 4), layout="constrained"), PillowWriter(fps=6)
    panels = figure.subplots(1, len(runs))
    with writer.saving(figure, path, dpi=80):
        for end in range(1, len(runs[plan]) + 1):
            for axes, (plan, results) in zip(panels, runs.items(), strict=True):
                axes.clear()
                draw(axes, config, results[:end], plan)
            writer.grab_frame()


if __name__ == "__main__":
    main(sys.argv[1] if sys.argv[1:] else "jammer.gif")
