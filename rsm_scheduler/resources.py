"""The version, and where the scenarios and message definitions are in any kind of install."""

from pathlib import Path

VERSION = "0.1.0"  # setup.cfg reads this, and a test holds package.xml to it.


def share_folder() -> Path:
    here = Path(__file__).absolute()
    if (here.parents[1] / "package.xml").exists():
        return here.parents[1]
    for prefix in here.parents:
        if (prefix / "share/rsm_scheduler/config").is_dir():
            return prefix / "share/rsm_scheduler"
    raise FileNotFoundError(f"no share/rsm_scheduler folder above {here}; install it again")
