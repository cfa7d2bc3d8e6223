"""What can take out several elements at one stroke: groups that fail as one, and a jammer."""

from dataclasses import dataclass, replace
from math import comb
from typing import NamedTuple

import numpy as np

from rsm_scheduler.arrays import Array, Indices, Mask
from rsm_scheduler.selection.subsets import distinct_rows, subset_masks

MAX_STRIKES = 5_000
# Beyond this many placed elements, the discs through each pair of them are not listed.
MAX_JAMMABLE = 70
ON_THE_RIM = 1 + 1e-9
NOBODY: Indices = np.empty(0, dtype=np.intp)


class Strikes(NamedTuple):
    """Every strike takes a subset of one of the rows, and at most `unlisted` elements more."""

    taken: Mask  # (strikes, chosen)
    reach: Mask  # (strikes, newcomers): which could be taken along, each by itself
    unlisted: int = 0
    is_tight: bool = True  # each row can really be taken

    @property
    def is_exact(self) -> bool:
        return self.is_tight and not self.unlisted

    @classmethod
    def none(cls, chosen: int, newcomers: int = 0, unlisted: int = 0) -> "Strikes":
        return cls(np.zeros((1, chosen), bool), np.zeros((1, newcomers), bool), unlisted)

    def merged(self) -> "Strikes":
        taken, places = distinct_rows(self.taken)
        reach = np.zeros((len(taken), self.reach.shape[1]), bool)
        rows, columns = np.nonzero(self.reach)
        reach[places[rows], columns] = True
        return self._replace(taken=taken, reach=reach)

    def largest(self) -> "Strikes":
        """Without those that another contains. The newcomers are forgotten."""
        counts = self.taken.astype(np.float32)
        is_within = counts @ (1 - counts).T == 0
        taken = self.taken[is_within.sum(axis=1) == 1]
        return self._replace(taken=taken, reach=np.zeros((len(taken), 0), bool))

    def together_with(self, other: "Strikes") -> "Strikes":
        if len(self.taken) * len(other.taken) > MAX_STRIKES:
            most = int(other.taken.sum(axis=1).max())
            return self._replace(unlisted=self.unlisted + other.unlisted + most)
        taken, reach = (
            (ours[:, None] | theirs).reshape(len(ours) * len(theirs), -1)
            for ours, theirs in ((self.taken, other.taken), (self.reach, other.reach))
        )
        is_tight = self.is_tight and other.is_tight
        return Strikes(taken, reach, self.unlisted + other.unlisted, is_tight).merged()


@dataclass(frozen=True, eq=False)
class Exposure:
    groups: Mask  # (groups, elements)
    lost_groups: int
    places: Array  # (elements, 2) on the ground; NaN for one that cannot be jammed
    radius: float  # 0 for no jammer

    def take(self, elements: Indices) -> "Exposure":
        return replace(self, groups=self.groups[:, elements], places=self.places[elements])

    def strikes(self, chosen: Indices, newcomers: Indices = NOBODY) -> Strikes:
        parts = self._group_strikes(chosen, newcomers), self._disc_strikes(chosen, newcomers)
        if len(newcomers):
            return parts[0].together_with(parts[1])
        return parts[0].largest().together_with(parts[1].largest()).largest()

    def least_taken(self) -> int:
        """From any selection that is large enough."""
        all_grouped, all_placed = self.groups.any(axis=0).all(), np.isfinite(self.places).all()
        return int(self.lost_groups * all_grouped + (self.radius > 0 and all_placed))

    def disc_centres(self, chosen: Indices) -> Array:
        """Whatever a disc can take, one of these does: on an element, or through two."""
        points = self.places[chosen]
        points = points[np.isfinite(points[:, 0])]
        first, second = np.triu_indices(len(points) * (len(points) <= MAX_JAMMABLE), 1)
        through_two = self._centres_through(points[first], points[second]).reshape(-1, 2)
        return np.concatenate([points, through_two[np.isfinite(through_two[:, 0])]])

    def jammed_from(self, centres: Array, elements: Indices, radii: float = 1.0) -> Mask:
        offsets = self.places[elements] - centres[..., None, :]
        limit = radii * self.radius * ON_THE_RIM + 1e-15 * np.abs(centres).max(axis=-1)[..., None]
        return np.asarray(np.hypot(offsets[..., 0], offsets[..., 1]) <= limit)

    def _group_strikes(self, chosen: Indices, newcomers: Indices) -> Strikes:
        touched = self.groups[self.groups[:, chosen].any(axis=1)]
        if not self.lost_groups:
            return Strikes.none(len(chosen), len(newcomers))
        whole = Strikes(touched[:, chosen], touched[:, newcomers]).merged()
        count, lost = len(whole.taken), min(self.lost_groups, len(whole.taken))
        if comb(count, lost) > MAX_STRIKES:
            sizes = np.sort(whole.taken.sum(axis=1))
            return Strikes.none(len(chosen), len(newcomers), int(sizes[-lost:].sum()))
        picks = subset_masks(count, lost)
        taken, reach = picks @ whole.taken, picks @ whole.reach
        if len(newcomers):  # The last of the groups can be a newcomer's own.
            fewer = subset_masks(count, min(self.lost_groups - 1, count)) @ whole.taken
            grouped = np.tile(self.groups[:, newcomers].any(axis=0), (len(fewer), 1))
            taken, reach = np.concatenate([taken, fewer]), np.concatenate([reach, grouped])
        return Strikes(taken, reach).merged()

    def _disc_strikes(self, chosen: Indices, newcomers: Indices) -> Strikes:
        nothing = Strikes.none(len(chosen), len(newcomers))
        if not self.radius:
            return nothing
        centres = self.disc_centres(chosen)
        # A disc that holds an element lies within twice the radius of it.
        radii = 2 if np.isfinite(self.places[chosen, 0]).sum() > MAX_JAMMABLE else 1
        taken = [nothing.taken, self.jammed_from(centres, chosen, radii)]
        reach = [np.isfinite(self.places[newcomers, 0])[None], self.jammed_from(centres, newcomers)]
        if len(newcomers) and len(chosen):
            pairs = self.places[newcomers][:, None], self.places[chosen][None]
            centres = self._centres_through(*pairs).reshape(len(newcomers), -1, 2)
            owners, numbers = np.nonzero(np.isfinite(centres[..., 0]))
            taken.append(self.jammed_from(centres[owners, numbers], chosen))
            reach.append(owners[:, None] == np.arange(len(newcomers)))
        return Strikes(np.concatenate(taken), np.concatenate(reach), 0, radii == 1).merged()

    def _centres_through(self, first: Array, second: Array) -> Array:
        """Of the two discs through each pair, (…, 2, 2). NaN where there are none."""
        half = (second - first) / 2
        squares = np.square(half).sum(axis=-1, keepdims=True)
        fits = (squares > 0) & (squares <= self.radius**2 * ON_THE_RIM)
        squares = np.where(fits, squares, np.nan)
        aside = half[..., ::-1] * [-1, 1] * np.sqrt(np.maximum(self.radius**2 / squares - 1, 0))
        return np.stack([first + half + aside, first + half - aside], axis=-2)
