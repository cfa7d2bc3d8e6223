"""Each node's share of a core at 50 Hz with 100 sensors."""

import time
from contextlib import ExitStack

from graphs import (
    collect_reports,
    free_running,
    node_command,
    own_node,
    running,
    spin_until,
    variant,
)
from measuring import at_most, fresh_folder

SECONDS = 15


def wait_until_fusing() -> None:
    with own_node("watcher") as node:
        reports = collect_reports(node)
        spin_until(node, lambda: sum(bool(report.delivered) for report in reports) > 100)


def main() -> None:
    folder = fresh_folder("cpu")
    for policy in ("ram", "refined"):
        config = variant("tracking", folder / f"{policy}.yaml", policy=policy, **free_running(50))
        with ExitStack() as stack:
            nodes = {
                name: stack.enter_context(running(node_command(name, config)))
                for name in ("scheduler", "filter", "uav", "wsn")
            }
            wait_until_fusing()
            for process in nodes.values():
                process.cpu_percent()
            time.sleep(SECONDS)
            for name, process in nodes.items():
                at_most(f"{name}, with policy {policy}", process.cpu_percent(), 10, "%")
