"""A run's summary in words."""

from collections.abc import Mapping
from math import inf
from textwrap import fill
from typing import Any

from rsm_scheduler.reporting.verdict import is_overconfident


def summary_lines(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Labels and their texts, for whatever the summary holds."""
    problems: dict[str, int] = {}
    for kinds in summary.get("sample_problems", {}).values():
        for kind, count in kinds.items():
            problems[kind] = problems.get(kind, 0) + count
    values = {key: value for key, value in summary.items() if value not in (None, [])}
    if "mean_decision_seconds" in values:
        values["milliseconds"] = 1000 * values["mean_decision_seconds"]
    if "final_position" in values:
        values["position"] = ", ".join(f"{value:.2f}" for value in values["final_position"])
    if problems:
        values["bad_samples"] = ", ".join(f"{count} {kind}" for kind, count in problems.items())
    if values.get("cycles_with_truth", inf) < values.get("cycles", 0) / 2:
        values["sparse_truth"] = values["cycles_with_truth"]
    if values.get("reasons"):
        values["reason"] = next(iter(values["reasons"]))
    if is_overconfident(summary):
        values["void"] = "void, since the estimate is worse than it claims"
        values.pop("mean_worst_position_std", None)
    if "void" in values or not values.get("mean_certified_ratio"):
        values.pop("mean_certified_ratio", None)
    for key in ("reduced_protection_cycles", "fallback_cycles", "deadline_cuts", "missing_samples"):
        if not values.get(key):
            values.pop(key, None)
    lines = []
    for label, template in TEMPLATES:
        try:
            lines.append((label, template.format_map(values)))
        except KeyError:
            continue
    return lines


TEMPLATES = (
    ("schedule", "{policy} among {sensors} sensors, alpha {alpha}, beta {beta}"),
    ("cycles", "{cycles}"),
    ("failures", "{failures}, with attacker '{attacker}'"),
    ("scored", "only the {sparse_truth} cycles that have a truth"),
    ("position RMSE", "{position_rmse:.3f} m"),
    ("horizontal RMSE", "{horizontal_rmse:.3f} m"),
    ("within 3 sigma", "{within_3_sigma:.1%} of the cycles"),
    ("usable", "{usable:.1%} of the cycles since the first fix"),
    (
        "protection level",
        "{mean_protection_level:.2f} m on average, in {protected:.1%} of the cycles",
    ),
    ("within that level", "{within_protection_level:.2%} of those cycles"),
    ("final position", "({position}) m"),
    ("worst-case spread", "{mean_worst_position_std:.3f} m on average"),
    ("accuracy", "{accuracy:g} m, met in {accuracy_met:.1%} of the cycles"),
    ("energy", "{energy:,.6g}, with {mean_active_sensors:.1f} sensors active on average"),
    ("samples used", "{samples_used:,}"),
    ("certified ratio", "{mean_certified_ratio:.1%} of the best possible, on average"),
    ("certificates", "{void}"),
    ("no guarantee", "in {cycles_without_guarantee} cycles, most often because {reason}"),
    ("decision time", "{milliseconds:.2f} ms on average"),
    ("reduced protection", "{reduced_protection_cycles} cycles had fewer than alpha sensors"),
    ("fallback", "{fallback_cycles} cycles had no scheduler"),
    ("deadline", "cut {deadline_cuts} searches short"),
    ("same as recorded", "{repeated_decisions} of {recorded_decisions} decisions"),
    ("missing samples", "the recording lacks {missing_samples} of the {wanted_samples} wanted"),
    ("sample problems", "{bad_samples}"),
)


def format_problems(problems: list[str], heading: str = "What went wrong") -> list[str]:
    """Lines to open with, if there are problems."""
    lines = [fill(text, 100, initial_indent="  - ", subsequent_indent="    ") for text in problems]
    return [f"{heading}:", *lines] if lines else []


def format_summary(summary: Mapping[str, Any]) -> str:
    lines = (f"  {label:<20}{text}" for label, text in summary_lines(summary))
    return "\n".join([*format_problems(summary["problems"]), summary["name"], *lines])
