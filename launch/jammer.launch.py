"""A UAV crosses a field of sensors, while a jammer hunts those that are active."""

from launch import LaunchDescription
from rsm_scheduler.ros.launching.description import launch_description


def generate_launch_description() -> LaunchDescription:
    return launch_description("jammer")
