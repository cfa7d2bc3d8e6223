"""The scheduler and the filter on real drivers, restarted if they end. Needs config:=FILE."""

from launch import LaunchDescription
from rsm_scheduler.ros.launching.description import launch_description


def generate_launch_description() -> LaunchDescription:
    return launch_description("deploy")
