"""Anchors that were surveyed in a frame whose x axis is not east."""

import re
from itertools import product

import numpy as np
import pytest
from support.runs import summary
from transforms3d.euler import euler2mat

from rsm_scheduler.config.load import load_config

pytest.importorskip("rosbags", reason="bags need the rosbags library")
from support import any_bag

SURVEYED = np.array(list(product((-8, 9), (-7, 8), (0, 5))))
IMU = {"topic": "imu", "message": "Imu"}
SECONDS = 18


def touring(time):
    return np.array([4 * np.sin(0.8 * time), 3 * np.cos(0.6 * time), 2.5])


def hovering(time):
    return np.array([1, 2, 2.5])


@pytest.fixture
def replay(rsm, write_config, tmp_path, caplog):
    def replay(yaw, path=touring, pulled=False, **keys):
        """The advice, if any, and the mean error. The heading may be `pulled` to fit the survey."""
        generator, rows = np.random.default_rng(0), []
        places = SURVEYED @ euler2mat(0, 0, yaw).T
        for time in np.arange(0, SECONDS, 0.02):
            acceleration = (path(time + 1e-3) - 2 * path(time) + path(time - 1e-3)) / 1e-6
            force = euler2mat(0, 0, 0.3 * time).T @ acceleration + [0.2, -0.1, 9.81]
            noisy = force + generator.normal(0, 0.1, 3)
            heading = 0.3 * time - pulled * yaw * np.clip((time - 2) / 2, 0, 1)
            rows.append(any_bag.imu(time, "imu", any_bag.turn(yaw=heading), noisy))
            rows[-1][-1]["angular_velocity"] = {"z": generator.normal(0.32, 0.01)}
            number = round(time / 0.02) % len(places)
            metres = np.linalg.norm(path(time) - places[number]) + generator.normal(0, 0.05)
            rows.append(any_bag.ranging(time, f"a{number}", metres))
        sensors = [
            {"name": f"a{n}", "type": "range", "position": at, "std": 0.05}
            | {"topic": f"a{n}", "message": "Range"}
            for n, at in enumerate(SURVEYED.tolist())
        ]
        keys |= {"alpha": 8, "motion": {"acceleration_noise": 2}, "attitude": IMU, "imu": IMU}
        keys["external_vision"] = {"topic": "vision", "message": "PoseWithCovarianceStamped"}
        bag, out = any_bag.write_bag(tmp_path / "bag", rows), tmp_path / "out"
        assert rsm("replay", write_config(sensors=sensors, **keys), bag, "--out", out)[0] == 0
        advice = re.search(r"(\d+)° \w+ from .* add (\S+) to survey_yaw", caplog.text)
        assert bool(advice) == any("survey_yaw" in it for it in summary(out)["problems"])
        return advice and tuple(map(float, advice.groups())), any_bag.errors_of(out, path).mean()

    return replay


@pytest.mark.parametrize(
    ("degrees", "pulled"), [(30, False), (-90, False), (170, False), (30, True), (-60, True)]
)
def test_a_turned_survey_is_named_with_its_angle(replay, degrees, pulled):
    (named, advised), _ = replay(np.radians(degrees), pulled=pulled)
    assert named == pytest.approx(abs(degrees), abs=5)
    assert advised == pytest.approx(np.radians(degrees), abs=0.09)


@pytest.mark.parametrize(("yaw", "path"), [(0, touring), (0, hovering), (0.52, touring)])
def test_a_survey_that_points_east_or_is_turned_by_its_key_raises_no_warning(replay, yaw, path):
    advice, error = replay(yaw, path, survey_yaw=yaw)
    assert not advice and error < 0.15


def test_a_bearing_turns_with_its_survey(write_config):
    mast = {"name": "mast", "type": "bearing", "position": [10, 0], "std": 0.01}
    system = load_config(write_config(sensors=[mast], survey_yaw=np.pi / 2)).system
    spec = system.sensors["mast"]
    assert spec.model.position == pytest.approx([0, 10])
    # North of the mast is along the survey's x axis, so the mast reads 0 there.
    assert spec.model.measure(np.array([0, 20, 0, 0])) + spec.bias == pytest.approx(0)
