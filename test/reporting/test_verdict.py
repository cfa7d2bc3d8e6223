"""A summary and a report open with what went wrong."""

import numpy as np
import pytest
from support.runs import summary


@pytest.fixture
def replay(rsm, write_config, tmp_path):
    """The vehicle stands at the origin. `reads` gives a sensor's position, or None for silence."""

    def replay(reads, **keys):
        noise = np.random.default_rng(0).normal(0, 0.1, (200, 3, 3))
        rows = [
            ",".join(map(str, [step / 10, name, *(value + noise[step, n])]))
            for step in range(200)
            for n, name in enumerate("abc")
            if (value := reads(step / 10, name)) is not None
        ]
        (tmp_path / "log.csv").write_text("\n".join(["time,sensor,x,y,z", *rows]))
        truth = (f"{time},0,0,0" for time in range(21))
        (tmp_path / "truth.csv").write_text("\n".join(["time,x,y,z", *truth]))
        config = write_config(motion={"acceleration_noise": 1}, **keys)
        options = "--truth", tmp_path / "truth.csv", "--out", tmp_path / "out"
        output = rsm("replay", config, tmp_path / "log.csv", *options)[1]
        return " ".join(output.split()), summary(tmp_path / "out")

    return replay


def test_a_healthy_run_has_no_problems(replay):
    output, found = replay(lambda time, name: 0)
    assert found["problems"] == [] and output.startswith("system schedule")
    assert found["within_3_sigma"] > 0.97 and found["within_certificate"] >= 0.97
    assert found["horizontal_rmse"] == pytest.approx(
        found["position_rmse"] * (2 / 3) ** 0.5, rel=0.1
    )
    assert "of the best possible" in output and "horizontal RMSE" in output


def test_a_run_that_is_metres_off_says_so_first_and_claims_no_merit(replay, rsm, tmp_path):
    output, found = replay(lambda time, name: np.array([0, 0, 3.4]))
    assert output.startswith("What went wrong: - The estimate is worse than it claims: it is 3.4")
    assert found["within_3_sigma"] == 0 and found["horizontal_rmse"] < 0.15
    for has_summary in (True, False):
        if not has_summary:
            (tmp_path / "out/summary.json").unlink()
        rsm("report", tmp_path / "out")
        page = (tmp_path / "out/report.html").read_text()
        assert page.index("worse than it claims") < page.index("<dl>")
        assert "of the best possible" not in output + page


@pytest.mark.parametrize(
    ("is_silent", "keys", "problem"),
    [
        (lambda time, name: name == "a", {}, "Never delivered a usable sample: a."),
        (lambda time, name: name == "b" and time > 5, {}, "no fix or no return: b ("),
        (lambda time, name: 5 < time < 15, {}, "For 10 s on end, no active sensor delivered"),
        (lambda time, name: name != "a", {}, "fewer than alpha sensors were available"),
        (lambda time, name: False, {"beta": 2}, "Nothing could be guaranteed: beta allows"),
    ],
)
def test_what_went_wrong_is_named(replay, is_silent, keys, problem):
    output, _ = replay(lambda time, name: None if is_silent(time, name) else 0, **keys)
    assert output.startswith("What went wrong") and problem in output
