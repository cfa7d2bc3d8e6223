import pickle
from copy import deepcopy

import numpy as np
import pytest

from rsm_scheduler import (
    BearingSensor,
    InputError,
    Limits,
    LinearMotion,
    LinearSensor,
    RangeSensor,
    Scheduler,
    Threat,
    compiled,
)
from rsm_scheduler.objectives import OBJECTIVES
from rsm_scheduler.selection.policies import POLICIES

USUAL = [0, 1, 2, 3]  # x, y, vx, vy
OPTIONS = [
    *({"policy": policy, "objective": it} for policy in POLICIES for it in OBJECTIVES),
    {"accuracy": 1.5},
    {"escalate_below": 1.0},
    {"threat": Threat({"mast": ["r0", "gps"]}, 1, jammer_radius=9), "policy": "refined"},
    {"limits": Limits({"gps": 2}, total=3, caps=[(["r0", "r1"], 1)]), "policy": "refined"},
]


def sensors(order):
    places = np.random.default_rng(1).uniform(-20, 20, (5, 2))
    return [
        LinearSensor("gps", np.eye(2, 4)[:, order], [2, 3]),
        LinearSensor("wheel", np.eye(1, 4, k=2)[:, order], 0.1),
        BearingSensor("camera", [-9, 4], 1e-2),
        *(RangeSensor(f"r{n}", it, 0.1, max_range=22) for n, it in enumerate(places)),
    ]


def make(order=USUAL, **options):
    """One problem, whose states are written in this order."""
    both = np.ix_(order, order)
    motion = LinearMotion((np.eye(4) + np.eye(4, k=2))[both], np.array([0.1, 0.2, 0.3, 0.4])[order])
    covariance, state = (np.diag([4, 9, 1, 2]) + 0.5)[both], np.array([1, -6, 3, 2])[order]
    return Scheduler(motion, covariance, sensors(order), 3, 1, horizon=2, state=state, **options)


def finish(scheduler):
    """The figures of the running cycle, which loses its worst removal, and its covariance."""
    proof = scheduler.certify()
    outcome = scheduler.observe(proof.worst_removal)
    figures = [proof.worst_position_std, proof.ratio, proof.pre_failure, outcome.a_posteriori]
    return [*figures, outcome.value, outcome.cost], outcome.covariance


@pytest.mark.parametrize("options", OPTIONS)
@pytest.mark.parametrize("order", [[0, 2, 1, 3], [2, 1, 3, 0]])
def test_the_order_of_the_states_changes_nothing(order, options):
    usual, both = make(**options), np.ix_(order, order)
    other = make(order, position_states=[order.index(0), order.index(1)], **options)
    state, covariance = np.array([-8, 7, 1, 0]), np.diag([1, 5, 2, 3]) + 0.2
    for cycle in range(3):
        if cycle == 2:
            other.set_sensors(sensors(order)[:-1])
            usual.set_sensors(sensors(USUAL)[:-1])
            decision = other.select(state=state[order], covariance=covariance[both])
            assert decision == usual.select(state=state, covariance=covariance)
        else:
            assert other.select() == usual.select()
        (figures, posterior), (expected, expected_posterior) = finish(other), finish(usual)
        np.testing.assert_allclose(figures, expected)
        np.testing.assert_allclose(posterior, expected_posterior[both], atol=1e-12)


def test_an_unmeasured_axis_of_an_interleaved_state_is_certified_as_such():
    motion = LinearMotion(np.kron(np.eye(2), [[1, 1], [0, 1]]), 0.1)
    only_x = [LinearSensor("x", [1, 0, 0, 0], 1)]
    scheduler = Scheduler(motion, [1, 1, 100, 1], only_x, 1, 0, position_states=np.array([0, 2]))
    assert not scheduler.select(accuracy=5).meets_accuracy
    assert scheduler.certify().worst_position_std == pytest.approx(np.sqrt(0.5 + 100))


@pytest.mark.parametrize(
    ("states", "cause"),
    [
        ([0, 4], "position_states must be at most 3, not 4"),
        ([-1, 0], "position_states must be at least 0"),
        ([0, 1.5], "position_states must be a whole number"),
        ([True, False, True, False], "position_states must be a whole number"),
        ([2, 2], "position_states repeats a state"),
        ([], "position_states is empty"),
        (2, r"such as \[0, 2\], not 2"),
        ({0, 2}, "position_states must list"),
        ([0], "'camera' has 2 entries, but position_states has 1"),
    ],
)
def test_bad_position_states_are_refused(states, cause):
    with pytest.raises(InputError, match=cause):
        make(position_states=states)


@pytest.mark.parametrize("options", OPTIONS)
@pytest.mark.parametrize("kernel", sorted({False, compiled.in_use}))
def test_a_copy_goes_on_as_the_original_does(kernel, options, monkeypatch):
    monkeypatch.setattr(compiled, "in_use", kernel)
    original, copied = (make([0, 2, 1, 3], position_states=[0, 2], **options) for _ in range(2))
    original.set_noise("gps", 0.3)
    copied.set_noise("gps", 0.3)
    for copy in (lambda it: pickle.loads(pickle.dumps(it)), deepcopy):
        for _ in range(2):
            copied = copy(copied)
            assert copied.select() == original.select()
            copied.certify()
            copied = copy(copied)
            (figures, posterior), expected = finish(copied), finish(original)
            np.testing.assert_allclose(figures, expected[0], rtol=1e-12)
            np.testing.assert_array_equal(posterior, expected[1])


def test_a_set_of_sensors_is_taken_in_the_order_of_their_names():
    alike = {LinearSensor(name, [1], 1) for name in "hgfedcba"}
    scheduler = Scheduler(LinearMotion(1, 1), 1, alike, 3, 1)
    assert scheduler.select().active == ("a", "b", "c")
