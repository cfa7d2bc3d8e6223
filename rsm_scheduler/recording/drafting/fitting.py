"""Fits a sensor's bias, scale and delay, and an anchor's place, to a known path."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from math import inf

import numpy as np
from scipy.optimize import least_squares

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.messages import NOTHING
from rsm_scheduler.recording.drafting.track import spread

MAX_DELAY = 1.0
MAX_SCALE_ERROR = 0.3
MAX_ANCHOR_BIAS = 1.0  # A larger one would trade off against the anchor's place.
BLOCKS = 20  # Errors are taken to be independent between so many parts of the recording.
SIGNIFICANT = 12.0  # twice the gain in log-likelihood for which a further number is fitted
RIVAL = 1.1  # A place whose errors are within this factor of the best fits as well.

# From a delay and a place, to what the sensor should have read.
Expectation = Callable[[float, Array], Array]


@dataclass(frozen=True, eq=False)
class Fit:
    errors: Array
    place: Array
    bias: Array
    scale: float = 1.0
    delay: float = 0.0
    doubt: Array = field(default_factory=lambda: NOTHING)  # the std of the place
    free: frozenset[str] = frozenset()

    @property
    def std(self) -> Array:
        return spread(self.errors)

    @property
    def size(self) -> float:
        return max(float(np.linalg.norm(self.std)), 1e-9)


class Fitter:
    def __init__(self, observed: Array, expect: Expectation, *, is_angle: bool = False) -> None:
        self._observed, self._expect, self._is_angle = observed, expect, is_angle

    def plain(self, place: Array = NOTHING, *, can_move: bool = False) -> Fit:
        """With no correction, but perhaps from a better place."""
        start = Fit(NOTHING, place, np.zeros(self._observed.shape[1]))
        start = replace(start, errors=self._errors(start))
        return self._solved(self._solved(start, {"place"}), {"place"}) if can_move else start

    def corrected(self, fit: Fit, corrections: set[str]) -> Fit:
        """With each of them that explains more than chance would."""
        while left := sorted(corrections - fit.free):
            tried = {it: self._solved(fit, {*fit.free, it}) for it in left}
            name = max(tried, key=lambda it: _evidence(fit, tried[it], it))
            if _evidence(fit, best := tried[name], name) < SIGNIFICANT:
                break
            fit = self._solved(best, set(best.free))
        return fit

    def _errors(self, fit: Fit) -> Array:
        # In the reading's own unit, so that shrinking it cannot shrink its noise.
        errors = self._observed - (self._expect(fit.delay, fit.place) + fit.bias) / fit.scale
        return np.asarray((errors + np.pi) % (2 * np.pi) - np.pi if self._is_angle else errors)

    def _solved(self, start: Fit, free: set[str]) -> Fit:
        most_bias = MAX_ANCHOR_BIAS if "place" in free else inf
        limits = {
            "place": (-inf, inf),
            "bias": (-most_bias, most_bias),
            "scale": (1 - MAX_SCALE_ERROR, 1 + MAX_SCALE_ERROR),
            "delay": (-1e-3, MAX_DELAY),
        }
        first = {name: np.atleast_1d(getattr(start, name)) for name in limits if name in free}
        sizes = [len(values) for values in first.values()]

        def fit_of(change: Array) -> Fit:
            parts = zip(first.items(), np.split(change, np.cumsum(sizes)[:-1]), strict=True)
            values = {name: was + step for (name, was), step in parts}
            scalars = {name: float(values[name][0]) for name in ("scale", "delay") if name in free}
            return replace(start, **values | scalars, free=frozenset(free))  # type: ignore[arg-type]

        origin = np.concatenate(list(first.values()))
        bounds = np.repeat([limits[name] for name in first], sizes, axis=0).T - origin
        solution = least_squares(
            lambda change: self._errors(fit_of(change)).ravel(),
            np.zeros(len(origin)),
            bounds=bounds,
            loss="soft_l1",
            f_scale=2 * start.size,
            max_nfev=60,
        )
        fit = fit_of(solution.x)
        fit = replace(fit, errors=self._errors(fit))
        share = _independent_errors(fit.errors) / len(fit.errors)
        information = solution.jac.T @ solution.jac * share / fit.size**2
        doubt = np.sqrt(np.linalg.inv(information + 1e-4 * np.eye(len(origin))).diagonal())
        return replace(fit, doubt=doubt[: len(fit.place)])


def range_starts(path: Array, ranges: Array) -> Iterator[Array]:
    """Places to search from: the linear solution, on each side of a flat or a straight path."""
    centre = path.mean(axis=0)
    axes = np.linalg.svd(path - centre, full_matrices=False)[2]
    local = (path - centre) @ axes.T
    for kept in (3, 2, 1):
        rows = np.column_stack([-2 * local[:, :kept], np.ones(len(local))])
        *within, square = np.linalg.lstsq(rows, ranges**2 - (local**2).sum(axis=1), rcond=1e-6)[0]
        base = centre + np.array(within) @ axes[:kept]
        off = np.sqrt(max(square - np.square(within).sum(), 0.25))
        yield from [base] if kept == 3 else (base + off * axes[kept], base - off * axes[kept])


def bearing_start(path: Array, bearings: Array) -> Array:
    """Where the lines of sight cross."""
    normals = np.column_stack([-np.sin(bearings), np.cos(bearings)])
    return np.asarray(np.linalg.lstsq(normals, (normals * path[:, :2]).sum(axis=1), rcond=1e-6)[0])


def _evidence(before: Fit, after: Fit, correction: str) -> float:
    gain = 2 * _independent_errors(after.errors) * float(np.log(before.size / after.size))
    # A radio's scale is seldom wrong, and together with a free place it can explain anything.
    return gain / 4 if correction == "scale" and "place" in after.free else gain


def _independent_errors(errors: Array) -> float:
    """Slow errors make many samples worth as much as a few."""
    limit = 3 * spread(errors)
    clipped = np.clip(errors, -limit, limit)
    means = [block.mean(axis=0) for block in np.array_split(clipped, min(BLOCKS, len(errors)))]
    worth = len(means) * np.square(clipped).mean() / max(np.square(means).mean(), 1e-30)
    return float(np.clip(worth, 1, len(errors)))
