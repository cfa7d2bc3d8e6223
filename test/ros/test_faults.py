"""Faults in the graph itself. For a message's content, see test_estimator and test_drivers."""

import signal
import time
from itertools import count

import support.needs_ros  # noqa: F401

# isort: split
import numpy as np
import pytest
from rclpy.serialization import serialize_message
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import NavSatFix
from support.graph import is_near, point
from support.sensors import POINT, point_sensors

from rsm_scheduler.cycle import messages
from rsm_scheduler.drivers import topics
from rsm_scheduler.ros import qos
from rsm_scheduler.ros.encoding import encode, message_class, set_stamp

SECOND = messages.SECOND


def start_pair(rig, config, **parameters):
    return [rig.start_node(name, config, **parameters) for name in ("scheduler", "filter")]


def counts(status):
    return {value.key: int(value.value) for value in status.values}


def test_bad_samples_clocks_and_qos_are_reported_and_change_nothing(rig, write_config):
    sensors = point_sensors(["good", "nan", "zero", "ahead", "late", "strict", "arrival"])
    sensors[5]["qos"], sensors[6]["stamp"] = "reliable", "arrival"
    rig.drive("good"), rig.drive("nan", [np.nan, 0]), rig.drive("strict", [9, 9])
    rig.drive("zero", [9, 9], stamp=0), rig.drive("arrival", stamp=0)
    rig.repeat("ahead", POINT, lambda: point([9, 9], time.time_ns() + 3600 * SECOND))
    rig.repeat("late", POINT, lambda: point([9, 9], time.time_ns() - 2 * SECOND))
    statuses, reports = rig.statuses(), rig.records(topics.REPORT)
    _, filter_node = start_pair(rig, write_config(alpha=7, sensors=sensors))
    for name, kind in (
        ("nan", "invalid"),
        ("zero", "bad_stamp"),
        ("ahead", "bad_stamp"),
        ("late", "late"),
    ):
        assert counts(rig.wait_for_status(statuses, f"filter: input {name}", kind))[kind] > 0
    rig.wait_for_status(statuses, "filter: topic strict", "QoS mismatch")
    assert is_near([1, 2], 0.01)(
        rig.wait_for_new(reports, lambda r: set(r.delivered) == {"good", "arrival"})
    )
    assert "ahead: its stamp is +3" in rig.output(filter_node)


@pytest.mark.parametrize("executor", ["events", "standard"])
def test_no_message_ends_a_node(rig, write_config, executor):
    rig.environment["RSM_EXECUTOR"] = executor
    rig.drive("a")
    reports = rig.records(topics.REPORT)
    nodes = start_pair(rig, write_config(rate=20, sensors=point_sensors()))
    rig.wait_for_new(reports, lambda report: not report.fallback and is_near([1, 2])(report))

    odd, now = np.array([np.nan, np.inf, 1e308, -1, 0]), time.time_ns()
    samples = [
        messages.Sample(now, 0, name, odd[:n], odd[n:], odd)
        for n, name in enumerate(["a", "b", "c", "?"])
    ]
    nonsense = {
        topics.MEASUREMENTS: messages.Measurements(-now, 2**63, "", tuple(samples), odd),
        topics.DESCRIPTIONS: messages.SensorDescription(
            0, 0, "x" * 9000, False, "linear", odd, odd, -1, odd
        ),
        topics.HEALTH: messages.SensorHealth(0, 0, "", ("",), ("?",) * 5000),
        topics.FAILURES: messages.SensorFailures(0, 0, "", ("?",)),
        topics.ACTIVATION: messages.Activation(0, 0, ("?", "a", "a"), benched=("?",), state=odd),
        topics.REPORT: messages.FilterReport(0, 0, odd, odd, failed=("?",), noise_sensors=("a",)),
    }
    wires = [
        (topic.name, topic.message, serialize_message(encode(it))) for topic, it in nonsense.items()
    ]
    wires.append(("b", POINT, serialize_message(point([np.nan, np.inf]))))
    huge = point([9, 9])
    huge.header.frame_id = "x" * 70_000
    flood = rig.repeat("c", POINT, lambda: huge)
    rig.wait(lambda: "dropped a message" in rig.output(nodes[1]))
    flood.cancel()
    rig.node.destroy_subscription(next(iter(rig.node.subscriptions)))  # The probe has no guard.
    odometry = rig.listen(topics.ODOMETRY, topics.ODOMETRY_MESSAGE)
    for name, message, data in wires:
        publisher = rig.node.create_publisher(message_class(message), name, qos.LOSSLESS)
        rig.wait(publisher.get_subscription_count)
        for wire in (data, data[:14], data[:4] + b"\xff" * 40):
            publisher.publish(wire)
            rig.wait_for_new(odometry, count=2)
        rig.node.destroy_publisher(publisher)

    activations = rig.records(topics.ACTIVATION)
    rig.wait_for_new(activations, lambda activation: "a" in activation.active, count=5)
    assert rig.wait_for_new(odometry).pose.pose.position.y == pytest.approx(2, abs=0.01)
    assert [rig.finish(node, signal.SIGTERM) for node in nodes] == [0, 0]
    assert "not handled" in rig.output(nodes[0])


def test_a_simulated_clock_that_starts_late_freezes_and_loops(rig, write_config):
    statuses, reports = rig.statuses(), rig.records(topics.REPORT)
    heard, certificates = rig.records(topics.INPUTS), rig.records(topics.CERTIFICATE)
    start_pair(
        rig,
        write_config(sensors=point_sensors(timeout=0.35), filter={"late_window": 5}),
        use_sim_time=True,
    )
    clock = rig.node.create_publisher(Clock, "/clock", 10)
    drivers = [rig.node.create_publisher(message_class(POINT), name, 10) for name in "ab"]
    rig.wait_for_status(statuses, "filter: status", "waiting for /clock")
    assert not reports

    def tick(now, position):
        for driver in drivers if position else ():
            driver.publish(point(position, now))
        message = Clock()
        set_stamp(message.clock, now)
        clock.publish(message)

    def finish_cycle(now):
        # The certificate is sent after the activation, which has then left for the filter too.
        rig.wait(lambda: all(it and it[-1].time == now for it in (reports, certificates)))

    def play(steps):
        for step in steps:
            now = 100 * SECOND + step * SECOND // 10
            tick(now, [step**2 / 100, 1] if 0 < step <= 12 else None)
            finish_cycle(now)

    # Another stretch of time comes first, and lasts until everyone has found everyone else.
    times = count(500 * SECOND, SECOND // 10)
    ticking = rig.node.create_timer(0.05, lambda: tick(next(times), [7, 7]))
    rig.wait_for_new(heard, lambda it: it.activations and len({s.sensor for s in it.samples}) == 2)
    rig.wait_for_new(certificates)
    ticking.cancel()
    finish_cycle(next(times) - SECOND // 10)
    reports.clear()

    play(range(6))
    del statuses["filter: status"]
    rig.wait_for_status(statuses, "filter: status", "waiting for /clock")
    play(range(6, 14))
    first, reports[:] = list(reports), []
    play(range(14))
    assert not any(report.failed for report in (*first, *reports))
    assert [(r.cycle, r.active) for r in reports] == [(r.cycle, r.active) for r in first]
    assert reports[-1].state == pytest.approx(first[-1].state) and first[-1].state[0] > 1


def test_each_node_is_killed_and_the_estimate_recovers(rig, write_config):
    scenario = {"mission": "land", "cycles": 10**6, "lockstep": False, "onboard": ["c"]}
    # The spare sensor is dead. A working one could keep a returning one's slot for a minute.
    stds = {"a": 0.1, "b": 0.2, "c": 0.3, "spare": 1}
    config = write_config(
        rate=20,
        alpha=3,
        sensors=[{"name": name, "type": "position", "std": std} for name, std in stds.items()],
        faults=[{"sensor": "spare", "loss": 1}],
        simulation=scenario,
        health={"timeout": 0.25, "max_backoff": 1},
    )
    reports, truths = rig.records(topics.REPORT), rig.records(topics.TRUTH)
    inputs, statuses = rig.records(topics.INPUTS), rig.statuses()
    launcher = rig.launch("navigation", config=config)

    def is_healthy(report):
        nearest = min(truths[-20:], key=lambda truth: abs(truth.time - report.time), default=None)
        scheduled = set(report.delivered) == {"a", "b", "c"} and not report.fallback
        return scheduled and nearest and is_near(nearest.state[:2], 0.5)(report)

    def process_of(name):
        return next(
            (n for n in launcher.children() if f"{name}_node" in " ".join(n.cmdline())), None
        )

    for name in ("scheduler", "filter", "wsn", "uav"):
        rig.wait_for_new(reports, is_healthy, count=5)
        victim = process_of(name)
        victim.kill()
        if name == "scheduler":
            assert rig.wait_for_new(reports, lambda report: report.fallback).active == tuple(stds)
            rig.wait_for_status(statuses, "filter: status", "fallback: using every sensor")
            # The first activation that reaches the filter ends the fallback at once.
            heard = rig.wait_for_new(inputs, lambda cycle: cycle.activations)
            report = rig.wait(lambda c=heard.cycle: [r for r in reports if r.cycle == c])[0]
            assert not report.fallback and report.active == heard.activations[-1].active
        rig.wait(lambda name=name, victim=victim: not victim.is_running() and process_of(name))
        restarted = time.time_ns()
        rig.wait_for_new(reports, lambda r, t=restarted: r.time > t and is_healthy(r))
    assert all(np.isfinite(report.state).all() for report in reports)


def test_a_respawned_filter_keeps_the_origin_that_it_took_from_the_first_fix(rig, write_config):
    sensor = {"name": "gps", "type": "position", "std": 0.1, "topic": "fix", "message": "NavSatFix"}
    fix = NavSatFix(latitude=47.0, longitude=8.0)
    fix.status.status = 0
    rig.repeat("fix", "sensor_msgs/msg/NavSatFix", lambda: fix)
    reports = rig.records(topics.REPORT)
    config = write_config(rate=20, alpha=1, sensors=[sensor | {"stamp": "arrival"}])
    launcher = rig.launch("deploy", config=config)
    rig.wait_for_new(reports, lambda report: report.delivered, count=10)
    fix.latitude = 47.001
    rig.wait_for_new(reports, is_near([0, 111.17], 1))
    victim = next(node for node in launcher.children() if "filter_node" in " ".join(node.cmdline()))
    victim.kill()
    rig.wait(lambda: not victim.is_running())
    killed = time.time_ns()
    report = rig.wait_for_new(reports, lambda report: report.time > killed and report.delivered)
    assert report.fix == pytest.approx([0, 111.17], abs=0.01)
