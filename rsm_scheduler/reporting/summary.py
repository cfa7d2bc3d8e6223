"""A run's summary in words."""

from collections.abc import Mapping, Sequence
from typing import Any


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
        values["problems"] = ", ".join(f"{count} {kind}" for kind, count in problems.items())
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
    ("position RMSE", "{position_rmse:.3f} m"),
    ("final position", "({position}) m"),
    ("worst-case spread", "{mean_worst_position_std:.3f} m on average"),
    ("certified ratio", "{mean_certified_ratio:.1%} of the best possible, on average"),
    ("decision time", "{milliseconds:.2f} ms on average"),
    ("reduced protection", "{reduced_protection_cycles} cycles had fewer than alpha sensors"),
    ("fallback", "{fallback_cycles} cycles had no scheduler"),
    ("deadline", "cut {deadline_cuts} searches short"),
    ("same as recorded", "{repeated_decisions} of {recorded_decisions} decisions"),
    ("missing samples", "the recording lacks {missing_samples} of the {wanted_samples} wanted"),
    ("sample problems", "{problems}"),
)

COMPARED = ("position_rmse", "mean_worst_position_std", "mean_certified_ratio", "missing_samples")


def format_summary(summary: Mapping[str, Any]) -> str:
    return "\n".join([summary["name"], *(f"  {a:<20}{b}" for a, b in summary_lines(summary))])


def format_comparison(summaries: Sequence[Mapping[str, Any]]) -> str:
    keys = [key for key in COMPARED if key in summaries[0]]
    lines = ["  ".join([f"{'policy':<8}", *keys])]
    for summary in summaries:
        cells = (f"{summary[key]:>{len(key)}.{4 if key != COMPARED[-1] else 12}g}" for key in keys)
        lines.append("  ".join([f"{summary['policy']:<8}", *cells]))
    return "\n".join(lines)
