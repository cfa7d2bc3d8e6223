"""Threats, limits and the accuracy target, against brute force."""

import numpy as np
import pytest
from support.threats import MOTION, Problem

from rsm_scheduler import BearingSensor, InputError, Limits, LinearSensor, Scheduler, Threat
from rsm_scheduler.objectives import OBJECTIVES
from rsm_scheduler.objectives.bank import SensorBank
from rsm_scheduler.scheduling.threat import exposure_of
from rsm_scheduler.selection import exposure, removals
from rsm_scheduler.selection.attacks import ATTACKERS
from rsm_scheduler.selection.budget import Budget
from rsm_scheduler.selection.neighbours import score_neighbours
from rsm_scheduler.selection.policies import POLICIES


def inner_problem(problem):
    rows = SensorBank(problem.sensors, 4).linearise(np.zeros(4))[0]
    objective = OBJECTIVES[problem.objective](rows, problem.covariance, MOTION, 0)
    threat = exposure_of(problem.threat, problem.sensors)
    return objective, Budget(problem.alpha, problem.beta, exposure=threat)


def test_every_policy_is_feasible_and_certified_truly_and_refined_is_near_the_optimum():
    shares = []
    for problem in map(Problem, range(50)):
        best = max(problem.worst(chosen)[0] for chosen in problem.feasible_sets())
        gains = {}
        for policy in POLICIES:
            scheduler = problem.scheduler(policy)
            decision, proof = scheduler.select(), scheduler.certify()
            gains[policy], std = problem.worst(decision.active)
            assert decision.active and problem.is_feasible(decision.active)
            assert decision.cost == pytest.approx(problem.cost(decision.active))
            assert (proof.guaranteed_gain, proof.worst_position_std) == pytest.approx(
                (gains[policy], std), abs=1e-8
            )
            left = frozenset(decision.active).difference(proof.worst_removal)
            assert left in problem.survivor_sets(decision.active) and proof.exact
            assert proof.best_possible_gain >= best - 1e-8
        assert (
            gains["optimal"] == pytest.approx(best, abs=1e-8)
            and gains["refined"] >= gains["ram"] - 1e-9
        )
        shares += [gains["refined"] / best] if best > 1e-9 else []
    print(f"refined has {np.mean(shares):.1%} of the optimum, and at least {min(shares):.1%}")
    assert len(shares) > 25 and np.mean(shares) >= 0.98


@pytest.mark.parametrize(
    "limits",
    [
        {"MAX_ENUMERATED_REMOVALS": 0},
        {"MAX_ENUMERATED_REMOVALS": 0, "MAX_COUNTED_CASES": 1},
        {"MAX_STRIKES": 1},
        {"MAX_JAMMABLE": 1},
    ],
)
def test_removals_that_are_too_many_to_list_get_a_sound_bound_that_says_so(monkeypatch, limits):
    for name, value in limits.items():
        monkeypatch.setattr(removals if hasattr(removals, name) else exposure, name, value)
    bounds = 0
    for problem in map(Problem, range(100, 130)):
        scheduler = problem.scheduler("greedy")
        gain, std = problem.worst(scheduler.select().active)
        proof = scheduler.certify()
        assert proof.guaranteed_gain <= gain + 1e-8 and proof.worst_position_std >= std - 1e-8
        assert not proof.exact or proof.guaranteed_gain == pytest.approx(gain, abs=1e-8)
        bounds += not proof.exact
    assert bounds >= 5


def test_a_large_threat_is_bounded_and_still_guarantees_something():
    places = np.random.default_rng(0).uniform(-50, 50, (200, 2))
    sensors = [BearingSensor(f"s{number}", place, 1e-3) for number, place in enumerate(places)]
    groups = {f"g{number}": [f"s{number}", f"s{number + 100}"] for number in range(100)}
    scheduler = Scheduler(MOTION, 1, sensors, 80, 3, policy="refined", threat=Threat(groups, 4, 5))
    assert len(scheduler.select().active) == 80
    assert not (proof := scheduler.certify()).exact and proof.guaranteed_gain > 0
    assert np.isnan([proof.a_priori, proof.pre_failure, scheduler.observe().a_posteriori]).all()


@pytest.mark.parametrize("swapping", [False, True])
def test_the_table_of_neighbours_is_exact(swapping):
    for problem in map(Problem, range(200, 220)):
        chosen, newcomers = np.arange(4), np.arange(4, len(problem.names))
        least = score_neighbours(*inner_problem(problem), chosen, newcomers, swapping=swapping)[0]
        for (move, column), gain in np.ndenumerate(least):
            members = [*np.delete(chosen, [move] * swapping), newcomers[column]]
            assert gain == pytest.approx(
                problem.worst([problem.names[it] for it in members])[0], abs=1e-7
            )


def test_the_attackers_keep_to_the_threat_and_use_it():
    taken = dict.fromkeys(("worst", "greedy", "random"), 0)
    for problem in map(Problem, range(300, 330)):
        chosen = problem.names[:5]
        for name in taken:
            objective, budget = inner_problem(problem)
            removed = ATTACKERS[name](objective, range(5), budget)
            left = frozenset(chosen).difference(chosen[it] for it in removed)
            assert any(survivors <= left for survivors in problem.survivor_sets(chosen))
            assert name != "worst" or problem.outcome(left)[0] == pytest.approx(
                problem.worst(chosen)[0], abs=1e-8
            )
            taken[name] += len(removed) - problem.beta
    assert min(taken.values()) > 30


def test_ram_keeps_bait_and_greedy_picks_feasible_together():
    sensors = [
        LinearSensor(name, np.eye(4)[axis], noise)
        for name, axis, noise in (
            ("a", 0, 0.1),
            ("b", 0, 0.2),
            ("c", 1, 0.3),
            ("d", 0, 0.4),
            ("e", 1, 0.5),
        )
    ]
    limits = Limits(caps=[(["a", "b"], 1), (["a", "c"], 1)])
    decision = Scheduler(MOTION, 1, sensors, 3, 2, limits=limits).select()
    assert (decision.bait, decision.active) == (("a", "d"), ("a", "d", "e"))


def test_round_robin_gives_a_dear_sensor_its_turn():
    sensors = [LinearSensor(name, np.eye(4)[0], 1) for name in "abcd"]
    limits = Limits({"c": 2, "d": 9}, total=2)
    scheduler, turns = Scheduler(MOTION, 1, sensors, 4, 0, policy="round_robin", limits=limits), []
    for _ in range(3):
        turns.append("".join(scheduler.select().active))
        scheduler.observe()
    assert turns == ["ab", "c", "ab"]


def test_an_accuracy_is_met_by_the_cheapest_set():
    surcharges = []
    for problem in map(Problem, range(400, 425)):
        stds = {chosen: problem.worst(chosen)[1] for chosen in problem.feasible_sets()}
        target = 1.0001 * np.percentile(list(stds.values()), 20)
        least = min(problem.cost(chosen) for chosen, std in stds.items() if std <= target)
        for policy in ("optimal", "refined"):
            decision = problem.scheduler(policy, accuracy=target).select()
            assert decision.meets_accuracy and problem.is_feasible(decision.active)
            assert problem.worst(decision.active)[1] <= target
            assert policy == "refined" or decision.cost == pytest.approx(least)
        surcharges += [decision.cost / least] if least else []
    assert len(surcharges) > 10 and np.mean(surcharges) < 1.05


def test_an_accuracy_out_of_reach_gets_the_best_set_and_one_warning(caplog):
    problem = next(it for it in map(Problem, range(50)) if it.limits.total and not it.beta)
    scheduler = problem.scheduler("optimal", accuracy=1e-3)
    decision = scheduler.select()
    assert not scheduler.select().meets_accuracy and decision.reduced_protection
    best = min(problem.worst(chosen)[1] for chosen in problem.feasible_sets())
    assert scheduler.certify().worst_position_std == pytest.approx(best)
    assert caplog.text.count("no set within the limits meets the accuracy of 0.001 m") == 1
    assert scheduler.select(accuracy=100).active == ()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: {"threat": Threat({"bus": ["a", "z"]}, 1)}, "group 'bus': unknown sensor 'z'"),
        (lambda: {"threat": Threat({"bus": "ab"}, 1)}, "list of names"),
        (lambda: {"threat": Threat(lost_groups=1)}, "there are 0 groups"),
        (lambda: {"threat": Threat(jammer_radius=5)}, "sensors that have a position"),
        (lambda: {"threat": Threat(jammer_radius=np.nan)}, "jammer_radius must be"),
        (lambda: {"threat": {"jammer_radius": 5}}, "must be a Threat"),
        (lambda: {"limits": Limits({"a": -1})}, "the cost of 'a' must be"),
        (lambda: {"limits": Limits({"z": 1})}, "unknown sensor 'z'"),
        (lambda: {"limits": Limits(total=0.5)}, "the total is 0.5, and the cheapest costs 1"),
        (lambda: {"limits": Limits(caps=[(["a", "b"], 0)])}, "allow no sensor"),
        (lambda: {"limits": Limits(caps=[(["a"], 0.5)])}, "whole number"),
        (lambda: {"limits": Limits(caps=["a"])}, "a list of names and a count"),
        (lambda: {"accuracy": 0}, "above 0"),
    ],
)
def test_bad_input_is_named(make, cause):
    sensors = [LinearSensor(name, np.eye(4)[0], 1) for name in "ab"]
    with pytest.raises(InputError, match=cause):
        Scheduler(MOTION, 1, sensors, 2, 0, **make())
