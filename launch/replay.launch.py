"""A bag's inputs played into a live scheduler and filter. Needs bag:=FOLDER."""

from launch import LaunchDescription
from rsm_scheduler.ros.launching.description import launch_description


def generate_launch_description() -> LaunchDescription:
    return launch_description("replay")
