"""An ordinary rclpy node that has a deployment's traffic, and computes nothing.

Its argument is a pickle of what to subscribe to, and of what to publish how often.
"""

import pickle
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.qos import qos_profile_sensor_data

from rsm_scheduler.ros import qos
from rsm_scheduler.ros.runtime import make_executor


def publish_all(outputs: list[tuple[Any, Any]]) -> None:
    for publisher, message in outputs:
        publisher.publish(message)


def main() -> None:
    inputs, outputs = pickle.loads(Path(sys.argv[1]).read_bytes())
    rclpy.init(args=[])
    node, executor = rclpy.create_node("bare"), make_executor()
    for topic, kind in inputs.items():
        node.create_subscription(kind, topic, lambda _: None, qos_profile_sensor_data)
    for period, messages in outputs.items():
        pairs = [(node.create_publisher(type(it), topic, qos.NEWEST), it) for topic, it in messages]
        node.create_timer(period, partial(publish_all, pairs))
    executor.add_node(node)
    while rclpy.ok():
        executor.spin_once(timeout_sec=0.2)


if __name__ == "__main__":
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        main()
