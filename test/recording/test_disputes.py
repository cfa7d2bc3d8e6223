"""From a recording with a liar to the summary and the report."""

import numpy as np
import pytest
from support.runs import cycles, summary

SECONDS = 30


@pytest.fixture
def replay(rsm, write_config, tmp_path):
    def replay(signals, force=None, each=(), **keys):
        """`signals` has each sensor's type, std and readings, of a vehicle that stays at 0."""
        generator, lines = np.random.default_rng(0), ["time,sensor,x,y,ax,ay,az,qw,qx,qy,qz"]
        for time in np.arange(0, SECONDS, 0.02).round(2):
            for name, (_, std, read) in signals.items() if round(50 * time) % 5 == 0 else ():
                x, y = generator.normal([read(time), 0], std)
                lines.append(f"{time},{name},{x},{y},,,,,,,")
            if force:
                ax, ay, az = generator.normal([force(time), 0, 9.81], 0.2)
                lines.append(f"{time},imu,,,{ax},{ay},{az},1,0,0,0")
        (tmp_path / "in.csv").write_text("\n".join(lines))
        (tmp_path / "truth.csv").write_text(
            "time,x,y\n" + "".join(f"{t / 10},0,0\n" for t in range(10 * SECONDS))
        )
        sensors = [
            {"name": n, "type": kind, "std": std, **dict(each)}
            for n, (kind, std, _) in signals.items()
        ]
        config = write_config(
            sensors=sensors, alpha=len(sensors), **keys, **{"imu": {}} if force else {}
        )
        options = "--truth", tmp_path / "truth.csv", "--out", tmp_path / "out"
        assert rsm("replay", config, tmp_path / "in.csv", *options)[0] == 0
        return summary(tmp_path / "out")

    return replay


def honest(time):
    return 0


def since_15(time):
    return max(time - 15, 0)


def lines_with(summary, *names):
    return [it for it in summary["problems"] if all(name in it for name in names)]


@pytest.mark.parametrize("push", [2, 5])
def test_a_spoof_that_the_imu_does_not_feel_is_one_line_with_both_sides(replay, tmp_path, push):
    found = replay({"gps": ("position", 0.1, lambda t: push * since_15(t) ** 2 / 2)}, honest)
    assert len(lines_with(found, "gps", "the IMU")) == 1 and not found["suspects"]
    assert {row["usable"] for row in cycles(tmp_path / "out")[-100:]} == {"0"}


def test_a_group_that_hangs_while_the_vehicle_accelerates_is_not_usable(replay, tmp_path):
    signals = dict.fromkeys("ab", ("position", 0.05, honest))
    found = replay(signals, lambda time: 3 * np.sin(since_15(time)), {"fails_with": "tag"})
    assert len(lines_with(found, "a or b", "the IMU")) == 1
    assert {row["usable"] for row in cycles(tmp_path / "out")[-100:]} == {"0"}


def test_an_imu_that_two_sensors_contradict_is_left_out_until_it_is_right(replay, tmp_path):
    signals = dict.fromkeys("ab", ("position", 0.1, honest))
    found = replay(signals, lambda time: 4 * (10 < time < 16))
    assert 30 < found["cycles_without_imu"]["it disagrees with the sensors"] < 150
    assert not found["suspects"] and found["position_rmse"] < 0.15 and found["usable"] > 0.98


def test_the_level_is_in_the_summary_and_the_report(rsm, replay, tmp_path):
    signals = {
        "rtk": ("position", 0.02, lambda t: 0.2 * since_15(t)),
        "gps": ("position", 0.5, honest),
    }
    found = replay(signals, integrity={"alert_limit": 3})
    assert found["within_protection_level"] == 1 and found["protected"] > 0.98
    assert len(lines_with(found, "gps", "rtk")) == 1
    assert rsm("report", tmp_path / "out")[0] == 0
    assert "<h2>Protection level</h2>" in (tmp_path / "out/report.html").read_text()


def test_a_level_that_the_truth_shows_to_be_wrong_is_a_problem(replay):
    found = replay(dict.fromkeys("ab", ("position", 0.1, lambda time: 0.2 * since_15(time))))
    assert lines_with(found, "The protection level held in only")
