"""The scheduler among sensors that are slow, late, lossy or dead."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from support.field import Driver, Flight, anchors, dead

# Adding a slow, late, lossy or dead sensor multiplies the error by at most this.
MOST_GROWTH = 1.3
EITHER_DRIVER = pytest.mark.parametrize("on_demand", [False, True], ids=["streams", "on demand"])


@pytest.fixture
def fly(write_config):
    return partial(Flight, write_config)


def pair(**habits):
    return [Driver("uwb1", phase=0.02, **habits), Driver("uwb2", phase=0.06, **habits)]


def random_system(generator):
    rate, count = int(generator.choice([5, 10])), int(generator.integers(1, 5))
    angles = 0.3 + 2 * np.pi * np.arange(count + 3) / (count + 3)
    anchors = (300 * np.column_stack([np.cos(angles), np.sin(angles)])).tolist()
    period = float(generator.choice([0.5, 1, 2])) / rate
    habits = {"jitter": 0.001, "on_demand": generator.random() < 0.5, "period": period}
    drivers = [
        Driver(f"good{n}", generator.uniform(0.05, 0.5), anchor=anchor, **habits)
        for n, anchor in enumerate(anchors if generator.random() < 0.4 else [()] * count)
    ]
    for driver in drivers:
        driver.phase, driver.latency = generator.uniform(0, period), generator.uniform(0, 0.02)
    alpha = int(generator.integers(1, len(drivers) + 1))
    keys = {"rate": rate, "alpha": alpha, "beta": int(generator.integers(alpha))}
    return drivers, keys | {"noise": float(generator.choice([0.1, 0.5, 2]))}


@pytest.mark.parametrize("seed", range(12))
def test_a_bad_sensor_does_a_working_system_little_harm(fly, seed):
    generator = np.random.default_rng(seed)
    drivers, keys = random_system(generator)
    fault = [
        {"period": generator.uniform(0.5, 4)},
        {"latency": generator.uniform(0.15, 0.8)},
        {"loss": 1},
        {"loss": generator.uniform(0.3, 0.9)},
    ][seed % 4]
    std = float(generator.choice([0.01, 0.05, 0.3]))  # It mostly looks the best on paper.
    bad = replace(drivers[0], name="bad", std=std, anchor=(), **fault)
    alone = fly(drivers, 40, seed, certify=False, **keys)
    together = fly([bad, *drivers], 40, seed, **keys)
    assert together.rmse(after=10) <= MOST_GROWTH * alone.rmse(after=10)
    assert (together.certified_shares() <= 1).mean() >= 0.95


@pytest.mark.parametrize("period", [0.25, 1, 2.73])
@pytest.mark.parametrize(("on_demand", "stated"), [(False, False), (True, True), (False, 0.1)])
def test_a_slow_sensor_gets_a_slot_just_when_it_is_due(fly, period, on_demand, stated):
    keys = {"period": period if stated is True else stated} if stated else {}
    rtk = Driver("rtk", 0.01, period, 0.037, jitter=0.001, on_demand=on_demand, keys=keys)
    flight = fly([rtk, *pair(on_demand=on_demand)], 60, certify=False, noise=2)
    fused = np.mean(["rtk" in result.report.delivered for result in flight.after(20)])
    assert 0.85 * 0.1 / period < fused <= flight.duty("rtk", after=20) < 1.3 * fused
    assert flight.bench.planner.prospects["rtk"].period == pytest.approx(period, rel=0.01)


def test_the_period_of_a_sensor_that_must_be_asked_is_learned(fly):
    rtk = Driver("rtk", 0.01, 1, 0.55, on_demand=True)
    flight = fly([rtk, *pair(on_demand=True)], 60, certify=False)
    assert sum("rtk" in result.report.delivered for result in flight.after(40)) == 20
    assert flight.duty("rtk", after=40) == 0.1


@EITHER_DRIVER
@pytest.mark.parametrize("alpha", [1, 2])
def test_twenty_dead_sensors_get_a_twentieth_of_the_slots(fly, on_demand, alpha):
    live = pair(on_demand=on_demand)
    flight = fly([*dead(20), *live], 100, alpha=alpha, beta=alpha - 1)
    assert 0 < flight.duty("dead", after=10) <= 0.055 * alpha
    assert flight.rmse(10) < 1.15 * fly(live, 100, certify=False, alpha=alpha).rmse(10)
    assert flight.certified_shares().max() <= 1


@EITHER_DRIVER
def test_a_sensor_that_stops_is_replaced_at_once_and_taken_back(fly, on_demand):
    best = Driver("best", 0.02, on_demand=on_demand, outage=(10, 20))
    flight = fly([best, *pair(on_demand=on_demand)], 60, certify=False, alpha=1)
    assert "best" in flight.after(9.8)[0].report.active
    assert sum(not result.report.delivered for result in flight.after(10)[:100]) <= 10
    assert flight.duty("best", after=30) > 0.95  # The others check on it.


@pytest.mark.parametrize(("loss", "std", "is_used"), [(0.8, 0.01, False), (0.1, 0.01, True)])
def test_a_lossy_sensor_is_weighed_by_what_it_brings(fly, loss, std, is_used):
    flight = fly([Driver("lossy", std, loss=loss), Driver("sure", 0.1)], alpha=1, noise=2)
    assert (flight.duty("lossy") > 0.5) == is_used
    assert flight.bench.planner.prospects["lossy"].answer_rate == pytest.approx(1 - loss, abs=0.2)


@pytest.mark.parametrize(("other_std", "is_used"), [(0.05, False), (1, True)])
def test_a_late_sensor_is_used_only_if_it_is_worth_the_wait(fly, other_std, is_used):
    flight = fly([Driver("late", 0.02, latency=0.35), Driver("prompt", other_std)], 20, alpha=1)
    assert flight.duty("late") == pytest.approx(int(is_used), abs=0.06)  # Each checks on the other.


@pytest.mark.parametrize("habits", [{"warmup": 0.4}, {"restarts": True, "period": 0.5}])
def test_drivers_that_need_time_after_being_switched_on_are_left_on(fly, habits):
    drivers = pair(on_demand=True, **habits)
    flight, alone = (fly(some, 60, certify=False, alpha=1) for some in (drivers, drivers[:1]))
    assert flight.rmse(20) < MOST_GROWTH * alone.rmse(20)


def test_sensors_that_look_better_cannot_keep_a_good_one_from_being_tried(fly):
    poor = [Driver("lossy", 0.02, loss=0.6), Driver("late", 0.02, latency=0.4), *dead(2)]
    flight = fly([replace(each, on_demand=True) for each in (*poor, *pair())], 30, beta=1)
    assert flight.duty("uwb", after=15) > 1.5


def test_refined_beats_round_robin_among_mixed_sensors(fly):
    drivers = [Driver("rtk", 0.02, 1), Driver("lossy", 0.05, loss=0.6), *dead(3), *pair()]
    ours, theirs = (fly(drivers, certify=False, policy=p) for p in ("refined", "round_robin"))
    assert ours.rmse() < 0.85 * theirs.rmse()


@pytest.mark.parametrize(
    "habits",
    [
        {},
        {"period": 0.01},
        {"period": 0.07, "latency": 0.03, "jitter": 0.004},
        {"period": 0.35},
        {"keys": {"delay": 0.04}},
    ],
)
@pytest.mark.parametrize("std", [0.003, 0.3])
def test_with_nothing_to_spare_the_certificate_holds_and_is_close(fly, habits, std):
    flight = fly(pair(std=std, **habits), 15, noise=2)
    shares = flight.certified_shares(after=2)
    assert (shares <= 1).mean() >= 0.98 and np.median(shares) > (0.75 if std > 0.1 else 0.25)
    for before, result in zip(flight.after(1.9), flight.after(2), strict=False):
        motion = flight.bench.system.motion.scaled(before.report.agility)
        predicted = motion.per_cycle.spread(before.report.covariance)
        gain = predicted.trace() - result.report.covariance.trace()
        assert result.certificate.guaranteed_gain <= gain + 1e-9


@pytest.mark.parametrize(
    ("habits", "keys", "reason"),
    [
        ({"latency": 0.3}, {}, "sure to deliver in time (late)"),
        ({"loss": 0.5}, {}, "sure to deliver in time (lossy)"),
        ({"period": 5}, {}, "sure to deliver in time (not due)"),
        ({"outage": (1, 99)}, {"health": {"timeout": 99}}, "sure to deliver in time (silent)"),
        ({}, {"beta": 2}, "beta allows every active sensor to fail"),
    ],
)
def test_where_nothing_is_guaranteed_the_certificate_holds_and_says_why(fly, habits, keys, reason):
    flight = fly(pair(**habits), 14, **keys)
    certificate = flight.results[-1].certificate
    assert certificate.guaranteed_gain == 0 and reason in certificate.reason
    assert flight.certified_shares(after=3).max() <= 1


def test_with_too_few_live_sensors_protection_is_reduced(fly):
    results = fly([*dead(5), Driver("live")], 10, certify=False).after(3)
    assert all(result.activation.reduced_protection for result in results)


@EITHER_DRIVER
@pytest.mark.parametrize("latency", [0.09, 0.13])
def test_samples_that_are_a_cycle_late_still_earn_a_guarantee(fly, latency, on_demand):
    flight = fly(anchors(8, latency=latency, on_demand=on_demand), 10, alpha=4, beta=1)
    assert all(it.certificate.guaranteed_gain > 0 for it in flight.after(3))
    assert 0.8 < flight.certified_shares(after=3).max() <= 1


@pytest.mark.parametrize(("beta", "has_ratio"), [(1, True), (2, False)])
def test_a_cycle_with_nothing_to_guarantee_has_no_ratio(fly, beta, has_ratio):
    assert np.isfinite(fly(pair(), 2, beta=beta).results[-1].certificate.ratio) == has_ratio


def test_every_sensor_gets_a_try_before_a_dead_one_gets_its_second(fly):
    flight = fly([*dead(20), *pair(on_demand=True)], 4, certify=False)
    assert {"uwb1", "uwb2"} <= {name for it in flight.results[:24] for name in it.report.delivered}
