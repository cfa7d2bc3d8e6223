import gc
import weakref
from itertools import count

import numpy as np
import pytest
from support.paper import random_instance

from rsm_scheduler import (
    BearingSensor,
    InputError,
    LinearMotion,
    LinearSensor,
    RangeSensor,
    Scheduler,
)
from rsm_scheduler.selection import budget
from rsm_scheduler.selection.policies import POLICIES

MOTION = LinearMotion(np.eye(2), 1)


def make(**changes):
    sensors = [LinearSensor(name, [1, n], 1) for n, name in enumerate("abc")]
    arguments = {"motion": MOTION, "covariance": 1, "sensors": sensors, "alpha": 2, "beta": 1}
    return Scheduler(**arguments | changes)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: make(beta=3), r"beta \(3\) is larger than alpha \(2\)"),
        (lambda: make(alpha=2.5), "alpha must be a whole number"),
        (lambda: make(covariance=[[1, 2], [2, 1]]), "covariance must be positive definite"),
        (lambda: make(covariance=[[1, 0.5], [0, 1]]), "must be symmetric"),
        (lambda: make(covariance=np.eye(3)), "2×2 matrix"),
        (lambda: make(covariance=np.nan), "must be finite"),
        (lambda: make(policy="rma"), "did you mean 'ram'"),
        (lambda: make(objective="volume"), "choose from logdet, trace"),
        (lambda: make(horizon=0), "horizon must be at least 1"),
        (lambda: make(sensors=[]), "no sensors"),
        (lambda: make(sensors=[LinearSensor("a", [1, 0], 1)] * 2), "'a' is repeated"),
        (lambda: make(sensors=[LinearSensor("a", [1, 0, 0], 1)]), "'a' has 3 columns"),
        (lambda: LinearSensor("gps", [1, 0], 0), "'gps' must be positive definite"),
        (lambda: LinearMotion(np.ones((2, 3)), 1), "transition must be square"),
        (lambda: make().select(unavailable=["z"]), "unknown sensor 'z'"),
        (lambda: make().select(unavailable="ab"), "must be a list of names"),
        (lambda: make().observe(), r"call select\(\) before observe"),
        (lambda: make().certify(), r"call select\(\) before certify"),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_a_refused_observation_loses_nothing():
    scheduler, twin = make(), make()
    scheduler.select(), twin.select()
    with pytest.raises(InputError, match="unknown sensor 'gsp'"):
        scheduler.observe(failed=["gsp"])
    assert scheduler.observe(failed=["c"]).value == twin.observe(failed=["c"]).value


@pytest.mark.parametrize("objective", ["logdet", "trace"])
@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("unavailable", ["a", "ab", "abc"])
def test_with_too_few_sensors_all_are_used_and_it_says_so(policy, objective, unavailable):
    scheduler = make(alpha=3, beta=2, policy=policy, objective=objective, horizon=2)
    decision = scheduler.select(unavailable=list(unavailable))
    assert set(decision.active) == set("abc").difference(unavailable)
    assert decision.reduced_protection
    proof = scheduler.certify()
    assert (proof.guaranteed_gain, proof.ratio) == (0, 1)
    assert 0 <= proof.pre_failure <= scheduler.observe().a_posteriori <= 1
    assert not scheduler.select().reduced_protection


def test_random_depends_on_the_seed_alone():
    def picks(seed):
        scheduler = random_instance(0, "trace", sensors=20).scheduler(
            5, 1, policy="random", seed=seed
        )
        return [(scheduler.select().active, scheduler.observe())[0] for _ in range(3)]

    assert picks(1) == picks(1) != picks(2)
    assert len(set(picks(1))) == 3


def test_sensors_out_of_reach_are_no_candidates_unless_the_track_is_lost():
    sensors = [
        RangeSensor("near", [1, 0], 5, max_range=3),
        RangeSensor("far", [0, 9], 1, max_range=3),
    ]
    scheduler = make(sensors=sensors, beta=0, covariance=4)
    assert scheduler.select().unavailable == ("far",)
    assert scheduler.select(state=[-8, 0]).active == ("near",)
    assert scheduler.select(state=[-80, 0]).active == ()
    scheduler.set_sensors([*sensors, LinearSensor("barometer", [0, 1], 1)])
    assert set(scheduler.select(state=[-8, 0]).active) == {"near", "barometer"}


def test_nothing_of_an_old_window_is_kept():
    scheduler = make(horizon=3)
    scheduler.select()
    first = weakref.ref(scheduler.observe().covariance)
    for _ in range(6):
        scheduler.select(), scheduler.certify().pre_failure, scheduler.observe()
    gc.collect()
    assert first() is None


def test_a_search_cut_by_the_deadline_keeps_rams_choice():
    scheduler = random_instance(0, "trace", sensors=30).scheduler(8, 4, policy="refined")
    cut = scheduler.select(deadline=0)
    assert cut.cut and not scheduler.select().cut
    scheduler.policy = "ram"
    assert cut.active == scheduler.select().active


def test_more_effort_never_hurts_and_what_was_spent_repeats_the_choice():
    scheduler = random_instance(3, "trace", sensors=40, most_rows=1).scheduler(
        8, 4, policy="refined"
    )
    gains = []
    for effort in (0, 100, 1_000, 4_000, 8_000, 100_000):
        decision = scheduler.select(effort=effort)
        assert decision.evaluations <= effort
        assert scheduler.select(effort=decision.evaluations) == decision
        gains.append(scheduler.certify().guaranteed_gain)
    assert gains == sorted(gains) and gains[0] < gains[-1]


def test_escalation_runs_the_exact_search_below_the_ratio_and_within_the_effort():
    def run(**options):
        scheduler = random_instance(2, "trace", sensors=9).scheduler(
            4, 2, policy="random", **options
        )
        return scheduler.select().escalated, scheduler.certify().ratio

    ratio = run()[1]
    assert ratio < 0.99
    assert run(escalate_below=0.99) == (True, pytest.approx(1))
    assert run(escalate_below=ratio / 2) == run(escalate_below=0.99, effort=10) == (False, ratio)


def test_round_robin_takes_turns_and_passes_over_the_unavailable():
    scheduler, turns = make(policy="round_robin"), []
    for unavailable in ([], [], [], ["a"], list("abc"), []):
        scheduler.select()  # A choice that is replaced uses up no turn.
        turns.append("".join(scheduler.select(unavailable=unavailable).active))
        scheduler.observe()
    assert turns == ["ab", "ca", "bc", "bc", "", "ab"]


def refined_among_sixty(seed, **options):
    instance = random_instance(seed, "trace", sensors=60, horizon=1, most_rows=1)
    return instance.scheduler(7, 3, policy="refined", **options), instance.covariance


def test_restarts_turn_more_effort_into_a_better_guarantee():
    def guaranteed(seed, effort):
        scheduler = refined_among_sixty(seed, effort=effort)[0]
        scheduler.select()
        return scheduler.certify().guaranteed_gain

    few, many = (np.array([guaranteed(seed, it) for seed in range(8)]) for it in (90_000, 10**7))
    assert (many >= few).all() and (many > few * 1.001).any()


def test_refined_trades_some_of_the_worst_case_only_while_that_does_not_happen():
    def after(seed, attacked):
        scheduler, covariance = refined_among_sixty(seed)
        first = scheduler.select()
        scheduler.observe(first.bait * attacked)
        assert scheduler.select(covariance=covariance).active == first.active or not attacked
        return scheduler.certify().guaranteed_gain, scheduler.observe().gain

    war, peace = (np.array([after(seed, it) for seed in range(8)]).T for it in (True, False))
    assert peace[0].mean() < war[0].mean() and (peace[0] >= 0.95 * war[0]).all()
    assert peace[1].mean() > war[1].mean()


def test_a_search_that_the_deadline_cuts_anywhere_is_repeated_by_its_evaluations(monkeypatch):
    scheduler, covariance = refined_among_sixty(1, effort=400_000)
    scheduler.select()
    scheduler.observe()
    for deadline in range(0, 90, 2):
        clock = count()
        monkeypatch.setattr(budget.time, "monotonic", clock.__next__)
        cut = scheduler.select(covariance=covariance, deadline=deadline)
        assert next(clock) <= deadline + 3
        effort = cut.evaluations if cut.cut else None
        assert scheduler.select(effort=effort).active == cut.active
    assert not cut.cut


def test_nearest_takes_those_without_a_place_and_then_the_nearest():
    sensors = [
        RangeSensor("far", [30, 0], 0.01),
        BearingSensor("near", [0, 4], 1),
        LinearSensor("gps", np.eye(2), 100),
        RangeSensor("middling", [-9, 0], 1),
    ]
    scheduler = Scheduler(LinearMotion(np.eye(2), 1), 1, sensors, 3, 1, policy="nearest")
    assert scheduler.select().active == ("gps", "near", "middling")
    assert scheduler.select(state=[25, 0], unavailable=["gps"], alpha=2).active == ("far", "near")
