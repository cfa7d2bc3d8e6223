"""Tells the kinds of recording apart, and opens those that have topics."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec
from pathlib import Path

from rsm_scheduler.errors import InputError, broken_library, pip
from rsm_scheduler.files.foreign import first_bytes, refuse_foreign
from rsm_scheduler.recording.table_files import is_table_folder
from rsm_scheduler.recording.topic_log import TopicLog

BAG_MAGICS = {".bag": b"#ROSBAG", ".mcap": b"\x89MCAP", ".db3": b"SQLite", ".zstd": b"\x28\xb5"}
BAG_PARTS = ("metadata.yaml", "bag")  # The second is in a run folder.
OLDEST_ROSBAGS = (0, 11, 7)  # Those before it fail to import, or skip compressed MCAP chunks.
ULOG_MAGIC = b"ULog\x01\x12\x35"
LOG_MAGICS = ULOG_MAGIC, b"\xa3\x95"
DATAFLASH_FORMAT = re.compile(rb"\xa3\x95\x80..[A-Z][A-Z0-9\0]{3}[A-Za-z]", re.DOTALL)


def has_topics(path: Path) -> bool:
    """Otherwise it is a table."""
    if path.is_dir():
        inside = [it for it in path.iterdir() if it.suffix in BAG_MAGICS or it.name in BAG_PARTS]
        return bool(inside) or not is_table_folder(path)
    is_bag = path.suffix in BAG_MAGICS or path.name == "metadata.yaml"
    return is_bag or _is_px4_log(path) or _is_ardupilot_log(path)


def bag_among(paths: Sequence[Path]) -> Path | None:
    """None if they are tables, of which several can be one recording."""
    bag = next(filter(has_topics, paths), None)
    if bag and len(paths) > 1:
        raise InputError(f"{bag} is no table; only tables can be given several at once")
    return bag


def open_bag(path: Path) -> TopicLog:
    """Or a flight log. Their libraries have no apt package, and the live nodes need none."""
    if not first_bytes(path).startswith(BAG_MAGICS.get(path.suffix, LOG_MAGICS)):
        refuse_foreign(path)
    if _is_px4_log(path):
        _require("pyulog", "PX4 flight logs", "--no-deps pyulog")
        with _importing("pyulog"):
            from rsm_scheduler.recording.px4_log import Px4Log
        return Px4Log(path)
    if _is_ardupilot_log(path):
        _require("pymavlink", "ArduPilot flight logs", "pymavlink")
        with _importing("pymavlink"):
            from rsm_scheduler.recording.ardupilot_log import ArduPilotLog
        return ArduPilotLog(path)
    require_rosbags()
    with _importing("rosbags"):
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


def _require(library: str, formats: str, requirement: str) -> None:
    if not find_spec(library):
        raise InputError(f"{formats} need the {library} library: {pip(requirement)}")


@contextmanager
def _importing(library: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # One that does not match its own dependencies may raise anything.
        raise broken_library(library, error) from None


def _is_px4_log(path: Path) -> bool:
    return path.suffix.lower() in (".ulg", ".ulog") or first_bytes(path).startswith(ULOG_MAGIC)


def _is_ardupilot_log(path: Path) -> bool:
    """Much else is called .bin, so that name only excuses a damaged beginning."""
    found = DATAFLASH_FORMAT.search(first_bytes(path))
    return found is not None and (found.start() == 0 or path.suffix.lower() == ".bin")
