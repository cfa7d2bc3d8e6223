"""Amends a choice of sensors, so that the protection level stays within the alert limit."""

from collections.abc import Collection, Iterator, Sequence
from itertools import filterfalse, repeat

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
        self._places = dict(zip(due, range(len(due)), strict=True))
        self._information = rows.information.reshape(-1, 1, size, size)
        self._left_out = [set(names.split(";")) for names in filters.left_out]

    def kept_within(
        self, limit: float, active: list[str], fixed: Collection[str], field: Field, alpha: int
    ) -> tuple[list[str], bool]:
        """And whether that keeps the limit. One sensor at a time is added or swapped.

        Of the changes that keep it, the one with the least error wins. Else the closest does.
        """
        added = self._added_by(active).sum(axis=0)
        level = self._outcomes(added[None])[0][0]
        idle = list(filterfalse(active.__contains__, self._places))
        if level > limit and len(idle) > SHORTLIST:  # Those that would best add to the set.
            levels = self._outcomes(added + self._added_by(idle))[0]
            idle = [idle[at] for at in np.argsort(levels, kind="stable")[:SHORTLIST]]
        for _ in range(MOST_CHANGES):
            if level <= limit or not (changes := list(_changes(active, idle, fixed, field, alpha))):
                break
            comers, leavers = map(self._added_by, zip(*changes, strict=True))
            trials = self._added_by(active).sum(axis=0) + (comers - leavers)
            levels, variances = self._outcomes(trials)
            best = np.lexsort((variances, np.maximum(levels, limit)))[0]
            if levels[best] >= level:
                break
            (coming, leaving), level = changes[best], levels[best]
            active = [*(name for name in active if name != leaving), coming]
        return active, bool(level <= limit)

    def _added_by(self, names: Sequence[str]) -> Array:
        """What each sensor gives each filter: (names, filters, …). It is zero if not due."""
        places = np.fromiter(map(self._places.get, names, repeat(-1)), np.intp, len(names))
        is_left_out = np.array([list(map(it.__contains__, names)) for it in self._left_out], bool)
        counts = ~is_left_out.T & (places >= 0)[:, None]
        return np.asarray(self._information[places] * counts[:, :, None, None])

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
