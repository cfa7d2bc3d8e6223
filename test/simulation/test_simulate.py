import numpy as np
import pytest

from rsm_scheduler.config.load import load_config
from rsm_scheduler.simulation.run import simulate


def run(name, **overrides):
    return list(simulate(load_config(name, overrides), certify=False))


def test_the_uav_lands_at_the_origin_and_stays_there():
    results = run("navigation", cycles=300)
    assert np.linalg.norm(results[0].true_position) > 20
    assert np.abs(np.mean([r.true_position for r in results[20:]], axis=0)).max() < 1
    assert np.abs(np.mean([r.report.state[3:] for r in results[20:]], axis=0)).max() < 0.2


def test_the_filters_covariance_matches_its_error():
    squared = []
    for seed in range(5):
        for result in run("navigation", seed=seed, cycles=60):
            error = result.report.state[:3] - result.true_position
            squared.append(error @ np.linalg.solve(result.report.covariance[:3, :3], error))
    assert np.mean(squared) == pytest.approx(3, rel=0.15)


def test_the_target_crosses_the_cube_level_and_at_constant_speed():
    path = np.array([result.true_position for result in run("tracking")])
    assert path[[0, -1], 0] == pytest.approx([-50, 50])
    assert np.diff(path, axis=0) == pytest.approx(np.tile([*(path[1] - path[0])[:2], 0], (39, 1)))


def test_no_attack_leaves_more_than_the_certified_spread():
    shares = []
    for attacker in ("worst", "random"):
        for result in simulate(load_config("navigation", {"attacker": attacker})):
            assert len(result.report.failed) == 4
            spread = np.sqrt(np.trace(result.report.covariance[:3, :3]))
            shares.append(spread / result.certificate.worst_position_std)
    assert max(shares) == pytest.approx(1)


def test_failures_hit_onboard_and_ground_sensors():
    failed = {name for r in run("navigation", attacker="random") for name in r.report.failed}
    assert "gps" in failed and any(name.startswith("ground") for name in failed)


def test_scripted_outages_begin_and_end(write_config):
    outages = [
        {"sensor": "a", "start": 0.3, "end": 0.5},
        {"sensor": "b", "start": 0.6, "end": 0.7, "announced": False},
    ]
    results = run(write_config(simulation={"mission": "land", "cycles": 8, "outages": outages}))
    seen = ["".join(r.report.active) + "-" + "".join(r.report.failed) for r in results]
    assert seen == ["ab-", "ab-", "bc-", "bc-", "ab-", "ab-b", "ab-", "ab-"]


def test_only_range_sensors_within_reach_are_used():
    sensors = load_config("tracking_range").system.sensors
    for result in run("tracking_range"):
        assert all(
            sensors[name].model.reaches(result.activation.state) for name in result.report.active
        )
        assert len(result.activation.unavailable) > 20
        assert np.linalg.norm(result.report.state[:3] - result.true_position) < 4


def faulty(write_config, fault=None, **keys):
    sensors = [{"name": "a", "type": "position", "std": 0.001, **keys}]
    faults = [{"sensor": "a", **fault}] if fault else []
    scenario = {"mission": "cross", "cycles": 200}
    return run(write_config(alpha=1, sensors=sensors, simulation=scenario, faults=faults))


@pytest.mark.parametrize(
    ("fault", "keys", "learned"),
    [
        ({"period": 0.35}, {}, {"period": 0.35, "answer_rate": 1}),
        ({}, {"period": 0.02}, {"period": 0.02, "samples": 5}),
        ({"latency": 0.25}, {}, {"age": 0.3}),
        ({}, {"delay": 0.2}, {"age": 0.2}),
        ({"loss": 0.4}, {}, {"answer_rate": 0.6}),
    ],
)
def test_a_simulated_sensor_is_slow_late_or_lossy_and_the_filter_finds_out(
    write_config, fault, keys, learned
):
    last = faulty(write_config, fault, **keys)[-1]
    (forecast,) = last.report.forecast
    assert {key: getattr(forecast, key)[0] for key in learned} == pytest.approx(learned, rel=0.2)
    assert last.report.state[:2] == pytest.approx(last.true_position, abs=0.05)


def test_a_simulated_sensor_is_dead_for_a_while(write_config):
    results = faulty(write_config, {"loss": 1, "start": 5, "end": 6})
    assert [r.report.cycle for r in results if not r.report.delivered] == list(range(50, 60))


def three_sensors(write_config, cycles=250, faults=(), **keys):
    sensors = [{"name": name, "type": "position", "std": 0.1} for name in "abc"]
    sensors[0] |= keys
    scenario = {"mission": "land", "cycles": cycles}
    return run(write_config(alpha=3, sensors=sensors, simulation=scenario, faults=list(faults)))


@pytest.mark.parametrize(
    "lie", [{"offset": [2, 0]}, {"ramp": 0.1}, {"noise": 0.7}, {"frozen": True}]
)
def test_a_simulated_sensor_lies_and_is_caught(write_config, lie):
    results = three_sensors(write_config, faults=[{"sensor": "a", "start": 3, **lie}])
    assert not results[28].report.suspects and results[-1].report.suspects == ("a",)
    assert results[-1].report.state[:2] == pytest.approx(results[-1].true_position, abs=0.25)


@pytest.mark.parametrize(
    "keys",
    [{"bias_std": 5}, {"drift": 0.5}, {"differential": True}, {"bias_std": 5, "scale": -0.001}],
)
def test_a_simulated_offset_is_as_configured_and_the_filter_allows_for_it(write_config, keys):
    results = three_sensors(write_config, 400, **keys)[10:]
    errors = np.array([r.report.state[:2] - r.true_position for r in results])
    variances = np.array([r.report.covariance.diagonal()[:2] for r in results])
    assert (errors**2 / variances).mean() == pytest.approx(1, abs=0.25)
    assert not any(r.report.suspects for r in results)
