import shutil
import signal
import sys
from importlib.util import find_spec

import support.needs_ros  # noqa: F401

# isort: split
import numpy as np
import psutil
import pytest
from support.runs import cycles, summary

from rsm_scheduler.drivers import topics
from rsm_scheduler.ros import qos
from rsm_scheduler.ros.launching.arguments import GRAPHS, arguments_of
from rsm_scheduler.startup import THREAD_VARIABLES

BUSY = """
import signal, time
signal.signal(signal.SIGINT, signal.SIG_DFL)  # A background job inherits "ignore".
end = time.monotonic() + 120
while time.monotonic() < end: pass
"""
needs_launch = pytest.mark.skipif(
    not (find_spec("launch_ros") and shutil.which("ros2")), reason="launch_ros is not installed"
)


@pytest.mark.parametrize(
    ("graph", "scenario", "options", "executor"),
    [
        ("navigation", "navigation", {}, "events"),
        ("tracking", "tracking", {"policy": "refined"}, "standard"),
        ("tracking", "tracking_range", {"policy": "random", "attacker": "random"}, "events"),
    ],
)
def test_the_graph_equals_the_simulation_even_under_load(
    rig, rsm, tmp_path, graph, scenario, options, executor
):
    options = options | {"seed": 7, "cycles": 30}
    rig.environment["RSM_EXECUTOR"] = executor
    rig.start(sys.executable, "-c", BUSY)
    process = rig.launch(graph, config=scenario, out="2025", speed=0, **options)
    assert rig.finish(process) == 0 and "position RMSE" in rig.output(process)
    rsm(
        "simulate",
        scenario,
        *(f"--{k}={v}" for k, v in options.items()),
        "--out",
        tmp_path / "alone",
    )
    assert len(cycles(tmp_path / "2025")) == 30
    assert cycles(tmp_path / "2025") == cycles(tmp_path / "alone")


def test_slow_late_lossy_and_dead_sensors_run_and_replay_as_in_the_simulation(rig, rsm, tmp_path):
    pytest.importorskip("rosbags", reason="bags need the rosbags library")
    options = {"cycles": 80, "attacker": "random"}
    process = rig.launch("tracking", config="field", record=True, out="run", speed=0, **options)
    assert rig.finish(process) == 0 and "Never delivered a usable sample" in rig.output(process)
    rsm(
        "simulate",
        "field",
        *(f"--{k}={v}" for k, v in options.items()),
        "--out",
        tmp_path / "alone",
    )
    rsm("replay", tmp_path / "run/config.yaml", tmp_path / "run", "--out", tmp_path / "again")
    assert cycles(tmp_path / "run") == cycles(tmp_path / "alone") == cycles(tmp_path / "again")
    assert summary(tmp_path / "again")["repeated_decisions"] == 80


def test_what_a_simulation_publishes(rig, tmp_path):
    odometry = rig.listen("/uav1/filter/odometry", topics.ODOMETRY_MESSAGE, qos.LOSSLESS)
    truth = rig.listen("/uav1/ground_truth/odometry", topics.ODOMETRY_MESSAGE, qos.LOSSLESS)
    markers = rig.listen("/uav1/visualization/markers", "visualization_msgs/msg/MarkerArray")
    path = rig.listen("/uav1/visualization/estimated_path", "nav_msgs/msg/Path")
    clock = rig.listen("/clock", topics.CLOCK_MESSAGE)
    reports, activations, certificates, failures, batches = (
        rig.records(topic, "uav1")
        for topic in (
            topics.REPORT,
            topics.ACTIVATION,
            topics.CERTIFICATE,
            topics.FAILURES,
            topics.MEASUREMENTS,
        )
    )
    launcher = rig.launch("navigation", namespace="uav1", cycles=100_000, out="run")
    everything = (
        odometry,
        truth,
        markers,
        path,
        clock,
        reports,
        activations,
        certificates,
        failures,
        batches,
    )
    rig.wait(lambda: min(map(len, everything)) >= 4)

    rig.wait(lambda: {batch.source for batch in batches} == {"uav", "wsn"})
    pose = odometry[0].pose
    assert (odometry[0].header.frame_id, odometry[0].child_frame_id) == ("map", "uav1/base_link")
    assert [pose.pose.position.x, odometry[0].twist.twist.linear.z] == reports[1].state[
        [0, 5]
    ].tolist()
    assert np.array_equal(
        pose.covariance.reshape(6, 6)[:3, :3], reports[1].covariance.reshape(6, 6)[:3, :3]
    )
    assert truth[1].pose.pose.orientation.w < 0.999  # It leans to accelerate.
    measured = {sample.sensor for batch in batches if batch.cycle == 1 for sample in batch.samples}
    assert measured == set(activations[0].active) - set(failures[0].sensors) and len(measured) == 4
    proof, next_proof = certificates[:2]
    assert 0 < proof.a_priori < proof.pre_failure <= next_proof.last_a_posteriori <= proof.ratio
    drawn = {marker.ns: marker for marker in markers[-1].markers}
    assert (
        len(drawn["sensors"].points) == 12
        and len({color.r for color in drawn["sensors"].colors}) > 1
    )
    assert drawn["covariance"].scale.x > 0 and path[-1].poses

    nodes = launcher.children()
    assert len(nodes) == 5
    assert rig.finish(launcher, signal.SIGTERM) == 0
    assert not any(node.is_running() for node in nodes)
    assert summary(tmp_path / "run")["cycles"] == len(cycles(tmp_path / "run")) > 0
    assert summary(tmp_path / "run")["interrupted"]


def test_an_executable_has_one_blas_thread_when_the_variables_are_unset(rig, tmp_path):
    for variable in THREAD_VARIABLES:
        rig.environment.pop(variable, None)
    script = (
        "import os; from rsm_scheduler.startup import start\n"
        "start('rsm_scheduler.ros.nodes.scheduler')\n"  # It imports everything, and lacks a config.
        "import numpy; numpy.ones((300, 300)) @ numpy.ones((300, 300))\n"
        "print('threads', len(os.listdir('/proc/self/task')))"
    )
    baseline = rig.start("env", *(f"{v}=1" for v in THREAD_VARIABLES), sys.executable, "-c", script)
    process = rig.start(sys.executable, "-c", script)
    assert rig.finish(process) == rig.finish(baseline) == 0
    assert "threads" in rig.output(process) and rig.output(process) == rig.output(baseline)


def test_a_node_that_dies_ends_a_simulation_with_a_failure(rig):
    reports = rig.records(topics.REPORT)
    launcher = rig.launch("navigation", cycles=100_000)
    rig.wait(lambda: len(reports) > 2)
    nodes = launcher.children()
    next(node for node in nodes if "wsn_node" in " ".join(node.cmdline())).kill()
    assert rig.finish(launcher) == 1 and "wsn ended with status -9" in rig.output(launcher)
    assert not psutil.wait_procs(nodes, 0)[1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("navigation beta:=9", "larger than alpha"),
        ("navigation alpah:=3", "did you mean 'alpha'"),
        ("navigation namespace:=1st", "not a valid ROS name"),
        ("tracking record:=maybe", "unknown record 'maybe'"),
        ("deploy", "config is missing"),
        ("deploy config:=navigation", "is a simulation"),
        ("deploy config:=mavros_uwb attacker:=worst", "simulations and replays only"),
        ("replay config:=navigation bag:=gone", "no such file"),
    ],
)
def test_bad_arguments_start_nothing(rsm, tmp_path, arguments, cause):
    status, _, errors = rsm("launch", *arguments.split(), f"out:={tmp_path / 'run'}")
    assert status == 2 and cause in errors and not (tmp_path / "run").exists()


@needs_launch
@pytest.mark.parametrize("graph", GRAPHS)
def test_the_launch_files_describe_their_arguments(rig, graph):
    process = rig.start("ros2", "launch", "rsm_scheduler", f"{graph}.launch.py", "--show-args")
    assert rig.finish(process) == 0
    assert all(argument.description in rig.output(process) for argument in arguments_of(graph))


@needs_launch
@pytest.mark.parametrize("graph", ["navigation", "tracking"])
def test_the_launch_files_run_record_and_replay(rig, rsm, tmp_path, graph):
    launch = "ros2", "launch", "rsm_scheduler"
    run = rig.start(*launch, f"{graph}.launch.py", "seed:=3", "cycles:=8", "out:=1", "record:=true")
    assert rig.finish(run) == 0
    assert rig.finish(rig.start(*launch, "replay.launch.py", "bag:=1", "out:=2")) == 0
    rsm("simulate", graph, "--seed", 3, "--cycles", 8, "--out", tmp_path / "alone")
    assert cycles(tmp_path / "1") == cycles(tmp_path / "2") == cycles(tmp_path / "alone")


@needs_launch
def test_the_deploy_file_respawns_a_node(rig):
    activations = rig.records(topics.ACTIVATION)
    launcher = rig.start(
        "ros2", "launch", "rsm_scheduler", "deploy.launch.py", "config:=mavros_uwb"
    )
    before = rig.wait_for_new(activations)
    skipped = before.cycle - before.sequence
    next(
        node for node in launcher.children() if "scheduler_node" in " ".join(node.cmdline())
    ).kill()
    # A scheduler that has started again counts its decisions from 1.
    assert rig.wait_for_new(activations, lambda it: it.cycle - it.sequence > skipped + 5).active
