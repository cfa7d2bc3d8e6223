"""Amends a choice of sensors, so that the protection level stays within the alert limit."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.messages import SubFilters
from rsm_scheduler.cycle.navigation.integrity import FAR_SIGMA
from rsm_scheduler.cycle.navigation.protection import major_variances
from rsm_scheduler.cycle.planning.field import SHORTLIST, Field
from rsm_scheduler.objectives.rows import SensorRows


class LevelForecast:
    """What the sub-filters will know after a cycle, for any set of the `due` sensors."""

    def __init__(self, filters: SubFilters, due: Sequence[str], rows: SensorRows) -> None:
        size, count = rows.states, len(filters.left_out)
        self._sigmas = filters.sigmas.reshape(count, -1)
        self._priors = filters.covariances.reshape(count, -1, size, size)
        self._information = dict(zip(due, rows.information.reshape(-1, size, size), strict=True))
        self._left_out = [set(names.split(";")) for names in filters.left_out]

    def kept_within(
        self, limit: float, active: list[str], fixed: Collection[str], field: Field, alpha: int
    ) -> tuple[list[str], bool]:
        """And whether that keeps the limit. One sensor at a time is added or swapped.

        Of the changes that keep it, the one with the least error wins. Else the closest does.
        """
        level = self._outcomes([active])[0][0]
        for _ in range(alpha):
            if level <= limit or not (sets := list(self._neighbours(active, fixed, field, alpha))):
                break
            levels, variances = self._outcomes(sets)
            best = np.lexsort((variances, np.maximum(levels, limit)))[0]
            if levels[best] >= level:
                break
            active, level = sets[best], levels[best]
        return active, bool(level <= limit)

    def _neighbours(
        self, active: list[str], fixed: Collection[str], field: Field, alpha: int
    ) -> Iterator[list[str]]:
        idle = [name for name in self._information if name not in active]
        if len(idle) > SHORTLIST:  # Those that would best add to the set are tried in it.
            levels = self._outcomes([[*active, name] for name in idle])[0]
            idle = [idle[at] for at in np.argsort(levels, kind="stable")[:SHORTLIST]]
        for name in idle:
            if name in (more := field.filled(active, [name], alpha)):
                yield more
                continue
            for rest in ([n for n in active if n != it] for it in active if it not in fixed):
                if name in (swapped := field.filled(rest, [name], alpha)):
                    yield swapped

    def _outcomes(self, sets: list[list[str]]) -> tuple[Array, Array]:
        """Equation 25: each set's protection level. Also the main filter's position variance."""
        names = sorted({name for it in sets for name in it} & self._information.keys())
        size = self._priors.shape[-1]
        members = np.array([[name in it for name in names] for it in sets], dtype=float)
        fused = np.array([[name not in it for name in names] for it in self._left_out], dtype=float)
        parts = np.reshape([self._information[name] for name in names], (len(names), size * size))
        added = (members[:, None] * fused @ parts).reshape(len(sets), -1, 1, size, size)
        # (I + P J)⁻¹ P, as (sets, filters, modes, …). P itself may have no inverse.
        after = np.linalg.solve(np.eye(size) + self._priors @ added, self._priors[None])
        major = major_variances(after)
        separations = FAR_SIGMA * np.sqrt((major[:, :, :1] - major[:, :1, :1]).clip(min=0))
        levels = (self._sigmas * np.sqrt(major) + separations).max(axis=(1, 2))
        return levels, after[:, 0, 0, : size // 2, : size // 2].trace(axis1=1, axis2=2)
