import signal
import sys

import support.needs_ros  # noqa: F401

# isort: split
import pytest
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from support.runs import cycles, summary
from support.sensors import point_sensors

from rsm_scheduler.drivers import topics
from rsm_scheduler.resources import share_folder

OURS = share_folder() / "config/mavros_uwb.yaml"
# Each state, its valid transitions, and the one that leads on.
LIFE = [
    ("unconfigured", {1: "configure", 5: "shutdown"}, 1),
    ("inactive", {2: "cleanup", 3: "activate", 6: "shutdown"}, 3),
    ("active", {4: "deactivate", 7: "shutdown"}, 7),
    ("finalized", {}, None),
]
IDS = {getattr(Transition, name) for name in dir(Transition) if name.startswith("TRANSITION_")}
IDS.add(255)
LABELS = {"create", "configure", "cleanup", "activate", "deactivate", "shutdown", "destroy"}


def test_an_invalid_transition_is_refused_in_every_state(rig, write_config):
    reports = rig.records(topics.REPORT)
    process = rig.start_node("filter", write_config(), autostart=False)
    client = rig.connect(ChangeState, "filter/change_state")

    def change(**transition):
        future = client.call_async(ChangeState.Request(transition=Transition(**transition)))
        rig.wait(lambda: future.done() or process.poll() is not None)
        return future.result().success

    for state, valid, onward in LIFE:
        assert not any(change(id=number) for number in IDS - set(valid))
        labels = (LABELS | {"transition_success", "nonsense"}) - set(valid.values())
        assert not any(change(label=label, id=onward or 0) for label in labels)
        assert rig.call(GetState, "filter/get_state").current_state.label == state
        if state == "active":
            rig.wait_for_new(reports)
        assert onward is None or change(id=onward)
    assert "transition 1: the node is active, and can deactivate or shutdown" in rig.output(process)
    assert process.poll() is None


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (("--params-file", OURS), f"--ros-args -p config:={OURS}"),
        (("--params-file", "gone.yaml"), "gone.yaml: No such file"),
        (("--params-file", "broken.yaml"), "broken.yaml: Sequence should be of same type"),
        (("-p", "alpha"), "'-p alpha'; write them as --ros-args -p NAME:=VALUE"),
        (("--bogus",), "unknown ROS arguments ['--bogus']"),
    ],
)
def test_bad_ros_arguments_get_one_line(rig, tmp_path, arguments, advice):
    (tmp_path / "broken.yaml").write_text("/**:\n  ros__parameters:\n    alpha: [1, a]\n")
    process = rig.start_node("scheduler", "mavros_uwb", *arguments)
    assert rig.finish(process) == 2
    (line,) = rig.output(process).splitlines()
    assert advice in line


def test_a_misspelt_parameter_is_named_and_another_nodes_is_not(rig, write_config, tmp_path):
    (tmp_path / "all.yaml").write_text("/**:\n  ros__parameters: {alpa: 1, out: run, beta: 1}\n")
    reports = rig.records(topics.REPORT)
    process = rig.start_node("filter", write_config(), "--params-file", "all.yaml")
    rig.wait(lambda: reports)
    (warning,) = (line for line in rig.output(process).splitlines() if "unknown" in line)
    assert "parameter 'alpa' (did you mean 'alpha'?)" in warning


@pytest.mark.parametrize("variable", ["HOME", "ROS_HOME", "ROS_LOG_DIR"])
def test_the_nodes_run_without_a_log_folder(rig, write_config, tmp_path, variable):
    (tmp_path / "file").touch()  # Not even root can make a folder in that.
    for name in ("ROS_HOME", "ROS_LOG_DIR"):
        rig.environment.pop(name, None)
    rig.environment[variable] = str(tmp_path / "file")
    reports = rig.records(topics.REPORT)
    launcher = rig.launch("deploy", config=write_config())
    rig.wait_for_new(reports, lambda it: it.active and not it.fallback)
    assert rig.finish(launcher, signal.SIGINT) == 0
    assert rig.output(launcher).count("no log files; set ROS_LOG_DIR") == 2


# The real monitor, whose first farewell to the middleware never returns, nor lets Python run.
HANGING_MONITOR = """
import ctypes
from rsm_scheduler.ros import runtime
from rsm_scheduler.ros.nodes.monitor import MonitorNode
def make():
    monitor = MonitorNode()
    monitor.ports.close = lambda: ctypes.PyDLL(None).sleep(600)
    return monitor
runtime.TEARDOWN_SECONDS = 0.5
runtime.run(make)
"""


def test_a_teardown_that_hangs_is_cut_short_with_the_files_complete(rig, write_config):
    config = write_config(rate=20, sensors=point_sensors())
    rig.drive("a")
    rig.launch("deploy", config=config)
    settings = "-p", f"config:={config}", "-p", "out:=run", "-p", "cycles:=10"
    monitor = rig.start(sys.executable, "-c", HANGING_MONITOR, "--ros-args", *settings)
    assert rig.finish(monitor) == 1 and "_leave_the_graph" in rig.output(monitor)
    assert summary(rig.folder / "run")["cycles"] == len(cycles(rig.folder / "run")) == 10
