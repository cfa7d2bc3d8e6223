"""The IMU drives the prediction, from bags and tables."""

import numpy as np
import pytest
from support.runs import cycles, summary
from transforms3d.euler import euler2mat
from transforms3d.quaternions import mat2quat

pytest.importorskip("rosbags", reason="bags need the rosbags library")
from support.bags import START, imu_message, point_message, write_messages

SECONDS, OUTAGE_FROM = 16, 13
BIAS = np.array([0.2, -0.15, 0.1])
GPS = {"name": "gps", "type": "position", "std": 0.05}
IMU = {"topic": "imu", "message": "sensor_msgs/Imu"}


def place(time):
    return np.array([8 * np.sin(0.8 * time), 5 * np.cos(0.6 * time), 3 + np.sin(time)])


def inertial(time):
    """The specific force in the body's axes, and the body's rotation."""
    acceleration = (place(time + 1e-3) - 2 * place(time) + place(time - 1e-3)) / 1e-6
    rotation = euler2mat(0.3 * np.sin(time), 0.2 * np.cos(2 * time), 0.5 * time)
    return rotation.T @ (acceleration + np.array([0, 0, 9.80665])) + BIAS, rotation


@pytest.fixture
def final_error(rsm, write_config, tmp_path):
    def final_error(recording, start=0, **keys):
        keys = {"alpha": 1, "motion": {"acceleration_noise": 5}, "sensors": [GPS]} | keys
        status, _, errors = rsm(
            "replay", write_config(**keys), recording, "--out", tmp_path / "out"
        )
        assert status == 0, errors
        last = cycles(tmp_path / "out")[-1]
        axes = "xyz"[: keys["motion"].get("dimensions", 3)]
        true = place(float(last["time"]) - start)[: len(axes)]
        return np.linalg.norm([float(last[axis]) for axis in axes] - true)

    return final_error


@pytest.fixture
def from_bag(final_error, tmp_path):
    def from_bag(message=None, hertz=200, until=SECONDS, attitude=IMU, **keys):
        message = message or (lambda force, rotation: (force, mat2quat(rotation)))
        messages = [point_message(k * 10**8, "gps", place(k / 10)) for k in range(10 * OUTAGE_FROM)]
        messages.append(point_message(SECONDS * 10**9, "gps", [np.nan] * 3))
        for count in range(hertz * until + 1):
            messages.append(
                imu_message(count * 10**9 // hertz, "imu", *message(*inertial(count / hertz)))
            )
        bag = write_messages(tmp_path / "bag", messages)
        sensors = [GPS | {"topic": "gps", "message": "PointStamped"}]
        return final_error(bag, START / 1e9, sensors=sensors, imu=IMU, attitude=attitude, **keys)

    return from_bag


@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_biased_imu_bridges_an_outage(from_bag, tmp_path, dimensions):
    assert from_bag(motion={"dimensions": dimensions, "acceleration_noise": 5}) < 0.5
    assert not any("IMU" in problem for problem in summary(tmp_path / "out")["problems"])


def test_an_imu_on_its_side_takes_the_attitudes_mount(from_bag):
    mount = euler2mat(np.pi / 2, 0, 1)
    attitude = IMU | {"mount": [np.pi / 2, 0, 1]}
    error = from_bag(
        lambda force, turn: (mount.T @ force, mat2quat(turn @ mount)), attitude=attitude
    )
    assert error < 0.5


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"hertz": 10}, "too slow to integrate"),
        ({"until": 5}, "it has stopped"),
        ({"message": lambda force, turn: (force, [0, 0, 0, 0])}, "no attitude"),
        ({"message": lambda force, turn: (force / 9.8, mat2quat(turn))}, "check its unit"),
        ({"message": lambda force, turn: (force * np.nan, mat2quat(turn))}, "not finite"),
    ],
)
def test_an_imu_of_no_use_gives_way_to_constant_velocity_and_says_so(
    from_bag, tmp_path, caplog, fault, cause
):
    from_bag(**fault)
    assert cause in caplog.text and cause in " ".join(summary(tmp_path / "out")["problems"])
    row = cycles(tmp_path / "out")[10 * OUTAGE_FROM - 1]
    assert [float(row[axis]) for axis in "xyz"] == pytest.approx(place(OUTAGE_FROM - 0.1), abs=0.05)


@pytest.mark.parametrize("wide", [False, True])
def test_a_table_gives_the_imu_with_its_attitude(final_error, tmp_path, wide):
    keys = ["ax", "ay", "az", "qw", "qx", "qy", "qz"]
    lines = [
        "time,gps.x,gps.y,gps.z,imu." + ",imu.".join(keys)
        if wide
        else "time,sensor,x,y,z," + ",".join(keys)
    ]
    for count in range(100 * SECONDS + 1):
        time, (force, rotation) = count / 100, inertial(count / 100)
        lines.append(
            ",".join(
                map(str, [time, *["imu"] * (not wide), "", "", "", *force, *mat2quat(rotation)])
            )
        )
        if count % 10 == 0 and time < OUTAGE_FROM:
            lines.append(",".join(map(str, [time, *["gps"] * (not wide), *place(time)])))
    (tmp_path / "log.csv").write_text("\n".join(lines) + "\n")
    assert final_error(tmp_path / "log.csv", imu={}) < 0.5
