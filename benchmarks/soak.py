"""Memory, CPU time and the covariance over long runs: the last tenth beside the second."""

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import psutil
import vehicle
from graphs import collect_reports, own_node, running, spin_until
from measuring import MEGABYTE, at_least, at_most, fresh_folder

from rsm_scheduler.config.load import load_config
from rsm_scheduler.cycle.loop import ControlLoop
from rsm_scheduler.cycle.messages import FilterReport
from rsm_scheduler.drivers.intake import Intake
from rsm_scheduler.estimation.checks import as_square

LEAST_SHARE_WITH_IMU = 0.9


class Watch:
    def __init__(self, cycles: int, processes: Sequence[psutil.Process]) -> None:
        self._tenth, self._processes = cycles // 10, processes
        self._seen = self._without_imu = 0
        self._least_variance = np.inf
        self._seconds = [self._cpu_seconds()]
        self._sizes: list[list[float]] = []

    def see(self, report: FilterReport) -> None:
        self._seen += 1
        self._without_imu += bool(report.imu_problem)
        variance = np.linalg.eigvalsh(as_square(report.covariance))[0]
        self._least_variance = np.minimum(self._least_variance, variance)  # Keeps a NaN.
        if self._seen % self._tenth == 0:
            self._seconds.append(self._cpu_seconds())
            self._sizes.append([it.memory_info().rss / MEGABYTE for it in self._processes])

    def show(self, label: str) -> None:
        if self._without_imu > (1 - LEAST_SHARE_WITH_IMU) * self._seen:
            raise RuntimeError(f"{label}: {self._without_imu} cycles did not use the IMU")
        tenths = np.diff(self._seconds) / self._tenth
        detail = " ".join(f"{1000 * seconds:.2f}" for seconds in tenths) + " ms"
        at_most(f"{label}: CPU time", tenths[-1] / tenths[1], 1.25, detail=detail)
        growth, size = max((b / a, b) for a, b in zip(self._sizes[1], self._sizes[-1], strict=True))
        at_most(f"{label}: memory, worst process", growth, 1.05, detail=f"{size:.0f} MB")
        at_least(f"{label}: least eigenvalue", float(self._least_variance), 1e-9, "")

    def _cpu_seconds(self) -> float:
        return float(sum(sum(process.cpu_times()[:2]) for process in self._processes))


def flight(path: Path, cycles: int) -> Iterator[FilterReport]:
    config = load_config(path)
    loop, period = ControlLoop(config.system), config.system.period
    intake = Intake(config, loop.estimator.tally)
    for stamp, topic, message in vehicle.messages(1, cycles + 1, imu=True):
        if stamp > (end := loop.report.time + period):
            yield loop.end_cycle(intake.close_cycle(end, loop.begin_cycle().cycle)).report
        intake.hear_driver(topic, message, stamp)


def in_one_process(label: str, config: Path, cycles: int) -> None:
    watch = Watch(cycles, [psutil.Process()])
    for report in flight(config, cycles):
        watch.see(report)
    watch.show(f"{label}, {cycles:,} cycles")


def on_the_graph(label: str, cycles: int, *arguments: str) -> None:
    command = ["rsm", "launch", *arguments, "log_level:=error"]
    with own_node("watcher") as node, running(command) as launcher:
        reports = collect_reports(node)
        spin_until(node, lambda: reports)
        watch = Watch(cycles, launcher.children())
        for _ in range(cycles):
            spin_until(node, lambda: reports)
            watch.see(reports.popleft())
    watch.show(f"{label}, {cycles:,} cycles")


def main() -> None:
    """The vehicle has trust and the IMU on. The paper's scenario has neither."""
    config = vehicle.write_config(fresh_folder("soak") / "config.yaml", imu=True)
    in_one_process("vehicle, offline", config, 50_000)
    with running([sys.executable, vehicle.__file__, "imu"]):
        on_the_graph("vehicle, deploy", 5_000, "deploy", f"config:={config}")
    on_the_graph("navigation", 10_000, "navigation", "cycles:=20000", "speed:=0")
