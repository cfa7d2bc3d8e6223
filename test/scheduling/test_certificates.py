from itertools import combinations
from math import isnan

import numpy as np
import pytest
from support.paper import algorithm_2, random_instance

from rsm_scheduler import LinearMotion, LinearSensor, Scheduler, selection
from rsm_scheduler.selection import blocks, ceiling, removals
from rsm_scheduler.selection.policies import POLICIES

ROUNDING = 1e-8
OBJECTIVES = ["logdet", "trace"]


@pytest.fixture(params=["enumerated", "relaxed"])
def method(request, monkeypatch):
    """With the limits lowered, the bounds meant for large problems meet brute force too."""
    if request.param == "relaxed":
        monkeypatch.setattr(ceiling, "MAX_EXACT_COST", -1)
        monkeypatch.setattr(removals, "MAX_ENUMERATED_REMOVALS", 0)
        monkeypatch.setattr(blocks, "BLOCK", 3)
    return request.param


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", range(18))
def test_no_certificate_is_false(seed, objective, method):
    instance = random_instance(seed, objective, 8, 2, 1 + seed % 3, strength=[0.2, 1, 5][seed // 6])
    beta, history = seed % 6, frozenset()
    scheduler = instance.scheduler(5, beta)
    for step in range(2):
        best, guaranteed = instance.best_worst_gain(history, step, 5, beta), {}
        for scheduler.policy in POLICIES:
            chosen = instance.elements(step, scheduler.select().active)
            proof, worst = scheduler.certify(), instance.worst_gain(history, chosen, beta)
            assert len(set(chosen)) == 5
            assert proof.guaranteed_gain <= worst + ROUNDING
            assert proof.best_possible_gain >= best - ROUNDING
            assert 0 <= proof.ratio <= 1
            if method == "enumerated":
                assert proof.guaranteed_gain == pytest.approx(worst, abs=ROUNDING)
                assert proof.best_possible_gain == pytest.approx(best, abs=ROUNDING)
            if scheduler.policy == "optimal":
                assert worst == pytest.approx(best, abs=ROUNDING)
            guaranteed[scheduler.policy] = proof.guaranteed_gain
        assert guaranteed["refined"] >= max(guaranteed["ram"], guaranteed["greedy"]) - 1e-11
        outcome = scheduler.observe(proof.worst_removal)
        history |= set(instance.elements(step, outcome.survivors))


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", range(24))
def test_no_removal_leaves_more_than_the_worst_position_std(seed, objective, method):
    instance, beta = random_instance(seed, objective, 9, strength=[0.3, 3, 1e5][seed % 3]), seed % 8
    scheduler = instance.scheduler(7, beta)
    active, proof = scheduler.select().active, scheduler.certify()
    axes = {2: 1, 4: 2}.get(len(instance.covariance), 3)

    def std_after(removal):
        twin = instance.scheduler(7, beta)
        twin.select()
        return np.sqrt(twin.observe(removal).covariance.diagonal()[:axes].sum())

    worst = max(map(std_after, combinations(active, beta)))
    assert proof.worst_position_std >= worst * (1 - 1e-6)
    assert not proof.exact or proof.worst_position_std == pytest.approx(worst, rel=1e-6)
    assert proof.worst_position_std <= std_after(active) * (1 + 1e-9)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_refined_works_on_a_lower_bound_when_removals_are_too_many(objective):
    scheduler = random_instance(0, objective, sensors=60, most_rows=1).scheduler(24, 10)
    proofs = [
        (scheduler.select(), scheduler.certify())[1] for scheduler.policy in ("ram", "refined")
    ]
    assert not proofs[1].exact
    assert 0 < proofs[0].guaranteed_gain < proofs[1].guaranteed_gain
    assert proofs[1].guaranteed_gain <= scheduler.observe(proofs[1].worst_removal).gain


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("beta", range(4))
@pytest.mark.parametrize("seed", range(6))
def test_the_papers_bounds_hold_against_the_exact_game(seed, beta, objective):
    horizon = 1 + seed % 2
    instance = random_instance(seed, objective, 4, horizon, 2, strength=[0.1, 0.4, 1][seed // 2])
    steps = [instance.elements(step) for step in range(horizon)]
    measure = selection.curvature if objective == "logdet" else selection.total_curvature
    curvature = measure(instance.f, [element for step in steps for element in step])
    scheduler, reference = instance.scheduler(3, beta), frozenset()
    for step in range(horizon):
        bait = scheduler.select().bait
        proof = scheduler.certify()
        outcome = scheduler.observe(proof.worst_removal)
        outside = [element for element in steps[step] if element[1] not in bait]
        reference |= set(algorithm_2(instance.f, outside, 3 - beta, reference))
        optimum = selection.game_value(instance.f, steps[: step + 1], 3, beta)
        share = outcome.value / optimum if beta < 3 else 1.0

        assert not proof.estimated
        assert proof.curvature == pytest.approx(curvature, abs=1e-6)
        assert outcome.reference_value == pytest.approx(instance.f(reference), abs=ROUNDING)
        assert proof.pre_failure_value <= outcome.value + ROUNDING
        assert 0 < proof.pre_failure <= outcome.a_posteriori + ROUNDING
        assert outcome.a_posteriori <= share + ROUNDING
    assert 0 < proof.a_priori <= share + ROUNDING


def test_bounds_read_late_are_those_read_at_once():
    def bounds(read_at_once):
        scheduler, outcomes = random_instance(1, "logdet").scheduler(4, 2), []
        for _ in range(5):
            scheduler.select()
            outcomes.append(scheduler.observe(scheduler.certify().worst_removal))
            assert not read_at_once or outcomes[-1].a_posteriori > 0
        return [(outcome.a_posteriori, outcome.cost) for outcome in reversed(outcomes)]

    assert np.array(bounds(False)) == pytest.approx(np.array(bounds(True)))


def test_a_sampled_curvature_marks_the_bounds_and_only_ram_has_an_a_priori_one():
    scheduler = random_instance(0, "trace").scheduler(4, 2, policy="greedy")
    scheduler.select()
    assert scheduler.certify().estimated and isnan(scheduler.certify().a_priori)
    assert scheduler.observe().estimated


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", range(3))
def test_a_very_vague_prior_does_not_falsify_the_certificate(seed, objective, method):
    rows = np.random.default_rng(seed).standard_normal((6, 4))
    sensors = [LinearSensor(str(number), row, 1e-4) for number, row in enumerate(rows)]
    scheduler = Scheduler(LinearMotion(np.eye(4), 1), 1e12, sensors, 4, 2, objective, "refined")
    chosen, proof = [int(name) for name in scheduler.select().active], scheduler.certify()

    def worst(selection):
        spectra = [
            np.linalg.svd(1e8 * rows[list(kept)])[1] ** 2 for kept in combinations(selection, 2)
        ]
        gains = np.log1p(spectra) if objective == "logdet" else 1e12 / (1 + 1 / np.array(spectra))
        return gains.sum(axis=1).min()

    assert 0 < proof.guaranteed_gain <= worst(chosen) * (1 + 1e-7)
    assert proof.best_possible_gain >= max(map(worst, combinations(range(6), 4))) * (1 - 1e-7)


@pytest.mark.parametrize("variance", [0.01, 0.1, 1])
@pytest.mark.parametrize("alpha", [20, 50, 100])
def test_the_certificate_stays_tight_at_a_large_alpha(alpha, variance):
    rows = np.random.default_rng(alpha).standard_normal((300, 6))
    sensors = [LinearSensor(str(number), row, 2) for number, row in enumerate(rows)]
    scheduler = Scheduler(LinearMotion(np.eye(6), 1), variance, sensors, alpha, alpha // 2, "trace")
    scheduler.select()
    proof = scheduler.certify()
    attacked = scheduler.observe(proof.worst_removal)
    assert not proof.exact and proof.ratio > 0.58
    assert proof.guaranteed_gain <= attacked.gain
    assert np.sqrt(attacked.covariance[:3, :3].trace()) <= proof.worst_position_std
