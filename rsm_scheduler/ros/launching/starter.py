"""Starts a graph's processes without `ros2 launch`, and leaves none of them behind."""

import ctypes
import json
import signal
import subprocess
import sys
import time
from contextlib import suppress

from rsm_scheduler.ros.launching.bag_commands import installed_executable
from rsm_scheduler.ros.launching.graph import RESPAWN_DELAY, Graph, Process

GRACE = 10.0
PR_SET_PDEATHSIG = 1


def command_of(graph: Graph, process: Process) -> list[str]:
    command = list(process.command) or [installed_executable(process.executable)]
    if not process.takes_ros_arguments:
        return command
    command += ["--ros-args", "-r", f"__ns:={graph.namespace}", *graph.log_arguments(process)]
    if not process.nodes:
        command += ["-r", f"__node:={process.name}"]
    for name, value in process.parameters.items():
        # JSON is YAML, and its quotes keep a text such as "2025" a text.
        command += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
    return command


def run_graph(graph: Graph) -> int:
    """1 if a failure ended it, or if a process that writes files could not write them all."""
    children: dict[str, subprocess.Popen[bytes]] = {}
    try:
        has_failed = _supervise(graph, children)
    except KeyboardInterrupt:
        has_failed = False  # The usual way to end a graph.
    finally:
        _stop(list(children.values()))
    writers = (children[name] for name in ("monitor", "recorder") if name in children)
    return int(has_failed or any(it.returncode == 1 for it in writers))


def _supervise(graph: Graph, children: "dict[str, subprocess.Popen[bytes]]") -> bool:
    commands = {process.name: command_of(graph, process) for process in graph.processes}
    restarts, running = dict.fromkeys(commands, 0.0), set()
    while True:
        for process in graph.processes:
            name = process.name
            if name in restarts and time.monotonic() >= restarts[name]:
                del restarts[name]
                children[name] = _start(commands[name])
                running.add(name)
            if name not in running or (status := children[name].poll()) is None:
                continue
            running.remove(name)
            if status or process.respawn:
                print(f"rsm: {name} ended with status {status}", file=sys.stderr)
            if process.respawn:
                restarts[name] = time.monotonic() + RESPAWN_DELAY
            elif process.ends_graph(status):
                return bool(status)
        time.sleep(0.05)


def _start(command: list[str]) -> "subprocess.Popen[bytes]":
    # In a session of its own, Ctrl-C reaches it once, through us.
    return subprocess.Popen(
        command, stdin=subprocess.DEVNULL, start_new_session=True, preexec_fn=_end_with_parent
    )


def _end_with_parent() -> None:
    with suppress(AttributeError, OSError):  # Only Linux has it.
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGTERM)


def _stop(children: "list[subprocess.Popen[bytes]]") -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    for child in children:
        child.send_signal(signal.SIGINT)
    deadline = time.monotonic() + GRACE
    for child in children:
        try:
            child.wait(max(0.0, deadline - time.monotonic()))
        except subprocess.TimeoutExpired:
            child.kill()
            child.wait()
