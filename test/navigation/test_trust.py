"""Sensors that lie."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from support.field import Driver, Flight, anchors, frozen, ramp, step


@pytest.fixture
def fly(write_config):
    return partial(Flight, write_config, seconds=25, noise=0.2, certify=False, beta=1)


def noisy(std):
    generator = np.random.default_rng(0)
    return lambda time, value: value + generator.normal(0, std * (time > 8), len(value))


LIES = {
    "step": lambda: step(0.7),
    "from the start": lambda: step(3, start=-1),
    "slow drift": lambda: ramp(0.06),
    "frozen": frozen,
    "saturated": lambda: lambda time, value: np.clip(value, -2, 2),
    "understated noise": lambda: noisy(0.5),
}


@pytest.mark.parametrize("lie", LIES)
def test_the_most_precise_sensor_lies_and_is_named_and_dropped(fly, lie):
    flight = fly([Driver("gps", 0.02, lie=LIES[lie]()), *anchors(6)], seed=1, alpha=3)
    assert flight.suspects == {"gps"} and flight.duty("gps", after=18) < 0.2
    assert flight.rmse() < 0.14 and flight.covered() > 0.85


@pytest.mark.parametrize("seed", range(2))
def test_several_anchors_lie_at_once_and_are_taken_back(fly, seed):
    drivers = anchors(9)
    for number, size in ((0, 1), (1, -2), (5, 4)):
        drivers[number].lie = step(size, end=15)
    flight = fly(drivers, seconds=32, seed=seed, alpha=5)
    assert flight.suspects == {"a0", "a1", "a5"} and not flight.results[-1].report.distrusted
    assert flight.rmse() < 0.11 and flight.covered() > 0.95


def test_a_noisy_sensor_is_used_with_its_learned_noise_and_the_certificate_knows(fly):
    flight = fly([Driver("gps", 0.1, lie=noisy(0.5))], seconds=40, alpha=1, beta=0, certify=True)
    assert np.sqrt(flight.results[-1].report.noise[0]) == pytest.approx(0.5, rel=0.3)
    assert flight.covered(after=12) > 0.95
    assert (flight.certified_shares(after=12) <= 1).mean() > 0.95


def test_spikes_are_dropped_and_blame_nobody(fly):
    drivers = anchors(4)
    drivers[0].lie = lambda time, value: value - 9 * (time % 5 > 4.7)
    flight = fly(drivers, alpha=4)
    assert not flight.suspects and flight.rmse() < 1.1 * fly(anchors(4), alpha=4).rmse()


@pytest.mark.parametrize("dash", [(8, 9, 15), (8, 8.2, 60), (8, 14, 3)])
@pytest.mark.parametrize(
    "drivers",
    [
        [Driver("gps", 0.3)],
        [Driver("mocap", 0.01), *anchors(5)],
        [Driver("gps", 1, 0.2), Driver("flow", kind="velocity")],
    ],
    ids=["alone", "with anchors", "with flow"],
)
def test_a_hard_manoeuvre_blames_nobody(fly, drivers, dash):
    flight = fly(drivers, seconds=16, alpha=3, noise=0.05, dash=dash)
    assert not flight.suspects and flight.covered() > 0.85 and flight.rmse() < 0.6


@pytest.mark.parametrize("size", [8, 100])
def test_a_velocity_sensor_vouches_against_a_jump(fly, size):
    drivers = [Driver("gps", 1, 0.2, lie=step(size)), Driver("flow", kind="velocity")]
    flight = fly(drivers, alpha=2)
    assert flight.suspects == {"gps"} and flight.rmse() < 0.6


@pytest.mark.parametrize("liar", [0, 1])
def test_where_two_sensors_drift_apart_the_covariance_says_that_either_may_be_right(fly, liar):
    drivers = [Driver("fine", 0.05), Driver("coarse", 0.3)]
    drivers[liar].lie = ramp(0.3)
    flight = fly(drivers, alpha=2, certify=True)
    last = flight.results[-1]
    assert last.report.problem == "cannot tell which is wrong: coarse or fine"
    assert np.isnan(last.certificate.worst_position_std) and not flight.suspects
    assert flight.covered(after=13) == 1


@pytest.mark.parametrize("share", [0, 0.3, 2])
def test_wheels_that_go_wrong_are_named_and_the_coarser_gps_is_not(fly, share):
    def wheels(time, value):
        return value * (share if time > 8 else 1)

    drivers = [Driver("gps", 0.5, 0.2), Driver("wheels", 0.03, kind="velocity", lie=wheels)]
    flight = fly(drivers, alpha=2, dash=(0, 3, 1), noise=0.5)
    assert flight.suspects == {"wheels"} and flight.rmse() < 0.6
    assert flight.results[-1].report.problem == "cannot tell which is wrong: gps or wheels"


def test_of_the_only_position_sensor_just_the_bad_axis_is_left_out(fly):
    sideways = {"type": "linear", "matrix": [[0, 1, 0, 0]]}
    drivers = [Driver(name, lie=lambda time, value: value[1:], keys=sideways) for name in "ab"]
    flight = fly([Driver("uwb", lie=step(np.array([0, 2]))), *drivers], alpha=3)
    assert flight.suspects == {"uwb"} and flight.rmse() < 0.12
    assert all(it.integrity.usable for it in flight.after(10))


def test_a_direction_that_nothing_measures_does_not_shield_a_liar(fly):
    along = {"type": "linear", "matrix": [[1, 0, 0, 0]]}
    drivers = [Driver(name, lie=lambda time, value: value[:1], keys=along) for name in "abcd"]
    drivers[0].lie = lambda time, value: step(1)(time, value[:1])
    assert fly(drivers, seconds=14, alpha=4).suspects == {"a"}


@pytest.mark.parametrize("liars", [["a0"], ["a0", "a1"]])
def test_of_a_group_only_those_that_lie_are_named(fly, liars):
    drivers = anchors(7)
    for driver in drivers[:2]:
        driver.keys = {"fails_with": "mast"}
        driver.lie = step(1.0 * (driver.name in liars))
    assert fly(drivers, seconds=14, alpha=7).suspects == set(liars)


def test_a_gps_that_was_believed_in_error_is_followed_back_at_once(fly):
    gps = Driver("gps", 1, 0.2, outage=(5, 20), lie=step(200, start=19, end=45))
    flight = fly([gps, Driver("wheels", 0.05, kind="velocity")], seconds=55, alpha=2)
    assert flight.rmse(after=50) < 1 and not flight.results[-1].report.distrusted


def test_with_one_slot_probes_of_the_others_usually_catch_a_liar(fly):
    drivers = [Driver("gps", 0.02, lie=ramp(0.3)), *anchors(6)]
    flights = [fly(drivers, seconds=30, alpha=1, beta=0, seed=seed) for seed in range(4)]
    assert sum(it.suspects == {"gps"} and it.rmse(after=25) < 0.4 for it in flights) >= 3


@pytest.mark.parametrize("lie", [lambda value: value + 50, lambda value: value * 0])
def test_the_values_of_idle_sensors_change_nothing(fly, monkeypatch, lie):
    drivers = [Driver("gps", 0.02, lie=ramp(0.2)), Driver("coarse", 1), *anchors(6)]
    honest, deliver = fly(drivers, seconds=15, alpha=3, certify=True), Flight._samples

    def falsified(flight, end, active):
        samples = deliver(flight, end, active)
        return [it if it.sensor in active else replace(it, value=lie(it.value)) for it in samples]

    monkeypatch.setattr(Flight, "_samples", falsified)
    for first, second in zip(
        honest.results, fly(drivers, seconds=15, alpha=3).results, strict=True
    ):
        assert first.report.active == second.report.active
        for key in ("state", "covariance", "fix", "noise"):
            assert np.array_equal(getattr(first.report, key), getattr(second.report, key))
    assert honest.suspects == {"gps"}


def test_healthy_runs_name_nobody_and_their_errors_are_as_claimed(fly):
    systems = [
        [Driver("gps", 1, 0.2), Driver("flow", kind="velocity")],
        anchors(6),
        [Driver("one")],
    ]
    flights = [fly(systems[seed % 3], seed=seed, alpha=3) for seed in range(9)]
    assert not any(flight.suspects for flight in flights)
    squared = np.concatenate([np.square(np.divide(*flight.errors())) for flight in flights])
    assert squared.mean(axis=0) == pytest.approx([1, 1], abs=0.3)
