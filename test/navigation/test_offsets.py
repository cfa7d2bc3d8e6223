"""Sensors with a scale, limits, or an offset of their own."""

from functools import partial

import numpy as np
import pytest
from support.bench import Bench, sample
from support.field import Driver, Flight, anchors


@pytest.fixture
def fly(write_config):
    return partial(Flight, write_config, seconds=30, noise=0.2)


def test_an_unknown_offset_is_learned_and_then_carries_the_track_through_an_outage(fly):
    shifted = Driver(
        "slam", 0.05, lie=lambda time, value: value + np.array([30, -7]), keys={"bias_std": 50}
    )
    flight = fly([Driver("gps", 1, outage=(15, 99)), shifted])
    assert flight.rmse(after=20) < 0.25 and flight.covered() > 0.95 and not flight.suspects
    assert (flight.certified_shares() <= 1).mean() > 0.97


def test_a_sensor_with_an_unknown_offset_never_claims_to_know_the_position(fly):
    lone = Driver("slam", 0.05, lie=lambda time, value: value + 4, keys={"bias_std": 3})
    flight = fly([lone], seconds=10, alpha=1, motion={})
    assert flight.errors()[1].min() > 2.9 and flight.certified_shares(after=1).max() <= 1


def test_the_scheduler_prefers_the_sensor_whose_offset_is_known(fly):
    def duty(keys):
        drivers = [Driver("fine", 0.05, keys=keys), Driver("coarse", 0.2)]
        return fly(drivers, seconds=15, alpha=1, certify=False).duty("fine")

    assert duty({}) > 0.9 and duty({"drift": 2}) < 0.2  # It is still probed.


def test_with_a_bias_on_every_anchor_the_certificate_holds(fly):
    drivers = anchors(6, radius=40, keys={"bias_std": 0.3})
    for driver, bias in zip(drivers, np.random.default_rng(0).normal(0, 0.3, 6), strict=True):
        driver.lie = lambda time, value, bias=bias: value + bias
    flight = fly(drivers, alpha=3, beta=0)
    assert flight.covered() > 0.95 and not flight.suspects
    assert (flight.certified_shares() <= 1).mean() > 0.95


@pytest.mark.parametrize("alpha", [1, 2])
def test_a_differential_sensor_counts_only_its_changes_and_survives_a_reset(fly, alpha):
    def odometry(time, value):
        return value + 500 * (time < 15)

    wheels = Driver("wheels", 0.005, lie=odometry, keys={"differential": True, "std": 0.01})
    gps = Driver("gps", 1, 1)
    flight = fly([gps, wheels], alpha=alpha, certify=False)
    assert flight.rmse() < 0.6 * fly([gps], certify=False).rmse() and not flight.suspects


def test_scale_comes_before_bias_and_limits(write_config):
    keys = {"scale": 0.001, "bias": 0.5, "min_range": 0.2, "max_range": 12}
    sensors = [{"name": "lidar", "type": "altitude", "std": 0.01, **keys}]
    bench = Bench(write_config(sensors=sensors, motion={"acceleration_noise": 1}))
    for millimetres in (3500, 13_000, 100):
        report = bench.cycle(lambda t, _, mm=millimetres: [sample("lidar", t, [mm])]).report
        assert report.state[2] == pytest.approx(3) and not report.failed
    assert bench.counts == {"lidar": {"no_return": 2}}


def test_readings_that_are_never_within_the_limits_point_to_the_scale(write_config, caplog):
    sensors = [{"name": "a", "type": "range", "position": [0, 0], "std": 0.1, "max_range": 50}]
    Bench(write_config(sensors=sensors)).run(12, lambda t, _: [sample("a", t, [4200])])
    assert "a: reads 4200 m" in caplog.text and "give its scale" in caplog.text
