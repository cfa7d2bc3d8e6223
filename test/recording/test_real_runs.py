"""Real recordings with their own configurations: to a report, and usable once they are found."""

import pytest
from support.runs import summary


@pytest.mark.parametrize(
    "name", ["uwb_trolley", "uwb_outdoor", "wifi_office/office3", "wifi_office/office5"]
)
def test_a_real_run_is_usable_and_has_a_report(rsm, shared_data, tmp_path, name):
    data = shared_data / name
    options = "--truth", data / "truth.csv", "--out", tmp_path
    assert rsm("replay", data / "config.yaml", data / "measurements.csv", *options)[0] == 0
    print(f"{summary(tmp_path)['usable']:.1%} usable")
    assert rsm("report", tmp_path)[0] == 0 and summary(tmp_path)["usable"] >= 0.98
