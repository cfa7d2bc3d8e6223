"""Memory, cycle time and the covariance over long runs: the last tenth beside the second."""

import time
from collections.abc import Sequence
from statistics import median

import numpy as np
import psutil
from graphs import collect_reports, own_node, running, spin_until
from measuring import MEGABYTE, at_least, at_most

from rsm_scheduler.config.load import load_config
from rsm_scheduler.cycle.messages import FilterReport
from rsm_scheduler.estimation.checks import as_square
from rsm_scheduler.simulation.run import simulate


class Watch:
    def __init__(self, cycles: int) -> None:
        self.seen = 0
        self._tenth = cycles // 10
        self._times = np.ones(cycles)  # Filled now, so that it does not count as growth.
        self._least_variance = np.inf
        self._sizes: list[list[float]] = []

    def see(self, report: FilterReport, processes: Sequence[psutil.Process]) -> None:
        self._times[self.seen] = time.perf_counter()
        self.seen += 1
        variance = np.linalg.eigvalsh(as_square(report.covariance))[0]
        self._least_variance = np.minimum(self._least_variance, variance)  # Keeps a NaN.
        if self.seen % self._tenth == 0:
            self._sizes.append([process.memory_info().rss / MEGABYTE for process in processes])

    def show(self, label: str) -> None:
        tenths = [median(np.diff(part)) for part in np.split(self._times, 10)]
        detail = " ".join(f"{1000 * seconds:.2f}" for seconds in tenths) + " ms"
        at_most(f"{label}: cycle time", tenths[-1] / tenths[1], 1.25, detail=detail)
        growth, size = max((b / a, b) for a, b in zip(self._sizes[1], self._sizes[-1], strict=True))
        at_most(f"{label}: memory, worst process", growth, 1.05, detail=f"{size:.0f} MB")
        at_least(f"{label}: least eigenvalue", float(self._least_variance), 1e-9, "")


def main() -> None:
    watch, ourselves = Watch(100_000), [psutil.Process()]
    for result in simulate(load_config("navigation", {"cycles": 100_000})):
        watch.see(result.report, ourselves)
    watch.show("100,000 cycles in one process")

    watch = Watch(10_000)
    command = ["rsm", "launch", "navigation", "cycles:=20000", "speed:=0", "log_level:=error"]
    with own_node("watcher") as node, running(command) as launcher:
        reports = collect_reports(node)
        spin_until(node, lambda: reports)
        nodes = launcher.children()
        for _ in range(10_000):
            spin_until(node, lambda: reports)
            watch.see(reports.popleft(), nodes)
    watch.show("10,000 cycles on the graph")
