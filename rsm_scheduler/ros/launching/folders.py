"""The folders that a launch holds for as long as it runs."""

import atexit
import fcntl
import os
import shutil
import tempfile
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from rsm_scheduler.config.model import Config
from rsm_scheduler.errors import InputError
from rsm_scheduler.reporting.run_folder import check_folder, make_folder

MAX_RUNS_PER_SECOND = 1_000


def claim_folder(folder: Path, config: Config) -> Path:
    """Make it, and keep other graphs out. Our nodes have yet to write anything that would."""
    check_folder(folder, config)
    make_folder(folder)
    with suppress(OSError):  # Some network file systems have no locks.
        handle = os.open(folder, os.O_RDONLY)
        atexit.register(os.close, handle)
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another graph writes to {folder}; give each its own out") from None
    return folder


def new_run_folder(namespace: str) -> Path:
    runs = Path("runs").absolute()
    name = f"{datetime.now():%Y%m%d_%H%M%S}{namespace.rstrip('/').replace('/', '_')}"
    make_folder(runs)
    for number in range(1, MAX_RUNS_PER_SECOND):
        folder = runs / (f"{name}_{number}" if number > 1 else name)
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        except OSError as error:
            raise InputError(f"{runs}: cannot write there: {error.strerror}") from None
        return folder
    raise InputError(f"{runs} has too many runs named {name}; give an out")


def scratch_folder() -> Path:
    folder = tempfile.mkdtemp(prefix="rsm_")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
