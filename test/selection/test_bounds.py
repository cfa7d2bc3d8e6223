from itertools import combinations
from math import exp

import numpy as np
import pytest
from support.paper import algorithm_2, random_set_function

from rsm_scheduler import selection
from rsm_scheduler.selection.guarantee import lower_bound
from rsm_scheduler.selection.minimisation import least_gains, minimum_norm_base
from rsm_scheduler.selection.objective import FunctionObjective

ROUNDING = 1e-9


def test_curvatures_of_known_functions():
    root = selection.curvature(lambda s: len(s) ** 0.5, "abcd")
    assert root == pytest.approx(1 - (2 - 3**0.5))
    assert selection.total_curvature(lambda s: len(s) ** 0.5, "abcd") == pytest.approx(root)
    assert selection.total_curvature(lambda s: len(s) ** 2, "abcd") == pytest.approx(1 - 1 / 7)
    assert selection.curvature(lambda s: min(len(s), 1), "ab") == 1


@pytest.mark.parametrize("curvature", [selection.curvature, selection.total_curvature])
def test_elements_of_no_value_do_not_break_the_curvatures(curvature):
    assert curvature(sum, [0, 1, 2]) == 0
    assert curvature(lambda s: 0.0, "ab") == curvature(len, []) == 0


def test_a_sampled_total_curvature_says_so():
    assert not selection.total_curvature(len, range(8)).estimated
    sampled = selection.total_curvature(lambda s: len(s) ** 2, range(30))
    assert sampled.estimated and "estimate" in str(sampled)
    assert 0.5 < sampled <= 1 - 1 / 59 + ROUNDING


def test_the_formulas_are_the_papers():
    first = (1 - exp(-0.5)) / 0.5
    expected = {(1, True): first / 2, (2, True): 0.5**4, (1, False): 0.5**3, (2, False): 0.5**5}
    for (steps, submodular), bound in expected.items():
        assert selection.a_priori_bound(0.5, steps=steps, submodular=submodular) == pytest.approx(
            bound
        )
    for (step, submodular), share in {
        (1, True): first,
        (2, True): 1 / 1.5,
        (2, False): 0.5,
    }.items():
        bound = selection.a_posteriori_bound(0.5, 3, 4, step=step, submodular=submodular)
        assert bound == pytest.approx(share * 3 / 4)


@pytest.mark.parametrize("submodular", [True, False])
@pytest.mark.parametrize("beta", range(4))
@pytest.mark.parametrize("seed", range(12))
def test_no_bound_exceeds_the_true_share_of_the_games_value(seed, beta, submodular):
    steps = [range(4), range(4, 8)][: 1 + seed % 2]
    everything = [element for step in steps for element in step]
    f = random_set_function(seed, everything, submodular)
    curvature = (selection.curvature if submodular else selection.total_curvature)(f, everything)
    history = reference = frozenset()
    for number, elements in enumerate(steps, start=1):
        chosen = selection.ram(f, elements, 3, beta, history)
        before = selection.pre_failure_value(f, chosen, beta, history, submodular=submodular)
        history |= set(chosen).difference(selection.worst_removal(f, chosen, beta, history))
        outside_bait = [element for element in elements if element not in chosen[:beta]]
        reference |= set(algorithm_2(f, outside_bait, 3 - beta, reference))
        optimum = selection.game_value(f, steps[:number], 3, beta)
        share = f(history) / optimum if optimum else 1.0
        assert before <= f(history) + ROUNDING
        for value in (before, f(history)):
            bound = selection.a_posteriori_bound(
                curvature, value, f(reference), step=number, submodular=submodular
            )
            assert bound <= share + ROUNDING
    assert (
        selection.a_priori_bound(curvature, steps=len(steps), submodular=submodular)
        <= share + ROUNDING
    )


def test_the_pre_failure_value_is_exact_for_a_sum():
    assert selection.pre_failure_value(sum, [1, 2, 4, 8], 2) == pytest.approx(3)


@pytest.mark.parametrize("seed", range(4))
def test_the_minimum_norm_point_solves_the_inner_minimum_at_every_price(seed):
    objective = FunctionObjective(random_set_function(seed, range(9), True), range(9))
    base, least = minimum_norm_base(objective, range(9)), least_gains(objective, range(9))
    for price in np.linspace(0, 1.2 * base.max(), 15):
        exact = (least - price * np.arange(10)).min()
        assert np.minimum(base - price, 0).sum() == pytest.approx(exact, abs=1e-5)


@pytest.mark.parametrize("submodular", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_the_bounds_for_a_large_alpha_are_sound_and_not_empty(seed, submodular):
    f = random_set_function(seed, range(14), submodular)
    objective = FunctionObjective(f, range(14), submodular=submodular)
    for beta in (0, 2, 5, 13, 14):
        worst = min(f(frozenset(kept)) for kept in combinations(range(14), 14 - beta))
        for bound in (
            lower_bound(objective, range(14), beta),
            selection.pre_failure_value(f, range(14), beta, submodular=submodular),
        ):
            assert (0.3 * worst if beta <= 5 else 0) <= bound <= worst + ROUNDING
