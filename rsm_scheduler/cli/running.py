"""Drives a run into its folder, for `simulate` and `replay`."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from tqdm import tqdm

from rsm_scheduler.config.model import Config
from rsm_scheduler.cycle.messages import CycleResult
from rsm_scheduler.reporting.run_folder import RunLog, prepare_folder


def run_to_folder(
    config: Config,
    results: Iterable[CycleResult],
    cycles: int,
    folder: Path | None,
    findings: Callable[[], dict[str, Any]] = dict,
) -> dict[str, Any]:
    """Returns the summary. An interrupted run still leaves complete files."""
    if folder:
        prepare_folder(folder, config)
    log = RunLog(config, folder)
    label = config.system.policy
    try:
        for result in tqdm(results, label, total=cycles, unit="cycle", leave=False, disable=None):
            log.add(result)
    finally:
        summary = log.close(findings())
    return summary
