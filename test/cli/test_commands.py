import ast
import os
import re
import shutil
import signal
import subprocess
import sys
import time
import zipfile
from configparser import ConfigParser
from pathlib import Path
from xml.etree import ElementTree

import pytest
from support.runs import cycles, summary

from rsm_scheduler import compiled
from rsm_scheduler.errors import pip

ROOT = Path(__file__).parents[2]
RSM = [sys.executable, "-c", "from rsm_scheduler.startup import rsm; raise SystemExit(rsm())"]
VERSION = ElementTree.parse(ROOT / "package.xml").findtext("version")
LAYERS = [
    "selection",
    "estimation",
    "objectives",
    "scheduling",
    "cycle",
    "files",
    "config",
    "drivers",
    "simulation",
    "recording",
    "reporting",
    "ros",
    "cli",
]


def test_the_installed_command_states_the_version_of_package_xml():
    answer = subprocess.run(["rsm", "--version"], capture_output=True, text=True, check=True)
    assert answer.stdout == f"rsm_scheduler {VERSION} ({compiled.description()})\n"


def test_a_name_that_the_terminal_cannot_show_is_escaped_there_and_stored_whole(tmp_path):
    rows = [f"{i / 10},{name},{i / 10},{i % 3 / 10}" for i in range(60) for name in ("tür", "b")]
    (tmp_path / "log.csv").write_text("\n".join(["time,sensor,x,y", *rows]), encoding="utf-8")
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}

    def run(*words):
        done = subprocess.run([*RSM, *words], cwd=tmp_path, env=ascii_only, capture_output=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert rb"t\xfcr" in run("init", "log.csv", "--out", "draft.yaml")
    run("replay", "draft.yaml", "log.csv", "--out", "run")
    run("report", "run")
    for file in ("draft.yaml", "run/cycles.csv", "run/report.html"):
        assert "tür" in (tmp_path / file).read_text(encoding="utf-8")


def test_a_run_repeats_from_its_own_folder(rsm, tmp_path):
    status, output, _ = rsm(
        "simulate", "tracking_range", "--seed", 3, "--cycles", 9, "--out", tmp_path / "a"
    )
    assert status == 0 and "position RMSE" in output
    assert list(cycles(tmp_path / "a")[0])[:7] == [
        "cycle",
        "time",
        "active",
        "failed",
        "x",
        "y",
        "z",
    ]
    rsm("simulate", tmp_path / "a/config.yaml", "--out", tmp_path / "b")
    assert len(cycles(tmp_path / "a")) == 9 and cycles(tmp_path / "b") == cycles(tmp_path / "a")


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("simulate navigaton", "did you mean 'navigation'"),
        ("simulate navigation --beta 9", "beta (9) is larger than alpha (8)"),
        ("simulate navigation --cycles 0", "cycles must be at least 1"),
        ("simulate navigation --alpah 3", "unrecognized arguments"),
        ("simulate mavros_uwb", "no 'simulation' section"),
        ("check gone.yaml", "gone.yaml: no such file"),
        ("replay navigation gone.csv", "gone.csv: no such file"),
        ("study tracking --policy optimal", "use 'refined'"),
        ("study tracking --beta 11", "larger than alpha"),
        ("study tracking --runs 0", "runs must be at least 1"),
        ("launch navigation alpha=3", "name:=value"),
        ("fly", "invalid choice"),
    ],
)
def test_bad_input_gets_status_2_and_one_line(rsm, command, cause):
    status, output, errors = rsm(*command.split())
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert cause in errors


@pytest.mark.parametrize("name", ["config.yaml", "cycles.csv", "report.html"])
def test_a_users_files_are_never_overwritten(rsm, tmp_path, name):
    (tmp_path / name).write_text("mine")
    assert "would be overwritten" in rsm("simulate", "navigation", "--out", tmp_path)[2]
    assert (tmp_path / name).read_text() == "mine"
    (tmp_path / "flight/bag").mkdir(parents=True)
    assert "never overwritten" in rsm("simulate", "navigation", "--out", tmp_path / "flight")[2]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_leaves_complete_files(tmp_path, number):
    as_background_job = ["sh", "-c", 'trap "" INT; exec "$@"', "sh"]
    command = [
        *as_background_job,
        *RSM,
        "simulate",
        "navigation",
        "--cycles",
        "1000000",
        "--out",
        tmp_path,
    ]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        give_up, log = time.monotonic() + 60, tmp_path / "cycles.csv"
        while not (log.exists() and log.stat().st_size > 5000) and time.monotonic() < give_up:
            time.sleep(0.02)
        process.send_signal(number)
        assert process.communicate(timeout=60)[1] == "rsm: interrupted\n"
    assert summary(tmp_path)["cycles"] == len(cycles(tmp_path)) > 0


def test_a_wheel_works_without_ros_or_a_compiler(tmp_path):
    source = tmp_path / "source"
    shutil.copytree(
        ROOT, source, ignore=shutil.ignore_patterns(".*", "runs", "build", "install", "log")
    )
    build = "from setuptools import build_meta; build_meta.build_wheel('..')"
    absent = os.environ | dict.fromkeys(["CC", "CXX"], str(tmp_path / "no-compiler"))
    subprocess.run(
        [sys.executable, "-c", build], cwd=source, env=absent, check=True, capture_output=True
    )
    (wheel,) = tmp_path.glob(f"rsm_scheduler-{VERSION}-*.whl")
    assert "rsm_scheduler/reporting/report.css" in zipfile.ZipFile(wheel).namelist()
    install = "-m", "pip", "install", "--no-deps", "--no-index", "--target", tmp_path / "site"
    subprocess.run([sys.executable, *install, wheel], check=True, capture_output=True)

    def run(*arguments):
        # Or the package would borrow the kernel of a second installation, as a checkout does.
        alone = f"import rsm_scheduler; del rsm_scheduler.__path__[1:]; {RSM[-1]}"
        command = *RSM[:-1], alone, *arguments
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )

    assert "numpy, since the kernel was not built" in run("--version").stdout
    assert str(tmp_path / "site/share") in run("check", "navigation").stdout
    assert run("simulate", "navigation", "--cycles", "3", "--out", "run").returncode == 0
    refused = run("launch", "navigation")
    assert refused.returncode == 2 and "'rsm launch' needs" in refused.stderr


def test_each_stated_minimum_is_tried_by_the_oldest_job():
    (setup := ConfigParser()).read(ROOT / "setup.cfg")
    pins = (ROOT / "tools/requirements/oldest.txt").read_text()
    tried = dict(re.findall(r"^(\S+)==(\S+)", pins, re.MULTILINE))
    stated = dict(each.split(">=") for each in setup["options"]["install_requires"].split())
    untried = [name for name, it in stated.items() if not f"{tried[name]}.".startswith(f"{it}.")]
    assert untried == ["transforms3d"]  # The job has apt's, which is older still.


def test_imports_point_up_the_layers_and_only_ros_imports_rclpy():
    checked = 0
    for number, layer in enumerate(LAYERS):
        barred = [f"rsm_scheduler.{below}" for below in LAYERS[number + 1 :]]
        barred += ["rsm_scheduler.selection"] * (layer == "estimation")
        barred += ["rclpy"] * (layer != "ros")
        for path in (ROOT / "rsm_scheduler" / layer).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text())):
                if isinstance(node, ast.Import | ast.ImportFrom):
                    module = getattr(node, "module", None) or node.names[0].name
                    assert not module.startswith(tuple(barred)), path
                    checked += 1
    assert checked > 100
    assert {path.parent.name for path in ROOT.glob("rsm_scheduler/*/__init__.py")} == set(LAYERS)


def test_the_manuals_python_runs(capsys):
    examples = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/how-to/use-python.md").read_text(), re.DOTALL
    )
    for example in examples:
        exec(example, {})
    assert len(capsys.readouterr().out.splitlines()) == len(examples) == 3


def test_no_advice_to_install_is_refused_by_an_externally_managed_python(monkeypatch):
    pages = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]
    commands = [it for page in pages for it in re.findall(r"[^`\n]*pip install", page.read_text())]
    monkeypatch.setattr(sys, "prefix", sys.base_prefix)
    allowed = re.compile(r"PIP_BREAK_SYSTEM_PACKAGES=1 pip|venv/bin/")
    assert commands and all(map(allowed.search, [*commands, pip("rosbags")]))


def test_the_px4_example_names_what_it_lacks(tmp_path):
    command = sys.executable, ROOT / "examples/px4_uwb/fly.py", tmp_path
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert (
        ended.returncode == 2 and f"{tmp_path} has no bin/px4; run 'make px4_sitl'" in ended.stderr
    )
    assert not list(tmp_path.iterdir())


def test_the_px4_example_has_the_parameters_that_the_docs_explain(rsm, caplog):
    lines = (ROOT / "config/px4_uwb.params").read_text().splitlines()
    shipped = {tuple(line.split("\t")[2:4]) for line in lines if not line.startswith("#")}
    explained = re.findall(
        r"\| `([A-Z2_]+)` \| (\d+) \|", (ROOT / "docs/how-to/steer.md").read_text()
    )
    assert shipped == set(explained) >= {("EKF2_EV_CTRL", "3"), ("EKF2_HGT_REF", "3")}
    assert rsm("check", "px4_uwb")[0] == 0 and not caplog.text
