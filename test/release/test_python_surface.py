"""A program written against the first release, which uses all of its documented Python surface."""

import pickle
from copy import deepcopy

import numpy as np
import pytest

from rsm_scheduler import (
    BearingSensor,
    InputError,
    LinearMotion,
    LinearSensor,
    RangeSensor,
    Scheduler,
    selection,
)

ROOMS = {"a": {1, 2, 3}, "b": {1, 2}, "c": {3, 4}, "d": {5}}


def covered(cameras):
    return len(set().union(*(ROOMS[camera] for camera in cameras)))


def sensors():
    return [
        LinearSensor(name="gps", matrix=np.eye(2, 4), covariance=2),
        RangeSensor(name="east", position=[30, 0], covariance=0.1, max_range=100),
        RangeSensor("north", [0, 30], 0.1),
        BearingSensor(name="west", position=[-30, 5], covariance=1e-4, max_range=100),
        LinearSensor("wheels", np.eye(2, 4, k=2), [1, 2]),
    ]


def motion():
    return LinearMotion(transition=np.eye(4) + np.eye(4, k=2), process_noise=0.1, position_size=2)


def test_a_cycle_with_every_argument_and_result():
    scheduler = Scheduler(
        motion=motion(),
        covariance=4,
        sensors=sensors(),
        alpha=3,
        beta=1,
        objective="logdet",
        policy="ram",
        horizon=2,
        state=[1, 2, 0, 0],
        effort=10_000,
        escalate_below=0.1,
        seed=1,
    )
    decision = scheduler.select(
        unavailable=["wheels"],
        alpha=3,
        beta=1,
        effort=5_000,
        deadline=60,
        state=[1, 1, 0, 0],
        covariance=3,
    )
    assert scheduler.running
    assert (decision.active, decision.bait) == (("west", "east", "north"), ("west",))
    assert (decision.unavailable, decision.evaluations, decision.cycles_left) == (("wheels",), 0, 1)
    assert not (decision.reduced_protection or decision.escalated or decision.cut)

    proof = scheduler.certify()
    assert proof.exact and not proof.estimated and proof.worst_removal == ("east",)
    assert [
        proof.guaranteed_gain,
        proof.best_possible_gain,
        proof.ratio,
        proof.curvature,
        proof.a_priori,
        proof.pre_failure,
        proof.pre_failure_value,
        proof.reference_value,
    ] == pytest.approx(
        [4.453231, 4.453231, 1.0, 0.9746363, 4.138561e-07, 0.4145185, 4.453231, 6.863521], rel=1e-5
    )
    assert proof.worst_position_std == pytest.approx(1.479821, rel=1e-5)

    outcome = scheduler.observe(failed=["east"])
    assert outcome.survivors == ("west", "north") and not outcome.estimated
    assert [
        outcome.gain,
        outcome.value,
        outcome.cost,
        outcome.covariance.trace(),
        outcome.a_posteriori,
        outcome.reference_value,
        outcome.curvature,
    ] == pytest.approx(
        [4.453231, 4.453231, -0.0587818, 8.18987, 0.4145185, 6.863521, 0.9746363], rel=1e-5
    )


@pytest.mark.parametrize("policy", ["ram", "refined", "optimal", "greedy", "random"])
def test_a_scheduler_changes_while_it_runs(policy):
    scheduler = Scheduler(motion(), 4, sensors(), 3, 1, "trace", "ram", 1)
    scheduler.alpha, scheduler.beta, scheduler.policy = 2, 0, policy
    scheduler.set_sensors(sensors=sensors()[:2])
    scheduler.set_noise(name="gps", covariance=1e-6)
    assert set(scheduler.select().active) == {"gps", "east"}
    assert scheduler.observe().covariance[0, 0] == pytest.approx(1e-6, rel=1e-3)
    with pytest.raises(ValueError, match="call select") as caught:
        scheduler.certify()
    assert isinstance(caught.value, InputError)


def test_the_functions_on_any_set_function():
    given = {"f": covered, "elements": ROOMS}
    for choose in (selection.ram, selection.refined, selection.optimal):
        assert set(choose(**given, alpha=3, beta=1, history=())) == {"a", "b", "c"}
    assert selection.greedy(**given, alpha=2, history=["d"]) == ("a", "c")
    chosen = {"f": covered, "chosen": "abc", "beta": 1, "history": ()}
    assert selection.worst_removal(**chosen) == ("c",)
    assert selection.pre_failure_value(**chosen, submodular=True) == pytest.approx(2.6666667)
    for measure in (selection.curvature, selection.total_curvature):
        assert measure(**given) == 1 and not measure(**given).estimated
    assert selection.game_value(f=covered, steps=[ROOMS], alpha=3, beta=1) == 3
    assert selection.a_priori_bound(curvature=0.5, steps=2, submodular=True) == 0.0625
    share = selection.a_posteriori_bound(
        curvature=0.5, value=3, reference=4, step=2, submodular=True
    )
    assert share == pytest.approx(0.5)


def test_a_scheduler_can_be_copied_and_its_results_pickled():
    scheduler = Scheduler(motion(), 4, sensors(), 3, 1, horizon=2)
    scheduler.select()
    twin, outcome = deepcopy(scheduler), scheduler.observe()
    assert twin.observe().gain == outcome.gain and twin.select() == scheduler.select()
    assert pickle.loads(pickle.dumps(outcome)).a_posteriori == outcome.a_posteriori
