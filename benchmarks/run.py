"""Runs the benchmarks named on the command line, or all of them. Files go to runs/bench."""

import os
import platform
import sys
from importlib import import_module

from rsm_scheduler.startup import use_one_blas_thread

BENCHMARKS = (
    "speed",
    "scaling",
    "latency",
    "studies",
    "quality",
    "cpu",
    "soak",
    "network",
    "replay",
)

if __name__ == "__main__":
    use_one_blas_thread()
    names = sys.argv[1:] or BENCHMARKS
    if unknown := set(names).difference(BENCHMARKS):
        sys.exit(f"unknown benchmark {unknown.pop()!r}; choose from {', '.join(BENCHMARKS)}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in names:
        module = import_module(name)
        print(f"\n{name}: {(module.__doc__ or '').splitlines()[0]}", flush=True)
        module.main()
