"""A shallow copy that costs little, since each cycle makes several."""

from typing import TypeVar

T = TypeVar("T")


def twin_of(original: T) -> T:
    """As `copy.copy`, for an object of a plain class."""
    twin = object.__new__(type(original))
    twin.__dict__ = original.__dict__.copy()
    return twin
