"""A bank of interacting multiple model (IMM) filters, and its step through one cycle.

Where there is a compiled kernel, `step_bank` hands its work over. The numpy is the reference.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from rsm_scheduler import compiled
from rsm_scheduler.arrays import Array, Indices, Mask
from rsm_scheduler.estimation.kalman import Belief
from rsm_scheduler.estimation.sensors.placed import NEAREST

MAIN = 0  # the filter that gives the estimate
# While the first mode is likelier than this, it is the estimate, and takes in no other. The
# covariance is then that of the configured motion, which the certificate can foresee.
CALM = 0.1


class Kind(IntEnum):
    LINEAR, RANGE, BEARING = range(3)


class Bank(NamedTuple):
    """Nothing changes it in place."""

    states: Array  # (filters, modes, n)
    covariances: Array  # (filters, modes, n, n)
    weights: Array  # (filters, modes): the modes' probabilities

    @classmethod
    def of(cls, belief: Belief, weights: Array) -> "Bank":
        modes = len(weights)
        covariances = np.array([[belief.covariance] * modes])
        return cls(np.array([[belief.state] * modes]), covariances, weights[None])

    def take(self, filters: list[int]) -> "Bank":
        return Bank(self.states[filters], self.covariances[filters], self.weights[filters])

    def combined(self, number: int) -> Belief:
        """Equation 8: one filter's estimate."""
        states, weights = self.states[number], self.weights[number]
        if weights[0] > CALM:
            first = self.covariances[number, 0]
            return Belief(states[0], (first + first.T) / 2)
        spreads = states - (state := weights @ states)
        covariance = (self.covariances[number].T @ weights) + spreads.T * weights @ spreads
        return Belief(state, (covariance + covariance.T) / 2)


class Steps(NamedTuple):
    """The motion from each stamp of a cycle to the next. It concerns the first k states."""

    transitions: Array  # (steps, models, k, k)
    shifts: Array  # (steps, models, k)
    noises: Array  # (steps, models, modes, k, k)
    switching: Array  # (modes, modes): the chance of going from one to another in this cycle
    decays: Array  # (n,): what the whole cycle multiplies each state by
    diffusions: Array  # (n,): and the variance that it adds


class Rows(NamedTuple):
    """A cycle's scalar measurements: value = scale g(position − place) + design state + noise."""

    steps: Indices  # the step that each follows, ascending
    kinds: Indices  # g is 0, a range or a bearing
    places: Array  # (rows, 3)
    scales: Array
    designs: Array  # (rows, n)
    values: Array
    noises: Array  # variances
    clones: Indices  # −1; or the row is no measurement, and sets that state to its residual


def step_bank(
    bank: Bank,
    steps: Steps,
    rows: Rows,
    models: Indices,
    fused: Mask,
    gates: Array,
    widest: float,
    axes: int,
) -> tuple[Bank, Array]:
    """Also returns the innovations (rows, filters, 3): u, m and ln S of equations 6 and 7.

    `models` (filters,) picks each filter's motion. `fused` and `gates` are (rows, filters). The
    harder modes keep the `widest` gate.
    """
    if compiled.in_use:
        *arrays, innovations = compiled.kernel.step_bank(
            *bank, *steps, *rows, models, fused, gates, widest, axes, CALM
        )
        return Bank(*arrays), innovations
    bank, innovations = _mixed(bank, steps), np.zeros((*fused.shape, 3))
    for step in range(len(steps.shifts)):
        _predict(bank, *(each[step, models] for each in steps[:3]))
        for row in np.flatnonzero(rows.steps == step).tolist():
            residuals, gradients, curvature = _linearised(bank, rows, row, axes)
            if rows.clones[row] >= 0:
                _clone(bank, rows.clones[row], residuals, gradients)
            else:
                noises = rows.noises[row] + curvature
                innovations[row] = _update(
                    bank, residuals, gradients, noises, fused[row], gates[row], widest
                )
    return bank, innovations


def _mixed(bank: Bank, steps: Steps) -> Bank:
    """Equation 4, and then equation 3."""
    joint = steps.switching.T * bank.weights[:, None, :]  # (filters, to, from)
    weights = joint.sum(axis=2)
    shares = joint / weights[:, :, None]
    shares[bank.weights[:, 0] > CALM, 0] = np.eye(weights.shape[1])[0]
    spreads = bank.states[:, None] - (states := shares @ bank.states)[:, :, None]
    flat = bank.covariances.reshape(*weights.shape, -1)
    covariances = (shares @ flat).reshape(bank.covariances.shape)
    covariances += (spreads * shares[..., None]).swapaxes(2, 3) @ spreads
    covariances = (covariances + covariances.swapaxes(2, 3)) / 2
    covariances = covariances * np.outer(steps.decays, steps.decays) + np.diag(steps.diffusions)
    return Bank(states * steps.decays, covariances, weights)


def _predict(bank: Bank, transitions: Array, shifts: Array, noises: Array) -> None:
    """Equation 1: x = F x + b, and P = F P Fᵀ + Q."""
    moving, turned = slice(shifts.shape[1]), transitions.swapaxes(1, 2)
    states, covariances, _ = bank
    states[:, :, moving] = states[:, :, moving] @ turned + shifts[:, None]
    covariances[:, :, moving] = transitions[:, None] @ covariances[:, :, moving]
    covariances[..., moving] = covariances[..., moving] @ turned[:, None]
    covariances[:, :, moving, moving] += noises


def _linearised(bank: Bank, rows: Rows, row: int, axes: int) -> tuple[Array, Array, Array]:
    """The residuals, the gradients, and the variance that curvature adds by equation 5."""
    residuals = rows.values[row] - bank.states @ rows.designs[row]
    gradients = np.zeros(bank.states.shape) + rows.designs[row]
    if rows.kinds[row] == Kind.LINEAR:
        return residuals, gradients, np.zeros(residuals.shape)
    offsets, scale = np.zeros((*residuals.shape, 3)) - rows.places[row], rows.scales[row]
    offsets[..., :axes] += bank.states[..., :axes]
    expected, slopes, hessians = (_range if rows.kinds[row] == Kind.RANGE else _bearing)(offsets)
    residuals -= scale * expected
    if rows.kinds[row] == Kind.BEARING:
        residuals -= 2 * np.pi * scale * np.rint(residuals / (2 * np.pi * scale))
    gradients[..., :axes] += scale * slopes[..., :axes]
    bent = scale * hessians[..., :axes, :axes] @ bank.covariances[..., :axes, :axes]
    return residuals, gradients, (bent * bent.swapaxes(2, 3)).sum(axis=(2, 3)).clip(min=0) / 2


def _range(offsets: Array) -> tuple[Array, Array, Array]:
    """Its value, gradient and Hessian."""
    distances = np.sqrt((offsets**2).sum(axis=-1, keepdims=True)).clip(min=NEAREST)
    units = offsets / distances
    across = np.eye(3) - units[..., None] * units[..., None, :]
    return distances[..., 0], units, across / distances[..., None]


def _bearing(offsets: Array) -> tuple[Array, Array, Array]:
    east, north = offsets[..., 0], offsets[..., 1]
    squared = (east**2 + north**2).clip(min=NEAREST**2)[..., None]
    outwards = np.stack([east, north, 0 * east], axis=-1) / squared
    sideways = np.stack([-north, east, 0 * east], axis=-1) / squared
    half = sideways[..., None] * outwards[..., None, :]
    return np.arctan2(north, east), sideways, -half - half.swapaxes(-1, -2)


def _update(
    bank: Bank,
    residuals: Array,
    gradients: Array,
    noises: Array,
    fused: Mask,
    gates: Array,
    widest: float,
) -> Array:
    """Equations 6 and 7. Returns each filter's u, m and ln S."""
    states, covariances, weights = bank
    cross = (covariances @ gradients[..., None])[..., 0]
    variances = (cross * gradients).sum(axis=2).clip(min=0) + noises
    nis, limits = residuals**2 / variances, np.full(variances.shape, widest**2)
    limits[:, 0] = gates**2
    gains = cross * ((fused[:, None] & (nis <= limits)) / variances)[..., None]
    states += gains * residuals[..., None]
    # Joseph's form, (I − K H) P (I − K H)ᵀ + K R Kᵀ, in two steps of rank one.
    covariances -= gains[..., None] * cross[..., None, :]
    back = (covariances @ gradients[..., None])[..., 0] - noises[..., None] * gains
    covariances -= back[..., None] * gains[..., None, :]

    # An outlier counts twice in the harder modes, or two liars could pass for a manoeuvre.
    ceilings = widest**2 * np.minimum(np.arange(weights.shape[1]) + 1, 2)
    costs = np.minimum(nis + np.log(variances / variances[:, :1]), ceilings)
    least = costs.min(axis=1)
    joint = weights * np.exp((least[:, None] - costs) / 2)
    likelihoods = joint.sum(axis=1)
    weights[fused] = (joint / likelihoods[:, None])[fused]
    judged = np.where(weights[:, 0] > 1 / 2, 0, nis.argmin(axis=1))
    normalised = (residuals / np.sqrt(variances))[np.arange(len(weights)), judged]
    return np.stack([normalised, least - 2 * np.log(likelihoods), np.log(variances[:, 0])], axis=1)


def _clone(bank: Bank, state: int, residuals: Array, gradients: Array) -> None:
    """Equation 19: a differential sensor's offset becomes just what its sample says."""
    states, covariances, _ = bank
    states[..., state] = residuals
    covariances[:, :, state] = -(gradients[:, :, None] @ covariances)[:, :, 0]
    covariances[..., state] = -(covariances @ gradients[..., None])[..., 0]
