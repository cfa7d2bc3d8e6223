"""Time and memory as the sensors grow tenfold."""

import sys
import tracemalloc
from collections.abc import Callable
from itertools import pairwise

from matplotlib.figure import Figure
from measuring import MEGABYTE, at_most, fresh_folder, run_watched, side_by_side
from problems import cycle_of, linear_sensors, scheduler_for

from rsm_scheduler.files.table import open_table

COUNTS = (100, 1_000, 10_000, 100_000)
CASES = {
    "RAM, logdet, β = 0": ("logdet", 0, "ram"),
    "RAM, trace, β = 5": ("trace", 5, "ram"),
    "refined, trace, β = 5": ("trace", 5, "refined"),
}


def allocated(count: int) -> float:
    """The peak megabytes of the sensors, the scheduler and one cycle."""
    tracemalloc.start()
    cycle_of(scheduler_for(linear_sensors(count)))()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / MEGABYTE


def reading_of(columns: int) -> Callable[[], object]:
    path = fresh_folder(f"wide_{columns}") / "wide.csv"
    path.write_text(f"time,{','.join(f'a{n}' for n in range(columns))}\n0{',1' * columns}\n")

    def read() -> object:
        with open_table(path, "time") as table:
            return list(table.rows())

    return read


def main() -> None:
    narrow, wide = side_by_side(reading_of(3_000), reading_of(30_000), rounds=8)
    at_most("time, a table with ten times the columns", wide / narrow, 12)
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    time_axes, memory_axes = figure.subplots(1, 2)
    sensors = [linear_sensors(count) for count in COUNTS]
    for label, case in CASES.items():
        times = side_by_side(*(cycle_of(scheduler_for(each, *case)) for each in sensors), rounds=8)
        growth = max(larger / smaller for smaller, larger in pairwise(times))
        detail = ", ".join(f"{1000 * seconds:.3g}" for seconds in times) + " ms"
        at_most(f"time, worst tenfold step: {label}", growth, 12, detail=detail)
        time_axes.loglog(COUNTS, [1000 * seconds for seconds in times], "o-", label=label)
    sizes = [allocated(count) for count in COUNTS]
    at_most("memory, worst tenfold step", max(b / a for a, b in pairwise(sizes)), 12)
    at_most(
        "whole process at 100,000 sensors", run_watched([sys.executable, __file__])[1], 300, " MB"
    )

    memory_axes.loglog(COUNTS, sizes, "o-")
    time_axes.set(xlabel="sensors", ylabel="select and observe (ms)")
    memory_axes.set(xlabel="sensors", ylabel="allocated (MB)")
    time_axes.legend()
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    figure.savefig(fresh_folder("scaling") / "scaling.png", dpi=100)


if __name__ == "__main__":
    largest = cycle_of(scheduler_for(linear_sensors(COUNTS[-1]), "trace", 5))
    for _ in range(20):
        largest()
