"""The `field` and `match` keys: where in a message a sensor's value is. Nothing is evaluated."""

import re
from dataclasses import dataclass

from rsm_scheduler.config.section import Section
from rsm_scheduler.errors import InputError, located, quoted

STEP = re.compile(r"([A-Za-z]\w{0,99})(?:\[(?:(\d{1,6})|\*?)\])?", re.ASCII)
MAX_STEPS = 12


@dataclass(frozen=True)
class Step:
    name: str  # in lower case
    index: int | None = None

    def __str__(self) -> str:
        return self.name if self.index is None else f"{self.name}[{self.index}]"


FieldPath = tuple[Step, ...]


@dataclass(frozen=True)
class Selector:
    """With no `field`, the message's type says where the value is."""

    field: tuple[FieldPath, ...] = ()
    match: tuple[tuple[FieldPath, str], ...] = ()

    def __bool__(self) -> bool:
        return bool(self.field or self.match)

    def overlaps(self, other: "Selector") -> bool:
        """Whether the two would read the same value from the same messages."""
        ours, theirs = set(self.match), set(other.match)
        return self.field == other.field and (ours <= theirs or theirs <= ours)


def spelled(path: FieldPath) -> str:
    return ".".join(map(str, path))


def parse_path(text: str) -> FieldPath:
    matches = [STEP.fullmatch(part) for part in text.strip().split(".", MAX_STEPS)]
    steps = [Step(it[1].lower(), int(it[2]) if it[2] else None) for it in matches if it]
    if len(steps) < len(matches):
        raise InputError(f"{quoted(text)} is not a path such as range, link.cm or ranges[2]")
    return tuple(steps)


def read_selector(section: Section) -> Selector:
    # In a table's cell, spaces separate a vector's paths.
    texts = section.texts("field") if "field" in section else ()
    with located(section.place_of("field")):
        field = tuple(parse_path(word.rstrip(",")) for text in texts for word in text.split())
        if "field" in section and not field:
            raise InputError("field is empty; give a path such as range, link.cm or ranges[2]")
    pairs = section.pairs("match") if "match" in section else {}
    with located(section.place_of("match")):
        return Selector(field, tuple((parse_path(key), value) for key, value in pairs.items()))
