"""Random arguments for what the kernel does of the filter."""

import numpy as np

from rsm_scheduler.cycle.navigation import cusum
from rsm_scheduler.cycle.navigation.imm import Bank, Kind, Rows, Steps
from support.paper import random_covariance

FILTERS, MODES, STEPS, MODELS, ROWS = 4, 3, 3, 2, 9


def random_cycle(seed, vagueness=1.0):
    """With every kind of row, a clone, outliers, and filters that are calm and that are not."""
    random, axes = np.random.default_rng(seed), 2 + seed % 2
    moving, size = 2 * axes, 2 * axes + 1 + seed

    def covariances(side, *shape):
        some = [random_covariance(random, side) for _ in range(np.prod(shape))]
        return np.reshape(some, (*shape, side, side))

    weights = random.dirichlet(np.full(MODES, 0.5), FILTERS)
    states = random.standard_normal((FILTERS, MODES, size)) * min(vagueness, 1) ** 0.5
    bank = Bank(states, vagueness * covariances(size, FILTERS, MODES), weights)
    steps = Steps(
        np.eye(moving) + 0.1 * random.standard_normal((STEPS, MODELS, moving, moving)),
        random.standard_normal((STEPS, MODELS, moving)),
        0.1 * covariances(moving, STEPS, MODELS, MODES),
        random.dirichlet(np.ones(MODES), MODES),
        random.uniform(0.9, 1, size),
        random.uniform(0, 0.1, size),
    )
    kinds, clones = np.resize(list(Kind), ROWS), np.full(ROWS, -1)
    places, scales = random.normal(0, 20, (ROWS, 3)), random.uniform(0.5, 2, ROWS)
    values = scales * np.linalg.norm(places, axis=1) * (kinds == Kind.RANGE)
    designs = random.standard_normal((ROWS, size))
    clones[4], designs[4, -1] = size - 1, 0
    noises = random.uniform(1, 2, ROWS)
    at = np.sort(random.integers(STEPS, size=ROWS))
    rows = Rows(
        at, kinds, places, scales, designs, values + random.normal(0, 6, ROWS), noises, clones
    )
    fused, gates = random.random((ROWS, FILTERS)) < 0.8, random.uniform(2, 4, (ROWS, FILTERS))
    return bank, steps, rows, random.integers(MODELS, size=FILTERS), fused, gates, 4.0, axes


def random_tests(seed):
    """Some sums are at their floor or ceiling, and some channels have several rows."""
    random, channels = np.random.default_rng(seed), 5
    sums = random.uniform(-10, 30, (channels, len(cusum.Test), FILTERS)).clip(0, 24)
    innovations = random.normal(0, 3, (ROWS, FILTERS, 3))
    rows, passed = random.integers(channels, size=ROWS), np.abs(innovations[..., 0]) < 4
    tested = cusum.Tested(rows.tolist(), innovations, passed, random.random(ROWS))
    return sums, tested, random.random((channels, FILTERS)) < 0.7, 12.0


def random_ranges(seed):
    """The first is wild."""
    random, axes = np.random.default_rng(seed), 2 + seed % 2
    places, rises = random.normal(0, 20, (ROWS, axes)), random.random(ROWS)
    lengths = random.normal(np.linalg.norm(places, axis=1), 1, (3, ROWS)) + 30 * np.eye(1, ROWS)
    variances = random.uniform(0.1, 9, (2, 3, ROWS))
    return random.normal(0, 3, axes), places, rises, lengths, variances, 1e-3
