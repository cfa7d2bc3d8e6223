"""An order for the elements of a set. Ties go by order, and a set's own differs in each process."""

import re
from collections.abc import Iterable, Mapping, MappingView, Reversible, Set
from dataclasses import is_dataclass
from numbers import Real
from typing import Any, TypeVar

T = TypeVar("T")

ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")
MAX_DEPTH = 4  # Objects may refer to each other in a circle.


def in_order(elements: Iterable[T]) -> list[T]:
    """As given, or sorted by their contents if they come from a set."""
    is_set = isinstance(elements, Set | type(iter(set())))
    if is_set and not isinstance(elements, Reversible | MappingView):
        return sorted(elements, key=_contents)
    return list(elements)


def _contents(value: Any, depth: int = MAX_DEPTH) -> tuple[str, Any]:
    """A key that compares with any other, and depends on no hash or address.

    `<` would not do: it refuses mixed types, and orders frozensets only in part.
    """
    if isinstance(value, Real) and value == value:  # NaN has no place among the numbers.
        return "number", value
    if isinstance(value, str):
        return "text", value
    if isinstance(value, tuple):
        return "sequence", [_contents(it, depth) for it in value]
    if isinstance(value, Set):
        return "set", sorted(_contents(it, depth) for it in value)
    if not depth:
        return "unseen", ""
    if isinstance(value, list):
        return _contents(tuple(value), depth - 1)
    if isinstance(value, Mapping):
        return "mapping", sorted(_contents(it, depth - 1) for it in value.items())
    kind: Any = type(value)
    if is_dataclass(kind) or kind.__repr__ is object.__repr__:
        slots = [name for base in kind.__mro__ for name in getattr(base, "__slots__", ())]
        attributes = [getattr(value, it, None) for it in (*slots, *getattr(value, "__dict__", ()))]
        return "object", (kind.__qualname__, _contents(tuple(attributes), depth - 1))
    return "other", ADDRESS.sub("", repr(value))
