"""When a vehicle may steer by the estimate."""

from itertools import groupby, product

import numpy as np
import pytest
from support.bench import Bench, sample
from support.field import Driver, Flight

from rsm_scheduler.cycle.messages import Activation, CycleInputs
from rsm_scheduler.cycle.navigation.integrity import MIRRORED, NOT_FOUND, UNFED, UNMEASURED

RATE = 20
HALL = list(product((-6, 9), (-5, 7), (0.2, 4)))


def circling(time):
    return np.array([3 * np.cos(time / 2), 3 * np.sin(time / 2), 2 + np.sin(time / 3)])


@pytest.fixture
def fly(write_config):
    def fly(reads, seconds=14, seed=0, path=circling, places=HALL):
        """`reads` is given the time, the anchor's number and its range, and may return None."""
        sensors = [
            {"name": str(n), "type": "range", "position": list(at), "std": 0.05}
            for n, at in enumerate(places)
        ]
        keys = {"rate": RATE, "alpha": 4, "beta": 1, "policy": "refined"}
        bench = Bench(write_config(sensors=sensors, motion={"acceleration_noise": 1}, **keys))
        generator = np.random.default_rng(seed)

        def samples(time, active):
            ranges = np.linalg.norm(path(time) - places, axis=1)
            for number, metres in enumerate(ranges + generator.normal(0, 0.05, len(places))):
                if (value := reads(time, number, metres)) is not None:
                    yield sample(str(number), time, [value])

        return bench.run(RATE * seconds, samples)

    return fly


def pauses(results):
    """The start and the end of each time without a usable estimate, after the first fix."""
    spells = [(key, list(it)) for key, it in groupby(results, lambda it: it.integrity.usable)]
    return [
        (spell[0].report.cycle / RATE, (spell[-1].report.cycle + 1) / RATE)
        for usable, spell in spells[1:]
        if not usable
    ]


def largest_usable_error(results):
    errors = (
        it.report.state[:3] - circling(it.report.cycle / RATE)
        for it in results
        if it.integrity.usable
    )
    return max(map(np.linalg.norm, errors))


@pytest.mark.parametrize(
    ("left", "reason"),
    [((), UNFED), ((5,), UNMEASURED), ((0, 7), UNMEASURED), ((2, 3), UNMEASURED)],
)
def test_it_is_not_usable_while_too_few_anchors_answer(fly, left, reason):
    results = fly(lambda time, n, metres: None if 4 < time < 10 and n not in left else metres)
    ((start, end),) = pauses(results)
    assert 4 < start <= 5.5 and 10 <= end <= 12 and largest_usable_error(results) < 1.5
    during = results[9 * RATE]
    error = during.report.state[:3] - circling(during.report.cycle / RATE)
    assert during.integrity.reason == reason
    assert error @ error < 9 * during.report.covariance.diagonal()[:3].sum()  # It claims no fix.
    assert results[3 * RATE].integrity.resets == 0 < results[-1].integrity.resets


@pytest.mark.parametrize("liar", [0, 3, 6])
@pytest.mark.parametrize(
    "lie",
    [lambda since: 0.5, lambda since: -3, lambda since: 0.2 * since],
    ids=["step", "far", "ramp"],
)
def test_one_liar_of_eight_leaves_no_gap(fly, liar, lie):
    def reads(time, number, metres):
        return metres + lie(time - 4) if number == liar and time > 4 else metres

    results = fly(reads, seconds=10, seed=liar)
    assert all(end - start + 1 / RATE <= 0.35 for start, end in pauses(results))
    assert results[-1].integrity.usable and largest_usable_error(results) < 1


def test_a_jump_to_where_the_vehicle_is_found_again_counts_as_a_reset(fly):
    def carried(time):
        return circling(time) + np.array([4, 2, 0]) * (time > 4)

    results = fly(lambda time, n, metres: metres, seconds=8, path=carried)
    usable = [it for it in results if it.integrity.usable]
    steps = np.linalg.norm(np.diff([it.report.state[:3] for it in usable], axis=0), axis=1)
    counted = np.diff([it.integrity.resets for it in usable]) > 0
    assert steps.max() > 3 and counted[steps > 1].all() and counted.sum() <= 3


def test_a_placeholder_is_not_usable(write_config):
    integrity = Bench(write_config()).cycle().integrity
    assert (integrity.usable, integrity.reason) == (False, NOT_FOUND)


@pytest.mark.parametrize(
    "drivers",
    [
        [Driver("gps", 1.0, period=1.0, latency=0.3)],
        [Driver("gps", outage=(8, 16)), Driver("wheels", kind="velocity")],
    ],
    ids=["a lone slow receiver", "a tunnel"],
)
def test_what_is_still_measured_stays_usable(write_config, drivers):
    flight = Flight(write_config, drivers, seconds=20, certify=False)
    assert all(it.integrity.usable for it in flight.after(4))


def test_two_sensors_that_are_far_apart_are_not_usable(write_config):
    spoofed = Driver("b", lie=lambda time, value: value + 0.5 * max(time - 5, 0))
    flight = Flight(write_config, [Driver("a"), spoofed], seconds=20, certify=False)
    errors = np.linalg.norm(flight.errors(after=0)[0], axis=1)
    usable = np.array([it.integrity.usable for it in flight.results])
    assert usable[10:50].all() and errors[usable].max() < 2


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_the_mirror_image_in_the_anchors_that_are_left_is_not_usable(fly, seed):
    def dipping(time):
        return np.array([2, 1, 2.2 + 2 * np.cos(0.8 * time)])

    def reads(time, number, metres):
        return None if 1 < time < 8 and HALL[number][2] > 1 else metres

    results = fly(reads, seconds=12, seed=seed, path=dipping)
    usable = [it.report for it in results if it.integrity.usable]
    assert max(np.linalg.norm(it.state[:3] - dipping(it.cycle / RATE)) for it in usable) < 1
    assert results[2 * RATE].integrity.usable and results[-1].integrity.usable
    assert results[7 * RATE].integrity.reason == MIRRORED


def test_an_initial_state_is_not_usable_until_a_sensor_bears_it_out(write_config):
    drivers = [Driver("gps", outage=(0, 3)), Driver("wheels", kind="velocity")]
    flight = Flight(write_config, drivers, seconds=6, certify=False)
    assert not any(it.integrity.usable for it in flight.results[:30])
    assert flight.results[-1].integrity.usable
    assert Flight(write_config, drivers[1:], seconds=2, certify=False).results[-1].integrity.usable


@pytest.mark.parametrize(("std", "usable"), [(5, True), (1e4, False)])
def test_a_sample_that_says_it_knows_nothing_measures_nothing(write_config, std, usable):
    def samples(time, active):
        return [sample("a", time, covariance=(std if time > 1 else 0.1) ** 2 * np.eye(2))]

    assert Bench(write_config(alpha=3)).run(30, samples)[-1].integrity.usable == usable


def test_a_very_slow_sensor_does_not_excuse_dead_reckoning(write_config):
    drivers = [Driver("gps", outage=(5, 99)), Driver("slow", period=10, keys={"period": 10})]
    results = Flight(write_config, drivers, seconds=19, certify=False).results
    assert results[140].integrity.usable and not any(it.integrity.usable for it in results[155:])


@pytest.mark.parametrize("jump", [-100, 100])
def test_a_fresh_start_after_a_jump_of_the_clock_counts_as_a_reset(write_config, jump):
    estimator = Bench(write_config()).estimator
    for start, place in ((0, (0, 0)), (jump, (30, 0))):
        for cycle in range(20):
            fix = sample("a", start + cycle / 10, place)
            activation = Activation(fix.time, cycle, active=("a",))
            estimator.step(CycleInputs(fix.time, cycle, (activation,), (fix,)))
        assert estimator.integrity.usable and estimator.integrity.resets == bool(start)
