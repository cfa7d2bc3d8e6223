"""Nothing in an out folder is lost."""

from itertools import islice

import pytest
from support.runs import cycles, summary

from rsm_scheduler import InputError
from rsm_scheduler.cli.running import run_to_folder
from rsm_scheduler.config.load import load_config
from rsm_scheduler.simulation.run import simulate

LOG = "time,sensor,x,y\n0,a,1,2\n0.1,a,1,2\n"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def run_until(error, count, folder):
    config = load_config("tracking_range")

    def results():
        yield from islice(simulate(config), count)
        raise error

    with pytest.raises(error):
        run_to_folder(config, results(), 40, folder)


@pytest.mark.parametrize(
    ("error", "count"), [(InputError, 0), (OSError, 2), (KeyboardInterrupt, 2)]
)
def test_earlier_results_outlast_a_run_that_does_not_finish(rsm, tmp_path, error, count):
    rsm("simulate", "navigation", "--cycles", 3, "--out", tmp_path)
    earlier = contents(tmp_path)
    run_until(error, count, tmp_path)
    assert contents(tmp_path) == earlier and (tmp_path / "unfinished").exists() == bool(count)
    assert not count or len(cycles(tmp_path / "unfinished")) == count
    rsm("simulate", "navigation", "--cycles", 4, "--out", tmp_path)
    assert len(cycles(tmp_path)) == 4 and not (tmp_path / "unfinished").exists()


def test_a_replay_that_is_refused_once_it_has_begun_changes_nothing(rsm, write_config, tmp_path):
    pytest.importorskip("rosbags", reason="bags need the rosbags library")
    rsm("simulate", "navigation", "--cycles", 3, "--out", tmp_path / "out")
    earlier = contents(tmp_path / "out")
    bag = __file__.replace("reporting/test_run_folder.py", "stored/version_1")
    status, _, errors = rsm("replay", write_config(), bag, "--out", tmp_path / "out")
    assert status == 2 and "has 3 dimensions" in errors and contents(tmp_path / "out") == earlier


def test_an_interrupted_run_is_marked(rsm, tmp_path):
    run_until(KeyboardInterrupt, 2, tmp_path)
    assert summary(tmp_path)["interrupted"] and "interrupted" in summary(tmp_path)["problems"][0]
    rsm("report", tmp_path)
    assert "interrupted. These are its first 2 cycles" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("comparison.csv", "policy,verdict\nram,good\n"),
        ("comparison.csv", ""),
        ("comparison.png", "mine"),
        ("greedy/cycles.csv", "mine"),
        ("ram/unfinished/cycles.csv", "mine"),
    ],
)
def test_a_comparison_never_overwrites_a_users_file(rsm, write_config, tmp_path, name, text):
    (tmp_path / "log.csv").write_text(LOG)
    (path := tmp_path / "out" / name).parent.mkdir(parents=True)
    path.write_text(text)
    options = "--policy", "ram", "greedy", "--out", tmp_path / "out"
    status, _, errors = rsm("replay", write_config(), tmp_path / "log.csv", *options)
    assert status == 2 and f"{path} would be overwritten" in errors and path.read_text() == text
    assert not (tmp_path / "out/ram/cycles.csv").exists()


@pytest.mark.parametrize("name", ["results.csv", "bounds.csv", "costs.png"])
def test_a_study_never_overwrites_a_users_file(rsm, tmp_path, name):
    (tmp_path / name).write_text("mine")
    assert "would be overwritten" in rsm("study", "navigation", "--out", tmp_path)[2]
    assert contents(tmp_path) == {name: b"mine"}
