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


def test_a_stored_simulation_of_the_paper_repeats_and_is_drawn(replayed):
    run, again = replayed("version_1")
    assert summary(again)["position_rmse"] == pytest.approx(summary(run)["position_rmse"])
    for stored, row in zip(cycles(run), cycles(again), strict=True):
        assert (row["active"], row["failed"]) == (stored["active"], stored["failed"])


@pytest.mark.parametrize(
    ("name", "least", "count"), [("version_1_live", 21, 43), ("version_2", 1, 12)]
)
def test_a_stored_run_replays_and_says_how_many_decisions_repeat(replayed, name, least, count):
    run, again = replayed(name)
    found = summary(again)
    assert found["recorded_decisions"] == found["cycles"] == count
    assert least <= found["repeated_decisions"] <= count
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
