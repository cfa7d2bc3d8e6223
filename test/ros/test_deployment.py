"""The scheduler and the filter on the machine's clock, with the probe as their drivers."""

import signal
import time

import support.needs_ros  # noqa: F401

# isort: split
import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import DescribeParameters
from std_srvs.srv import SetBool
from support.graph import is_near, point
from support.runs import summary, table
from support.sensors import POINT, point_sensors

from rsm_scheduler.cycle.messages import (
    Measurements,
    Sample,
    SensorDescription,
    SensorFailures,
    SensorHealth,
)
from rsm_scheduler.drivers import topics
from rsm_scheduler.ros import qos
from rsm_scheduler.ros.encoding import set_stamp, set_vector


def has_active(*names):
    return lambda message: set(message.active) == set(names)


@pytest.fixture
def deploy(rig, write_config):
    def deploy(drivers="abc", sensors=None, out="", **keys):
        rig.drivers = {name: rig.drive(name) for name in drivers}
        rig.reports = rig.records(topics.REPORT)
        config = write_config(rate=20, sensors=sensors or point_sensors(timeout=0.5), **keys)
        return rig.launch("deploy", config=config, out=out)

    return deploy


def test_best_effort_drivers_give_a_scheduled_estimate_and_health_steers_it(rig, deploy):
    statuses, odometry = rig.statuses(), rig.listen(topics.ODOMETRY, topics.ODOMETRY_MESSAGE)
    launcher = deploy()
    rig.wait_for_new(odometry, lambda message: abs(message.pose.pose.position.y - 2) < 0.01)
    rig.wait_for_new(rig.reports, has_active("a", "b"))
    status = rig.wait_for_status(statuses, "scheduler: status", "running")
    assert {"ratio", "worst_position_std", "max_cycle_ms", "overruns"} <= {
        v.key for v in status.values
    }

    down = ["a"]
    rig.repeat_record(topics.HEALTH, lambda: SensorHealth(0, 0, "driver", ("a",), tuple(down)))
    rig.wait_for_new(rig.reports, has_active("b", "c"))
    rig.wait_for_status(statuses, "scheduler: sensor a", "reported down")
    broken = DiagnosticArray(
        status=[DiagnosticStatus(level=DiagnosticStatus.ERROR, hardware_id="b")]
    )
    rig.repeat("/diagnostics", topics.DIAGNOSTICS_MESSAGE, lambda: broken, 0.1)
    rig.wait_for_status(statuses, "scheduler: status", "protection is reduced")
    down.clear()
    broken.status[0].level = DiagnosticStatus.WARN
    rig.wait_for_new(rig.reports, has_active("a", "b"))

    rig.drivers["a"].cancel()
    rig.wait_for_new(rig.reports, has_active("b", "c"))
    rig.drivers["a"].reset()
    rig.wait_for_new(rig.reports, has_active("a", "b"))
    rig.repeat_record(topics.FAILURES, lambda: SensorFailures(0, 0, "driver", ("b",)))
    rig.wait_for_status(statuses, "scheduler: sensor b", "benched")
    assert rig.finish(launcher, signal.SIGINT) == 0


def test_a_sensor_joins_and_leaves(rig, deploy):
    deploy()
    joining = SensorDescription(0, 0, "new", type="position", covariance=np.array([1e-6]))
    announcer = rig.repeat_record(topics.DESCRIPTIONS, lambda: joining)
    sample = lambda: Sample(time.time_ns(), 0, "new", np.array([1.1, 2]))  # noqa: E731
    rig.repeat_record(topics.MEASUREMENTS, lambda: Measurements(0, 0, "driver", (sample(),)))
    assert "new" in rig.wait_for_new(rig.reports, is_near([1.1, 2], 0.005)).active
    announcer.cancel()
    rig.repeat_record(topics.DESCRIPTIONS, lambda: SensorDescription(0, 0, "new", leaving=True))
    assert rig.wait_for_new(rig.reports, has_active("a", "b")).roster == ()


def test_parameters_change_while_running_and_bad_changes_are_refused(rig, deploy):
    deploy()
    rig.wait_for_new(rig.reports, has_active("a", "b"))
    for name, value, cause in (
        ("beta", 3, "larger than alpha"),
        ("alpha", 2.5, "type"),
        ("alpha", -1, "alpha"),
        ("policy", "best", "choose from"),
        ("config", "other.yaml", "read-only"),
    ):
        result = rig.set_parameter("scheduler", name, value)
        assert not result.successful and cause in result.reason
    assert [rig.get_parameter("scheduler", name).integer_value for name in ("alpha", "beta")] == [
        2,
        0,
    ]
    assert rig.set_parameter("scheduler", "alpha", 1).successful
    assert rig.wait_for_new(rig.reports, has_active("a"))
    described = rig.call(DescribeParameters, "scheduler/describe_parameters", names=["alpha"])
    assert described.descriptors[0].description and described.descriptors[0].integer_range


def test_the_changes_of_one_request_are_judged_together(rig, deploy):
    deploy(alpha=3, beta=3)
    activations = rig.records(topics.ACTIVATION)
    rig.wait_for_new(activations)
    for request, expected in (
        ({"alpha": 2, "beta": 0}, [2, 0]),
        ({"beta": 3, "alpha": 3}, [3, 3]),
        ({"beta": 2, "alpha": 1}, [3, 3]),
        ({"beta": 0, "alpha": 2.5}, [3, 3]),
    ):
        results = rig.load_parameters("scheduler", **request)
        assert {each.successful for each in results} == {request["alpha"] == expected[0]}
        stored = [rig.get_parameter("scheduler", key).integer_value for key in ("alpha", "beta")]
        used = rig.wait_for_new(activations, count=5)
        assert stored == [used.alpha, used.beta] == expected


def test_strangers_on_the_health_topic_are_named_and_reported_failures_counted(rig, deploy):
    statuses, activations = rig.statuses(), rig.records(topics.ACTIVATION)
    launcher = deploy(out="run")
    rig.repeat_record(topics.HEALTH, lambda: SensorHealth(0, 0, "driver", unavailable=("aa",)))
    rig.repeat_record(topics.FAILURES, lambda: SensorFailures(0, 0, "driver", ("b",)))
    rig.wait_for_status(statuses, "scheduler: input aa", "unknown")

    def last_logged_decision():
        path = rig.folder / "run/cycles.csv"
        rows = table(path) if path.exists() else []
        return max((int(row["cycle"]) for row in rows if row["reduced_protection"]), default=0)

    rig.wait(last_logged_decision)  # The monitor may find the scheduler later than we do.
    last = rig.wait_for_new(activations, lambda activation: activation.reported_failed, count=20)
    rig.wait(lambda: last_logged_decision() >= last.cycle)
    assert rig.finish(launcher, signal.SIGINT) == 0
    assert "aa: sensors/health names it" in rig.output(launcher)
    found = summary(rig.folder / "run")
    assert found["failures"] >= 10 and not found["interrupted"]
    assert any(problem.startswith("Reported as failed: b (") for problem in found["problems"])


def test_a_bad_start_parameter_is_refused_by_name(rig, write_config):
    process = rig.start_node("scheduler", write_config(), alpha=2.5)
    assert rig.finish(process) == 2 and "alpha" in rig.output(process)


def test_flags_services_and_relays_follow_the_activation(rig, deploy):
    sensors = point_sensors(timeout=1000)
    sensors[2]["std"] = 30
    for sensor in sensors:
        name = sensor["name"]
        sensor |= {
            "enable_topic": f"{name}/on",
            "enable_service": f"{name}/set",
            "relay_topic": f"{name}/out",
        }
    asked = []

    def switch(request, response):
        asked.append(request.data)
        # The first call to switch it on is refused, and must be repeated.
        response.success = not request.data or asked.count(True) > 1
        return response

    rig.node.create_service(SetBool, "b/set", switch)  # The other two never answer.
    relayed = {name: rig.listen(f"{name}/out", POINT) for name in "ac"}
    deploy(sensors=sensors, filter={"fallback": "last"})
    rig.wait_for_new(rig.reports, has_active("a", "b"))
    flags = {name: rig.listen(f"{name}/on", "std_msgs/msg/Bool", qos.NEWEST) for name in "bc"}
    rig.wait(lambda: flags["b"] and flags["c"] and asked.count(True) > 1)
    rig.wait(lambda: flags["b"][-1].data and not flags["c"][-1].data)
    rig.wait_for_new(rig.reports, has_active("a", "b"), count=40)  # Past the first probes.
    relayed["c"].clear()
    assert rig.wait_for_new(relayed["a"], count=20).point.y == 2 and not relayed["c"]

    rig.repeat_record(topics.HEALTH, lambda: SensorHealth(0, 0, "driver", unavailable=("b",)))
    rig.wait(
        lambda: relayed["c"] and flags["c"][-1].data and not flags["b"][-1].data and not asked[-1]
    )


def test_another_filters_odometry_takes_the_place_of_ours(rig, deploy):
    sensors = [
        {"name": name, "type": "range", "std": 0.1, "position": place, "timeout": 1000}
        for name, place in (("east", [10, 0]), ("north", [0, 10]))
    ]
    theirs = Odometry()
    theirs.pose.pose.orientation.w = 1.0
    set_vector(theirs.pose.pose.position, [0.5, 0.25])
    theirs.pose.covariance = theirs.twist.covariance = np.eye(6).ravel()

    def estimate():
        set_stamp(theirs.header.stamp, time.time_ns())
        return theirs

    rig.repeat("odometry/filtered", topics.ODOMETRY_MESSAGE, estimate)
    deploy("", sensors, alpha=1, filter={"external_odometry": "odometry/filtered"})
    rig.wait_for_new(rig.reports, is_near([0.5, 0.25], 1e-9))
    for variances, best in (([9, 1], "east"), ([1, 9], "north")):
        theirs.pose.covariance = np.diag([*variances, 1.0, 1, 1, 1]).ravel()
        assert is_near([0.5, 0.25], 1e-9)(rig.wait_for_new(rig.reports, has_active(best), count=10))
    assert rig.node.count_publishers(topics.ODOMETRY) == 0


@pytest.mark.parametrize(
    ("frame", "level", "problem"),
    [
        (None, DiagnosticStatus.WARN, "external_odometry has stopped"),
        ("odom", DiagnosticStatus.ERROR, "is in the frame 'odom', and the sensors in 'map'"),
    ],
)
def test_another_filter_that_stops_or_changes_its_frame_is_reported(
    rig, deploy, frame, level, problem
):
    theirs, fix = Odometry(), point([1, 2])
    theirs.header.frame_id = fix.header.frame_id = "map"
    theirs.pose.pose.orientation.w = 1.0
    theirs.pose.covariance = theirs.twist.covariance = np.eye(6).ravel()
    rig.repeat("a", POINT, lambda: fix)
    their_filter = rig.repeat("odometry/filtered", topics.ODOMETRY_MESSAGE, lambda: theirs)
    statuses, certificates = rig.statuses(), rig.records(topics.CERTIFICATE)
    sensors = point_sensors("a", stamp="arrival")
    launcher = deploy("", sensors, alpha=1, filter={"external_odometry": "odometry/filtered"})
    rig.wait_for_new(certificates, lambda certificate: certificate.guaranteed_gain > 0)
    if frame:
        theirs.header.frame_id = frame
    else:
        their_filter.cancel()
    assert rig.wait_for_status(statuses, "filter: status", problem).level == level
    rig.wait_for_status(statuses, "scheduler: status", problem)
    certificate = rig.wait_for_new(certificates, count=3)
    assert np.isnan(certificate.worst_position_std) and problem in certificate.reason
    assert problem in rig.output(launcher)
    assert rig.wait_for_new(rig.reports, is_near([1, 2])).active == ("a",)


@pytest.mark.parametrize("name", ["scheduler", "filter"])
def test_the_lifecycle(rig, write_config, name):
    config = write_config(rate=20, sensors=point_sensors())
    activations = rig.records(topics.ACTIVATION)
    for each in ("scheduler", "filter"):
        rig.start_node(each, config, autostart=each != name)

    def change(transition):
        assert rig.call(
            ChangeState, f"{name}/change_state", transition=Transition(id=transition)
        ).success
        return rig.call(GetState, f"{name}/get_state").current_state.label

    rig.wait(lambda: rig.node.count_publishers("/diagnostics"))
    assert rig.call(GetState, f"{name}/get_state").current_state.label == "unconfigured"
    output = (topics.ACTIVATION if name == "scheduler" else topics.REPORT).name
    for _ in range(2):
        assert change(Transition.TRANSITION_CONFIGURE) == "inactive"
        assert change(Transition.TRANSITION_ACTIVATE) == "active"
        rig.wait_for_new(activations, count=3)
        assert change(Transition.TRANSITION_DEACTIVATE) == "inactive"
        rig.wait(lambda: not rig.node.count_publishers(output))
        assert change(Transition.TRANSITION_CLEANUP) == "unconfigured"


def test_two_vehicles_and_renamed_nodes_keep_to_themselves(rig, write_config):
    config, streams = write_config(rate=20, sensors=point_sensors()), {}
    for number in (1, 2):
        rig.drive(f"/uav{number}/a", [number, 0])
        streams[number] = rig.records(topics.REPORT, f"uav{number}")
    broken = DiagnosticArray(status=[DiagnosticStatus(level=DiagnosticStatus.ERROR, name="a")])
    rig.repeat("/diagnostics", topics.DIAGNOSTICS_MESSAGE, lambda: broken, 0.1)  # A third's.
    rig.launch("deploy", config=config, namespace="uav1", alpha=1)
    for name in ("scheduler", "filter"):
        rig.start_node(name, config, "-r", "__ns:=/uav2", "-r", f"__node:=my_{name}")
    for number, reports in streams.items():
        scheduled = lambda r, n=number: r.delivered == ("a",) and len(r.active) == n  # noqa: E731
        assert is_near([number, 0])(rig.wait_for_new(reports, scheduled, count=10))
