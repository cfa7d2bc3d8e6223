"""A jammer that hunts the active sensors, as fast as it can move."""

from collections.abc import Sequence

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.selection.exposure import Exposure
from rsm_scheduler.selection.objective import Objective
from rsm_scheduler.selection.ranking import first_best

HEADINGS = np.exp(2j * np.pi * np.arange(24) / 24).view(float).reshape(-1, 2)


class Jammer:
    def __init__(self, stride: float) -> None:
        """It moves up to `stride` metres in a cycle, having begun where it hurts most."""
        self.position: Array | None = None
        self._stride = stride

    def hunt(self, objective: Objective, exposure: Exposure) -> Sequence[int]:
        """Move to where it hurts most within reach, and return the elements that it takes there."""
        everyone = np.arange(objective.size)
        centres = exposure.disc_centres(everyone)
        if not len(centres):
            return []

        def gains_from(places: Array) -> Array:
            return objective.subset_gains(everyone, ~exposure.jammed_from(places, everyone))

        goal = centres[first_best(-gains_from(centres))]
        self.position = goal if self.position is None else self.position
        ways = centres - self.position
        distances = np.maximum(np.linalg.norm(ways, axis=1, keepdims=True), 1e-9)
        steps = np.vstack([ways * np.minimum(self._stride / distances, 1), self._stride * HEADINGS])
        # Of equally good places, the nearest to where it would hurt most of all.
        places = self.position + steps
        places = places[np.argsort(np.linalg.norm(places - goal, axis=1), kind="stable")]
        self.position = places[first_best(-gains_from(places))]
        return list(np.flatnonzero(exposure.jammed_from(self.position, everyone)).tolist())
