"""The kernel refuses what would make it read or write out of bounds."""

import os
import subprocess
import sys

import numpy as np
import pytest

kernel = pytest.importorskip("rsm_scheduler._kernel", reason="the kernel was not built")

ROOT, SOME, KEPT = np.eye(3), np.arange(3), np.ones((2, 3), bool)


def rows_of(values):
    return kernel.Rows([(np.arange(values.shape[2]), values)], values.shape[1])


def objective(values=None, price=None):
    values = np.random.default_rng(0).standard_normal((1, 3, 70)) if values is None else values
    return kernel.Objective(rows_of(values), ROOT, price, 1e-12)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: kernel.Rows([(SOME, np.ones((1, 3, 4)))], 3), r"\(any, 3, 3\), not \(1, 3, 4\)"),
        (lambda: kernel.Rows([(SOME + 1, np.ones((1, 3, 3)))], 3), "no element 3 among 3"),
        (lambda: kernel.Rows([(SOME * 0, np.ones((1, 3, 3)))], 3), "twice"),
        (lambda: rows_of(np.ones((13, 3, 1))), "rows"),
        (lambda: rows_of(np.ones((0, 3, 1))), "rows"),
        (lambda: rows_of(np.ones((1, 11, 1))), "states"),
        (lambda: objective(np.ones((1, 4, 2))), "root"),
        (lambda: objective(price=np.eye(2)), "price"),
        (lambda: objective().fuse([70], ROOT), "no element 70"),
        (lambda: objective().marginal_scores([-1]), "no element -1"),
        (lambda: objective().pick_greedily(70, [0]), "too few"),
        (lambda: objective().pick_greedily(-1, []), "too few"),
        (lambda: objective().gains(SOME), "sets"),
        (lambda: objective().gains(np.array([[0, 70]])), "no element 70"),
        (lambda: objective().subset_gains(SOME[:2], KEPT), "kept"),
        (lambda: objective().subset_variances(SOME, KEPT, np.eye(4)), "price"),
        (lambda: objective().extended_subset_gains(SOME, KEPT, SOME - 1), "no element -1"),
        (lambda: objective().worst_case([0, 1], 3), "beta"),
        (lambda: objective().worst_case(list(range(60)), 30), "too many"),
        (lambda: objective().best_swap([0, 1], 2, SOME, 0, 0), "beta"),
        (lambda: objective().calmest_swap([0, 99], 1, SOME, 0, 0, 0), "no element 99"),
        (lambda: kernel.cholesky(np.ones((2, 3))), "covariance"),
        (lambda: kernel.whitener(np.ones(2)), "covariance"),
        (lambda: kernel.plain_covariance(np.ones((1, 2)), 1), "covariance"),
        (lambda: kernel.condition(ROOT, np.ones((1, 2))), "rows"),
    ],
)
def test_a_wrong_shape_or_index_is_named(call, cause):
    with pytest.raises((ValueError, IndexError), match=cause):
        call()


@pytest.mark.parametrize("price", [None, ROOT])
@pytest.mark.parametrize("poison", [np.nan, np.inf, 1e200, 0])
def test_no_value_leads_to_a_pick_that_is_barred_or_repeated(poison, price):
    values = np.random.default_rng(0).standard_normal((1, 3, 70))
    values[:, :, ::2] = poison
    picks = objective(values, price).pick_greedily(68, [0, 1])
    assert sorted(picks) == list(range(2, 70))
    assert len(objective(values, price).worst_case([0, 1, 2, 3], 2)[1]) == 2
    swap = objective(values, price).best_swap([0, 1, 2, 3], 1, np.arange(70), 0, 1e-9)
    assert swap is None or swap[1] < 4 <= swap[2]


def test_views_and_other_number_types_are_read_as_their_values():
    whole = np.random.default_rng(0).integers(-9, 9, (9, 3, 2))
    scores = objective(whole.T[:1]).marginal_scores([])
    assert scores == pytest.approx(1 + np.square(whole[:, :, 0]).sum(axis=1))


@pytest.mark.parametrize(("wanted", "used"), [("", "compiled kernel"), ("numpy", "numpy, since")])
def test_the_environment_can_choose_numpy(wanted, used, tmp_path):
    ask = "from rsm_scheduler import compiled; print(compiled.description())"
    environment = os.environ | {"RSM_KERNEL": wanted}
    answer = subprocess.check_output([sys.executable, "-c", ask], env=environment, cwd=tmp_path)
    assert answer.decode().startswith(used)
