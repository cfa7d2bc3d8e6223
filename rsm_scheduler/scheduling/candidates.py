"""The sensors that one cycle can choose from."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rsm_scheduler.arrays import Array, Indices, Mask
from rsm_scheduler.objectives.rows import SensorRows


class Candidates(NamedTuple):
    rows: SensorRows  # linearised at the predicted state
    numbers: Sequence[int]  # of each element, among all the sensors; ascending
    left_out: Sequence[int] = ()  # the numbers of those that are unavailable or out of reach

    @classmethod
    def among(
        cls, rows: SensorRows, excluded: Indices, beyond_reach: Array | None, position_std: float
    ) -> "Candidates":
        """Those of all the sensors' `rows` that are not `excluded`, and are within reach."""
        usable = np.ones(rows.size, dtype=bool)
        usable[excluded] = False
        if beyond_reach is not None:
            usable = within_reach(usable, beyond_reach, position_std)
        numbers = np.flatnonzero(usable)
        return cls(rows.take(numbers), numbers.tolist(), np.flatnonzero(~usable).tolist())


def within_reach(usable: Mask, beyond_reach: Array, position_std: float) -> Mask:
    # If none of those with a limited reach seems to be in it, the estimate may be wrong.
    lost = not (usable & np.isfinite(beyond_reach) & (beyond_reach <= 0)).any()
    return usable & (beyond_reach <= (3 * position_std if lost else 0))
