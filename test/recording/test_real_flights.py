"""The IMU on two real PX4 flights, with outages cut into their GPS."""

import numpy as np
import pytest
from pymap3d import geodetic2enu
from support.runs import cycles, summary

pytest.importorskip("rosbags", reason="bags need the rosbags library")
pyulog = pytest.importorskip("pyulog", reason="pyulog is not installed")
from support.bags import START, imu_message, point_message, write_messages  # noqa: E402

DELAY, OUTAGE, EVERY = 0.11, 5, 12  # seconds


def read_flight(path):
    """Its IMU's and attitude's messages, and its fixes' times and places."""
    log = {each.name: each.data for each in pyulog.ULog(str(path)).data_list}
    gps, imu, attitude = (
        log["vehicle_gps_position"],
        log["sensor_combined"],
        log["vehicle_attitude"],
    )

    def times(data):
        return (1000 * (data["timestamp"].astype(int) - int(imu["timestamp"][0]) + 10**6)).tolist()

    if "lat" in gps:
        geodetic = gps["lat"] / 1e7, gps["lon"] / 1e7, gps["alt"] / 1e3
    else:
        geodetic = gps["latitude_deg"], gps["longitude_deg"], gps["altitude_msl_m"]
    forces = np.column_stack([imu[f"accelerometer_m_s2[{axis}]"] for axis in range(3)])
    turns = np.column_stack([attitude[f"q[{part}]"] for part in range(4)])
    messages = [imu_message(t, "imu", force) for t, force in zip(times(imu), forces, strict=True)]
    for time, turn in zip(times(attitude), turns, strict=True):
        messages.append(imu_message(time, "attitude", quaternion=turn))
    places = np.column_stack(geodetic2enu(*geodetic, *(each[0] for each in geodetic)))
    return messages, np.array(times(gps)), places


@pytest.fixture
def outage_errors(rsm, write_config, shared_data, tmp_path):
    def outage_errors(name, first):
        """The horizontal RMS error at the outages' ends, without the IMU and with it."""
        messages, times, places = read_flight(shared_data / "px4_flights" / name)
        seconds = times / 1e9
        ends = np.arange(first + OUTAGE, seconds[-1] - 1, EVERY)
        for time, place in zip(times.tolist(), places, strict=True):
            if not ((ends - OUTAGE < time / 1e9) & (time / 1e9 <= ends + DELAY)).any():
                messages.append(point_message(time, "gps", place))
        bag = write_messages(tmp_path / f"bag_{first}", messages)
        gps = {"name": "gps", "type": "position", "std": [0.5, 0.5, 1], "delay": DELAY}
        wiring = {"message": "sensor_msgs/Imu", "frame": "ned"}
        keys = {
            "alpha": 1,
            "motion": {"acceleration_noise": 5},
            "sensors": [gps | {"topic": "gps", "message": "PointStamped"}],
            "attitude": wiring | {"topic": "attitude"},
        }
        errors = []
        for more in ({}, {"imu": wiring | {"topic": "imu"}}):
            assert (
                rsm("replay", write_config(**keys, **more), bag, "--out", tmp_path / "out")[0] == 0
            )
            rows = np.array(
                [[float(r[k]) for k in ("time", "x", "y")] for r in cycles(tmp_path / "out")]
            )
            rows[:, 0] -= START / 1e9
            last = rows[np.searchsorted(rows[:, 0], ends) - 1]
            true = [np.interp(last[:, 0], seconds - DELAY, places[:, axis]) for axis in (0, 1)]
            errors.append(np.sqrt(np.square(last[:, 1:].T - true).sum(axis=0).mean()))
        return errors

    return outage_errors


def test_the_imu_carries_a_fast_flight_through_outages(outage_errors, tmp_path):
    errors = [outage_errors("fast.ulg", first) for first in (8, 12, 16)]
    without, with_imu = np.sqrt(np.square(errors).mean(axis=0))
    print(f"{without:.1f} m, and {with_imu:.1f} m with the IMU; each: {np.round(errors, 1)}")
    assert with_imu <= without / 4 and not summary(tmp_path / "out")["suspects"]


def test_an_imu_that_was_logged_too_slowly_does_no_harm(outage_errors, tmp_path):
    without, with_imu = outage_errors("slow_imu.ulg", 8)
    print(f"{without:.1f} m, and {with_imu:.1f} m with the IMU")
    assert with_imu <= 1.02 * without
    assert "too slow to integrate" in " ".join(summary(tmp_path / "out")["problems"])
