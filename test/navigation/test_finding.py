"""Finding the vehicle: at the start, after an outage, and when the estimate is lost."""

import numpy as np
import pytest
from support.bench import Bench, sample

BOX = [(x, y, z) for x in (-6, 9) for y in (-3, 8) for z in (0, 4)]
FLOOR = [place for place in BOX if place[2] == 0]


@pytest.fixture
def track(write_config):
    def track(places, path, seconds=6, alpha=4, motion=(), reads=None, kind="range", **keys):
        """The errors and the stds of each cycle. `reads` may change a reading, or drop it."""
        std = 0.05 if kind == "range" else 0.005
        sensors = [
            {"name": str(n), "type": kind, "position": list(place), "std": std, **keys}
            for n, place in enumerate(places)
        ]
        motion = {"dimensions": len(path(0)), "acceleration_noise": 0.5} | dict(motion)
        bench = Bench(write_config(sensors=sensors, alpha=alpha, motion=motion, policy="refined"))
        generator = np.random.default_rng(0)

        def samples(time, active):
            state = np.concatenate([path(time), np.zeros(len(path(0)))])
            for name, spec in bench.system.sensors.items():
                value = spec.model.measure(state) + generator.normal(0, std)
                value = reads(time, name, value) if reads else value
                if value is not None:
                    yield sample(name, time, value)

        track.reports = [each.report for each in bench.run(10 * seconds, samples)]
        axes = len(path(0))
        errors = [it.state[:axes] - path(it.cycle / 10) for it in track.reports]
        stds = [np.sqrt(it.covariance.diagonal()[:axes]) for it in track.reports]
        return np.abs(errors), np.array(stds)

    return track


def circling(*centre):
    return lambda time: np.add(
        centre, [2 * np.cos(time / 2), 2 * np.sin(time / 2), 0][: len(centre)]
    )


def is_honest(errors, stds):
    return (errors <= 3.5 * stds).all(axis=1).mean() >= 0.95


@pytest.mark.parametrize("centre", [(1, 2, 2), (30, -12, 3), (-2, 20, 9)])
@pytest.mark.parametrize("alpha", [1, 4])
def test_it_starts_from_the_ranges_alone(track, centre, alpha):
    errors, stds = track(BOX, circling(*centre), alpha=alpha)
    assert errors[-20:].mean() < 0.3 and is_honest(errors, stds)


def test_it_starts_from_bearings(track):
    errors, stds = track([(0, 0), (40, 0), (10, 30)], circling(55, 25), kind="bearing")
    assert errors[5:].max() < 1.5 and is_honest(errors, stds)


def test_it_starts_among_anchors_in_utm_metres(track):
    far = np.array([430_000, 5_600_000, 200])
    errors, stds = track((BOX + far).tolist(), circling(*(far + 2)), max_range=40)
    assert errors[3:].max() < 0.3 and is_honest(errors[1:], stds[1:])


@pytest.mark.parametrize("places", [BOX[:1], BOX[:2], BOX[:3]])
def test_too_few_anchors_leave_the_covariance_wide_and_give_no_certificate(track, places):
    errors, stds = track(places, circling(2, 6, 0.5))
    assert is_honest(errors, stds) and stds.max(axis=1).min() > 0.5
    assert track.reports[-1].problem == "the sensors do not fix the position yet"


@pytest.mark.parametrize(("height", "first_guess"), [(2, None), (0.4, None), (-2, -0.5)])
def test_anchors_in_a_plane_put_the_vehicle_above_unless_it_starts_below(
    track, height, first_guess
):
    motion = {"initial_state": [0, 0, first_guess, 0, 0, 0]} if first_guess else {}
    errors, stds = track(FLOOR, circling(1, 2, height), 12, motion=motion)
    assert errors[5:].mean() < 0.2 and is_honest(errors, stds)
    assert np.mean([it.state[2] * height > 0 for it in track.reports]) > 0.98


def test_a_wrong_initial_state_does_not_lock_out_anchors_of_limited_reach(track):
    motion = {"initial_state": [200, 0, 1, 0, 0, 0], "initial_covariance": 0.1}
    errors, _ = track(BOX, circling(1, 2, 2), motion=motion, max_range=30)
    assert errors[15:].max() < 0.3 and not track.reports[-1].distrusted


def test_after_an_outage_the_vehicle_is_found_at_once(track):
    def reads(time, name, value):
        return None if 3 < time < 20 else value

    errors, stds = track(BOX, circling(1, 2, 2), 24, reads=reads)
    assert errors[205:].max() < 0.3 and is_honest(errors, stds)


def test_a_vehicle_that_is_carried_off_is_found_again(track):
    errors, stds = track(BOX, lambda time: circling(1, 2, 2)(time) + 40 * (time > 4), 14)
    assert errors[55:].mean() < 0.4 and is_honest(errors[43:], stds[43:])
    assert not track.reports[-1].distrusted and not any(it.suspects for it in track.reports)


@pytest.mark.parametrize("seed", range(8))
def test_wild_ranges_at_the_start_lock_nobody_out(track, seed):
    generator = np.random.default_rng(seed)

    def reads(time, name, value):
        return generator.uniform(0, 25, 1) if time < 2 and name < "3" else value

    errors, _ = track([place[:2] for place in FLOOR], circling(1, 2), 7, reads=reads)
    assert errors[45:].max() < 0.25 and not track.reports[-1].distrusted


def test_in_2d_ranges_allow_for_the_anchors_height(write_config):
    sensors = [{"name": "a", "type": "range", "position": [0, 0, 5], "std": 0.01}]
    motion = {"dimensions": 2, "acceleration_noise": 1, "initial_state": [3, 0, 0, 0]}
    for height, x in (({"height": 1}, 3), ({}, 5)):
        keys = motion | height | {"initial_covariance": [4, 1e-4, 1, 1e-4]}
        results = Bench(write_config(sensors=sensors, motion=keys)).run(
            3, lambda t, _: [sample("a", t, [5])]
        )
        assert results[-1].report.state[0] == pytest.approx(x, abs=0.01)


@pytest.mark.parametrize(
    ("places", "dimensions", "warning"),
    [
        (BOX[:2], 3, "cannot fix a position: it is free in 1 of 3 directions"),
        (FLOOR, 3, "the vehicle is taken to be above it"),
        (BOX[:4], 3, "in one plane, and cannot fix a position"),
        (FLOOR[:2], 2, "on one line, and cannot fix a position"),
        (BOX, 3, ""),
    ],
)
def test_check_warns_of_a_set_up_that_cannot_fix_a_position(
    rsm, write_config, caplog, places, dimensions, warning
):
    sensors = [
        {"name": str(at), "type": "range", "position": list(at), "std": 0.1} for at in places
    ]
    motion = {"dimensions": dimensions, "acceleration_noise": 1}
    assert rsm("check", write_config(sensors=sensors, motion=motion))[0] == 0
    assert warning in caplog.text and bool(warning) == bool(caplog.text)
