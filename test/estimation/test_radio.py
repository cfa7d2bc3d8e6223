"""Time differences of arrival and signal strengths."""

import numpy as np
import pytest
from support.plugins import circling, track
from support.runs import summary

from rsm_scheduler import InputError
from rsm_scheduler.config.fixability import position_warnings
from rsm_scheduler.config.load import config_of_mapping
from rsm_scheduler.estimation.sigma_points import line_over

CORNERS = 25 * np.array([[x, y, z] for z in (0, 1.2) for x in (-1, 1) for y in (-1, 1)])
RSSI = {"type": "rssi", "at_one_metre": -40, "exponent": 2, "std": 4}
FLAT = {"dimensions": 2, "acceleration_noise": 0.3, "height": 15}


def pairs(places=CORNERS, step=3):
    return [
        {"name": f"p{n}", "type": "tdoa", "position": at, "reference": other, "std": 0.1}
        for n, (at, other) in enumerate(zip(places, np.roll(places, step, axis=0), strict=True))
    ]


def receivers():
    places = [[x, y, 13] for x in (-16, 0, 16) for y in (-16, 0, 16)]
    return [{"name": f"r{n}", "position": at} | RSSI for n, at in enumerate(places)]


def read(sensor, time, position, velocity):
    distance = np.linalg.norm(position - sensor["position"])
    if sensor["type"] == "tdoa":
        return distance - np.linalg.norm(position - sensor["reference"])
    return distance if sensor["type"] == "range" else -40 - 20 * np.log10(distance)


def system_of(sensors, motion=FLAT):
    keys = {"rate": 1, "alpha": 1, "beta": 0, "motion": motion, "sensors": sensors}
    return config_of_mapping(keys).system


def test_a_line_has_the_moments_of_a_polynomial():
    # With unit x and y = 2 z: E[x²] = 1, the best slope of x³ is 3, and the rest has 2 + 6.
    line = line_over(lambda at: at[:, :1] ** 2 + at[:, :1] ** 3 + 5 * at[:, 1:], np.diag([1, 4.0]))
    assert line.value == pytest.approx(1) and line.slopes[0] == pytest.approx([3, 5])
    assert (line.misfit**2).sum() == pytest.approx(8)


def test_the_readings_count_a_height():
    tdoa = {"name": "t", "type": "tdoa", "position": [3, 0, 19], "reference": [0, 2, 15], "std": 1}
    models = system_of([tdoa, {"name": "r", "position": [6, 0, 7]} | RSSI]).models
    assert [it.measure(np.zeros(4)).item() for it in models] == pytest.approx([3, -60])


@pytest.mark.parametrize("lie", [0, 3, 60])
def test_time_differences_are_tracked_while_one_lies(lie):
    def lying(sensor, time, *state):
        return read(sensor, time, *state) + lie * (sensor["name"] == "p2" and time > 4)

    estimates, errors = track({"sensors": pairs()}, lying)
    assert errors[2:].max() < 0.4 and estimates[-1].suspects == ("p2",) * bool(lie)
    assert all(it.usable for it in estimates[2:])


def test_time_differences_find_a_vehicle_far_outside_the_anchors():
    estimates, errors = track({"sensors": pairs()}, read, lambda t: circling(t, (90, 40, 0)), 6)
    stds = np.sqrt([it.covariance.diagonal()[:3].sum() for it in estimates])
    assert estimates[-1].usable and errors[-1] < 3 and (errors < 4 * stds).all()


@pytest.mark.parametrize("seed", range(3))
def test_signal_strengths_find_the_vehicle_again_after_an_outage(seed):
    def interrupted(sensor, time, *state):
        return None if 10 < time < 50 else read(sensor, time, *state)

    keys = {"sensors": receivers(), "motion": FLAT, "rate": 2}
    estimates, _ = track(keys, interrupted, seconds=65, seed=seed)
    errors = [np.linalg.norm(it.position - circling(it.time)[0][:2]) for it in estimates]
    assert not estimates[90].usable and estimates[-1].usable
    assert np.sqrt(np.mean(np.square(errors[-28:]))) < 7  # Without an outage, it is 3 to 5 m.


def ranges(*places):
    keys = {"type": "range", "std": 0.1}
    return [{"name": f"a{n}", "position": at} | keys for n, at in enumerate(places)]


@pytest.mark.parametrize("seed", range(3))
def test_a_coarse_receiver_does_not_decide_between_mirror_images(seed):
    coarse = {"name": "r", "position": [12, 3, 15]} | RSSI | {"std": 20}
    keys = {"sensors": [*ranges([0, 0, 15], [0, 8, 15]), coarse], "motion": FLAT}
    estimates, _ = track(keys, read, lambda time: (np.array([-12, 3, 15]), 0), 2, seed)
    assert not any(it.usable for it in estimates)


def test_a_coarse_receiver_leaves_the_vehicle_above_its_anchors():
    sensors = [*ranges(*CORNERS[:4]), {"name": "r", "position": [5, 5, 1]} | RSSI]
    estimates, errors = track({"sensors": sensors}, read, seconds=2)
    assert estimates[-1].usable and errors[-1] < 1


def test_signal_strengths_claim_no_position_far_outside_their_receivers():
    keys = {"sensors": receivers(), "motion": FLAT}
    estimates, _ = track(keys, read, lambda time: (np.array([300, 100, 15]), 0), 3)
    assert not any(it.usable for it in estimates)


def test_anchors_in_a_plane_leave_a_mirror_image():
    motion = {"acceleration_noise": 1}
    assert "in one plane" in "".join(position_warnings(system_of(pairs(CORNERS[:4], 1), motion)))
    assert not [*position_warnings(system_of(pairs(), motion))]
    assert not [*position_warnings(system_of(receivers()))]
    assert "on one line" in "".join(position_warnings(system_of(receivers()[:3])))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"type": "tdoa"}, "needs reference"),
        ({"type": "tdoa", "reference": [1, 2, 3]}, "another place than position"),
        ({"type": "tdoa", "reference": "a0"}, "reference must be numbers"),
        ({"type": "tdoa", "reference": [1, 2]}, "reference must be a list of 3"),
        ({"type": "rssi"}, "needs at_one_metre and exponent"),
        (RSSI | {"exponent": -2}, "exponent must be positive"),
        (RSSI | {"at_one_metre": [1, 2]}, "at_one_metre must be one number"),
        (RSSI | {"reference": [0, 0, 0]}, "unknown key 'reference'"),
    ],
)
def test_their_keys_are_checked(keys, message):
    with pytest.raises(InputError, match=message):
        system_of([{"name": "a", "position": [1, 2, 3], "std": 1} | keys])


def test_they_are_read_from_a_bag_and_placed_by_tf(rsm, write_config, tmp_path):
    pytest.importorskip("rosbags", reason="bags need the rosbags library")
    from support.any_bag import errors_of, static, write_bag

    sensors = [*pairs(), *receivers()]
    rows = [static(*(("map", it["name"], np.array(it["position"], float)) for it in sensors))]
    for time in np.arange(0, 4, 0.1):
        values = [read(it, time, *circling(time)) for it in sensors[:-1]]
        rows.append((time, "tag", "radio/Frame", {"values": [*values, np.nan]}))
    bag = write_bag(tmp_path / "bag", rows, {"radio/Frame": "float64[] values"})
    wired = [
        {key: np.array(value).tolist() for key, value in it.items() if key != "position"}
        | {"topic": "tag", "message": "radio/Frame", "field": f"values[{number}]"}
        for number, it in enumerate(sensors)
    ]
    config = write_config(sensors=wired, alpha=17, motion={"acceleration_noise": 1})
    assert rsm("replay", config, bag, "--out", tmp_path / "run")[0] == 0
    assert errors_of(tmp_path / "run", lambda time: circling(time)[0]).max() < 0.2
    assert summary(tmp_path / "run")["sample_problems"].keys() == {"r8"}
