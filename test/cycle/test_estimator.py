import numpy as np
import pytest
from support.bench import START, Bench, all_speak, sample

from rsm_scheduler.cycle.messages import Activation, CycleInputs, nanoseconds

KNOWN_START = {"dimensions": 2, "acceleration_noise": 1, "initial_state": [0, 0, 0, 0]}


def moving(seconds, active):
    return [sample(name, seconds - 0.02 * n, [seconds, n / 10]) for n, name in enumerate("abc")]


def final(path, samples, cycles=12):
    bench = Bench(path)
    report = bench.run(cycles, samples)[-1].report
    return np.concatenate([report.state, report.covariance.ravel()]), bench.counts


def test_only_active_sensors_are_fused(write_config):
    result = Bench(write_config()).cycle(
        lambda t, _: [sample("a", t, [1, 1]), sample("c", t, [9, 9])]
    )
    assert result.report.active == ("a", "b")
    assert result.report.state[:2] == pytest.approx([1, 1], abs=1e-3)


def test_a_sample_is_fused_at_its_own_stamp_less_its_delay(write_config):
    sensors = [{"name": "a", "type": "position", "std": 0.1, "delay": 0.75}]
    state, counts = final(
        write_config(sensors=sensors), lambda t, _: [sample("a", t - 0.05, [10 * (t - 0.8), 0])], 40
    )
    assert state[:4] == pytest.approx([40, 0, 10, 0], abs=0.02) and not counts


def test_every_sample_counts_but_a_repeated_message_only_once(write_config):
    def variance(*ages):
        result = Bench(write_config(motion=KNOWN_START)).cycle(
            lambda t, _: [sample("a", t - age) for age in ages]
        )
        return result.report.covariance[0, 0]

    assert variance(0, 0.01, 0.02, 0.03) == pytest.approx(0.1**2 / 4, rel=1e-3)
    assert variance(0, 0) == variance(0)


@pytest.mark.parametrize("value", [[np.nan, 0], [np.inf, 0], [1e300, 0], [1], []])
def test_a_bad_value_is_rejected_counted_and_named(write_config, caplog, value):
    clean, _ = final(write_config(), moving)
    state, counts = final(write_config(), lambda t, a: [*moving(t, a), sample("a", t, value)])
    assert np.array_equal(state, clean)
    assert counts == {"a": {"invalid": 12}}
    assert [record.getMessage()[:11] for record in caplog.records] == ["a: rejected"] * 2


@pytest.mark.parametrize(
    "covariance",
    [
        np.zeros(4),
        [-1, 0, 0, -1],
        [1e308, 0, 0, 1e308],
        [1, 2, 2, 1],
        [1e-300, 0, 0, 1],
        [np.nan] * 4,
        [1],
    ],
)
def test_a_bad_covariance_gives_way_to_the_configured_noise(write_config, covariance):
    clean, _ = final(write_config(), lambda t, _: [sample("a", t, [1, 2])])
    state, counts = final(
        write_config(), lambda t, _: [sample("a", t, [1, 2], covariance=covariance)]
    )
    assert np.array_equal(state, clean)
    assert counts == {"a": {"bad_covariance": 12}}


def test_a_valid_covariance_is_used_by_the_filter_and_the_scheduler(write_config):
    bench = Bench(write_config(motion=KNOWN_START))
    first = bench.cycle(lambda t, _: [sample("a", t, covariance=[100, 0, 0, 100])])
    assert first.report.covariance[0, 0] == pytest.approx(50)
    bench.run(5, lambda t, _: [sample("a", t, covariance=[100, 0, 0, 100]), *all_speak(t, ())[1:]])
    assert bench.cycle(all_speak).activation.active == ("b", "c")
    assert bench.cycle(all_speak).activation.active == ("a", "b")


def test_late_and_shuffled_samples_give_the_estimate_of_those_in_order(write_config):
    path = write_config(alpha=3)
    everything = [each for cycle in range(1, 13) for each in moving(cycle / 10, ())]

    def delayed(delays):
        arrivals = [(each.time / 1e9 - START + delays[each.sensor], each) for each in everything]
        return lambda t, _: [s for at, s in reversed(arrivals) if t - 0.1 + 1e-6 < at <= t + 1e-6]

    in_order, _ = final(path, delayed({"a": 0, "b": 0, "c": 0}), 20)
    assert final(path, delayed({"a": 0.15, "b": 0, "c": 0.4}), 20) == (pytest.approx(in_order), {})
    assert final(path, delayed({"a": 0, "b": 0, "c": 0.8}), 20)[1] == {"c": {"late": 12}}


def test_a_sample_stamped_just_ahead_waits_for_its_cycle(write_config):
    on_time, _ = final(write_config(), lambda t, _: [sample("a", t, [3, 4])] * (t == 0.3))
    early, _ = final(write_config(), lambda t, _: [sample("a", 0.3, [3, 4])] * (t == 0.1))
    assert np.array_equal(early, on_time)


@pytest.mark.parametrize(("offset", "says"), [(3600, "+3600.000 s"), (-START - 0.1, "-1000.100 s")])
def test_a_wrong_clock_is_named_with_its_offset(write_config, caplog, offset, says):
    assert final(write_config(), lambda t, _: [sample("b", t + offset)], 1)[1] == {
        "b": {"bad_stamp": 1}
    }
    assert f"b: its stamp is {says} off" in caplog.text and "stamp: arrival" in caplog.text


@pytest.mark.parametrize("lead", [0.3, 1, 4.5])
def test_a_clock_that_is_a_little_ahead_is_named_and_corrected(write_config, caplog, lead):
    state, counts = final(write_config(), lambda t, _: [sample("a", t + lead, [5 * t, 0])], 60)
    assert state[0] == pytest.approx(30, abs=0.01) and list(counts["a"]) == ["clock_ahead"]
    assert f"a: its stamps are {lead:.2f} s ahead" in caplog.text


def test_a_sample_that_leads_by_more_than_its_clock_goes_on_waiting(write_config):
    leads, bench = iter([2, 0, 0.3, 0.3, 0.3, 0.3]), Bench(write_config())
    results = bench.run(6, lambda t, _: [sample("a", t + next(leads))])
    assert all((it.report.forecast[0].age >= 0).all() for it in results)
    assert bench.counts["a"]["clock_ahead"] == 4


@pytest.mark.parametrize("later", [0, 0.03, 0.12, 1])
def test_a_clock_that_is_put_right_is_followed(write_config, later):
    def samples(t, active):
        return [sample("a", t + (3 if t < 4 else later), [5 * t, 0])]

    state, _ = final(write_config(), samples, 90)
    assert state[0] == pytest.approx(45, abs=0.7)


@pytest.mark.parametrize("size", [50, 1e8])
def test_a_glitch_is_dropped_and_counted(write_config, size):
    def samples(t, active):
        return [sample("a", t, [size * (t == 1.2), 0]), sample("b", t)]

    state, counts = final(write_config(), samples)
    assert state[0] == 0 and counts == {"a": {"outlier": 1}}


@pytest.mark.parametrize(
    ("kind", "value", "fixes"), [("altitude", [0], 10), ("velocity", [0, 0, 0], 200)]
)
def test_a_lone_gps_that_is_50_m_off_is_believed_in_the_end(write_config, kind, value, fixes):
    """After gate_patience outliers; or after 20 s, if another sensor has seen no such move."""
    sensors = [
        {"name": "gps", "type": "position", "std": 1.5},
        {"name": "other", "type": kind, "std": 0.1},
    ]
    bench = Bench(write_config(sensors=sensors, motion={"acceleration_noise": 0.1}))
    bench.run(50, lambda t, _: [sample("gps", t, [0, 0, 0]), sample("other", t, value)])
    bench.run(10, lambda t, _: [sample("other", t, value)])
    results = bench.run(
        fixes + 20, lambda t, _: [sample("gps", t, [50, 0, 0]), sample("other", t, value)]
    )
    assert results[fixes - 5].report.state[0] < 5
    assert [r.report.state[0] for r in results[fixes:]] == pytest.approx([50] * 20, abs=2.5)


def test_a_sensor_that_another_contradicts_is_never_believed(write_config):
    state, _ = final(
        write_config(), lambda t, _: [sample("a", t), sample("b", t, [50 * (t > 1), 0])], 100
    )
    assert abs(state[0]) < 0.5


def test_a_stated_covariance_expires_so_that_its_sensor_is_asked_again(write_config):
    bench = Bench(write_config())
    bench.run(10, lambda t, active: [sample(name, t) for name in active])
    bench.cycle(lambda t, _: [sample("a", t, covariance=[1e4, 0, 0, 1e4]), sample("b", t)])
    results = bench.run(60, lambda t, active: [sample(name, t) for name in active])
    assert ["a" in result.report.active for result in results] == [False] * 51 + [True] * 9


@pytest.mark.parametrize("seed", range(3))
def test_with_blocked_lines_of_sight_trust_does_no_worse_than_believing_all(write_config, seed):
    anchors = np.array([[-5, -5], [5, -5], [5, 5], [-5, 5]])
    sensors = [
        {"name": str(n), "type": "range", "std": 0.1, "position": p}
        for n, p in enumerate(anchors.tolist())
    ]
    generator = np.random.default_rng(seed)
    # Each range is up to 3 m too long, for about a second at a time, a third of the time.
    excess = (generator.uniform(0.5, 3, (30, 4)) * (generator.random((30, 4)) < 0.3)).repeat(10, 0)
    errors = excess + generator.normal(0, 0.1, excess.shape)

    def place(t):
        return 3 * np.array([np.cos(t / 2), np.sin(t / 2)])

    def samples(t, active):
        ranges = np.linalg.norm(place(t) - anchors, axis=1) + errors[round(10 * t) - 1]
        return [sample(str(n), t, [value]) for n, value in enumerate(ranges)]

    def rmse(gate):
        results = Bench(write_config(alpha=4, sensors=sensors, filter={"gate": gate})).run(
            300, samples
        )
        return np.std([r.report.state[:2] - place(r.report.cycle / 10) for r in results])

    assert rmse(4) < 1.15 * rmse(0)


@pytest.mark.parametrize(("fallback", "used"), [("all", ("a", "b", "c")), ("last", ("c",))])
def test_without_a_scheduler_the_filter_falls_back_and_says_so(write_config, fallback, used):
    estimator = Bench(write_config(filter={"fallback": fallback})).estimator

    def step(cycle, *activations):
        time = nanoseconds(START + cycle / 10)
        report = estimator.step(
            CycleInputs(time, cycle, activations, tuple(all_speak(cycle / 10, ())))
        )
        return report.active, report.fallback

    steps = [step(1, Activation(0, 1, ("c",))), *map(step, range(2, 7))]
    assert steps == [(("c",), False)] * 5 + [(used, True)]
    assert step(7, Activation(0, 7, ("b",))) == (("b",), False)


def test_a_start_far_from_the_first_guess_settles(write_config):
    path = write_config(rate=5, sensors=[{"name": "a", "type": "position", "std": 1.5}])
    results = Bench(path).run(30, lambda t, _: [sample("a", t, [323_000 + t, 4_693_000])])
    for result in results[11:]:
        expected = [323_000 + result.report.cycle / 5, 4_693_000]
        assert result.report.state[:2] == pytest.approx(expected, abs=0.1)
