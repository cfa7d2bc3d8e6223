"""Ranges whose error grows with their length."""

import numpy as np
import pytest
from support.field import Driver, Flight, step, wandering

PLACES = [(x, y) for x in (-45, -25, -6, 9, 30, 48) for y in (-9, 11)]


def through_walls(number, seed):
    """Too long by a share that grows with the length, and changes slowly."""
    slow = wandering(0.5, 20, 100 * seed + number)
    return lambda time, value: value + value**2 / 120 * slow(time, np.ones(1))


def office(seed, *, grows, name="ap", std=1.0):
    habits = {"std": std, "period": 0.5, "phase": 0.2}
    return [
        Driver(
            f"{name}{n}", anchor=at, **habits, **{"lie": through_walls(n, seed)} if grows else {}
        )
        for n, at in enumerate(PLACES)
    ]


def walk(write_config, drivers, seed, **keys):
    return Flight(write_config, drivers, 60, seed, 0.001, False, **{"rate": 2, "alpha": 4} | keys)


def laws(flight):
    return [it.law for it in flight.bench.estimator._timeline.latest.growth.makes]


def test_growth_is_learned_and_the_near_anchors_are_chosen(write_config):
    errors = []
    for seed in range(3):
        ours, turns = (
            walk(write_config, office(seed, grows=True), seed, policy=it)
            for it in ("refined", "round_robin")
        )
        assert laws(ours)[0] < 200 and ours.covered(30) > 0.9 and not ours.suspects
        assert ours.rmse(30) < 1.5 and sum(ours.duty(f"ap{n}", 30) for n in range(4, 8)) > 2.5
        errors.append((ours.rmse(30), turns.rmse(30)))
    print(np.round(errors, 2))
    assert np.less(*np.mean(errors, axis=0))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("lie", [0, 5, 40])
def test_neither_honest_ranges_nor_a_far_liar_pass_for_growth(write_config, seed, lie):
    drivers = office(seed, grows=False)
    drivers[0].lie = step(lie, start=-1)
    assert laws(walk(write_config, drivers, seed, alpha=12)) == [np.inf]


@pytest.mark.parametrize("seed", range(3))
def test_a_delay_that_lengthens_all_ranges_alike_is_no_growth(write_config, seed):
    places = [(x, y) for x in (-8, 0, 9) for y in (-6, 7)]
    drivers = [Driver(f"a{n}", anchor=at, lie=step(0.25, start=-1)) for n, at in enumerate(places)]
    assert laws(walk(write_config, drivers, seed, alpha=6)) == [np.inf]


def test_another_make_keeps_its_own_law(write_config):
    drivers = office(0, grows=True) + office(0, grows=False, name="uwb", std=0.3)
    coarse, fine = laws(walk(write_config, drivers, 0, alpha=24))
    assert coarse < 200 and fine == np.inf
