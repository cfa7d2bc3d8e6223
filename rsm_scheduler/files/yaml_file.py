"""Reads YAML into entries that know their line.

Every scalar stays text until its key gives it a type. So `1e-3` is a number, and a sensor named
`no` or `007` keeps its name.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from rsm_scheduler.errors import InputError
from rsm_scheduler.files.headings import as_key
from rsm_scheduler.files.text import open_text

MAX_BYTES = 8 * 2**20
MAX_DEPTH = 12
MAX_VALUES = 500_000  # with every alias expanded
LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
NULLS = ("", "~", "null", "Null", "NULL")
# Text pasted from a page brings these along. They look like YAML's space, and are not. Between two
# letters or digits they are left alone, since a file's name may hold one.
SPACES = "[\u00a0\u2000-\u200a\u202f\u205f\u3000]"
ODD_SPACE = re.compile(rf"(?<!\w){SPACES}|{SPACES}(?!\w)")
ZERO_WIDTH = re.compile("[\u200b\u2060\ufeff]")


@dataclass(frozen=True)
class Entry:
    value: Any  # text, a number, a list, or a dict of entries
    place: str


def read_yaml(path: Path) -> Entry:
    with open_text(path, MAX_BYTES) as file:
        text = ODD_SPACE.sub(" ", ZERO_WIDTH.sub("", file.read().rstrip("\x1a\0")))
    return parse_yaml(text, path)


def parse_yaml(text: str, path: Path) -> Entry:
    try:
        _check_size(path, text)
        root = yaml.compose(text, Loader=LOADER)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        line = mark.line if mark else 0
        written = "".join(text.splitlines()[line : line + 1])
        advice = "; indent with spaces, not tabs" * ("\t" in written)
        if re.search(r"\w\[[\d*]*\]", written):
            advice = "; put a path such as 'ranges[2]' in quotes"
        raise InputError(
            f"{path}, line {line + 1}: not valid YAML: {error.problem}{advice}"
        ) from None
    except yaml.YAMLError as error:
        raise InputError(f"{path}: not valid YAML: {str(error).splitlines()[0]}") from None
    if root is None:
        raise InputError(f"{path}: the file is empty")
    return Entry(_convert(path, root), str(path))


def entry_of(value: object, place: str, depth: int = 0) -> Entry:
    """From Python's values, as if they had been written to a file."""
    if depth > MAX_DEPTH:
        raise InputError(f"{place}: nested deeper than the limit of {MAX_DEPTH} levels")
    if isinstance(value, Mapping):
        entries = {
            str(key): entry_of(it, f"{place}, {key}", depth + 1) for key, it in value.items()
        }
        return Entry({as_key(key): it for key, it in entries.items()}, place)
    if isinstance(value := value.tolist() if hasattr(value, "tolist") else value, list | tuple):
        items = (entry_of(it, f"{place}[{at}]", depth + 1) for at, it in enumerate(value))
        return Entry([it.value for it in items], place)
    return Entry(None if value is None else str(value), place)


def _check_size(path: Path, text: str) -> None:
    """Measure the document from its events, before anything recursive is built."""
    anchors: dict[str, tuple[int, int]] = {}  # their values and their depth
    open_nodes: list[list[Any]] = []  # anchor, values before it, deepest level inside it
    values = 0
    for event in yaml.parse(text, Loader=LOADER):
        depth, problem = len(open_nodes), ""
        if isinstance(event, yaml.CollectionStartEvent):
            open_nodes.append([event.anchor, values, depth + 1])
            anchors.pop(event.anchor or "", None)
            values += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before, depth = open_nodes.pop()
            if anchor:
                anchors[anchor] = values - before, depth - len(open_nodes)
        elif isinstance(event, yaml.ScalarEvent):
            values += 1
            if event.anchor:
                anchors[event.anchor] = 1, 0
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                problem = f"the alias *{event.anchor} is undefined, or contains itself"
            size, height = anchors.get(event.anchor or "", (0, 0))
            values, depth = values + size, depth + height
        if open_nodes:
            open_nodes[-1][2] = max(open_nodes[-1][2], depth)
        if depth > MAX_DEPTH:
            problem = f"nested deeper than the limit of {MAX_DEPTH} levels"
        if values > MAX_VALUES:
            problem = f"more than the limit of {MAX_VALUES:,} values, with aliases expanded"
        if problem:
            line = event.start_mark.line + 1 if event.start_mark else 1
            raise InputError(f"{path}, line {line}: {problem}")


def _convert(path: Path, node: yaml.Node) -> Any:
    if isinstance(node, yaml.ScalarNode):
        return None if not node.style and node.value in NULLS else node.value
    if isinstance(node, yaml.SequenceNode):
        return [_convert(path, item) for item in node.value]
    merged: dict[str, Entry] = {}
    entries: dict[str, Entry] = {}
    for key_node, value_node in node.value:
        place = f"{path}, line {key_node.start_mark.line + 1}"
        if not isinstance(key_node, yaml.ScalarNode):
            raise InputError(f"{place}: a key must be a word")
        key, value = as_key(key_node.value), _convert(path, value_node)
        if key in entries:
            raise InputError(f"{place}: the key {key!r} is repeated")
        if key != "<<":
            entries[key] = Entry(value, place)
            continue
        for defaults in value if isinstance(value, list) else [value]:
            if not isinstance(defaults, dict):
                raise InputError(f"{place}: '<<' must merge keys")
            merged = defaults | merged
    return entries | {key: entry for key, entry in merged.items() if key not in entries}
