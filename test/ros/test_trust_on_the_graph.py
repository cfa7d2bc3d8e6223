"""Lying sensors, a lost vehicle and the IMU, with the probe as the drivers."""

import signal
import time

import support.needs_ros  # noqa: F401

# isort: split
import numpy as np
import pytest
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu, Range
from support.graph import is_near, point
from support.runs import cycles, summary
from support.sensors import POINT, point_sensors
from visualization_msgs.msg import Marker

from rsm_scheduler.drivers import topics
from rsm_scheduler.ros.encoding import set_stamp, set_vector


def stamped(message):
    set_stamp(message.header.stamp, time.time_ns())
    return message


@pytest.mark.parametrize("estimator", [{}, {"external_odometry": "theirs"}])
def test_a_liar_is_named_kept_from_the_relay_and_taken_back(rig, write_config, estimator):
    generator, places = np.random.default_rng(0), {name: np.array([1.0, 2]) for name in "abcd"}
    for name in places:
        rig.repeat(name, POINT, lambda n=name: point(places[n] + generator.normal(0, 0.1, 2)), 0.05)
    theirs = Odometry()
    theirs.pose.pose.orientation.w = 1.0
    set_vector(theirs.pose.pose.position, [1, 2])
    theirs.pose.covariance = theirs.twist.covariance = 0.01 * np.eye(6).ravel()
    rig.repeat("theirs", topics.ODOMETRY_MESSAGE, lambda: stamped(theirs), 0.05)
    sensors = point_sensors("abcd", timeout=5)
    sensors[0]["relay_topic"] = "a/out"
    relayed, reports = rig.listen("a/out", POINT), rig.records(topics.REPORT)
    statuses = rig.statuses()
    rig.launch("deploy", config=write_config(rate=20, alpha=3, sensors=sensors, filter=estimator))
    rig.wait_for_new(reports, lambda report: len(report.delivered) == 3, count=30)
    rig.wait_for_new(relayed)

    places["a"] += 30
    rig.wait_for_status(statuses, "scheduler: sensor a", "suspect")
    rig.wait_for_new(reports, lambda it: it.suspects == ("a",) and "a" not in it.active)
    assert is_near([1, 2], 1)(reports[-1]) and max(it.point.x for it in relayed) < 2
    places["a"] -= 30
    assert rig.wait_for_new(relayed, count=10).point.x < 2
    rig.wait_for_new(reports, lambda report: not report.suspects)


def test_the_protection_level_is_published_and_drawn_while_there_is_one(rig, write_config):
    generator = np.random.default_rng(0)
    drivers = [
        rig.repeat(it, POINT, lambda: point(generator.normal(0, 0.1, 2)), 0.05) for it in "ab"
    ]
    integrities = rig.records(topics.INTEGRITY)
    markers = rig.listen("visualization/markers", "visualization_msgs/msg/MarkerArray")
    config = write_config(rate=20, sensors=point_sensors("ab"), integrity={"alert_limit": 2})
    rig.launch("deploy", config=config, out="run")

    def drawn(message):
        return next(it for it in message.markers if it.ns == "protection")

    assert 0.1 < rig.wait_for_new(integrities, lambda it: it.usable).horizontal_protection_level < 2
    rig.wait_for_new(markers, lambda it: 0.2 < drawn(it).scale.x < 4)
    drivers[1].cancel()
    last = rig.wait_for_new(integrities, lambda it: it.horizontal_protection_level == np.inf)
    assert not last.usable and "alert limit" in last.reason
    rig.wait_for_new(markers, lambda it: drawn(it).action == Marker.DELETE)


def test_a_respawned_filter_finds_the_vehicle_from_its_ranges(rig, write_config):
    anchors = {"a": [0, 0], "b": [20, 0], "c": [0, 20], "d": [20, 20]}
    vehicle, sensors = np.array([14.0, 5]), []
    for name, place in anchors.items():
        keys = {"topic": name, "message": "sensor_msgs/Range", "position": place}
        sensors.append({"name": name, "type": "range", "std": 0.1, **keys})

        def measure(place=place):
            return stamped(Range(range=float(np.linalg.norm(vehicle - place)), max_range=99.0))

        rig.repeat(name, "sensor_msgs/msg/Range", measure, 0.05)
    reports = rig.records(topics.REPORT)
    launcher = rig.launch("deploy", config=write_config(rate=10, alpha=3, sensors=sensors))
    rig.wait_for_new(reports, is_near(vehicle))
    victim = next(node for node in launcher.children() if "filter_node" in " ".join(node.cmdline()))
    victim.kill()
    rig.wait(lambda: not victim.is_running())
    vehicle[:], killed = [-6, 31], time.time_ns()
    rig.wait_for_new(reports, lambda it: it.time > killed and is_near(vehicle)(it), count=3)
    for report in (it for it in reports if it.time > killed and it.delivered):
        stds = np.sqrt(report.covariance.reshape(4, 4).diagonal()[:2])
        assert report.problem or (np.abs(report.state[:2] - vehicle) < 3 * stds).all()


def test_an_imu_drives_the_prediction_until_it_stops_and_the_run_repeats(
    rig, rsm, write_config, tmp_path
):
    pytest.importorskip("rosbags", reason="bags need the rosbags library")
    imu = Imu()
    imu.orientation.w = 1.0
    set_vector(imu.linear_acceleration, [0, 0, 9.81])
    timer = rig.repeat("imu", "sensor_msgs/msg/Imu", lambda: stamped(imu), 0.005)
    fixes = rig.drive("a")
    wiring = {"topic": "imu", "message": "sensor_msgs/Imu"}
    reports, statuses = rig.records(topics.REPORT), rig.statuses()
    config = write_config(sensors=point_sensors("a"), alpha=1, imu=wiring, attitude=wiring)
    launcher = rig.launch("deploy", config=config, record=True, out="run")
    rig.wait(lambda: len(rig.node.get_subscriptions_info_by_topic("/a")) == 2)  # With the recorder.
    rig.wait_for_new(reports, lambda it: it.delivered and not it.imu_problem, count=15)
    fixes.cancel()
    imu.linear_acceleration.x = 4.0
    rig.wait_for_new(reports, lambda report: report.state[2] > 3 and abs(report.state[3]) < 1)
    timer.cancel()
    rig.wait_for_status(statuses, "filter: status", "running without the IMU")
    assert rig.finish(launcher, signal.SIGINT) == 0

    rsm("replay", tmp_path / "run/config.yaml", tmp_path / "run/bag", "--out", tmp_path / "again")
    flown, again = ([row["x"] for row in cycles(tmp_path / name)] for name in ("run", "again"))
    shared = min(len(flown), len(again))
    assert flown[:shared] == again[:shared] and shared > 20
    assert summary(tmp_path / "again")["cycles_without_imu"]
