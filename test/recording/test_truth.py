import numpy as np
import pytest
from support.runs import cycles, summary

from rsm_scheduler.cycle.messages import SECOND
from rsm_scheduler.recording.truth import Truth

SPEED = 5.0


def known_at(truth_times, cycle_times):
    truth = Truth((round(it * SECOND), np.array([SPEED * it])) for it in truth_times)
    found = {it: truth.at(round(it * SECOND), np.array([SPEED])) for it in cycle_times}
    assert all(it == pytest.approx(SPEED * time) for time, it in found.items() if it is not None)
    return [time for time, it in found.items() if it is not None]


def test_each_checkpoint_is_scored_once_and_a_stretch_of_truth_only_within_it():
    assert known_at([-0.5, 2.5, 6, 9.2, 9.4, 13.5, 14.5, 15.5], range(20)) == [3, 6, 10, 14, 15]


def test_a_checkpoint_is_not_carried_across_a_hole_in_the_recording():
    assert known_at([5, 99.5], [0, 1, 99, 100]) == [100]


def test_the_error_at_a_checkpoint_is_that_of_its_own_time(rsm, write_config, tmp_path):
    table, truth, out = tmp_path / "table.csv", tmp_path / "truth.csv", tmp_path / "out"
    table.write_text(
        "time,a.x,a.y\n" + "".join(f"{k / 10},{SPEED * k / 10},0\n" for k in range(150))
    )
    truth.write_text("time,x,y\n" + "".join(f"{it},{SPEED * it},0.3\n" for it in (3.05, 8.02, 13)))
    status, output, _ = rsm("replay", write_config(), table, "--truth", truth, "--out", out)
    assert status == 0 and "only the 3 cycles that have a truth" in output
    assert summary(out)["position_rmse"] == pytest.approx(0.3, abs=1e-3)
    assert sum(bool(row["true_x"]) for row in cycles(out)) == 3
    assert rsm("report", out)[0] == 0


@pytest.mark.parametrize(("gap", "is_fitted"), [(0.1, True), (5, False)])
def test_a_draft_is_not_fitted_to_straight_lines_between_checkpoints(rsm, tmp_path, gap, is_fitted):
    for name, step, std, heading in (
        ("table", 0.1, 0.1, "gps.x,gps.y"),
        ("truth", gap, 0, "x,y"),
    ):
        times = np.arange(0, 60, step)
        path = 10 * np.column_stack([np.cos(times / 3), np.sin(times / 3)])
        rows = np.column_stack([times, np.random.default_rng(0).normal(path, std)])
        np.savetxt(tmp_path / name, rows, delimiter=",", header=f"time,{heading}", comments="")
    files = tmp_path / "table", "--truth", tmp_path / "truth"
    status, output, _ = rsm("init", *files, "--out", tmp_path / "v.yaml")
    assert status == 0 and "strays" not in output
    assert ("errors against the truth" in output) == is_fitted == ("too far apart" not in output)
