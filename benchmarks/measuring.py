"""Timing, watching memory, and printing figures beside their targets."""

import shutil
import subprocess
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from statistics import median

import psutil

MEGABYTE = 1e6


def fresh_folder(name: str) -> Path:
    folder = Path("runs/bench", name).absolute()
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    return folder


def side_by_side(*works: Callable[[], object], rounds: int = 15, repeats: int = 10) -> list[float]:
    """The median seconds of each. They take turns, so that a busy moment hits them alike."""
    times: list[list[float]] = [[] for _ in works]
    for _ in range(rounds):
        for work, taken in zip(works, times, strict=True):
            for _ in range(repeats):
                started = time.perf_counter()
                work()
                taken.append(time.perf_counter() - started)
    return [median(taken) for taken in times]


def run_watched(command: Sequence[str], limit: float = 1800) -> tuple[float, float]:
    """A command's seconds, and the megabytes of the largest process in its tree."""
    started, peak = time.perf_counter(), 0
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        if time.perf_counter() - started > limit:
            process.terminate()
        with suppress(psutil.Error):
            peak = max(peak, *(p.memory_info().rss for p in [process, *process.children(True)]))
        time.sleep(0.05)
    if process.returncode:
        raise ChildProcessError(f"{' '.join(command)} ended with status {process.returncode}")
    return time.perf_counter() - started, peak / MEGABYTE


def at_most(label: str, value: float, target: float, unit: str = "×", detail: str = "") -> None:
    _show(label, value, f"≤ {target:g}{unit}", value <= target, unit, detail)


def at_least(label: str, value: float, target: float, unit: str = "×", detail: str = "") -> None:
    _show(label, value, f"≥ {target:g}{unit}", value >= target, unit, detail)


def _show(label: str, value: float, target: str, met: bool, unit: str, detail: str) -> None:
    verdict = "met" if met else "MISSED"
    print(f"  {label:<52}{f'{value:.4g}{unit}':>10}  {target:<10}{verdict:<7} {detail}", flush=True)
