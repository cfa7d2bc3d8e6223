"""Tells the kinds of recording apart, and opens those that have topics."""

import re
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec
from pathlib import Path

from rsm_scheduler.errors import InputError, pip
from rsm_scheduler.recording.topic_log import TopicLog

BAG_SUFFIXES = (".bag", ".mcap", ".db3", ".zstd")
OLDEST_ROSBAGS = (0, 11, 7)  # Those before it fail to import, or skip compressed MCAP chunks.
ULOG_MAGIC = b"ULog\x01\x12\x35"


def has_topics(path: Path) -> bool:
    """Otherwise it is a table."""
    is_bag = path.is_dir() or path.suffix in BAG_SUFFIXES or path.name == "metadata.yaml"
    return is_bag or _is_flight_log(path)


def open_bag(path: Path) -> TopicLog:
    """Or a flight log. Their libraries have no apt package, and the live nodes need neither."""
    if _is_flight_log(path):
        if not find_spec("pyulog"):
            raise InputError(f"PX4 flight logs need the pyulog library: {pip('--no-deps pyulog')}")
        from rsm_scheduler.recording.flight_log import FlightLog

        return FlightLog(path)
    require_rosbags()
    from rsm_scheduler.recording.bag import Bag

    return Bag(path)


def require_rosbags() -> None:
    try:
        installed = tuple(int(part) for part in re.findall(r"\d+", version("rosbags"))[:3])
    except PackageNotFoundError:
        installed = ()
    if installed < OLDEST_ROSBAGS:
        oldest = ".".join(map(str, OLDEST_ROSBAGS))
        raise InputError(f"bags need the rosbags library: {pip(repr(f'rosbags>={oldest}'))}")


def _is_flight_log(path: Path) -> bool:
    if path.suffix.lower() in (".ulg", ".ulog"):
        return True
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(ULOG_MAGIC)) == ULOG_MAGIC
