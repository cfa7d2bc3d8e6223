"""The sensors that one cycle can choose from."""

from collections.abc import Sequence
from dataclasses import dataclass

from rsm_scheduler.objectives.rows import SensorRows


@dataclass(frozen=True, eq=False)
class Candidates:
    rows: SensorRows  # linearised at the predicted state
    numbers: Sequence[int]  # of each element, among all the sensors; ascending
    left_out: Sequence[int] = ()  # the numbers of those that are unavailable or out of reach
