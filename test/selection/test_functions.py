import subprocess
import sys
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from support.paper import algorithm_1, algorithm_2, random_set_function

from rsm_scheduler import InputError, selection
from rsm_scheduler.selection.attacks import ATTACKERS
from rsm_scheduler.selection.budget import Budget
from rsm_scheduler.selection.objective import FunctionObjective
from rsm_scheduler.selection.subsets import row_numbers, subsets


def worst(f, chosen, beta):
    return min(f(frozenset(kept)) for kept in combinations(chosen, len(chosen) - beta))


@pytest.mark.parametrize("seed", range(10))
def test_ram_and_greedy_are_the_papers_algorithms(seed):
    f, history = random_set_function(seed, range(10), seed % 2), frozenset({8, 9})
    for beta in range(6):
        expected = algorithm_1(f, range(8), 5, beta, history)
        assert list(selection.ram(f, range(8), 5, beta, history)) == expected
    assert list(selection.greedy(f, range(8), 5, history)) == algorithm_2(f, range(8), 5, history)


def test_ties_go_to_the_earlier_element():
    assert selection.ram(len, "edcba", 3, 1) == ("e", "d", "c")


def test_fewer_elements_than_alpha_are_all_chosen():
    assert set(selection.ram(len, "ab", 5, 4)) == {"a", "b"}


@pytest.mark.parametrize("seed", range(8))
def test_optimal_is_exact_and_refined_lies_between_it_and_ram(seed):
    f = random_set_function(seed, range(7), seed % 2)
    for beta in range(5):
        best = max(worst(f, chosen, beta) for chosen in combinations(range(7), 4))
        ram, refined, optimal = (
            worst(f, policy(f, range(7), 4, beta), beta)
            for policy in (selection.ram, selection.refined, selection.optimal)
        )
        assert optimal == pytest.approx(best)
        assert ram - 1e-12 <= refined <= optimal + 1e-12


def test_the_greedy_attacker_misses_a_pair_that_the_worst_one_finds():
    covers = {"x": {1, 2, 3, 4}, "x2": {1, 2, 3, 4}, "y": {5}, "z": {6, 7}}
    objective = FunctionObjective(lambda s: len(set().union(*map(covers.get, s))), list(covers))
    removed = {
        name: attack(objective, range(4), Budget(4, 2)) for name, attack in ATTACKERS.items()
    }
    assert (removed["worst"], removed["greedy"], removed["none"]) == ([0, 1], [2, 3], [])
    assert len(set(removed["random"])) == 2


def test_the_game_is_played_with_foresight():
    # Step by step, "big" wins first. With foresight, "key" does, as it unlocks the second step.
    def f(members):
        return 2 * ("big" in members) + ("key" in members) + 5 * ({"key", "door"} <= members)

    assert selection.game_value(f, [["big", "key"], ["door"]], alpha=1, beta=0) == 6
    assert selection.game_value(f, [["big", "key"], ["door"]], alpha=[2, 1], beta=[1, 0]) == 2


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda f: selection.optimal(f, range(100), 10, 5), "use 'refined'"),
        (lambda f: selection.worst_removal(f, range(60), 30), "use 'greedy'"),
        (lambda f: selection.game_value(f, [range(12)] * 5, 8, 4), "step by step"),
    ],
)
def test_exact_searches_refuse_large_problems_before_searching(call, advice):
    calls = []
    with pytest.raises(InputError, match=advice):
        call(lambda members: calls.append(members) or 0.0)
    assert len(calls) <= 1


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((len, "abc", 2, 3), r"beta \(3\) is larger than alpha \(2\)"),
        ((len, "abc", 2.5, 1), "alpha must be a whole number"),
        ((len, "abc", 2, -1), "beta must be at least 0"),
        ((len, "aba", 2, 1), "'a' is repeated"),
        ((lambda s: float("nan"), "abc", 2, 1), "f must be finite"),
    ],
)
def test_bad_input_is_named(arguments, cause):
    with pytest.raises(InputError, match=cause):
        selection.ram(*arguments)


@pytest.mark.parametrize(("size", "members"), [(6, 0), (6, 3), (9, 9), (70, 68)])
def test_row_numbers_invert_the_subset_table(size, members):
    table = subsets(size, members)
    assert np.array_equal(row_numbers(size, table), np.arange(len(table)))


@pytest.mark.parametrize(
    ("name", "says"),
    [
        ("model_fitting", "from 9 samples"),
        ("actuator_scheduling", "share of the optimum"),
        ("sensor_placement", "refined: [("),
    ],
)
def test_the_examples_run(name, says):
    script = Path(__file__).parents[2] / "examples" / f"{name}.py"
    assert says in subprocess.check_output([sys.executable, script], text=True, timeout=120)
