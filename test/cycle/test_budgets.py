"""Limits, an accuracy target and warm-ups in the control cycle, among real sensors' habits."""

from itertools import combinations, pairwise

import numpy as np
import pytest
from support.field import Driver, Flight, anchors, dead


def slow(name, std=0.1, warmup=1.0, **habits):
    return Driver(name, std, on_demand=True, warmup=warmup, keys={"warmup": warmup}, **habits)


def switches(flight, after=0):
    sets = [set(each.report.active) for each in flight.after(after)]
    return sum(len(later - earlier) for earlier, later in pairwise(sets))


def spread(flight, after=5):
    return np.sqrt(np.square(flight.errors(after)[1]).sum(axis=1).mean())


@pytest.mark.parametrize("policy", ["refined", "ram", "round_robin", "random"])
def test_limits_hold_in_every_cycle_with_probes_and_sensors_that_are_not_due(write_config, policy):
    drivers = [
        Driver("dear", 0.02, on_demand=True, keys={"cost": 3}),
        Driver("rtk", 0.02, period=1, keys={"cost": 2, "shares": "radio"}),
        *(Driver(f"tag{n}", 0.3, on_demand=True, keys={"shares": "radio"}) for n in range(3)),
        *dead(6),
    ]
    limits = {"total": 4, "shares": {"radio": 1}}
    flight = Flight(write_config, drivers, 15, alpha=None, policy=policy, limits=limits)
    for active in (each.report.active for each in flight.results):
        assert active and flight.bench.system.cost_of(active) <= 4
        assert sum(name.startswith(("rtk", "tag")) for name in active) <= 1
    assert flight.certified_shares().max() <= 1.001
    assert policy not in ("refined", "ram") or flight.duty("dear") > 0.75


def test_dead_sensors_that_share_a_band_do_not_push_out_the_one_that_works(write_config):
    drivers = [Driver("good", on_demand=True), *dead(5)]
    for driver in drivers:
        driver.keys = {"shares": "band"}
    flight = Flight(write_config, drivers, 20, alpha=4, limits={"shares": {"band": 1}})
    assert flight.duty("good") > 0.9


def test_the_certificate_allows_for_a_bus_that_fails(write_config):
    drivers = [
        Driver(f"bus{n}", 0.05, outage=(8, 99), keys={"fails_with": "bus"}) for n in range(3)
    ]
    drivers += [Driver(f"own{n}", 0.3, keys={"fails_with": f"own{n}"}) for n in range(2)]
    planned = Flight(write_config, drivers, 10, alpha=3, threat={"lost_groups": 1})
    counted = Flight(write_config, drivers, 10, alpha=3, beta=1)
    assert planned.certified_shares(2).max() <= 1.001 and counted.certified_shares(2).max() > 1.2


@pytest.mark.parametrize("on_demand", [False, True])
def test_an_accuracy_is_kept_with_few_sensors(write_config, on_demand):
    drivers = anchors(10, on_demand=on_demand) + dead(5)
    flights = [
        Flight(write_config, drivers, 12, alpha=None, beta=1, accuracy=it) for it in (0.1, 0.25)
    ]
    for flight, target in zip(flights, (0.1, 0.25), strict=True):
        assert max(each.certificate.worst_position_std for each in flight.after(3)) <= target
        assert flight.certified_shares(3).max() <= 1.02 and flight.covered(3) > 0.95
    assert flights[1].duty("") < 0.6 * flights[0].duty("") < 0.6 * 8


def test_an_accuracy_out_of_reach_runs_all_that_is_allowed_and_warns(write_config, caplog):
    flight = Flight(write_config, anchors(6), 3, alpha=4, accuracy=0.01)
    assert all(
        len(it.report.active) == 4 and it.activation.reduced_protection for it in flight.after(1)
    )
    assert "accuracy: no set within the limits meets 0.01 m" in caplog.text


def test_sensors_that_warm_up_are_held_and_do_as_well_as_the_best_fixed_set(write_config):
    """The vehicle drifts among near anchors, so the best set changes."""
    places = [[12, 3], [-10, 8], [2, -14], [40, 30]]
    drivers = [slow(f"a{n}", 0.05 + 0.02 * n, anchor=at) for n, at in enumerate(places)]
    options = {"seconds": 25, "seed": 2, "noise": 0.1, "alpha": 3}
    flight = Flight(write_config, drivers, **options)
    fixed = [
        Flight(write_config, list(it), certify=False, **options) for it in combinations(drivers, 3)
    ]
    assert spread(flight) <= 1.03 * min(map(spread, fixed)) and switches(flight) <= 4
    assert not any(each.report.failed for each in flight.results)
    assert np.mean(flight.certified_shares() <= 1.02) > 0.98  # It passes close by an anchor.


def test_a_better_sensor_is_warmed_up_before_it_is_counted(write_config):
    drivers = [slow("far", 0.5), slow("fine", 0.05, warmup=2, outage=(0, 6)), Driver("gps", 1)]
    flight = Flight(write_config, drivers, 40, alpha=2)
    assert flight.duty("fine", 30) == 1 and switches(flight) <= 8
    assert flight.certified_shares(7).max() <= 1.001


def test_a_warm_sensor_that_dies_is_replaced_and_dead_ones_cost_little(write_config):
    drivers = [slow("a", outage=(10, 99)), slow("b"), slow("c", 0.15)]
    alone = Flight(write_config, drivers, 40, alpha=2)
    assert alone.duty("c", 13) > 0.8 and alone.rmse(13) < 0.13
    drivers += [slow(f"dead{n}", 0.08, loss=1) for n in range(4)]
    assert Flight(write_config, drivers, 40, alpha=2).rmse(20) < 1.25 * alone.rmse(20)


@pytest.mark.parametrize(("boot", "period", "warmup"), [(4, 0.02, 1), (7, 0.1, 1), (6, 0.05, 0.5)])
def test_the_best_are_found_when_every_driver_boots_late(write_config, boot, period, warmup):
    stds = {"poor": 0.3, "best1": 0.1, "fair": 0.15, "best2": 0.11, "weak": 0.2}
    drivers = [slow(*it, warmup, period=period, outage=(0, boot)) for it in stds.items()]
    flight = Flight(write_config, drivers, boot + 15, certify=False, alpha=2)
    assert flight.duty("best", after=boot + 12) == 2


@pytest.mark.parametrize("alpha", [1, 2])
def test_each_sensor_gets_a_start_before_a_dead_one_gets_its_second(write_config, alpha):
    drivers = [*(slow(f"dead{n}", 0.05, loss=1) for n in range(5 * alpha)), slow("live", 0.3)]
    flight = Flight(write_config, drivers, 22, certify=False, alpha=alpha)
    assert flight.duty("live", after=17) == 1


def test_a_blind_policy_lets_each_turn_warm_up(write_config):
    flight = Flight(
        write_config, [slow(name) for name in "abcd"], 20, alpha=2, policy="round_robin"
    )
    assert (
        4 <= switches(flight) <= 10
        and np.mean([bool(it.report.delivered) for it in flight.results]) > 0.7
    )


def test_an_accuracy_among_sensors_that_warm_up_settles_on_few(write_config):
    flight = Flight(
        write_config, [slow(f"s{n}", 0.3) for n in range(6)], 30, alpha=None, accuracy=0.21
    )
    assert np.mean([it.certificate.worst_position_std <= 0.21 for it in flight.after(5)]) > 0.98
    assert flight.duty("s", 20) <= 4 and switches(flight) <= 1


def test_a_slow_sensor_keeps_its_slot_against_a_poor_one_that_warms_up(write_config):
    drivers = [Driver("good", 0.05, period=0.35), slow("poor", 1, warmup=0.3)]
    assert Flight(write_config, drivers, 20, certify=False, alpha=1).duty("poor") < 0.1


def test_a_sensor_that_returns_is_found_when_warm_ones_have_every_slot(write_config):
    drivers = [slow("warm", 0.4), Driver("best", 0.02, on_demand=True, outage=(0, 10))]
    assert Flight(write_config, drivers, 90, certify=False, alpha=1).duty("best", after=80) > 0.9


def test_a_try_that_the_limits_forbid_holds_up_no_other(write_config):
    warm, barred = slow("warm", 0.05), Driver("barred", 0.5, loss=1, keys={"shares": "radio"})
    warm.keys["shares"] = "radio"
    drivers = [
        warm,
        barred,
        Driver("poor", 0.3),
        Driver("good", 0.02, outage=(0, 5), on_demand=True),
    ]
    flight = Flight(write_config, drivers, 30, certify=False, limits={"shares": {"radio": 1}})
    assert flight.duty("good", after=25) > 0.9
