import csv

import numpy as np
import pytest
import yaml
from support.runs import cycles

from rsm_scheduler import InputError, Localizer

ANCHORS = {"a": [0, 0], "b": [6, 0], "c": [6, 8], "d": [0, 8]}  # each 5 m from (3, 4)
KEYS = {
    "rate": 10,
    "alpha": 3,
    "beta": 1,
    "motion": {"dimensions": 2, "acceleration_noise": 1},
    "sensors": [
        {"name": name, "type": "range", "position": np.array(at), "std": 0.1}
        for name, at in ANCHORS.items()
    ],
}


def run(localizer, steps, start=1000.0, meddle=lambda time: None):
    random = np.random.default_rng(0)
    for time in start + np.arange(steps) / 10:
        for name in localizer.active:
            localizer.add(name, time - 0.03, random.normal(5, 0.1))
        meddle(time)
        estimate = localizer.step(time)
    return estimate


def test_a_loop_gives_the_estimates_of_a_replay(rsm, shared_data, tmp_path):
    config, table = (shared_data / "uwb_trolley" / it for it in ("config.yaml", "measurements.csv"))
    assert rsm("replay", config, table, "--cycles", 400, "--out", tmp_path)[0] == 0
    with table.open() as file:
        rows = [
            (it["sensor"], float(it["time"]), float(it["value"])) for it in csv.DictReader(file)
        ]
    rows.sort(key=lambda it: it[1], reverse=True)
    localizer = Localizer.from_file(config)
    for cycle in cycles(tmp_path):
        assert ";".join(localizer.active) == cycle["active"]
        while rows[-1][1] <= float(cycle["time"]):
            localizer.add(*rows.pop())
        estimate = localizer.step(float(cycle["time"]))
        assert estimate.position[:2] == pytest.approx([float(cycle[it]) for it in "xy"], abs=1e-6)
        assert estimate.usable == (cycle["usable"] == "1")
        level = float(cycle["horizontal_protection_level"])
        assert estimate.horizontal_protection_level == pytest.approx(level)


@pytest.mark.parametrize("start", [0, -5, 1.8e9])
def test_it_finds_the_vehicle_on_any_clock(start, caplog):
    estimate = run(Localizer(KEYS), 20, start)
    assert estimate.position == pytest.approx([3, 4], abs=0.3) and not caplog.text
    assert estimate.velocity.shape == (2,) and estimate.covariance.shape == (4, 4)
    assert estimate.usable and estimate.horizontal_protection_level < 5 and not estimate.suspects


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda it, t: it.add("A1", t, 5), "unknown sensor 'A1'"),
        (lambda it, t: it.add(["a"], t, 5), "unknown sensor"),
        (lambda it, t: it.add("imu", t, [0] * 7), "unknown sensor 'imu'"),
        (lambda it, t: it.add("a", t, [5, 5]), "needs 1 values, not 2"),
        (lambda it, t: it.add("a", t, []), "needs 1 values, not 0"),
        (lambda it, t: it.add("a", t, [[5], [5, 5]]), "a number or a sequence"),
        (lambda it, t: it.add("a", t, "5"), "a number or a sequence"),
        (lambda it, t: it.add("a", t, None), "a number or a sequence"),
        (lambda it, t: it.add("a", t, 5, std=-1), "must be positive"),
        (lambda it, t: it.add("a", t - 1, 5), "runs backwards"),
        (lambda it, t: it.add("a", np.nan, 5), "finite number of seconds"),
        (lambda it, t: it.step(t - 0.15), "not after the last step"),
        (lambda it, t: it.step(10**400), "finite number of seconds"),
        (lambda it, t: it.step("now"), "finite number of seconds"),
    ],
)
def test_bad_input_is_refused_and_changes_nothing(call, message):
    localizer = Localizer(KEYS)

    def meddle(time):
        if time > 1000:
            with pytest.raises(InputError, match=message):
                call(localizer, time)

    ours, undisturbed = run(localizer, 5, meddle=meddle), run(Localizer(KEYS), 5)
    assert np.array_equal(ours.position, undisturbed.position)
    assert np.array_equal(ours.covariance, undisturbed.covariance)


def test_an_idle_sensors_value_is_ignored():
    def after(value):
        localizer = Localizer(KEYS)

        def meddle(time):
            localizer.add((ANCHORS.keys() - localizer.active).pop(), time, value)

        return run(localizer, 10, meddle=meddle).position

    assert np.array_equal(after(5), after(5.2))


def test_a_late_sample_counts_with_its_own_std_and_a_dropout_does_not(caplog):
    def variance_after(*sample):
        localizer = Localizer(KEYS | {"alpha": 4})
        run(localizer, 10).position[:] = 99  # Its arrays are the caller's.
        localizer.add("a", 1000.85, *sample)
        estimate = localizer.step(1001)
        assert estimate.position == pytest.approx([3, 4], abs=0.3)
        return estimate.covariance.trace()

    assert variance_after(5, 0.03) < variance_after(5) < variance_after(np.nan)
    assert "a: rejected the sample [nan]" in caplog.text


def test_it_starts_afresh_after_a_long_pause(caplog):
    localizer = Localizer(KEYS)
    run(localizer, 5)
    assert run(localizer, 5, start=5000).usable and "the filter starts afresh" in caplog.text


def test_an_imu_carries_it_through_a_gap():
    gps = {"name": "gps", "type": "position", "std": 0.05}
    localizer = Localizer(KEYS | {"alpha": 1, "beta": 0, "sensors": [gps], "imu": {}})
    for count in range(401):
        time = count / 100
        localizer.add("imu", time, [2 * (time > 3), 0, 9.80665, 1, 0, 0, 0])
        if count % 10 == 0:
            if time <= 3:
                localizer.add("gps", time, [0, 0])
            estimate = localizer.step(time)
    assert estimate.position == pytest.approx([1, 0], abs=0.1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (KEYS | {"alpa": 2}, "did you mean 'alpha'"),
        (KEYS | {"version": 2}, "needs a newer rsm_scheduler"),
        (KEYS | {"sensors": [{"name": "a", "type": "range", "std": 1}]}, r"sensors\[0\].*position"),
        (yaml.safe_load("&loop {motion: *loop}"), "nested deeper"),
        ("vehicle.yaml", "from_file"),
    ],
)
def test_a_mapping_is_checked_as_a_file_is(keys, message):
    with pytest.raises(InputError, match=message):
        Localizer(keys)
