"""The bank's step, beside the textbook's equations."""

import numpy as np
import pytest
from scipy.stats import norm
from support.paper import random_covariance

from rsm_scheduler import BearingSensor, RangeSensor
from rsm_scheduler.config.load import load_config
from rsm_scheduler.cycle.form import Kind
from rsm_scheduler.cycle.inertial import NO_INCREMENTS
from rsm_scheduler.cycle.navigation.imm import Bank, Row, Steps, step_bank
from rsm_scheduler.cycle.navigation.state_model import StateModel
from rsm_scheduler.estimation.kalman import Belief


def standing_still(size, modes=1, switching=None):
    noises = np.zeros((1, 1, modes, size, size))
    mixing = np.eye(modes) if switching is None else switching
    return Steps(
        np.eye(size)[None, None],
        np.zeros((1, 1, size)),
        noises,
        mixing,
        np.ones(size),
        np.zeros(size),
    )


def linear(designs, values, kind=Kind.LINEAR, place=(0, 0, 0)):
    return [
        Row(0, np.array([design], float), np.array([value], float), 1.0, kind, np.array(place), 1.0)
        for design, value in zip(designs, values, strict=True)
    ]


def stepped(bank, rows, steps=None, gate=np.inf, is_fused=True):
    steps = steps or standing_still(bank.states.shape[2], bank.weights.shape[1])
    gates = np.full((len(rows), 1), gate)
    return step_bank(bank, steps, rows, np.zeros(1, int), (gates > 0) & is_fused, gates, gate, 2)


def alone(state, covariance):
    return Bank.of(Belief(np.array(state, float), np.array(covariance, float)), np.ones(1))


@pytest.mark.parametrize("seed", range(5))
def test_rows_one_after_another_make_the_kalman_update(seed):
    generator = np.random.default_rng(seed)
    state, covariance = generator.standard_normal(4), random_covariance(generator, 4)
    rows, values = generator.standard_normal((2, 4)), generator.standard_normal(2)
    residual, spread = values - rows @ state, rows @ covariance @ rows.T + np.eye(2)
    gain = covariance @ rows.T @ np.linalg.inv(spread)
    bank, innovations = stepped(alone(state, covariance), linear(rows, values))
    assert bank.states[0, 0] == pytest.approx(state + gain @ residual)
    assert bank.covariances[0, 0] == pytest.approx((np.eye(4) - gain @ rows) @ covariance)
    assert (innovations[..., 0] ** 2).sum() == pytest.approx(
        residual @ np.linalg.solve(spread, residual)
    )


@pytest.mark.parametrize("how", [{"gate": 4.0}, {"is_fused": False}])
def test_a_row_that_is_gated_or_left_out_is_tested_and_changes_nothing(how):
    bank, innovations = stepped(alone([0, 0], 3 * np.eye(2)), linear([[1, 0]], [10]), **how)
    assert innovations[0, 0, 0] == pytest.approx(5) and not bank.states.any()
    assert np.array_equal(bank.covariances[0, 0], 3 * np.eye(2))


def test_a_precise_sensor_and_a_vague_prior_leave_the_sensors_variance():
    bank, _ = stepped(alone([0, 0], 1e12 * np.eye(2)), linear([[1e5, 0]], [1]))
    assert bank.covariances[0, 0].diagonal() == pytest.approx([1e-10, 1e12], rel=1e-6, abs=0)


def test_modes_mix_and_are_weighed_by_their_likelihoods():
    means, variances, weights = np.array([0.0, 2.0]), np.array([1.0, 9.0]), np.array([0.05, 0.95])
    bank = Bank(
        np.outer(means, [1, 0])[None], (variances[:, None, None] * np.eye(2))[None], weights[None]
    )
    switching = np.array([[0.9, 0.1], [0.02, 0.98]])
    after, _ = stepped(bank, linear([[1, 0]], [4]), standing_still(2, 2, switching))
    ahead = weights @ switching
    shares = switching * weights[:, None] / ahead
    mixed = means @ shares
    spreads = ((variances[:, None] + (means[:, None] - mixed) ** 2) * shares).sum(axis=0)
    posterior = ahead * norm.pdf(4, mixed, np.sqrt(spreads + 1))
    assert after.weights[0] == pytest.approx(posterior / posterior.sum())
    states = mixed + spreads / (spreads + 1) * (4 - mixed)
    assert after.combined(0).state[0] == pytest.approx(states @ after.weights[0])


@pytest.mark.parametrize(
    ("kind", "model"), [(Kind.RANGE, RangeSensor), (Kind.BEARING, BearingSensor)]
)
def test_curvature_adds_the_variance_that_sampling_finds(kind, model):
    sensor, state, covariance = model("s", [30, -40], 1), np.zeros(2), np.array([[4, 1], [1, 2.0]])
    draws = np.random.default_rng(0).multivariate_normal(state, covariance, 200_000)
    tangent = sensor.jacobian(state)[0]
    bent = sensor.observe(draws)[0][:, 0] - draws @ tangent
    rows = [linear([[0, 0]], sensor.measure(state), kind, (30, -40, 0))[0]._replace(noises=0.0)]
    variance = np.exp(stepped(alone(state, covariance), rows)[1][0, 0, 2])
    assert variance - tangent @ covariance @ tangent == pytest.approx(bent.var(), rel=0.05)


def test_a_mode_that_has_been_ruled_out_survives_a_cycle_of_no_length(write_config):
    model = StateModel(load_config(write_config()).system)
    start = Bank.of(Belief(np.zeros(4), np.eye(4)), np.array([0.0, 0, 1]))
    bank, _ = stepped(start, [], model.steps([0, 0], np.zeros(0), NO_INCREMENTS, 4))
    assert bank.weights.all() and bank.covariances == pytest.approx(start.covariances)


def test_two_short_predictions_make_one_long_one(write_config):
    model = StateModel(load_config(write_config()).system)
    start = Bank.of(Belief(np.array([0.0, 0, 1, 2]), np.eye(4)), model.usual_weights)
    whole, parts = (
        stepped(start, [], model.steps(stamps, np.array([2.0, 0]), NO_INCREMENTS, 4))[0]
        for stamps in ([0, 10**9], [0, 3 * 10**8, 10**9])
    )
    assert whole.combined(0).state == pytest.approx([2, 2, 3, 2])
    assert parts.states == pytest.approx(whole.states)
    assert parts.covariances == pytest.approx(whole.covariances)
