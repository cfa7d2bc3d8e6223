"""Errors that change slowly, which averaging cannot remove."""

import numpy as np
import pytest
from support.bench import Bench, all_speak, sample
from support.field import Driver, Flight, anchors, wandering

from rsm_scheduler.cycle.messages import SensorDescription


@pytest.mark.parametrize("seconds", [5, 20, 60])
def test_a_wandering_gps_beside_good_wheels_is_not_averaged_away(write_config, seconds):
    def fly(seed):
        gps = Driver("gps", 0.15, 0.2, lie=wandering(1, seconds, seed), keys={"std": 1})
        drivers = [gps, Driver("wheels", 0.03, kind="velocity")]
        return Flight(write_config, drivers, 40, seed, certify=False, rate=5)

    flights = [fly(seed) for seed in range(4)]
    assert np.mean([it.covered() for it in flights]) > 0.9
    assert all(it.errors()[1].max() < 1.1 and not it.suspects for it in flights)


def test_white_noise_is_still_averaged(write_config):
    drivers = [Driver("gps", 1, 0.2), Driver("wheels", 0.03, kind="velocity")]
    flight = Flight(write_config, drivers, 40, certify=False, rate=5)
    assert flight.errors(after=30)[1].max() < 0.15 and flight.covered() > 0.95


def test_each_axis_has_its_own_error(write_config):
    bench, generator = Bench(write_config(alpha=1)), np.random.default_rng(0)
    noise = bench.run(100, lambda t, _: [sample("a", t, generator.normal(0, [0.1, 0.6]))])[
        -1
    ].report.noise
    assert np.sqrt(noise[[0, 3]]) == pytest.approx([0.1, 0.6], rel=0.35)


@pytest.mark.parametrize("count", [6, 40], ids=["few", "more than have states"])
def test_wandering_ranges_blame_nobody_and_the_certificate_holds(write_config, count):
    drivers = anchors(count, radius=60, std=0.03, keys={"std": 0.2})
    for seed, driver in enumerate(drivers):
        driver.lie = wandering(0.2, 15, seed)
    flight = Flight(write_config, drivers, 15, alpha=count)
    assert flight.covered() > 0.95 and not flight.suspects
    assert (flight.certified_shares(after=2) <= 1.02).mean() > 0.97


@pytest.mark.parametrize(("keys", "height"), [({"origin": [45, 7, 0]}, 100 - 70.6), ({}, 100)])
def test_an_altimeter_follows_the_earth_if_the_frame_has_an_origin(write_config, keys, height):
    sensors = [
        {"name": "gps", "type": "position", "std": [1, 1, 1000]},
        {"name": "baro", "type": "altitude", "std": 0.1},
    ]
    bench = Bench(write_config(sensors=sensors, motion={"acceleration_noise": 1}, **keys))
    results = bench.run(
        60, lambda t, _: [sample("gps", t, [18e3, 24e3, 0]), sample("baro", t, [100])]
    )
    assert results[-1].report.state[2] == pytest.approx(height, abs=0.2)


def test_a_sensor_that_leaves_takes_its_slow_error_with_it(write_config):
    def samples(time, active):
        return [sample("a", time), *all_speak(time, active)[1:]]

    bench = Bench(write_config(alpha=3))
    assert bench.run(20, samples)[-1].report.offset_sensors == ("a",)
    bench.cycle(samples, descriptions=(SensorDescription(0, 0, "a", leaving=True),))
    assert len(bench.estimator._timeline.latest.estimate.state) == 4
