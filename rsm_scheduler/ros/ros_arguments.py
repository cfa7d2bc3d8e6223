"""Starts rclpy, and says in one line what is wrong with its --ros-args."""

import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryFile

import rclpy
from rclpy.logging import LoggingSeverity, get_logger_effective_level, set_logger_level
from rclpy.signals import SignalHandlerOptions

from rsm_scheduler.errors import InputError

USAGE = "write them as --ros-args -p NAME:=VALUE -r OLD:=NEW -r __ns:=/NAMESPACE --log-level info"


def init_ros(arguments: Sequence[str] | None) -> None:
    arguments = sys.argv if arguments is None else arguments
    if obstacle := _log_folder_obstacle():
        print(f"warning: {obstacle}, so there are no log files; set ROS_LOG_DIR", file=sys.stderr)
        arguments = [*arguments, "--ros-args", "--disable-external-lib-logs"]
    set_logger_level("rcl", LoggingSeverity.FATAL)  # It would log the error as well as raise it.
    try:
        rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
    except (RuntimeError, UnicodeError) as error:
        raise InputError(_explain(error)) from None
    finally:
        if get_logger_effective_level("rcl") == LoggingSeverity.FATAL:  # Unless they set a level.
            set_logger_level("rcl", LoggingSeverity.UNSET)


def _log_folder_obstacle() -> str:
    """ROS refuses to start without its log folder, which a service's account often lacks."""
    ros_home = os.environ.get("ROS_HOME") or "~/.ros"
    folder = os.environ.get("ROS_LOG_DIR") or f"{ros_home}/log"
    if folder.startswith("~"):
        if not os.environ.get("HOME"):
            return "HOME is not set"
        folder = os.environ["HOME"] + folder[1:]
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        with TemporaryFile(dir=folder):
            return ""
    except OSError as error:
        return f"cannot write to {folder} ({error.strerror})"


def _explain(error: Exception) -> str:
    # Without the places in rcl's source, and its lexer's account of itself.
    cause = re.sub(r", at \S+:\d+|\. Error: Expected lexeme.*", "", " ".join(str(error).split()))
    cause = cause.removeprefix("failed to initialize rcl: ")
    if found := re.search(r"'--params-file (.*)'\. Error: (.*)", cause):
        return _explain_parameter_file(*found.groups())
    if type(error).__name__ == "UnknownROSArgsError":  # Only rclpy's private module has the class.
        return f"unknown ROS arguments {cause}; {USAGE}"
    if cause.startswith("Couldn't parse"):
        return f"bad ROS arguments: {cause}; {USAGE}"
    return f"cannot start ROS: {cause}"


def _explain_parameter_file(path: str, cause: str) -> str:
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        return f"--params-file {path}: {error.strerror}"
    if b"ros__parameters" in content:
        return f"--params-file {path}: {cause}"
    return f"{path} is no ROS parameter file; give a configuration as --ros-args -p config:={path}"
