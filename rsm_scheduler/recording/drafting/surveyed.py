"""The file of anchors' places, and which sensor each of them is."""

import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from rsm_scheduler.config.sensors import MAX_TABLE_BYTES
from rsm_scheduler.cycle.system import MAX_SENSORS
from rsm_scheduler.errors import InputError, located, quoted
from rsm_scheduler.files.headings import LENGTHS, as_key, listed, name_of
from rsm_scheduler.files.table import Table, open_table
from rsm_scheduler.recording.drafting import names
from rsm_scheduler.recording.drafting.survey import Find
from rsm_scheduler.recording.table_files import plain_id

logger = logging.getLogger("rsm_scheduler")

FARTHEST = 1e9  # metres


@dataclass(frozen=True, eq=False)
class Anchor:
    name: str
    position: list[float]


class Anchors:
    def __init__(self, path: Path, usual_height: float) -> None:
        """They stand at the `usual_height` if the file has no z."""
        self.path = path
        self._by_key: dict[str, Anchor] = {}
        self._used: set[Anchor] = set()
        with open_table(path, "x", MAX_TABLE_BYTES) as table:
            for line, anchor in _anchors_in(table, usual_height):
                if self._by_key.setdefault(_key(anchor.name), anchor) is not anchor:
                    raise InputError(
                        f"{table.place(line)}: the anchor {quoted(anchor.name)} is repeated"
                    )
                if len(self._by_key) > MAX_SENSORS:
                    raise InputError(f"{path}: more than the limit of {MAX_SENSORS:,} anchors")
        if not self._by_key:
            raise InputError(f"{path}: holds no anchor; each is a row of name,x,y,z")
        places: dict[tuple[float, ...], str] = {}
        for anchor in self._by_key.values():
            if (first := places.setdefault(tuple(anchor.position), anchor.name)) != anchor.name:
                logger.warning("%s: %s and %s are at the same place", path, first, anchor.name)
                break

    def named(self, name: str) -> Anchor | None:
        return self._by_key.get(_key(name))

    def within(self, name: str) -> list[Anchor]:
        """Those whose names are words of this one, as a0 is of range_a0, in their order."""
        words, found, start = _key(name).split("_")[:20], [], 0
        while start < len(words):
            spans = ((end, "_".join(words[start:end])) for end in range(len(words), start, -1))
            start, key = next((it for it in spans if it[1] in self._by_key), (start + 1, ""))
            found += [self._by_key[key]] if key else []
        return found

    def place(self, finds: list[Find]) -> None:
        """A sensor that bears an anchor's very name goes before one that only mentions it."""
        waiting = [it for it in finds if it.type in names.PLACED_TYPES and not it.left_out]
        exact = {it: next(filter(None, map(self.named, it.labels)), None) for it in waiting}
        claimed = {(anchor, find.type) for find, anchor in exact.items()}
        for find, anchor in exact.items():
            mentioned = self.within(find.name)
            if not anchor and len(mentioned) == 1 and (mentioned[0], find.type) not in claimed:
                anchor = mentioned[0]
                find.notes.append(f"taken for the anchor {anchor.name}")
            if anchor:
                self._used.add(anchor)
                find.keys["position"] = anchor.position
                find.notes[:] = [it for it in find.notes if not it.startswith("position from")]
                find.lacks_position = find.type_is_guessed = False
        self._report([it.name for it in waiting if it.lacks_position], finds)

    def _report(self, unplaced: list[str], finds: list[Find]) -> None:
        unused = [it.name for it in self._by_key.values() if it not in self._used]
        if not self._used:
            raise InputError(
                f"{self.path}: none of its anchors ({listed(unused)}) is in the recording, "
                f"whose sensors are {listed(unplaced or [it.name for it in finds])}"
            )
        if unused:
            logger.warning("%s: the recording has no %s", self.path, listed(unused))
        if unplaced:
            logger.warning("%s gives no place for %s", self.path, listed(unplaced))


def _key(name: str) -> str:
    """In any case, and with any punctuation between its words."""
    return re.sub(r"[\W_]+", "_", name_of(plain_id(name))).strip("_") or as_key(name)


def _anchors_in(table: Table, usual_height: float) -> Iterator[tuple[int, Anchor]]:
    label = _name_column(table)
    if "y" not in table.columns:
        raise InputError(f"{table.header_place}: the column 'y' is missing")
    axes = {axis: table.columns.index(axis) for axis in "xyz" if axis in table.columns}
    factors = {axis: table.factor(column, LENGTHS) for axis, column in axes.items()}
    if "z" not in axes:
        logger.warning("%s has no z, so the anchors are taken to be level with the tag", table.path)
    for line, cells in table.rows():
        if not cells[label]:
            raise InputError(f"{table.place(line)}: the anchor has no name")
        position = []
        for axis, column in axes.items():
            with located(f"{table.place(line)}, {axis} of {quoted(cells[label])}"):
                metres = table.numbers.number(cells[column]) * factors[axis]
                if not abs(metres) <= FARTHEST:
                    raise InputError(f"it must be finite and within {FARTHEST:g} m")
            position.append(round(metres, 9))
        yield line, Anchor(cells[label], [*position, usual_height][:3])


def _name_column(table: Table) -> int:
    others = [key for key in table.columns if key and key not in ("x", "y", "z")]
    likely = [key for key in others if names.ID_COLUMN.fullmatch(key)]
    for rivals in ({"name"} & {*others}, likely, others):
        if len(rivals) == 1:
            return table.columns.index(next(iter(rivals)))
    raise InputError(f"{table.header_place}: the column 'name' is missing; write name,x,y,z")
