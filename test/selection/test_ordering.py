from collections.abc import Set
from dataclasses import dataclass
from enum import Enum
from functools import partial
from math import nan

import pytest

from rsm_scheduler import selection
from rsm_scheduler.selection.ordering import in_order


class Shuffled(Set):
    """A set that iterates in a given order, as another process's might."""

    def __init__(self, members):
        self.members = list(members)

    def __iter__(self):
        return iter(self.members)

    def __len__(self):
        return len(self.members)

    def __contains__(self, member):
        return member in self.members


@dataclass(frozen=True)
class Camera:
    rooms: frozenset


class Node:
    def __init__(self, name):
        self.neighbours, self.name = [self], name


class Slotted:
    __slots__ = ("number",)

    def __init__(self, number):
        self.number = number


# Each in the order that is expected. A frozenset of 8 and 0 iterates, and prints, in that order.
KINDS = [
    list("abcd"),
    [-1, 2, 2.5, 10],
    [1, None, ("a", 1), ("a", "b"), "a"],
    [1, 2, 3, nan],
    [frozenset(it) for it in ([8, 0], [1], [1, 2], [3])],
    [Camera(frozenset(it)) for it in ([8, 0], [1], [1, 2], [3])],
    [Node(name) for name in "abcd"],
    [Slotted(number) for number in range(4)],
    list(Enum("Side", "EAST NORTH SOUTH WEST")),
]


@pytest.mark.parametrize("elements", KINDS)
@pytest.mark.parametrize(
    "function",
    [
        partial(selection.ram, alpha=3, beta=1),
        partial(selection.refined, alpha=3, beta=1),
        partial(selection.optimal, alpha=3, beta=1),
        partial(selection.greedy, alpha=2),
        partial(selection.worst_removal, beta=2),
    ],
)
def test_ties_in_a_set_fall_one_way_however_it_iterates(function, elements):
    for unordered in (set(elements), iter(frozenset(elements)), Shuffled(reversed(elements))):
        assert function(len, unordered) == function(len, elements)


def test_a_sampled_curvature_draws_the_same_elements_from_a_set():
    def f(members):
        return sum(members) ** 0.5

    elements = range(1, 41)
    expected = selection.total_curvature(f, elements)
    assert selection.total_curvature(f, Shuffled(reversed(elements))) == expected


def test_what_has_an_order_keeps_it():
    by_name = dict.fromkeys("cab")
    for ordered in ("cab", by_name, by_name.keys(), iter("cab")):
        assert in_order(ordered) == list("cab")
