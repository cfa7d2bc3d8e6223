"""A draft as commented YAML, and as a few lines for the terminal."""

import textwrap
from collections.abc import Iterator

import yaml

from rsm_scheduler.recording.drafting.draft import Draft
from rsm_scheduler.recording.drafting.survey import Find, Keys

WIDTH = 100
ORDER = (
    "name",
    "type",
    "position",
    "reference",
    "at_one_metre",
    "exponent",
    "std",
    "period",
    "delay",
    "scale",
    "bias",
    "bias_std",
    "drift",
)


def as_yaml(draft: Draft, recording: str) -> str:
    lines = [*_comment(f"Drafted by 'rsm init' from {recording!r}. Check what it calls a guess.")]
    for key, value in draft.keys.items():
        lines += [*_comment(draft.notes.get(key, "")), f"{key}: {_flow(value, 2)}"]
    lines += ["", "sensors:"]
    last_note = None
    for find in draft.sensors:
        if (note := _sentence(find.notes)) != last_note:
            lines += _comment(last_note := note, "  ")
        lines.append(f"  - {_flow(_ordered(find), 4)}")
    if draft.unplaced:
        lines += _comment(
            draft.advice + " Then uncomment them, and raise alpha." * bool(draft.sensors), "  "
        )
    for find in draft.unplaced:
        entry = f"  - {_flow(_ordered(find), 4)}".splitlines()
        lines += [f"  # {line[2:]}" for line in entry] if draft.sensors else entry
    if remarks := list(_omissions(draft)):
        lines += ["", *(line for remark in remarks for line in _comment(remark))]
    return "\n".join(lines) + "\n"


def as_summary(draft: Draft) -> str:
    lines = []
    for find in (*draft.sensors, *draft.unplaced):
        notes = ["needs a position"] * find.lacks_position + find.notes
        lines.append(
            f"{find.name}: {find.type}, {1 / find.keys['period']:.3g} Hz; {'; '.join(notes)}"
        )
    for key in ("motion", "attitude", "imu"):
        if key in draft.keys:
            lines.append(f"{key}: {draft.notes[key]}")
    return "\n".join([*lines, *_omissions(draft)])


def _omissions(draft: Draft) -> Iterator[str]:
    reasons: dict[str, list[str]] = {}
    for find in draft.finds:
        if find.left_out:
            reasons.setdefault(find.left_out, []).append(find.name)
    yield from (f"Left out {', '.join(names)}: {reason}." for reason, names in reasons.items())
    yield from draft.remarks


def _ordered(find: Find) -> Keys:
    lacking = ("position", "reference")[: find.lacks_position * (1 + (find.type == "tdoa"))]
    keys = find.keys | {key: ["X", "Y", "Z"] for key in lacking}
    return {key: keys[key] for key in ORDER if key in keys} | keys


def _sentence(notes: list[str]) -> str:
    return "; ".join(notes) + "." * bool(notes)


def _flow(value: object, indent: int) -> str:
    """Lines break between a mapping's keys, and nowhere else."""
    if not isinstance(value, dict):
        return yaml.safe_dump(
            [value], default_flow_style=True, allow_unicode=True, width=2**30, sort_keys=False
        ).strip()[1:-1]
    lines = [""]
    for key, inner in value.items():
        pair = f"{_flow(key, 0)}: {_flow([inner], 0)[1:-1]}, "
        if lines[-1] and len(lines[-1] + pair) > WIDTH - 12:
            lines.append("")
        lines[-1] += pair
    return "{" + f"\n{' ' * (indent + 1)}".join(map(str.rstrip, lines)).rstrip(",") + "}"


def _comment(text: str, indent: str = "") -> list[str]:
    return textwrap.wrap(text, WIDTH, initial_indent=f"{indent}# ", subsequent_indent=f"{indent}# ")
