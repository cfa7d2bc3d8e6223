"""Real recordings with their own configurations: to a report, and usable once they are found."""

import pytest
from support.runs import summary

# Wi-Fi ranges are often metres off, and the estimate is then in doubt.
LEAST_USABLE = {
    "uwb_trolley": 0.98,
    "uwb_outdoor": 0.98,
    "wifi_office/office3": 0.7,
    "wifi_office/office5": 0.7,
}


@pytest.mark.parametrize("name", LEAST_USABLE)
def test_a_real_run_is_usable_and_has_a_report(rsm, shared_data, tmp_path, name):
    data = shared_data / name
    options = "--truth", data / "truth.csv", "--out", tmp_path
    assert rsm("replay", data / "config.yaml", data / "measurements.csv", *options)[0] == 0
    print(f"{summary(tmp_path)['usable']:.1%} usable")
    assert rsm("report", tmp_path)[0] == 0 and summary(tmp_path)["usable"] >= LEAST_USABLE[name]


@pytest.mark.parametrize("name", LEAST_USABLE)
def test_refined_keeps_up_with_the_baselines(rsm, shared_data, tmp_path, name):
    data, policies = shared_data / name, ("refined", "round_robin", "nearest")
    options = "--truth", data / "truth.csv", "--alpha", 3, "--beta", 1, "--out", tmp_path
    output = rsm(
        "replay", data / "config.yaml", data / "measurements.csv", *options, "--policy", *policies
    )[1]
    print(output)
    ours, turns, nearest = (summary(tmp_path / it) for it in policies)
    assert ours["horizontal_rmse"] <= min(2.5, 1.05 * turns["horizontal_rmse"])
    # Until the growth of the error is learned, `nearest` has the better anchors by luck.
    assert ours["horizontal_rmse"] <= 1.15 * nearest["horizontal_rmse"]
    assert ours["within_3_sigma"] > 0.9 and f" {ours['samples_used']} " in output


def test_a_bluetooth_network_tracks_by_signal_strength(rsm, shared_data, tmp_path):
    def errors(*options):
        for track in "rectangle", "zigzag":
            data = shared_data / "ble_network" / track
            files = data / "config.yaml", data / "measurements.csv", "--truth", data / "truth.csv"
            assert rsm("replay", *files, "--out", tmp_path, *options)[0] == 0
            assert summary(tmp_path)["within_3_sigma"] >= 0.9
            yield summary(tmp_path)["horizontal_rmse"]

    rectangle, zigzag = errors("--alpha", 12)
    assert rectangle <= 5.5 and zigzag <= 3.3
    assert sum(errors("--policy", "refined")) <= 1.1 * sum(errors("--policy", "round_robin"))
