"""The figures of the run report."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from rsm_scheduler.reporting.palette import BLUE, GREEN, GREY, INK, ORANGE, SKY, STATE_COLOURS
from rsm_scheduler.reporting.run_data import RunData

WIDTH = 10
MAX_LABELLED_SENSORS = 24
# Beyond this many points a drawing is stored as pixels, to keep the page light.
MAX_VECTOR_POINTS = 5_000
UNUSABLE: dict[str, Any] = {"color": STATE_COLOURS["failed"], "label": "not usable"}


def map_figure(run: RunData) -> Figure:
    figure = Figure(figsize=(WIDTH, 6), layout="constrained")
    axes, data = figure.subplots(), run.columns
    if run.has("fix_x"):
        axes.plot(data["fix_x"], data["fix_y"], ".", color=ORANGE, ms=4, label="position samples")
    if run.has("true_x"):
        axes.plot(data["true_x"], data["true_y"], color=INK, lw=1.5, label="truth", **_dots(run))
    axes.plot(data["x"], data["y"], color=BLUE, lw=1.2, label="estimate")
    axes.plot(data["x"][0], data["y"][0], "o", color=BLUE, mfc="white", label="start")
    if (unusable := data["usable"] == 0).any():
        axes.plot(data["x"][unusable], data["y"][unusable], ".", ms=3, **UNUSABLE)
    _draw_jammer(axes, run)
    placed = [
        (spec.model.name, spec.model.position, duty)
        for spec, duty in zip(run.config.system.sensors.values(), run.duty, strict=False)
        if spec.model.position is not None and spec.is_placed
    ]
    if placed:
        x, y = np.array([place[:2] for _, place, _ in placed]).T
        sizes = [12 + 120 * duty for *_, duty in placed]
        colours = [GREEN if duty else GREY for *_, duty in placed]
        axes.scatter(x, y, sizes, colours, marker="^", lw=0, label="sensors, sized by duty")
    for name, place, _ in placed if len(placed) <= MAX_LABELLED_SENSORS else ():
        label = name.replace("$", r"\$")  # Not the start of a formula.
        axes.annotate(
            label, tuple(place[:2]), xytext=(6, 5), textcoords="offset points", fontsize=8
        )
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel="x, east (m)", ylabel="y, north (m)")
    return _finished(figure, run, [axes])


def _dots(run: RunData) -> dict[str, Any]:
    """For a line that depends on the truth, and would not show at a lone checkpoint."""
    known = np.pad(np.isfinite(run.columns["true_x"]), 1)
    is_lone = known[1:-1] & ~known[:-2] & ~known[2:]
    return {"marker": "o", "ms": 4, "markevery": is_lone.tolist()} if is_lone.any() else {}


def _draw_jammer(axes: Axes, run: RunData) -> None:
    threat, colour = run.config.system.threat, STATE_COLOURS["failed"]
    if run.has("jammer_x") and threat and threat.jammer_radius:
        x, y = (run.columns[key][np.isfinite(run.columns[key])] for key in ("jammer_x", "jammer_y"))
        axes.plot(x, y, ":", color=colour, lw=1, label="jammer, and its last reach")
        axes.add_patch(Circle((x[-1], y[-1]), threat.jammer_radius, color=colour, alpha=0.15, lw=0))


def error_figure(run: RunData) -> Figure:
    names = "xyz"[: run.config.system.motion.dimensions]
    figure, panels = _time_panels(len(names))
    for axes, name in zip(panels, names, strict=True):
        band = 3 * run.columns[f"std_{name}"]
        axes.fill_between(run.seconds, -band, band, color=SKY, alpha=0.35, lw=0, label="3 sigma")
        if (unusable := run.columns["usable"] == 0).any():
            full_height = axes.get_xaxis_transform()
            axes.fill_between(
                run.seconds, 0, 1, unusable, alpha=0.2, transform=full_height, **UNUSABLE
            )
        shown = band
        if run.has("true_x"):
            error = run.columns[name] - run.columns[f"true_{name}"]
            axes.plot(run.seconds, error, color=BLUE, lw=1, label="error", **_dots(run))
            shown = np.fmax(band, np.abs(error))
        if np.isfinite(shown).any():
            # A vague first guess would flatten all that follows it.
            reach = 1.15 * np.nanmax(shown[len(shown) // 50 :])
            axes.set_ylim(-reach, reach)
        axes.set_ylabel(f"{name} (m)")
    return _finished(figure, run, panels[:1])


def protection_figure(run: RunData) -> Figure:
    system, data = run.config.system, run.columns
    errors = [data[axis] - data[f"true_{axis}"] for axis in "xyz"]
    shown = {"horizontal": np.hypot(*errors[:2]), "vertical": np.abs(errors[2])}
    figure, panels = _time_panels(system.motion.dimensions - 1)
    for axes, (name, error) in zip(panels, shown.items(), strict=False):
        level = data[f"{name}_protection_level"]
        axes.plot(run.seconds, level, color=ORANGE, lw=1, label="protection level")
        if run.has("true_x"):
            axes.plot(run.seconds, error, color=BLUE, lw=1, label="error", **_dots(run))
        if len(finite := level[np.isfinite(level)]):
            axes.set_ylim(
                0, 1.15 * np.nanmax([np.percentile(finite, 98), *error[len(error) // 50 :]])
            )
        axes.set_ylabel(f"{name} (m)")
    if np.isfinite(limit := system.integrity.alert_limit):
        panels[0].axhline(limit, ls="--", lw=1, color=STATE_COLOURS["failed"], label="alert limit")
        panels[0].set_ylim(top=max(panels[0].get_ylim()[1], 1.15 * limit))
    return _finished(figure, run, panels[:1])


def certificate_figure(run: RunData) -> Figure:
    figure, (gains, ratio, spread) = _time_panels(3)
    data = run.columns
    gains.plot(run.seconds, data["best_possible_gain"], color=GREY, lw=1, label="best possible")
    gains.plot(run.seconds, data["guaranteed_gain"], color=BLUE, lw=1, label="guaranteed")
    ratio.plot(run.seconds, data["ratio"], color=BLUE, lw=1)
    spread.plot(run.seconds, data["worst_position_std"], color=BLUE, lw=1)
    for axes, key in ((gains, "best_possible_gain"), (spread, "worst_position_std")):
        positive = data[key][data[key] > 0]
        if len(positive) and positive.max() > 10 * np.median(positive):
            axes.set_yscale("log")
    gains.set_ylabel(f"gain ({run.config.system.objective})")
    ratio.set(ylabel="ratio", ylim=(0, 1.05))
    spread.set_ylabel("worst-case\nspread (m)")
    return _finished(figure, run, [gains])


def timing_figure(run: RunData) -> Figure:
    figure, (axes,) = _time_panels(1)
    axes.plot(run.seconds, 1000 * run.columns["decision_seconds"], color=BLUE, lw=1)
    axes.set_ylabel("decision (ms)")
    axes.set_ylim(bottom=0)
    return _finished(figure, run, [])


def _time_panels(count: int) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(WIDTH, 0.7 + 1.5 * count), layout="constrained")
    panels = list(figure.subplots(count, sharex=True, squeeze=False)[:, 0])
    panels[-1].set_xlabel("time since the first cycle (s)")
    return figure, panels


def _finished(figure: Figure, run: RunData, with_legend: list[Axes]) -> Figure:
    for axes in figure.axes:
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
        for artist in (*axes.lines, *axes.collections):
            artist.set_rasterized(len(run.seconds) > MAX_VECTOR_POINTS)
    for axes in with_legend:
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncol=5, frameon=False, borderpad=0)
    return figure
