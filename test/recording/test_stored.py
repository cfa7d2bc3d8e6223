"""Runs recorded by each version of the stored formats. They must never be recorded anew."""

import shutil
from pathlib import Path

import pytest
from support.runs import cycles, summary

STORED = sorted((Path(__file__).parents[1] / "stored").iterdir())


@pytest.mark.parametrize("folder", STORED, ids=lambda folder: folder.name)
def test_a_stored_run_replays_and_is_drawn(rsm, tmp_path, folder):
    pytest.importorskip("rosbags", reason="bags need the rosbags library")
    run = shutil.copytree(folder, tmp_path / "run")
    assert rsm("replay", run / "config.yaml", run / "bag", "--out", tmp_path / "again")[0] == 0
    assert summary(tmp_path / "again")["position_rmse"] == pytest.approx(
        summary(run)["position_rmse"]
    )
    for stored, again in zip(cycles(run), cycles(tmp_path / "again"), strict=True):
        assert (again["active"], again["failed"]) == (stored["active"], stored["failed"])
    assert rsm("report", run)[0] == 0
