"""Runs `rsm` with the given arguments, and prints its CPU seconds without the imports."""

import contextlib
import io
import sys
import time
from importlib import import_module

from rsm_scheduler.startup import use_one_blas_thread

if __name__ == "__main__":
    use_one_blas_thread()
    import_module("rsm_scheduler.cli.replay")
    main = import_module("rsm_scheduler.cli.main").main
    started = time.process_time()
    with contextlib.redirect_stdout(io.StringIO()):
        status = main(sys.argv[1:])
    print(time.process_time() - started)
    sys.exit(status)
