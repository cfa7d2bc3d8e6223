"""What keeps the nodes cheap must not show from outside."""

import subprocess
import sys
import time
from functools import partial
from itertools import count

import support.needs_ros  # noqa: F401

# isort: split
import pytest
from support.graph import point
from support.sensors import POINT, point_sensors

from rsm_scheduler.drivers import topics
from rsm_scheduler.ros import qos

BARE_POINT = "geometry_msgs/msg/Point"
UNNEEDED = ("matplotlib", "rosbags", "pyulog", "scipy", "joblib", "tqdm", "sqlite3")


def test_scheduler_and_filter_import_only_what_they_need(write_config, tmp_path):
    script = (
        "import sys, rsm_scheduler.ros.nodes.composed as it, rsm_scheduler.config.load as load;"
        "load.load_config(sys.argv[1]); print(*sys.modules)"
    )
    command = sys.executable, "-c", script, write_config()
    modules = subprocess.check_output(command, cwd=tmp_path, text=True).split()
    assert "rsm_scheduler.ros.nodes.scheduler" in modules
    barred = (*UNNEEDED, "rsm_scheduler.simulation", "rsm_scheduler.reporting")
    assert [name for name in modules if name.startswith(barred)] == []


def test_a_running_node_has_not_loaded_the_message_generator(rig, write_config):
    rig.environment["PYTHONPROFILEIMPORTTIME"] = "1"
    reports = rig.records(topics.REPORT)
    node = rig.start_node("composed", write_config(sensors=point_sensors()))
    rig.wait(lambda: reports)
    imports = rig.output(node)
    assert "rosidl_generator_py" in imports and "rosidl_parser.parser" not in imports


@pytest.mark.parametrize("executor", ["events", "standard"])
def test_every_sample_is_logged_and_arrival_times_are_kept(rig, write_config, executor):
    """Those of a wait for the cycle's end. Those of b, and c without a header, must not."""
    sensors = point_sensors("a", qos="reliable") + point_sensors("b", stamp="arrival")
    sensors += point_sensors("c", message=BARE_POINT, field=["x", "y"])
    rig.repeat("c", BARE_POINT, lambda: point([1, 2]).point)
    logs, numbers = rig.records(topics.INPUTS, profile=qos.reliable(100)), count()
    burst = rig.node.create_publisher(type(point([0, 0])), "a", qos.reliable(1000))
    rig.repeat("b", POINT, lambda: point([1, 2], stamp=0))
    rig.environment["RSM_EXECUTOR"] = executor
    rig.start_node("filter", write_config(sensors=sensors))

    def samples(log, name):
        return [sample for sample in log.samples if sample.sensor == name]

    def has_earlier_sample(name, log):
        return any(2 * 10**7 < log.time - it.time < 6 * 10**7 for it in samples(log, name))

    def send():
        burst.publish(point([next(numbers), 0], time.time_ns()))

    rig.wait(lambda: send() or any(samples(log, "a") for log in logs))
    first = next(numbers) + 1
    for _ in range(60):
        send()
    wanted = set(range(first, first + 60))
    rig.wait(lambda: wanted <= {it.value[0] for log in logs for it in samples(log, "a")})
    # Had they waited too, they would all be stamped at the end of a cycle.
    for name in "bc":
        assert rig.wait_for_new(logs, partial(has_earlier_sample, name))
