"""Checks among sensors, and the alert limit."""

import numpy as np
import pytest
from support.field import Driver, Flight, anchors, dead, frozen, ramp, wandering


def receivers(**best):
    return [Driver("best", 0.02, **best), Driver("b", 0.07), Driver("c", 0.07)]


def levels(flight):
    return np.array([it.integrity.horizontal_protection_level for it in flight.after(5)])


@pytest.mark.parametrize(
    ("drivers", "alpha", "limit"),
    [(receivers(), 1, 1.5), ([Driver("best", 0.02), *anchors(6), *dead(2)], 2, 3)],
)
def test_the_limit_is_kept_at_little_cost(write_config, drivers, alpha, limit):
    free, kept = (
        Flight(write_config, drivers, 20, noise=0.1, certify=False, alpha=alpha, **it)
        for it in ({}, {"integrity": {"alert_limit": limit}})
    )
    assert (levels(free) <= limit).mean() < 0.6 and (levels(kept) <= limit).mean() > 0.98
    assert kept.rmse() < 1.2 * free.rmse() and kept.duty("best") > 0.7
    assert "alert_limit" not in kept.bench.counts


def test_a_limit_that_the_policy_keeps_changes_no_choice(write_config):
    free, kept = (
        Flight(write_config, anchors(8), 8, certify=False, alpha=4, beta=1, **it)
        for it in ({}, {"integrity": {"alert_limit": 50}})
    )
    assert [it.report.active for it in kept.after(1)] == [it.report.active for it in free.after(1)]


def test_a_limit_out_of_reach_is_approached_and_named(write_config, caplog):
    keys = {"noise": 0.1, "certify": False, "alpha": 1}
    turns = Flight(write_config, receivers(), 15, policy="round_robin", **keys)
    ours = Flight(write_config, receivers(), 15, integrity={"alert_limit": 0.1}, **keys)
    assert np.percentile(levels(ours), 95) < 1.05 * np.percentile(levels(turns), 95)
    assert ours.bench.planner.misses_alert_limit and "alert_limit: no set is sure" in caplog.text


def test_swaps_for_the_limit_keep_to_the_limits(write_config):
    drivers = [*anchors(6, keys={"cost": 2}), Driver("best", 0.02, keys={"cost": 1})]
    keys = {"limits": {"total": 3}, "integrity": {"alert_limit": 0.5}}
    flight = Flight(write_config, drivers, 6, certify=False, alpha=3, **keys)
    assert max(flight.bench.system.cost_of(it.report.active) for it in flight.results) == 3


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("lie", [frozen, lambda: ramp(0.1)])
def test_with_one_slot_and_no_limit_a_liar_is_caught(write_config, seed, lie):
    flight = Flight(write_config, receivers(lie=lie()), 30, seed, certify=False, alpha=1)
    assert flight.duty("best", after=20) < 0.1 and flight.rmse(after=20) < 0.15


@pytest.mark.parametrize("seed", range(2))
def test_sensors_with_slow_errors_take_turns(write_config, seed):
    drivers = [
        Driver(f"p{n}", 0.03, lie=wandering(0.1, 25, 10 * seed + n), keys={"std": 0.1})
        for n in range(6)
    ]
    flight = Flight(write_config, drivers, 20, seed, 0.01, alpha=1)
    assert max(flight.duty(it.name) for it in drivers) < 0.25 and flight.covered() > 0.95
    shares = flight.certified_shares(after=8)
    assert np.median(shares) > 0.9 and (shares <= 1.02).mean() > 0.95


@pytest.mark.parametrize(
    ("count", "limit", "words"),
    [
        (3, 2, "can be met"),
        (3, 0.1, "cannot be met: the protection level is about"),
        (1, 9, "no pro"),
    ],
)
def test_check_says_whether_the_limit_can_be_met(rsm, write_config, count, limit, words):
    sensors = [it.configured for it in receivers()[:count]]
    config = write_config(alpha=1, sensors=sensors, integrity={"alert_limit": limit})
    code, output = rsm("check", config)[:2]
    assert code == 0 and words in output
