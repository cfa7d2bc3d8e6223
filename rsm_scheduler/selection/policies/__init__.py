"""The policies, by name."""

from collections.abc import Callable

from rsm_scheduler.errors import look_up
from rsm_scheduler.selection.budget import Budget, Selection, check_counts
from rsm_scheduler.selection.capacity import Capacity
from rsm_scheduler.selection.exposure import Exposure
from rsm_scheduler.selection.objective import Objective
from rsm_scheduler.selection.policies import (
    greedy,
    nearest,
    optimal,
    ram,
    random,
    refined,
    round_robin,
)

POLICIES: dict[str, Callable[[Objective, Budget], Selection]] = {
    "ram": ram.select,
    "greedy": greedy.select,
    "random": random.select,
    "optimal": optimal.select,
    "refined": refined.select,
    "round_robin": round_robin.select,
    "nearest": nearest.select,
}
# The baselines that do not look at the objective.
BLIND_POLICIES = ("random", "round_robin", "nearest")


def check_policy(
    policy: str,
    size: int,
    alpha: int,
    beta: int,
    exposure: Exposure | None = None,
    capacity: Capacity | None = None,
) -> None:
    """Refuse a policy that could not run on `size` elements."""
    look_up("policy", policy, POLICIES)
    check_counts(alpha, beta)
    if policy == "optimal":
        counts = min(alpha, size), min(beta, size)
        optimal.check_size(size, Budget(*counts, exposure=exposure, capacity=capacity))
