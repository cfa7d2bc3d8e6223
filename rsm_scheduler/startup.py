"""What every executable does before it imports numpy."""

import io
import os
import sys
from importlib import import_module

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def use_one_blas_thread() -> None:
    """Our matrices are small, so further threads would only spin on the vehicle's other cores."""
    for variable in THREAD_VARIABLES:
        os.environ.setdefault(variable, "1")


def start(module: str) -> int:
    """Run a module's `main` and return its exit status."""
    use_one_blas_thread()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # The locale may lack a name's letters.
    try:
        return int(import_module(module).main())
    except KeyboardInterrupt:
        return 130


def rsm() -> int:
    return start("rsm_scheduler.cli.main")
