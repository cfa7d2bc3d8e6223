from fractions import Fraction

import numpy as np
import pytest
from support.paper import algorithm_1, algorithm_2, random_instance

from rsm_scheduler import BearingSensor, LinearMotion, LinearSensor, RangeSensor, Scheduler
from rsm_scheduler.objectives.trace import future_weight

OBJECTIVES = ["logdet", "trace"]


@pytest.mark.parametrize("most_rows", [1, 3])
@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", range(15))
def test_picks_and_values_equal_the_dense_matrix_version(seed, objective, most_rows):
    instance = random_instance(seed, objective, horizon=4, most_rows=most_rows)
    generator, history = np.random.default_rng(seed), frozenset()
    scheduler = instance.scheduler(1, 0)
    for step in range(instance.horizon):
        alpha = int(generator.integers(0, 7))
        beta = int(generator.integers(0, alpha + 1))
        elements = instance.elements(step)
        scheduler.policy = "greedy"
        greedy = scheduler.select(alpha=alpha, beta=beta).active
        assert instance.elements(step, greedy) == algorithm_2(instance.f, elements, alpha, history)
        scheduler.policy = "ram"
        decision = scheduler.select(alpha=alpha, beta=beta)
        expected = algorithm_1(instance.f, elements, alpha, beta, history)
        assert instance.elements(step, decision.active) == expected
        assert decision.bait == decision.active[:beta]

        failed = [name for name in decision.active if generator.random() < 0.4]
        outcome = scheduler.observe(failed=failed)
        history |= set(instance.elements(step, set(decision.active).difference(failed)))
        assert outcome.value == pytest.approx(instance.f(history), rel=1e-8, abs=1e-9)
    assert outcome.cost == pytest.approx(instance.cost(history), rel=1e-8, abs=1e-9)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_new_window_starts_from_the_covariance_reached(objective):
    instance = random_instance(0, objective, horizon=2)
    running = instance.scheduler(3, 1)
    for _ in range(2):
        outcome = running.observe(running.select().bait)
    instance.covariance = (
        instance.transition @ outcome.covariance @ instance.transition.T + instance.process_noise
    )
    fresh = instance.scheduler(3, 1)
    assert running.select() == fresh.select()
    assert running.observe().value == pytest.approx(fresh.observe().value)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_equal_sensors_are_taken_in_order(objective):
    sensors = [LinearSensor(f"s{n}", [0.3, -1.7, 0.9], 0.7) for n in range(37)]
    scheduler = Scheduler(LinearMotion(np.eye(3), 1), 1, sensors, 6, 2, objective)
    assert scheduler.select().active == tuple(f"s{n}" for n in range(6))


@pytest.mark.parametrize("rows", [1, 2])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_precise_sensors_and_a_vague_prior_do_not_confuse_the_picks(objective, rows):
    # Checked in exact fractions, since floating-point inverses are the thing in doubt.
    matrices = np.random.default_rng(1).integers(-9, 10, (12, rows, 2))

    def f(members):
        information = sum(
            (10**4 * matrices[m].T @ matrices[m] for m in members), np.zeros((2, 2), int)
        )
        (a, b), (_, d) = information.tolist()
        a, d = a + Fraction(1, 10**8), d + Fraction(1, 10**8)
        return a * d - b * b if objective == "logdet" else -(a + d) / (a * d - b * b)

    sensors = [LinearSensor(str(n), matrix, 1e-4) for n, matrix in enumerate(matrices)]
    scheduler = Scheduler(LinearMotion(np.eye(2), 1), 1e8, sensors, 6, 0, objective)
    picks = [int(name) for name in scheduler.select().active]
    # The first two differ from their rivals by less than rounding; the others must be right.
    rest = [number for number in range(12) if number not in picks[:2]]
    assert picks[2:] == algorithm_2(f, rest, 4, frozenset(picks[:2]))
    assert np.linalg.eigvalsh(scheduler.observe().covariance)[0] > 0


@pytest.mark.parametrize("cycles_left", [0, 1, 2, 5, 12, 33])
def test_the_future_weight_is_its_sum(cycles_left):
    motion = LinearMotion(np.eye(4) + np.eye(4, k=2), 1)
    powers = [np.linalg.matrix_power(motion.transition, k) for k in range(cycles_left + 1)]
    assert future_weight(motion, cycles_left) == pytest.approx(sum(p.T @ p for p in powers))


def test_range_and_bearing_are_linearised_at_the_given_state():
    sensors = [RangeSensor("east", [10, 0], 1), RangeSensor("north", [0, 10], 1)]
    vague_in_x = [100, 1, 1, 1]
    scheduler = Scheduler(LinearMotion(np.eye(4), 1), vague_in_x, sensors, 1, 0, "trace")
    assert scheduler.select(state=[0, 0, 0, 0]).active == ("east",)
    assert scheduler.select(state=[10, 10, 0, 0]).active == ("north",)
    scheduler.set_sensors([BearingSensor("east", [10, 0], 1), BearingSensor("north", [0, 10], 1)])
    assert scheduler.select(state=[0, 0, 0, 0]).active == ("north",)
