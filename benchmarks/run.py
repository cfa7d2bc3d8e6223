"""Runs the benchmarks named on the command line, or all of them. Files go to runs/bench."""

import os
import platform
import subprocess
import sys
from importlib import import_module

from rsm_scheduler.startup import use_one_blas_thread

BENCHMARKS = (
    "speed",
    "refined",
    "scaling",
    "latency",
    "studies",
    "quality",
    "integrity",
    "slowest_cycle",
    "cpu",
    "deploy",
    "soak",
    "network",
    "replay",
)

if __name__ == "__main__":
    use_one_blas_thread()
    names = sys.argv[1:] or BENCHMARKS
    if unknown := set(names).difference(BENCHMARKS):
        sys.exit(f"unknown benchmark {unknown.pop()!r}; choose from {', '.join(BENCHMARKS)}")
    if len(names) > 1:
        print(
            f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}",
            flush=True,
        )
        # Each in a process of its own, where no other's freed memory can hide a leak.
        statuses = [subprocess.call([sys.executable, "-u", __file__, name]) for name in names]
        sys.exit(any(statuses))
    module = import_module(names[0])
    print(f"\n{names[0]}: {module.__doc__}", flush=True)
    module.main()
