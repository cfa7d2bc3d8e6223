"""The compiled kernel against the numpy reference."""

import numpy as np
import pytest
from support.paper import random_covariance
from support.threats import Problem

from rsm_scheduler import InputError, LinearMotion, LinearSensor, Scheduler
from rsm_scheduler.estimation import linalg
from rsm_scheduler.estimation.checks import as_covariance

pytest.importorskip("rsm_scheduler._kernel", reason="the kernel was not built")


def ordinary(random, rows, states):
    return rows, random_covariance(random, states)


def twins(random, rows, states):
    """Ties everywhere, which only the order of the sensors may break."""
    return [rows[number // 3] for number in range(len(rows))], np.eye(states)


def along_the_axes(random, rows, states):
    return [np.eye(states)[random.integers(states, size=len(it))] for it in rows], np.eye(states)


def nearly_parallel(random, rows, states):
    return [rows[0][:1] + 1e-2 * it for it in rows], random_covariance(random, states)


def of_all_sharpnesses(random, rows, states):
    return [it * 10 ** random.uniform(-3, 2) for it in rows], random_covariance(random, states)


def skewed_prior(random, rows, states):
    axes = np.linalg.qr(random.standard_normal((states, states)))[0]
    return rows, axes * np.logspace(-6, 4, states) @ axes.T


def singular_prior(random, rows, states):
    root = random.standard_normal((states, states - 1))
    return rows, root @ root.T


def one_extreme_sensor(random, rows, states):
    return [1e6 * rows[0], *rows[1:]], random_covariance(random, states)


KINDS = [
    ordinary,
    twins,
    along_the_axes,
    nearly_parallel,
    of_all_sharpnesses,
    skewed_prior,
    singular_prior,
    one_extreme_sensor,
]


def decisions(scheduler, cycles=2, **given):
    """The picks and the figures. Nothing fails, so the second cycle is at peace."""
    picks, figures = [], []
    for _ in range(cycles):
        decision, proof = scheduler.select(**given), scheduler.certify()
        picks.append((decision.active, decision.bait, decision.evaluations, proof.worst_removal))
        figures += [proof.guaranteed_gain, proof.worst_position_std, scheduler.observe().gain]
    return picks, figures


@pytest.mark.parametrize("objective", ["logdet", "trace"])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(6))
def test_the_picks_are_the_same(both, seed, kind, objective):
    random = np.random.default_rng(seed)
    states, count = [2, 4, 5, 6, 9, 6][seed % 6], [7, 21, 70, 30, 14, 131][seed % 6]
    heights = random.integers(1, [3, 2, 2, 4, 3, 2][seed % 6], count)
    rows, prior = kind(random, [random.standard_normal((it, states)) for it in heights], states)
    sensors = [LinearSensor(str(number), it, 1) for number, it in enumerate(rows)]
    alpha = int(random.integers(3, 7))
    beta, motion = int(random.integers(alpha)), LinearMotion(np.eye(states), 1)
    for policy in ("ram", "refined"):
        arguments = motion, 1, sensors, alpha, beta, objective, policy
        ours, reference = both(lambda it=arguments: decisions(Scheduler(*it), covariance=prior))
        assert ours[0] == reference[0]
        assert ours[1] == pytest.approx(reference[1], rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_the_picks_are_the_same_under_threats_and_limits(both, seed):
    ours, reference = both(lambda: decisions(Problem(seed).scheduler("refined")))
    assert ours[0] == reference[0]
    assert ours[1] == pytest.approx(reference[1], rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("objective", ["logdet", "trace"])
def test_the_bounds_are_the_same_at_a_large_alpha(both, objective):
    rows = np.random.default_rng(0).standard_normal((90, 6))
    sensors = [LinearSensor(str(number), row, 1) for number, row in enumerate(rows)]
    arguments = LinearMotion(np.eye(6), 1), 1, sensors, 26, 12, objective, "refined"
    ours, reference = both(lambda: decisions(Scheduler(*arguments), cycles=1))
    assert ours[0] == reference[0]
    assert ours[1] == pytest.approx(reference[1], rel=1e-6)


@pytest.mark.parametrize(("states", "rows"), [(11, 1), (3, 13)])
def test_what_is_too_large_for_the_kernel_is_left_to_numpy(both, states, rows):
    matrices = np.random.default_rng(0).standard_normal((8, rows, states))
    sensors = [LinearSensor(str(number), it, 1) for number, it in enumerate(matrices)]
    arguments = LinearMotion(np.eye(states), 1), 1, sensors, 4, 1, "trace", "refined"
    ours, reference = both(lambda: decisions(Scheduler(*arguments)))
    assert ours[0] == reference[0]


@pytest.mark.parametrize("size", [1, 3, 12])
def test_the_factorisations_agree(both, size):
    random = np.random.default_rng(size)
    covariance, rows = random_covariance(random, size), random.standard_normal((5, size))

    def work():
        root, logdet = linalg.condition(linalg.square_root(covariance), rows)
        assert linalg.cholesky(-covariance) is None
        return root @ root.T, logdet, linalg.whitener(covariance), linalg.pseudo_inverse(covariance)

    for ours, reference in zip(*both(work), strict=True):
        assert ours == pytest.approx(reference)


@pytest.mark.parametrize(
    "matrix",
    [
        [[2, 1], [1, 2]],
        [[2, 1], [1 + 1e-7, 2]],
        [[2, 1], [0, 2]],
        [[1, 2], [2, 1]],
        [[1, 0], [0, 1e-31]],
        [[1, 0], [0, 1e31]],
        [[1, np.nan], [np.nan, 1]],
        [[1, 1], [1, 1]],
    ],
)
def test_a_covariance_is_judged_alike(both, matrix):
    def verdict():
        try:
            return as_covariance("it", np.array(matrix, dtype=float), 2).tolist()
        except InputError as error:
            return str(error)

    ours, reference = both(verdict)
    assert ours == reference
