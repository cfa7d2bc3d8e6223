"""`usable` in a run's table, summary and report."""

from base64 import b64decode

from support.runs import cycles, summary


def replay(rsm, write_config, folder, times, **keys):
    rows = "".join(f"{time / 10},a,1,2\n" for time in times)
    (folder / "log.csv").write_text(f"time,sensor,x,y\n{rows}")
    status, output, _ = rsm(
        "replay", write_config(**keys), folder / "log.csv", "--out", folder / "out"
    )
    assert status == 0
    return output


def test_a_pause_shows_with_its_reason(rsm, write_config, tmp_path):
    output = replay(rsm, write_config, tmp_path, [*range(30), *range(60, 100)], alpha=3)
    out = tmp_path / "out"
    marks = "".join(row["usable"] for row in cycles(out)).lstrip("0")
    assert 18 <= marks.count("0") <= 22 and "0" * marks.count("0") in marks
    assert summary(out)["usable"] == marks.count("1") / len(marks)
    problem = f"In {marks.count('0')} cycles the estimate was not usable: no sensor measures"
    assert problem in output and "of the cycles since the first fix" in output

    assert rsm("report", out)[0] == 0
    page = (out / "report.html").read_text()
    figures = [it.partition('"')[0] for it in page.split("svg+xml;base64,")[1:]]
    assert problem in page and sum(b"not usable" in b64decode(it) for it in figures) == 2


def test_a_run_that_never_was_usable_says_why(rsm, write_config, tmp_path):
    (tmp_path / "log.csv").write_text("time,a\n" + "".join(f"{n / 10},5\n" for n in range(30)))
    anchor = {"name": "a", "type": "range", "position": [0, 0], "std": 0.1}
    _, output, _ = rsm(
        "replay", write_config(sensors=[anchor]), tmp_path / "log.csv", "--out", tmp_path / "out"
    )
    assert "The estimate was never usable: too few sensors" in output
    assert summary(tmp_path / "out")["usable"] == 0
