"""What each version of the stored formats wrote. It must never be recorded anew."""

import shutil
from pathlib import Path

import pytest
from support.runs import cycles, summary, table

STORED = Path(__file__).parents[1] / "stored"


@pytest.fixture
def replayed(rsm, tmp_path):
    def replayed(name):
        pytest.importorskip("rosbags", reason="bags need the rosbags library")
        run, again = shutil.copytree(STORED / name, tmp_path / "run"), tmp_path / "again"
        assert rsm("replay", run / "config.yaml", run / "bag", "--out", again)[0] == 0
        assert rsm("report", run)[0] == 0
        return run, again

    return replayed


@pytest.mark.parametrize("name", ["version_1", "version_2"])
def test_a_stored_simulation_repeats_and_is_drawn(replayed, name):
    run, again = replayed(name)
    assert summary(again)["position_rmse"] == pytest.approx(summary(run)["position_rmse"])
    for stored, row in zip(cycles(run), cycles(again), strict=True):
        assert (row["active"], row["failed"]) == (stored["active"], stored["failed"])


def test_a_stored_live_run_replays_and_says_how_many_decisions_repeat(replayed):
    run, again = replayed("version_1_live")
    found = summary(again)
    assert 20 < found["repeated_decisions"] <= found["recorded_decisions"] == found["cycles"] == 43
    assert found["position_rmse"] < 1.5 * summary(run)["position_rmse"]


def test_a_stored_study_resumes(rsm, tmp_path):
    study = shutil.copytree(STORED / "study_1", tmp_path / "study")
    (study / "runs/00001.json").unlink()
    grid = "--runs", 2, "--beta", 5, "--attacker", "worst", "--policy", "ram"
    assert rsm("study", "navigation", *grid, "--jobs", 1, "--out", study)[0] == 0
    now, stored = (
        [float(row["mean_cost"]) for row in table(folder / "results.csv")]
        for folder in (study, STORED / "study_1")
    )
    assert now == pytest.approx(stored)
