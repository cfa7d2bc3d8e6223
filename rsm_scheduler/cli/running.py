"""Drives a run into its folder, for `simulate` and `replay`."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from tqdm import tqdm

from rsm_scheduler.cli.interrupts import HeldInterrupts
from rsm_scheduler.config.model import Config
from rsm_scheduler.cycle.messages import CycleResult
from rsm_scheduler.reporting.run_folder import check_folder
from rsm_scheduler.reporting.run_log import RunLog
from rsm_scheduler.simulation.attacker import JammerWatch


def run_to_folder(
    config: Config,
    results: Iterable[CycleResult],
    cycles: int,
    folder: Path | None,
    findings: Callable[[], dict[str, Any]] = dict,
) -> dict[str, Any]:
    """Returns the summary. An interrupted run still leaves complete files, marked as such."""
    if folder:
        check_folder(folder, config)
    jammer, label, interrupted = JammerWatch(config), config.system.policy, True
    with HeldInterrupts() as held:
        log = RunLog(config, folder)
        try:
            located = held.interruptible(map(jammer.located, results))
            for result in tqdm(located, label, cycles, unit="cycle", leave=False, disable=None):
                log.add(result)
            interrupted = False
        finally:
            summary = log.close(findings(), interrupted=interrupted)
    return summary
