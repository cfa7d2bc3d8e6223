"""RAM and its relatives, attacks, curvature and bounds, on any monotone set function."""

from rsm_scheduler.selection.bounds import a_posteriori_bound, a_priori_bound
from rsm_scheduler.selection.functions import (
    curvature,
    greedy,
    optimal,
    pre_failure_value,
    ram,
    refined,
    total_curvature,
    worst_removal,
)
from rsm_scheduler.selection.game import game_value

__all__ = [
    "a_posteriori_bound",
    "a_priori_bound",
    "curvature",
    "game_value",
    "greedy",
    "optimal",
    "pre_failure_value",
    "ram",
    "refined",
    "total_curvature",
    "worst_removal",
]
