"""The filter takes its messages once a cycle. Here the test ends the cycles, and not a timer."""

import time
from types import SimpleNamespace
from unittest.mock import Mock

import support.needs_ros  # noqa: F401

# isort: split
import pytest
import rclpy
from rclpy.duration import Duration
from rclpy.executors import SingleThreadedExecutor
from rclpy.publisher import Publisher
from support.graph import point
from support.sensors import point_sensors

from rsm_scheduler.config.load import load_config
from rsm_scheduler.cycle.filtering.estimator import Estimator
from rsm_scheduler.drivers import topics
from rsm_scheduler.ros import batch, qos
from rsm_scheduler.ros.datum_file import DatumFile
from rsm_scheduler.ros.lifecycle import ManagedNode
from rsm_scheduler.ros.pacing import live


class Bench:
    """A live filter of one reliable sensor, on the standard executor."""

    def __init__(self, rig, config):
        rclpy.init(args=[], domain_id=int(rig.environment["ROS_DOMAIN_ID"]))
        rig.callback(rclpy.try_shutdown)
        node, self.executor = ManagedNode("filter", None), SingleThreadedExecutor()
        rig.callback(node.destroy_node)
        rig.callback(self.executor.shutdown)
        self.executor.add_node(node)
        node.ports.every = lambda _, tick: setattr(self, "end_cycle", tick)
        estimator = Estimator(config.system)
        self.pacing = live.LivePacing(node.ports, config, estimator, DatumFile(""), recorded=True)
        self.pacing.start()
        self.logs = rig.records(topics.INPUTS, profile=qos.reliable(100))
        self._driver = rig.node.create_publisher(type(point([0, 0])), "a", qos.reliable(100))
        rig.wait(lambda: self.send() or self.end_cycle() or self.samples())
        self.send()
        self.end_cycle()

    def send(self, x=0):
        self.publish(point([x, 0]))

    def publish(self, message):
        self._driver.publish(message)
        assert self._driver.wait_for_all_acked(Duration(seconds=30))

    def samples(self):
        return [sample for log in self.logs for sample in log.samples]


@pytest.fixture
def bench(rig, write_config):
    def make(**keys):
        sensors = point_sensors("a", qos="reliable", **keys)
        return Bench(rig, load_config(write_config(alpha=1, sensors=sensors)))

    return make


def test_a_message_that_waits_does_not_keep_the_executor_awake(bench):
    filter_ = bench()
    filter_.send()
    # The executor asks for its nodes before each wait.
    filter_.executor.get_nodes = waits = Mock(wraps=filter_.executor.get_nodes)
    for _ in range(4):
        filter_.executor.spin_once(timeout_sec=0.05)
    assert 4 <= waits.call_count < 30


def test_no_topic_has_an_event_handler_that_could_crash_the_executor(bench):
    (node,) = bench().executor.get_nodes()
    ours = [it for it in node.publishers if it.topic_name.startswith("/filter/")]
    ours += [*node.subscriptions, *node.ports.batch.hidden]
    assert "/a" in {it.topic_name for it in ours}
    assert [it.topic_name for it in ours if it.event_handlers] == []


def test_the_executor_takes_over_if_rclpy_cannot_hand_over_a_batch(rig, bench, monkeypatch, caplog):
    filter_ = bench()
    monkeypatch.setattr(batch, "_queued", Mock(side_effect=TypeError("another signature")))
    filter_.send(7)

    def is_heard():
        filter_.executor.spin_once(timeout_sec=0.05)
        filter_.end_cycle()
        return any(it.value[0] == 7 for it in filter_.samples())

    rig.wait(is_heard)
    assert caplog.text.count("hands over messages one by one") == 1


def test_what_a_busy_executor_left_is_collected_with_its_own_arrival_time(rig, bench):
    filter_, spans = bench(stamp="arrival"), []
    for x in range(1, 6):
        before = time.time_ns()
        filter_.send(x)
        spans.append((before, time.time_ns()))
    filter_.end_cycle()
    late = rig.wait(lambda: [it for it in filter_.samples() if it.value[0]])
    assert [it.value[0] for it in late] == [1, 2, 3, 4, 5]
    assert all(start <= it.time <= end for it, (start, end) in zip(late, spans, strict=True))


def test_only_latched_topics_are_published_without_a_listener(rig, bench, monkeypatch):
    filter_, published, publish = bench(), set(), Publisher.publish
    monkeypatch.setattr(
        Publisher, "publish", lambda it, data: published.add(it.topic_name) or publish(it, data)
    )
    filter_.end_cycle()
    assert {"/filter/report", "/filter/integrity"} <= published
    assert "/filter/odometry" not in published
    odometry = rig.listen(topics.ODOMETRY, topics.ODOMETRY_MESSAGE)
    rig.wait(lambda: filter_.end_cycle() or odometry)


def test_a_stamp_that_no_header_can_hold_does_not_cost_the_log_its_cycle(rig, bench):
    filter_, wild = bench(), point([7, 0])
    wild.header.stamp.sec, wild.header.stamp.nanosec = 2**31 - 1, 2 * 10**9
    filter_.publish(wild)
    filter_.end_cycle()
    (logged,) = rig.wait(lambda: [it for it in filter_.samples() if it.value[0]])
    assert logged.time == 2**31 * 10**9 - 1


@pytest.mark.parametrize(
    ("gaps", "rate"), [([0.1] * 60, 0), ([0.1] * 40 + [5] + [0.1] * 20, 0), ([0.125] * 60, 8)]
)
def test_a_rate_that_is_not_kept_is_noticed_and_one_stall_is_not(bench, monkeypatch, gaps, rate):
    filter_, clock = bench(), SimpleNamespace(time_ns=time.time_ns, now=0.0)
    clock.monotonic = lambda: clock.now
    monkeypatch.setattr(live, "time", clock)
    for gap in gaps:
        clock.now += gap
        filter_.end_cycle()
    assert filter_.pacing.reduced_rate() == rate
