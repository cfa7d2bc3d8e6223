import numpy as np
import pytest
from support.runs import table

from rsm_scheduler.config.load import load_config
from rsm_scheduler.simulation.run import simulate
from rsm_scheduler.simulation.study import Study, mean_and_ci95

SMALL = ("study", "navigation", "--runs", 4, "--beta", 5, "--attacker", "random")


def test_the_default_grid_is_the_papers(rsm, tmp_path):
    assert rsm("study", "navigation", "--runs", 2, "--jobs", 1, "--out", tmp_path)[0] == 0
    rows = table(tmp_path / "results.csv")
    assert list(rows[0]) == ["policy", "attacker", "alpha", "beta", "step", "mean_cost", "ci95"]
    assert len(rows) == 5 * 3 * 4 * 5
    first = {
        r["policy"]: float(r["mean_cost"])
        for r in rows
        if (r["attacker"], r["beta"], r["step"]) == ("worst", "6", "1")
    }
    assert first["optimal"] <= first["refined"] <= first["ram"] < first["random"]
    assert (tmp_path / "costs.png").read_bytes().startswith(b"\x89PNG")


def test_the_cost_is_that_of_a_simulated_run_and_sampled_bounds_are_marked(rsm, tmp_path):
    rsm(
        "study",
        "tracking",
        "--runs",
        1,
        "--beta",
        5,
        "--policy",
        "ram",
        "--attacker",
        "worst",
        "--jobs",
        1,
        "--out",
        tmp_path,
    )
    traces = [
        np.trace(r.report.covariance) for r in simulate(load_config("tracking", {"cycles": 5}))
    ]
    costs = [float(row["mean_cost"]) for row in table(tmp_path / "results.csv")]
    assert costs == pytest.approx(np.cumsum(traces))
    assert {row["estimated"] for row in table(tmp_path / "bounds.csv")} == {"1"}


@pytest.fixture
def results_with(rsm, tmp_path_factory):
    def results_with(*workers):
        folder = tmp_path_factory.mktemp("study")
        assert rsm(*SMALL, *workers, "--out", folder)[0] == 0
        return [(folder / name).read_text() for name in ("results.csv", "bounds.csv")]

    return results_with


def test_the_workers_do_not_change_the_results(results_with):
    assert results_with("--jobs", 2) == results_with("--jobs", 1)


def test_a_cluster_does_not_change_the_results(results_with):
    distributed = pytest.importorskip("distributed", reason="the cluster extra is not installed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, **options) as cluster:
        results = results_with("--cluster", cluster.scheduler_address)
        assert cluster.scheduler.n_tasks > 0
    assert results == results_with("--jobs", 1)


def test_an_interrupted_study_resumes(rsm, tmp_path, monkeypatch):
    rsm(*SMALL, "--jobs", 1, "--out", tmp_path / "whole")
    compute, asked = Study.compute, []

    def interrupted(self, runs, *options):
        asked.append(runs)
        for run in compute(self, runs, *options):
            yield run
            if run == 1:
                raise KeyboardInterrupt

    monkeypatch.setattr(Study, "compute", interrupted)
    assert [rsm(*SMALL, "--jobs", 1, "--out", tmp_path / "cut")[0] for _ in range(2)] == [130, 0]
    assert asked == [[0, 1, 2, 3], [2, 3]]
    assert table(tmp_path / "cut/results.csv") == table(tmp_path / "whole/results.csv")
    status, _, errors = rsm(*SMALL, "--seed", 9, "--out", tmp_path / "cut")
    assert status == 2 and "holds a different study" in errors


def test_the_interval_is_students():
    assert mean_and_ci95(np.array([1.0, 2, 3])) == pytest.approx((2, 4.302653 / 3**0.5))
