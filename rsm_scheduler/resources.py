"""Finds the scenarios and message definitions in a checkout, a colcon install or a wheel."""

from pathlib import Path


def share_folder() -> Path:
    here = Path(__file__).absolute()
    if (here.parents[1] / "package.xml").exists():
        return here.parents[1]
    for prefix in here.parents:
        if (prefix / "share/rsm_scheduler/config").is_dir():
            return prefix / "share/rsm_scheduler"
    raise FileNotFoundError(f"no share/rsm_scheduler folder above {here}; install it again")
