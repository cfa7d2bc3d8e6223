from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest
from support.bench import Bench, all_speak, sample

from rsm_scheduler.cycle.messages import SensorDescription, SensorFailures, SensorHealth
from rsm_scheduler.cycle.planning.planner import Planner


@pytest.fixture
def bench(write_config):
    return Bench(write_config(health={"timeout": 0.5, "max_backoff": 4}))


def on_demand(*names):
    return lambda t, active: [
        it for it in all_speak(t, active) if it.sensor in {*active} & {*names}
    ]


def test_a_sensor_is_down_while_any_channel_says_so(bench):
    bench.planner.records.hear_health(SensorHealth(0, 0, "driver", unavailable=("a", "stranger")))
    bench.planner.records.hear_diagnostics(SensorHealth(0, 0, "", unavailable=("a", "b")))
    activation = bench.cycle(all_speak).activation
    assert activation.active == ("c",) and activation.reduced_protection
    bench.planner.records.hear_diagnostics(SensorHealth(0, 0, "", available=("a", "b")))
    assert set(bench.cycle(all_speak).activation.active) == {"b", "c"}
    bench.planner.records.hear_health(SensorHealth(0, 0, "driver", available=("a",)))
    assert bench.cycle(all_speak).activation.active == ("a", "b")


@pytest.mark.parametrize("cycles", [5, 30])
def test_a_slow_sensor_is_not_a_failed_one_even_if_its_period_is_above_its_timeout(bench, cycles):
    def samples(t, active):
        return all_speak(t, active)[round(10 * t) % cycles > 0 :]

    results = bench.run(150, samples)[60:]
    assert not any(r.report.failed or r.activation.unavailable for r in results)
    assert sum("a" in r.report.delivered for r in results) == 90 // cycles


def test_a_sensor_that_keeps_failing_is_benched_for_ever_longer(write_config):
    bench = Bench(write_config(alpha=3, health={"timeout": 0.5, "max_backoff": 4}))
    results = bench.run(160, on_demand("b", "c"))
    spells = [len(list(group)) for _, group in groupby("a" in r.report.active for r in results)]
    # Half a second's timeout and three failures; then 1, 2, 4 and 4 s off, with a try between.
    assert spells[:8] == [8, 10, 6, 20, 6, 40, 6, 40]
    assert "a" in bench.run(50, on_demand("a", "b", "c"))[-1].report.delivered


def test_a_benched_stream_returns_as_soon_as_it_speaks(write_config):
    bench = Bench(write_config(alpha=3, health={"timeout": 0.5}))
    assert bench.run(10, on_demand("b", "c"))[-1].activation.benched == ("a",)
    assert bench.run(2, all_speak)[-1].activation.active == ("a", "b", "c")


def test_an_idle_stream_that_stops_is_noticed(bench):
    bench.run(10, all_speak)
    assert bench.run(7, on_demand("a", "b"))[-1].activation.unavailable == ("c",)
    assert bench.run(2, all_speak)[-1].activation.unavailable == ()


def test_when_everything_is_silent_it_keeps_trying(bench):
    assert all(result.report.active for result in bench.run(100, on_demand()))


def test_failures_that_a_driver_reports_bench_a_sensor_that_still_talks(bench):
    for _ in range(4):
        bench.cycle(all_speak)
        bench.planner.records.hear_failures(SensorFailures(0, 0, "driver", ("a",)))
    assert [r.activation.active for r in bench.run(5, all_speak)] == [("b", "c")] * 5


def test_a_sensor_without_a_fix_is_unavailable(bench):
    results = bench.run(30, lambda t, _: [sample("a", t, problem="no_fix"), *all_speak(t, ())[1:]])
    assert {(r.activation.unavailable, r.report.failed) for r in results[1:]} == {(("a",), ())}
    assert bench.run(2, all_speak)[-1].activation.active == ("a", "b")


def test_no_return_is_no_failure_but_frees_the_place(bench):
    def blind(t, active):
        return [sample("a", t, [9, 9], problem="no_return"), *all_speak(t, ())[1:]]

    results = bench.run(80, blind)
    assert not any("a" in result.report.active for result in results[7:])
    assert not any(r.report.failed or r.activation.benched for r in results)
    assert max(np.abs(r.report.state[:2]).max() for r in results) < 1
    assert bench.run(2, all_speak)[-1].activation.active == ("a", "b")


def test_scheduling_goes_on_when_joining_sensors_outgrow_the_exact_search(write_config, caplog):
    bench = Bench(write_config(policy="optimal", alpha=6, beta=3))
    noise = np.array([1.0])
    joining = [
        SensorDescription(0, 0, str(n), type="position", covariance=noise) for n in range(30)
    ]
    bench.cycle(descriptions=tuple(joining))
    assert len(bench.cycle().activation.active) == 6 and "running 'refined'" in caplog.text


def test_sensors_join_and_leave(bench, caplog):
    better = SensorDescription(0, 0, "d", type="position", covariance=np.array([1e-4]))
    bench.cycle(all_speak, descriptions=(better, SensorDescription(0, 0, "a", leaving=True)))
    bench.cycle(all_speak)  # With a gone, c first checks on b.
    result = bench.cycle(lambda t, _: [sample("d", t, [0.1, 0])], descriptions=(better,))
    assert set(result.report.active) == {"d", "b"}
    assert result.report.state[0] == pytest.approx(0.1, abs=1e-3)

    broken = SensorDescription(0, 0, "e", type="range", covariance=np.array([1.0]))
    back = SensorDescription(0, 0, "d", leaving=True), SensorDescription(0, 0, "a"), broken
    assert bench.cycle(all_speak, descriptions=back).report.roster == ()
    assert bench.run(3, all_speak)[-1].report.active == ("a", "b")
    assert "e: cannot join: sensor 'e' needs a position" in caplog.text


def test_a_restarted_scheduler_answers_the_very_next_report(bench):
    bench.run(7, all_speak)
    activation = Planner(bench.system).decide(bench.loop.report)
    assert (activation.cycle, activation.sequence, activation.active) == (8, 1, ("a", "b"))


def switched_bench(write_config, key="enable_topic"):
    sensors = [
        {"name": name, "type": "position", "std": std, key: f"{name}/on"}
        for name, std in (("a", 0.1), ("b", 0.4))
    ]
    return Bench(write_config(alpha=1, sensors=sensors))


def run_with_diagnostics(bench, cycles, is_in_error):
    """The drivers report once a second, on how they were half a second before."""
    results = []
    for _ in range(cycles):
        results.append(bench.cycle(on_demand("a", "b")))
        if len(results) % 10 == 0:
            down = {name for name in "ab" if is_in_error(name, results[-5].report.active)}
            health = SensorHealth(0, 0, "", tuple({"a", "b"} - down), tuple(down))
            bench.planner.records.hear_diagnostics(health)
    return ["".join(result.report.active) for result in results]


@pytest.mark.parametrize("key", ["enable_topic", "enable_service"])
def test_an_error_from_a_driver_that_we_switched_off_is_no_fault(write_config, key):
    bench = switched_bench(write_config, key)
    assert run_with_diagnostics(bench, 100, lambda name, on: name not in on).count("a") > 85
    broken = run_with_diagnostics(bench, 200, lambda name, on: name == "a" or name not in on)
    assert broken.count("b") > 130 and "" not in broken
    assert run_with_diagnostics(bench, 100, lambda name, on: name not in on)[60:].count("a") > 35


def test_a_driver_that_is_well_while_off_is_believed_when_it_says_otherwise(write_config):
    bench = switched_bench(write_config)
    run_with_diagnostics(bench, 50, lambda name, on: False)
    assert "b" not in run_with_diagnostics(bench, 200, lambda name, on: True)


def test_misspelt_names_and_stale_failures_are_named(write_config, caplog):
    bench = Bench(write_config(sensors=[{"name": "gnss", "type": "position", "std": 1}]))
    bench.run(20, on_demand("gnss"))
    health = bench.planner.records
    health.hear_health(SensorHealth(0, 0, "driver", unavailable=("gnns",)))
    health.hear_failures(SensorFailures(0, 3, "driver", ("gnss", "baro")))
    assert not bench.cycle().activation.reported_failed
    health.hear_failures(SensorFailures(0, 20, "driver", ("gnss",)))
    assert bench.cycle().activation.reported_failed == ("gnss",)
    assert "gnns: sensors/health names it" in caplog.text and "did you mean 'gnss'" in caplog.text
    assert "baro: sensors/failures names it" in caplog.text and "of cycle 3" in caplog.text


def test_a_sensor_goes_through_its_states(write_config):
    bench = Bench(write_config(alpha=3, health={"timeout": 0.5}))
    states = []

    def run(cycles, samples):
        for _ in range(cycles):
            bench.cycle(samples)
            states.append(bench.planner.records.states["a"].value)

    run(20, all_speak)
    run(20, lambda t, _: [sample("a", t, [5, 5]), *all_speak(t, ())[1:]])
    run(60, all_speak)
    run(12, on_demand("b", "c"))
    run(3, lambda t, _: [sample("a", t, problem="no_fix"), *all_speak(t, ())[1:]])
    bench.planner.records.hear_health(SensorHealth(0, 0, "driver", unavailable=("a",)))
    run(1, all_speak)
    assert [state for state, _ in groupby(states)] == [
        *("unknown", "working", "excluded", "working"),
        *("silent", "benched", "unavailable", "down"),
    ]


def test_a_scheduler_that_starts_late_decides_as_its_replay_does(write_config):
    sensors = [{"name": it, "type": "position", "std": 0.1} for it in ("a", "b", "c", "x", "y")]
    bench = Bench(write_config(sensors=sensors))
    bench.run(30, on_demand("a", "b", "c"))
    bench.loop.planner, again = Planner(bench.system), Planner(bench.system)
    for _ in range(150):
        report = bench.loop.report
        live = bench.cycle(on_demand("a", "b", "c")).activation
        assert again.decide(replace(report, replaying=(live,))).active == live.active


def test_a_sensor_that_has_left_leaves_no_record(bench):
    for name in map(str, range(5)):
        joining = SensorDescription(0, 0, name, type="position", covariance=np.array([1e-4]))
        for description in (joining, joining, replace(joining, leaving=True)):
            bench.cycle(all_speak, descriptions=(description,))
    bench.run(2, all_speak)
    assert set(bench.planner.records.all) == {"a", "b", "c"}
