"""Follows docs/tutorial.md in an empty folder, with whichever `rsm` is installed."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from support.runs import summary

PAGE = (Path(__file__).parents[2] / "docs/tutorial.md").read_text()
NUMBER = re.compile(r"\d+(?:\.\d+)?")


def assert_printed(shown, printed):
    """The same words, and about the same numbers."""
    words = NUMBER.sub("#", shown)
    candidates = [
        [float(it) for it in NUMBER.findall(line)]
        for line in printed.splitlines()
        if NUMBER.sub("#", line) == words
    ]
    expected = [float(it) for it in NUMBER.findall(shown)]
    assert pytest.approx(expected, rel=0.1) in candidates, f"{shown!r} is not in:\n{printed}"


def test_the_tutorial_does_what_it_says(tmp_path):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    printed = ""
    for prose, language, block in re.findall(r"(.*?)```(\w+)\n(.*?)```", PAGE, re.DOTALL):
        if language == "python":
            (tmp_path / re.search(r"Save this as `(.+?)`", prose)[1]).write_text(block)
        elif language == "sh":
            ended = subprocess.run(
                ["bash", "-ec", block],
                cwd=tmp_path,
                env=os.environ | {"PATH": path},
                capture_output=True,
                text=True,
                timeout=300,
            )
            assert ended.returncode == 0, ended.stderr
            printed = ended.stdout
        else:
            for line in block.splitlines():
                assert_printed(line, printed)

    runs = tmp_path / "runs"
    first, liar = summary(runs / "first"), summary(runs / "liar")
    fewer = [summary(it)["position_rmse"] for it in (runs / "fewer").glob("*_alpha*")]
    assert first["position_rmse"] < 0.065 and not first["problems"]
    assert len(fewer) == 4 and first["position_rmse"] < min(fewer) < max(fewer) < 0.09
    assert list(liar["suspects"]) == ["C"] and liar["within_protection_level"] == 1
    for picture in ("first/report.html", "liar/report.html", "fewer/comparison.png"):
        assert (runs / picture).stat().st_size > 10_000
    assert "x {:.2f} m, y {:.2f} m".format(*first["final_position"]) in printed
