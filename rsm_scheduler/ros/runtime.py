"""Starts a process's nodes, spins them, and ends them cleanly on a signal."""

import faulthandler
import gc
import logging
import os
import signal
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib import import_module
from typing import Any, Protocol

import rclpy
from rclpy.exceptions import InvalidNamespaceException, ParameterException
from rclpy.executors import SingleThreadedExecutor

from rsm_scheduler.errors import InputError
from rsm_scheduler.ros.ports import Ports
from rsm_scheduler.ros.ros_arguments import init_ros

TEARDOWN_SECONDS = 5.0
STDERR = 2


class Program(Protocol):
    node: Any
    ports: Ports
    exit_status: int | None  # set to end the process

    def close(self) -> None:
        """Complete what must outlive the process. Its ports are closed afterwards."""


class _RosLog(logging.Handler):
    def __init__(self, node: Any) -> None:
        super().__init__()
        self._logger = node.get_logger()

    def emit(self, record: logging.LogRecord) -> None:
        self._logger.warning(record.getMessage())


def make_executor() -> Any:
    """The events executor where rclpy has one, since it halves a node's CPU use."""
    if os.environ.get("RSM_EXECUTOR") != "standard":
        with suppress(ImportError):
            from rclpy.experimental import EventsExecutor

            return EventsExecutor()
    return SingleThreadedExecutor()


def _skip_message_generator() -> None:
    """The package that loads messages also imports their generator if it can, at 3 MB or more."""
    generator = "rosidl_generator_py.generate_py_impl"
    if generator not in sys.modules:
        sys.modules[generator] = None  # type: ignore[assignment]
        with suppress(ImportError):  # If it insists, it is imported whole with the first message.
            import_module("rosidl_generator_py")
        del sys.modules[generator]


def run(make: Callable[[], Program], arguments: Sequence[str] | None = None) -> int:
    return run_together([make], arguments)


def run_together(
    makers: Sequence[Callable[[], Program]],
    arguments: Sequence[str] | None = None,
    between_callbacks: Callable[[], None] = lambda: None,
) -> int:
    """On one thread, until one of them ends. The core's warnings go to the first one's log."""
    # A signal only sets a flag, so a cycle that has begun is always finished.
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: signals.append(number))
    _skip_message_generator()
    try:
        init_ros(arguments)
        programs = [make() for make in makers]
    except (InputError, ParameterException, InvalidNamespaceException) as error:
        print(f"error: {error}", file=sys.stderr)
        rclpy.try_shutdown()
        return 2
    logger = logging.getLogger("rsm_scheduler")
    logger.addHandler(_RosLog(programs[0].node))
    logger.propagate = False
    executor = make_executor()
    for program in programs:
        executor.add_node(program.node)
    gc.freeze()  # A collection that went through all the imports would take longer than a cycle.
    try:
        while not signals and all(program.exit_status is None for program in programs):
            executor.spin_once(timeout_sec=0.2)
            between_callbacks()
    finally:
        for program in programs:
            program.close()
        _leave_the_graph(programs, executor)
    # Python restores the default handlers as it exits, and a second signal would then be fatal.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    return max(program.exit_status or 0 for program in programs)


def _leave_the_graph(programs: Sequence[Program], executor: Any) -> None:
    """The middleware may hang here (rmw_fastrtps PR 890), while it holds Python's lock.

    This watchdog needs no such lock. It says where the process stood, and ends it with status 1.
    """
    faulthandler.dump_traceback_later(TEARDOWN_SECONDS, exit=True, file=STDERR)
    try:
        for program in programs:
            program.ports.close()
        executor.shutdown()
        for program in programs:
            program.node.destroy_node()
        rclpy.shutdown()
    finally:
        faulthandler.cancel_dump_traceback_later()


def drain(node: Any, received: Callable[[], int]) -> None:
    """Take what is still on its way, until a moment passes with nothing new."""
    give_up, quiet_from, count = time.monotonic() + 3, time.monotonic(), received()
    while time.monotonic() < min(give_up, quiet_from + 0.3):
        node.executor.spin_once(timeout_sec=0.05)
        if received() != count:
            quiet_from, count = time.monotonic(), received()
