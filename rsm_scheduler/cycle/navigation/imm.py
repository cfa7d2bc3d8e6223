"""A bank of interacting multiple model (IMM) filters, and its step through one cycle."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rsm_scheduler.arrays import Array, Indices, Mask
from rsm_scheduler.cycle.form import Kind
from rsm_scheduler.estimation.kalman import Belief
from rsm_scheduler.estimation.sensors.placed import NEAREST

MAIN = 0  # the filter that gives the estimate
# While the first mode is likelier than this, it is the estimate, and takes in no other. The
# covariance is then that of the configured motion, which the certificate can foresee.
CALM = 0.1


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

    def take(self, filters: list[int] | slice) -> "Bank":
        return Bank(self.states[filters], self.covariances[filters], self.weights[filters])

    def combined(self, number: int) -> Belief:
        """Equation 8: one filter's estimate."""
        states, weights = self.states[number], self.weights[number]
        if weights.item(0) > CALM:
            return Belief(states[0], self.covariances[number, 0])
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


class Row(NamedTuple):
    """A scalar measurement: value = scale g(position − place) + design state + noise.

    Its arrays have an entry for each filter, or one for all.
    """

    step: int  # that it follows
    designs: Array  # (filters, n)
    values: Array
    noises: Array | float = 0.0  # variances
    kind: Kind = Kind.LINEAR  # g is 0, a range or a bearing
    place: Array = np.zeros(3)
    scale: float = 0.0
    clone: int = -1  # or else the row is no measurement, and sets that state to its residual


def step_bank(
    bank: Bank,
    steps: Steps,
    rows: Sequence[Row],
    models: Indices,
    fused: Mask,
    gates: Array,
    widest: float,
    axes: int,
) -> tuple[Bank, Array]:
    """Also returns the innovations (measurements, filters, 3): u, m and ln S of equations 6 and 7.

    `models` (filters,) picks each filter's motion. `fused` and `gates` are (measurements, filters).
    The harder modes keep the `widest` gate.
    """
    bank, innovations = _mixed(bank, steps), np.zeros((*fused.shape, 3))
    numbers = iter(range(len(fused)))
    for step in range(len(steps.shifts)):
        _predict(bank, *(each[step, models] for each in steps[:3]))
        for row in (it for it in rows if it.step == step):
            residuals, gradients, curvature = _linearised(bank, row, axes)
            if row.clone >= 0:
                _clone(bank, row.clone, residuals, gradients)
            else:
                at, noises = next(numbers), np.reshape(row.noises, (-1, 1)) + curvature
                innovations[at] = _update(
                    bank, residuals, gradients, noises, fused[at], gates[at], widest
                )
    symmetric = (bank.covariances + bank.covariances.swapaxes(2, 3)) / 2
    return bank._replace(covariances=symmetric), innovations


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


def _linearised(bank: Bank, row: Row, axes: int) -> tuple[Array, Array, Array]:
    """The residuals, the gradients, and the variance that curvature adds by equation 5."""
    gradients = np.zeros(bank.states.shape) + row.designs[:, None]
    residuals = row.values[:, None] - (bank.states * gradients).sum(axis=2)
    if row.kind == Kind.LINEAR:
        return residuals, gradients, np.zeros(residuals.shape)
    offsets, scale = np.zeros((*residuals.shape, 3)) - row.place, row.scale
    offsets[..., :axes] += bank.states[..., :axes]
    expected, slopes, hessians = (_range if row.kind == Kind.RANGE else _bearing)(offsets)
    residuals -= scale * expected
    if row.kind == Kind.BEARING:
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
