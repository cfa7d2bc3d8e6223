"""A hundred simulated ground sensors track a UAV, under attack."""

from launch import LaunchDescription
from rsm_scheduler.ros.launching.description import launch_description


def generate_launch_description() -> LaunchDescription:
    return launch_description("tracking")
