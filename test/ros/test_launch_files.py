"""Our launch files among others, under the real `ros2 launch`."""

import shutil
import signal
from textwrap import indent

import support.needs_ros  # noqa: F401

# isort: split
import pytest

pytest.importorskip("launch_ros", reason="launch_ros is not installed")
from support.bags import write_points
from support.graph import is_near
from support.runs import cycles, summary
from support.sensors import point_sensors

from rsm_scheduler.drivers import topics
from rsm_scheduler.recording.opening import open_bag
from rsm_scheduler.resources import share_folder
from rsm_scheduler.ros.launching.bag_commands import has_rosbag2

pytestmark = pytest.mark.skipif(not shutil.which("ros2"), reason="ros2 is not installed")

PARENT = """
from launch import LaunchDescription
from launch.actions import *
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import PushRosNamespace, SetParameter, SetRemap

def include(graph="deploy", **arguments):
    return IncludeLaunchDescription(
        f"{folder}/{{graph}}.launch.py", launch_arguments=arguments.items()
    )

def pushed(namespace, *actions):
    return GroupAction([PushRosNamespace(namespace), *actions])

def generate_launch_description():
    return LaunchDescription([
{actions}
    ])
"""


@pytest.fixture
def config(write_config):
    return write_config(sensors=point_sensors())


@pytest.fixture
def launch(rig, config):
    """Starts a parent file with these actions."""

    def start(actions, *arguments):
        text = PARENT.format(folder=share_folder() / "launch", actions=indent(actions, " " * 8))
        (rig.folder / "parent.launch.py").write_text(text)
        return rig.start("ros2", "launch", "parent.launch.py", f"config:={config}", *arguments)

    return start


def stop(rig, launcher):
    return rig.finish(launcher, signal.SIGINT)


def alphas(rig, *namespaces):
    heard = [rig.records(topics.ACTIVATION, namespace) for namespace in namespaces]
    rig.wait(lambda: all(heard))
    return [activations[0].alpha for activations in heard]


def test_two_vehicles_under_pushed_namespaces_record_apart(rig, launch, tmp_path):
    places = {"uav1": (1, 2), "fleet/uav2": (30, 40)}
    for namespace, place in places.items():
        for sensor in "abc":
            rig.drive(f"/{namespace}/{sensor}", place)
    launcher = launch(
        """
        pushed("uav1", include(record="true", alpha="1")),
        pushed("fleet", include(record="true", namespace="uav2", log_level="debug")),
        """
    )
    assert alphas(rig, *places) == [1, 2]
    for namespace, place in places.items():
        rig.wait_for_new(rig.records(topics.REPORT, namespace), is_near(place), count=20)
    assert "fleet.uav2.filter:=debug" in {w for it in launcher.children() for w in it.cmdline()}
    assert not rig.node.count_publishers(topics.ACTIVATION.name)
    assert stop(rig, launcher) == 0

    assert len(list(tmp_path.glob("runs/*"))) == 2
    for namespace, place in places.items():
        (folder,) = tmp_path.glob(f"runs/*_{namespace.replace('/', '_')}")
        assert summary(folder)["final_position"] == pytest.approx(place, abs=0.05)
        with open_bag(folder) as bag:
            own = {name for name in bag.types if name.startswith(f"/{namespace}/")}
            assert set(bag.types) - own == {"/diagnostics"}
            assert bag.counts[f"/{namespace}/filter/inputs"] and bag.counts[f"/{namespace}/a"]


def test_a_composed_vehicle_keeps_its_nodes_names_and_parameters(rig, launch):
    rig.drive("/uav1/a")
    launcher = launch('pushed("uav1", include(composed="true", alpha="1", log_level="debug"))')
    assert rig.wait_for_new(rig.records(topics.REPORT, "uav1"), is_near([1, 2])).active
    for node in ("/uav1/scheduler", "/uav1/filter"):
        assert rig.get_parameter(node, "alpha").integer_value == 1
    (process,) = launcher.children()
    assert {"uav1.scheduler:=debug", "uav1.filter:=debug"} <= set(process.cmdline())
    assert stop(rig, launcher) == 0


def test_includes_without_groups_are_independent(rig, launch, tmp_path):
    launcher = launch(
        """
        DeclareLaunchArgument("beta", default_value="1"),
        include(namespace="one", alpha="1", beta="0", seed="5", out="first", record="true"),
        include(namespace="two", record="true"),
        include(namespace="three", alpah="1"),
        DeclareLaunchArgument("rviz", default_value="the parent's"),
        LogInfo(msg=["rviz is ", LaunchConfiguration("rviz")]),
        """,
        "seed:=7",
    )
    assert alphas(rig, "one", "two", "three") == [1, 2, 2]
    for namespace in ("one", "two"):
        rig.wait_for_new(rig.records(topics.REPORT, namespace), count=5)
    assert stop(rig, launcher) == 0
    (second,) = tmp_path.glob("runs/*")
    found = [summary(folder) for folder in (tmp_path / "first", second)]
    assert [(it["beta"], it["seed"]) for it in found] == [(0, 5), (1, 7)]
    assert second.name.endswith("_two") and (second / "bag").exists()
    assert "rviz is the parent's" in rig.output(launcher)
    assert "'alpah' is ignored; did you mean 'alpha'?" in rig.output(launcher)


def test_a_parents_settings_apply(rig, launch):
    launcher = launch(
        """
        SetLaunchConfiguration("alpha", "3"),
        SetParameter("use_sim_time", True),
        SetRemap("a", "/gps"),
        include(namespace="/first", alpha=LaunchConfiguration("alpha")),
        SetLaunchConfiguration("namespace", "uav1"),
        pushed(LaunchConfiguration("namespace"), include(record="true")),
        """
    )
    for node in ("/first/scheduler", "/uav1/scheduler"):
        rig.wait(lambda node=node: rig.get_parameter(node, "alpha").integer_value == 3)
    assert rig.get_parameter("/uav1/filter", "use_sim_time").bool_value
    if not has_rosbag2():  # It takes no remappings.
        rig.drive("/gps")
        rig.wait(lambda: rig.node.count_subscribers("/gps") == 3)  # Both filters, and the recorder.
    assert stop(rig, launcher) == 0


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        ('namespace="two", out="./run"', "run; give each its own out"),
        ('namespace="/one"', "two graphs are in the namespace /one"),
    ],
)
def test_includes_that_would_clash_start_nothing(rig, launch, second, cause):
    launcher = launch(f'include(namespace="one", out="run"), include({second})')
    assert rig.finish(launcher) == 2
    assert cause in rig.output(launcher) and "process started" not in rig.output(launcher)


def test_a_graph_that_ends_leaves_the_other_running(rig, launch, tmp_path):
    write_points(tmp_path / "flight", steps=20)
    reports = rig.records(topics.REPORT, "long")
    launcher = launch(
        """
        pushed("short", include("replay", bag="flight", out="short")),
        pushed("long", include()),
        """
    )
    rig.wait(lambda: (tmp_path / "short/summary.json").exists())
    rig.wait(lambda: len(launcher.children()) == 2)
    rig.wait_for_new(reports, count=20)
    assert float(cycles(tmp_path / "short")[-1]["x"]) == pytest.approx(1.9, abs=0.05)
    assert stop(rig, launcher) == 0


def test_launchs_own_configurations_work_and_a_misspelt_one_is_refused(rig, config):
    deploy = "ros2", "launch", "rsm_scheduler", "deploy.launch.py", f"config:={config}"
    own = "sigterm_timeout:=20", "sigkill_timeout:=20", "emulate_tty:=true", "ros_namespace:=/uav1"
    prefix = "--launch-prefix", "env PREFIXED=1", "--launch-prefix-filter", "filter_node"
    launcher = rig.start(*deploy, *own, *prefix)
    assert alphas(rig, "uav1") == [2]
    prefixed = [it for it in launcher.children() if "PREFIXED" in it.environ()]
    assert ["__node:=filter" in it.cmdline() for it in prefixed] == [True]
    assert stop(rig, launcher) == 0

    refused = rig.start(*deploy, *own, "alpah:=3")
    assert rig.finish(refused) == 2 and "did you mean 'alpha'" in rig.output(refused)
