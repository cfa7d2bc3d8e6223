"""The file of anchors' places, and which sensor each of them is."""

import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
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


Matches = dict[Find, list[Anchor]]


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
        waiting = [it for it in finds if it.type in names.PLACED_TYPES and not it.left_out]
        for kind in names.PLACED_TYPES:
            alike = [it for it in waiting if it.type == kind]
            matches = self._pairs(alike) if kind == "tdoa" else self._singles(alike)
            for find, anchors in matches.items():
                self._used.update(anchors)
                find.keys |= zip(
                    ("position", "reference"), (it.position for it in anchors), strict=False
                )
                find.notes[:] = [it for it in find.notes if not it.startswith("position from")]
                if len(anchors) == 1 and not any(map(self.named, find.labels)):
                    find.notes.append(f"taken for the anchor {anchors[0].name}")
                find.lacks_position = find.type_is_guessed = False
        if not self._used:
            raise InputError(
                f"{self.path}: none of its anchors ({self._unused()}) is in the recording, "
                f"whose sensors are {listed(it.name for it in waiting or finds)}"
            )

    def warn_of_gaps(self, unplaced: list[Find]) -> None:
        if unused := self._unused():
            logger.warning("%s: the recording has no %s", self.path, unused)
        if unplaced:
            logger.warning(
                "%s gives no place for %s", self.path, listed(it.name for it in unplaced)
            )

    def _unused(self) -> str:
        return listed(it.name for it in self._by_key.values() if it not in self._used)

    def _singles(self, finds: list[Find]) -> Matches:
        """A sensor that bears an anchor's very name goes before one that only mentions it."""
        exact = {it: list(filter(None, map(self.named, it.labels)))[:1] for it in finds}
        claimed = {anchor for it in exact.values() for anchor in it}
        mentioned = {it: self.within(it.name) for it in finds if not exact[it]}
        if not claimed and not any(mentioned.values()):
            likely = [it for it in finds if it.is_named_range] or finds
            mentioned = self._by_numbers({it: _numbers(it.name)[-1:] for it in likely})
        return {find: it for find, it in exact.items() if it} | {
            find: it for find, it in mentioned.items() if len(it) == 1 and it[0] not in claimed
        }

    def _pairs(self, finds: list[Find]) -> Matches:
        found = {
            it: list(filter(None, map(self.named, it.ends))) or self.within(it.name) for it in finds
        }
        if not any(len(it) == 2 for it in found.values()):
            found = self._by_numbers({it: _numbers(it.name)[-2:] for it in finds}) or found
        unnamed = set(self._by_key.values()).difference(*found.values())
        is_one_each = all(len(it) == 1 and not find.ends for find, it in found.items())
        if is_one_each and len(unnamed) == 1:  # All share the reference, so none names it.
            found = {find: [*it, *unnamed] for find, it in found.items()}
        return {
            find: it
            for find, it in found.items()
            if len(it) == 2 and it[0].position != it[1].position
        }

    def _by_numbers(self, numbers: dict[Find, list[int]]) -> Matches:
        """As dist3 is A3. One number without an anchor shows that they count differently."""
        numbered = {tuple(_numbers(it.name)): it for it in self._by_key.values()}
        wanted = {(number,) for it in numbers.values() for number in it}
        if len(numbered) < len(self._by_key) or not wanted <= numbered.keys():
            return {}
        return {find: [numbered[number,] for number in it] for find, it in numbers.items() if it}


def _numbers(name: str) -> list[int]:
    return [int(it) for it in re.findall("[0-9]{1,9}", name)]


def _key(name: str) -> str:
    """In any case, and with any punctuation between its words."""
    return re.sub(r"[\W_]+", "_", name_of(plain_id(name))).strip("_") or as_key(name)


def _anchors_in(table: Table, usual_height: float) -> Iterator[tuple[int, Anchor]]:
    label = _name_column(table)
    if "y" not in table.columns:
        raise InputError(f"{table.header_place}: the column 'y' is missing")
    axes = {axis: table.columns.index(axis) for axis in "xyz" if axis in table.columns}
    factors = {axis: table.factor(column, LENGTHS) for axis, column in axes.items()}
    rows = list(islice(table.rows(), MAX_SENSORS + 1))
    if "z" in axes and not any(cells[axes["z"]] for _, cells in rows):
        del axes["z"]
    if rows and "z" not in axes:
        logger.warning("%s has no z, so the anchors are taken to be level with the tag", table.path)
    for line, cells in rows:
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
    likely = [key for key in others if names.is_id(key)]
    for rivals in ({"name"} & {*others}, likely, others):
        if len(rivals) == 1:
            return table.columns.index(next(iter(rivals)))
    raise InputError(f"{table.header_place}: the column 'name' is missing; write name,x,y,z")
