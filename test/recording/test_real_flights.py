"""Two real PX4 flights: from the log to a report, and the IMU through outages of the GPS."""

import numpy as np
import pytest
import yaml
from support.runs import cycles, summary

pyulog = pytest.importorskip("pyulog", reason="pyulog is not installed")
from pymap3d import geodetic2enu  # noqa: E402

DELAY, OUTAGE, EVERY = 0.11, 5, 12  # seconds


@pytest.fixture
def flights(shared_data):
    return shared_data / "px4_flights"


def logged(path, topic):
    data = pyulog.ULog(str(path), [topic]).get_dataset(topic).data
    return data["timestamp"] / 1e6, data


def fixes(path):
    times, gps = logged(path, "vehicle_gps_position")
    if "lat" in gps:
        return times, gps["lat"] / 1e7, gps["lon"] / 1e7
    return times, gps["latitude_deg"], gps["longitude_deg"]


def track(folder):
    return np.array([[float(row[key]) for key in ("time", "x", "y")] for row in cycles(folder)])


def distance_from_the_autopilots(folder, path):
    """The horizontal RMS, with the origins matched by the mean difference."""
    times, theirs = logged(path, "vehicle_local_position")
    ours = track(folder)
    ours = ours[(times[0] < ours[:, 0]) & (ours[:, 0] < times[-1])]
    errors = ours[:, 1:].T - [np.interp(ours[:, 0], times, theirs[axis]) for axis in "yx"]
    return np.sqrt(errors.var(axis=1).sum())


@pytest.mark.parametrize(
    ("name", "sensors", "has_imu"),
    [("fast.ulg", set(), True), ("slow_imu.ulg", {"distance_sensor"}, False)],
)
def test_from_a_flight_log_to_a_report(rsm, flights, tmp_path, name, sensors, has_imu):
    log, config, out = flights / name, tmp_path / "vehicle.yaml", tmp_path / "out"
    assert rsm("init", log, "--out", config)[0] == 0
    assert rsm("replay", config, log, "--out", out)[0] == rsm("report", out)[0] == 0
    print(f"{(distance := distance_from_the_autopilots(out, log)):.2f} m from the autopilot's")
    assert distance < 0.6 and not summary(out)["suspects"] and summary(out)["usable"] >= 0.98
    problems = " ".join(summary(out)["problems"])
    assert "guaranteed" not in problems and "barometer" not in problems
    draft = yaml.safe_load(config.read_text())
    delays = {sensor["name"]: sensor.get("delay") for sensor in draft["sensors"]}
    assert set(delays) == {"gps", "gps_velocity", "barometer", *sensors} and delays["gps"] == DELAY
    assert ("imu" in draft) == has_imu


@pytest.mark.parametrize("name", ["fast.ulg", "slow_imu.ulg"])
def test_the_shipped_example_replays_a_flight_log(rsm, flights, tmp_path, name):
    assert rsm("replay", "px4", flights / name, "--out", tmp_path)[0] == 0
    assert distance_from_the_autopilots(tmp_path, flights / name) < 0.6


def test_a_damaged_flight_log(rsm, flights, tmp_path):
    whole, log = (flights / "slow_imu.ulg").read_bytes(), tmp_path / "flight"
    log.write_bytes(whole[: len(whole) // 2])
    assert rsm("replay", "px4", log, "--out", tmp_path / "out")[0] == 0
    assert 50 < len(cycles(tmp_path / "out")) < 150
    for content, cause in (
        (whole[:30], "flight log"),
        (b"time,x\n", "no PX4 flight log"),
        (b"", "no PX4"),
    ):
        (log := tmp_path / "flight.ulg").write_bytes(content)
        status, _, errors = rsm("replay", "px4", log)
        assert status == 2 and cause in errors


@pytest.fixture
def outage_errors(rsm, write_config, flights, tmp_path):
    def outage_errors(name, first):
        """The horizontal RMS error at the outages' ends, without the IMU and with it."""
        times, latitudes, longitudes = fixes(flights / name)
        places = geodetic2enu(latitudes, longitudes, 0, latitudes[0], longitudes[0], 0)
        gps = {"name": "gps", "type": "position", "std": [0.5, 0.5, 1], "delay": DELAY}
        wiring = {"topic": "vehicle_gps_position", "message": "SensorGps"}
        keys = {
            "alpha": 1,
            "motion": {"acceleration_noise": 5},
            "sensors": [gps | wiring | {"use_message_covariance": False}],
            "attitude": {"topic": "vehicle_attitude", "message": "VehicleAttitude"},
        }
        start = logged(flights / name, "vehicle_attitude")[0][0]
        ends = np.arange(first + OUTAGE - 1, times[-1] - start - 1, EVERY)
        keys["faults"] = [
            {"sensor": "gps", "start": end - OUTAGE, "end": end + 2 * DELAY, "loss": 1}
            for end in ends.tolist()
        ]
        errors = []
        for more in ({}, {"imu": {"topic": "sensor_combined", "message": "SensorCombined"}}):
            assert (
                rsm(
                    "replay",
                    write_config(**keys, **more),
                    flights / name,
                    "--out",
                    tmp_path / "out",
                )[0]
                == 0
            )
            rows = track(tmp_path / "out")
            last = rows[np.searchsorted(rows[:, 0], rows[0, 0] + ends) - 1]
            true = [np.interp(last[:, 0], times - DELAY, places[axis]) for axis in (0, 1)]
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
