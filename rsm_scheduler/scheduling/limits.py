"""What the active sensors may cost and share."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.errors import InputError, amount, names_in, unknown, whole_number
from rsm_scheduler.selection.capacity import Capacity


@dataclass(frozen=True)
class Limits:
    """What the active sensors may cost and share, besides being at most alpha.

    Args:
        costs: By a sensor's name. One that is left out costs 1.
        total: The most that the active sensors may cost together.
        caps: Pairs of a list of names, and how many of those may be active at once.
    """

    costs: Mapping[str, float] = field(default_factory=dict)
    total: float | None = None
    caps: Iterable[tuple[Iterable[str], int]] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.costs, Mapping):
            raise InputError("costs must map sensors' names to numbers")
        costs = {name: amount(f"the cost of {name!r}", it) for name, it in self.costs.items()}
        if self.total is not None:
            amount("total", self.total)
        caps = []
        for cap in self.caps:
            if not isinstance(cap, tuple | list) or len(cap) != 2:
                raise InputError(f"a cap is a list of names and a count, not {cap!r}")
            caps.append((tuple(names_in("a cap's sensors", cap[0])), whole_number("a cap", cap[1])))
        object.__setattr__(self, "costs", costs)
        object.__setattr__(self, "caps", tuple(caps))


def check_limits(limits: Limits, names: Sequence[str]) -> None:
    known = dict.fromkeys(names)
    for name in (*limits.costs, *(name for members, _ in limits.caps for name in members)):
        if name not in known:
            raise InputError(f"limits: {unknown('sensor', name, known)}")
    if not capacity_of(limits, names).admits(()).any():
        cheapest = costs_of(limits, names).min()
        cause = "each is under a cap of 0, or costs more than the total"
        if limits.total is not None and limits.total < cheapest:
            cause = f"the total is {limits.total:g}, and the cheapest costs {cheapest:g}"
        raise InputError(f"the limits allow no sensor to run: {cause}")


def costs_of(limits: Limits | None, names: Sequence[str]) -> Array:
    if limits is None or not limits.costs:
        return np.ones(len(names))
    return np.array([limits.costs.get(name, 1.0) for name in names])


def capacity_of(limits: Limits | None, names: Sequence[str]) -> Capacity:
    """Names that are no longer a sensor's are passed over."""
    rows = (
        [(np.isin(names, list(members)), most) for members, most in limits.caps] if limits else []
    )
    usage: list[Array] = [row.astype(float) for row, _ in rows]
    bounds = [float(most) for _, most in rows]
    if limits and limits.total is not None:
        usage, bounds = [*usage, costs_of(limits, names)], [*bounds, limits.total]
    return Capacity(np.reshape(usage, (len(bounds), len(names))), np.array(bounds))
