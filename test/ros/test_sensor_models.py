"""The example plugin, TDoA and signal strength on the graph."""

import os
import shutil
import signal
import subprocess
import sys

import support.needs_ros  # noqa: F401

# isort: split
import pytest
from std_msgs.msg import Float64MultiArray
from support.graph import is_near
from support.plugins import EXAMPLE
from support.runs import cycles, summary

from rsm_scheduler.drivers import topics


def test_the_example_plugin_runs_on_the_graph_and_in_a_replay(rig, tmp_path):
    pytest.importorskip("rosbags", reason="bags need the rosbags library")
    source, site = shutil.copytree(EXAMPLE, tmp_path / "source"), tmp_path / "site"
    offline = "--no-build-isolation", "--no-index"
    subprocess.run(
        [sys.executable, "-m", "pip", "install", *offline, "-t", site, source], check=True
    )
    refused = rig.launch("tracking", config=source / "masts.yaml")
    assert rig.finish(refused) == 2 and "unknown type 'elevation'" in rig.output(refused)

    rig.environment["PYTHONPATH"] = f"{site}{os.pathsep}{rig.environment.get('PYTHONPATH', '')}"
    graph = rig.launch("tracking", config=source / "masts.yaml", record=True, out="run", speed=0)
    assert rig.finish(graph) == 0 and summary(tmp_path / "run")["position_rmse"] < 1
    assert rig.finish(rig.start("rsm", "replay", "run/config.yaml", "run", "--out", "again")) == 0
    assert cycles(tmp_path / "again") == cycles(tmp_path / "run")


def test_time_differences_and_signal_strengths_on_a_live_topic(rig, write_config):
    corners = [[0, 0], [6, 0], [6, 8], [0, 8]]  # each 5 m from (3, 4)
    keys = [{"type": "tdoa", "position": at, "reference": corners[0]} for at in corners[1:]]
    keys.append({"type": "rssi", "position": [3, 14], "at_one_metre": -40, "exponent": 2})
    wiring = {"std": 0.1, "topic": "tag", "message": "std_msgs/Float64MultiArray"}
    sensors = [it | wiring | {"name": f"s{n}", "field": f"data[{n}]"} for n, it in enumerate(keys)]
    reports = rig.records(topics.REPORT)
    rig.repeat(
        "/tag",
        "std_msgs/msg/Float64MultiArray",
        lambda: Float64MultiArray(data=[0.0, 0.0, 0.0, -60.0]),
    )
    graph = rig.launch("deploy", config=write_config(alpha=4, sensors=sensors))
    rig.wait_for_new(reports, lambda it: is_near([3, 4])(it) and len(it.delivered) == 4, count=5)
    assert rig.finish(graph, signal.SIGINT) == 0
