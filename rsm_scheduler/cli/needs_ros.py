"""Says what is missing when a verb needs ROS."""

from importlib import import_module

from rsm_scheduler.errors import InputError


def require_ros(verb: str) -> None:
    for module, remedy in (
        ("rclpy", "ROS 2 (rclpy): source its setup.bash, or use 'make build' and 'tools/env'"),
        ("rsm_scheduler.msg", "the package's messages: build it with colcon, and source that"),
    ):
        try:
            import_module(module)
        except ImportError:
            raise InputError(f"'rsm {verb}' needs {remedy}") from None
