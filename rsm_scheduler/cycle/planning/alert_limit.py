"""Amends a choice of sensors, so that the protection level stays within the alert limit."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.messages import SubFilters
from rsm_scheduler.cycle.navigation.integrity import FAR_SIGMA
from rsm_scheduler.cycle.navigation.protection import major_variances
from rsm_scheduler.cycle.planning.field import SHORTLIST, Field
from rsm_scheduler.objectives.rows import SensorRows

MOST_CHANGES = 4  # to one cycle's choice


class LevelForecast:
    """What the sub-filters will know after a cycle, for any set of the `due` sensors."""

    def __init__(self, filters: SubFilters, due: Sequence[str], rows: SensorRows) -> None:
        size, count = rows.states, len(filters.left_out)
        self._sigmas = filters.sigmas.reshape(count, -1)
        self._priors = filters.covariances.reshape(count, -1, size, size)
        self._parts = dict(zip(due, rows.information.reshape(-1, size, size), strict=True))
        self._left_out = [set(names.split(";")) for names in filters.left_out]

    def kept_within(
        self, limit: float, active: list[str], fixed: Collection[str], field: Field, alpha: int
    ) -> tuple[list[str], bool]:
        """And whether that keeps the limit. One sensor at a time is added or swapped.

        Of the changes that keep it, the one with the least error wins. Else the closest does.
        """
        added = self._added_by(active)
        level = self._outcomes(added[None])[0][0]
        idle = [name for name in self._parts if name not in active]
        if level > limit and len(idle) > SHORTLIST:  # Those that would best add to the set.
            levels = self._outcomes(added + np.array([self._added_by([it]) for it in idle]))[0]
            idle = [idle[at] for at in np.argsort(levels, kind="stable")[:SHORTLIST]]
        for _ in range(MOST_CHANGES):
            if level <= limit or not (changes := list(_changes(active, idle, fixed, field, alpha))):
                break
            parts = {it: self._added_by([it]) for change in changes for it in change}
            trials = self._added_by(active) + np.array([parts[a] - parts[b] for a, b in changes])
            levels, variances = self._outcomes(trials)
            best = np.lexsort((variances, np.maximum(levels, limit)))[0]
            if levels[best] >= level:
                break
            (coming, leaving), level = changes[best], levels[best]
            active = [*(name for name in active if name != leaving), coming]
        return active, bool(level <= limit)

    def _added_by(self, names: Sequence[str]) -> Array:
        """The information that each filter gets from those sensors."""
        added = np.zeros((len(self._left_out), *self._priors.shape[2:]))
        for name in filter(self._parts.__contains__, names):
            added[[name not in it for it in self._left_out]] += self._parts[name]
        return added

    def _outcomes(self, added: Array) -> tuple[Array, Array]:
        """Equation 25: each set's protection level. Also the main filter's position variance."""
        size = added.shape[-1]
        # (I + P J)⁻¹ P, as (sets, filters, modes, …). P itself may have no inverse.
        after = np.linalg.solve(np.eye(size) + self._priors @ added[:, :, None], self._priors[None])
        major = major_variances(after)
        separations = FAR_SIGMA * np.sqrt((major[:, :, :1] - major[:, :1, :1]).clip(min=0))
        levels = (self._sigmas * np.sqrt(major) + separations).max(axis=(1, 2))
        return levels, after[:, 0, 0, : size // 2, : size // 2].trace(axis1=1, axis2=2)


def _changes(
    active: list[str], idle: list[str], fixed: Collection[str], field: Field, alpha: int
) -> Iterator[tuple[str, str]]:
    """Who could come, and who would leave for it: '' if there is room."""
    movable = [name for name in active if name not in fixed][-SHORTLIST // 2 :]
    for coming in (name for name in idle if name not in active):
        for leaving in ("", *movable):
            if coming in field.filled([it for it in active if it != leaving], [coming], alpha):
                yield coming, leaving
                if not leaving:
                    break
