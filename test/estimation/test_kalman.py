import numpy as np
import pytest
from support.paper import random_covariance

from rsm_scheduler import BearingSensor, RangeSensor
from rsm_scheduler.estimation.kalman import Belief, update


@pytest.mark.parametrize("seed", range(5))
def test_the_update_is_the_textbooks(seed):
    generator = np.random.default_rng(seed)
    prior = Belief(generator.standard_normal(4), random_covariance(generator, 4))
    rows, reading = generator.standard_normal((2, 4)), generator.standard_normal(2)
    residual, spread = reading - rows @ prior.state, rows @ prior.covariance @ rows.T + np.eye(2)
    gain = prior.covariance @ rows.T @ np.linalg.inv(spread)
    posterior = update(prior, lambda state: (rows, reading - rows @ state), True)
    assert posterior.state == pytest.approx(prior.state + gain @ residual)
    assert posterior.covariance == pytest.approx((np.eye(4) - gain @ rows) @ prior.covariance)


def test_a_precise_sensor_and_a_vague_prior_leave_the_sensors_variance():
    rows = np.array([[1e5, 0.0]])
    prior = Belief(np.zeros(2), 1e12 * np.eye(2))
    posterior = update(prior, lambda _: (rows, np.ones(1)), True)
    assert posterior.covariance.diagonal() == pytest.approx([1e-10, 1e12], rel=1e-6, abs=0)


def test_iterating_finds_the_place_from_a_poor_first_guess():
    anchors = [RangeSensor(str(p), p, 1) for p in ([0, 0], [10, 0], [0, 10])]
    true = np.array([1.0, 2.0])

    def linearise(state):
        rows = np.concatenate([anchor.jacobian(state) for anchor in anchors])
        return 100 * rows, 100 * np.concatenate(
            [a.measure(true) - a.measure(state) for a in anchors]
        )

    found = update(Belief(np.array([7.0, 6.0]), 100 * np.eye(2)), linearise, linear=False)
    assert found.state == pytest.approx(true, abs=1e-3)


@pytest.mark.parametrize("model", [RangeSensor, BearingSensor])
def test_jacobians_match_finite_differences(model):
    sensor, state = model("s", [1, -2, 3], 1), np.array([4.0, 2, -1, 5, 6, 7])
    steps = [
        (sensor.measure(state + h) - sensor.measure(state - h)) / 2e-6 for h in 1e-6 * np.eye(6)
    ]
    assert sensor.jacobian(state) == pytest.approx(np.array(steps).T, abs=1e-7)
    assert sensor.observe(state[None])[1][0] == pytest.approx(sensor.jacobian(state))
    assert not sensor.jacobian(np.array([1.0, -2, 3, 0, 0, 0])).any()


def test_a_bearings_residual_goes_the_short_way_round():
    residual = BearingSensor("s", [0, 0], 1).residual(
        np.array([-np.pi + 0.01]), np.array([-1.0, 0.01])
    )
    assert residual == pytest.approx([0.02], abs=1e-5)
