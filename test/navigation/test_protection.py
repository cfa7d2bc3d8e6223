"""The protection levels hold while one source lies, in any way."""

from math import inf

import numpy as np
import pytest
from support.bench import Bench, sample
from support.field import Driver, Flight, anchors, frozen, ramp, step

from rsm_scheduler.cycle.navigation.integrity import UNPROTECTED


def levels(flight, after=1):
    return np.array([it.integrity.horizontal_protection_level for it in flight.after(after)])


def holds(flight):
    return (np.linalg.norm(flight.errors(after=1)[0], axis=1) <= levels(flight)).all()


@pytest.fixture
def fly(write_config):
    return lambda drivers, seconds=20, **keys: Flight(
        write_config, drivers, seconds, certify=False, **({"alpha": len(drivers)} | keys)
    )


@pytest.mark.parametrize(
    "lie",
    [lambda: ramp(0.01), lambda: ramp(0.1), lambda: ramp(3), lambda: step(0.3), frozen],
    ids=["too slow to see", "slow", "fast", "small step", "frozen"],
)
@pytest.mark.parametrize(
    "others",
    [[Driver("coarse", 0.5)], [Driver("wheels", 0.05, kind="velocity")], anchors(20, std=0.3)],
    ids=["one other", "wheels", "more than there are groups"],
)
def test_the_level_holds_while_the_best_sensor_lies(fly, lie, others):
    flight = fly([Driver("rtk", 0.02, lie=lie()), *others])
    assert holds(flight) and np.median(levels(flight)[:60]) < 5


@pytest.mark.parametrize("outage", [(0, 0), (5, 9)], ids=["watched", "after a pause"])
def test_a_liar_that_outlasts_its_lock_out_does_not_carry_off_the_level(fly, outage):
    liar = Driver("rtk", 0.02, lie=step(np.array([6, 0])), outage=outage)
    flight = fly([liar, Driver("coarse", 2), Driver("wheels", 0.05, kind="velocity")], 40)
    assert holds(flight) and flight.rmse(after=33) < 1


@pytest.mark.parametrize("noise", [0, 1e-9, 1e-3])
def test_a_vehicle_that_was_said_to_move_evenly_may_still_manoeuvre(fly, noise):
    flight = fly([Driver(name, 0.05) for name in "abc"], 12, noise=noise, dash=(8, 9, 3))
    errors = np.linalg.norm(flight.errors(after=1)[0], axis=1)
    assert (errors > levels(flight)).sum() <= 1 and errors.max() < 0.3 and not flight.suspects


def test_the_stated_std_alone_would_not_have_held(fly):
    flight = fly([Driver("rtk", 0.02, lie=ramp(0.015)), Driver("coarse", 1)])
    assert flight.covered(after=15) < 0.1 and holds(flight)


def test_a_group_may_lie_as_one(fly):
    def flown(keys):
        pair = [Driver(name, 0.03, lie=ramp(0.04), keys=keys) for name in ("left", "right")]
        return fly([*pair, Driver("coarse", 1)])

    assert holds(flown({"fails_with": "antenna"})) and not holds(flown({}))


def test_a_smaller_risk_gives_a_larger_level(fly):
    usual, careful = (
        np.median(levels(fly(anchors(6), 5, integrity={"risk": it}))) for it in (1e-3, 1e-8)
    )
    assert 1.3 * usual < careful < 1.5


@pytest.mark.parametrize(
    ("drivers", "keys"),
    [
        ([Driver("gps")], {}),
        ([*anchors(1), Driver("gps")], {}),
        (anchors(6), {"filter": {"gate": 0}}),
    ],
    ids=["a lone GPS", "and one anchor", "no gate"],
)
def test_where_one_liar_would_go_unchecked_there_is_no_level(fly, drivers, keys):
    flight = fly(drivers, 4, **keys)
    assert (levels(flight) == inf).all() and flight.results[-1].integrity.usable


def test_the_alert_limit_decides_what_is_usable(fly):
    drivers = [Driver("a"), Driver("b", outage=(4, 12))]
    flight = fly(drivers, 15, integrity={"alert_limit": 1})
    reasons = [it.integrity.reason for it in flight.after(1)]
    assert reasons == [UNPROTECTED * bool(level > 1) for level in levels(flight)]
    assert (reasons[20], reasons[60], reasons[-1]) == ("", UNPROTECTED, "")


def test_each_level_needs_its_own_directions_measured_twice(write_config):
    sensors = [
        {"name": name, "type": kind, "std": 0.1}
        for name, kind in (("gps", "position"), ("baro", "altitude"))
    ]
    bench = Bench(write_config(sensors=sensors, motion={"acceleration_noise": 1}))
    integrity = bench.run(9, lambda t, _: [sample("gps", t, [0, 0, 5]), sample("baro", t, [5])])[
        -1
    ].integrity
    assert (
        integrity.horizontal_protection_level == inf
        and 0.2 < integrity.vertical_protection_level < 1
    )


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        *(({"integrity": {"risk": it}}, "risk") for it in (0, 1, -1e-4, "often", float("nan"))),
        *(({"integrity": {"alert_limit": it}}, "alert_limit") for it in (0, -2, "near", inf)),
        (
            {"integrity": {"alert_limit": 1}, "filter": {"gate": 0}},
            "alert_limit needs a filter.gate",
        ),
        ({"integrity": {"alert_limt": 1}}, "did you mean 'alert_limit'"),
    ],
)
def test_a_senseless_setting_is_refused_by_name(rsm, write_config, keys, cause):
    status, _, errors = rsm("check", write_config(**keys))
    assert status == 2 and cause in errors
