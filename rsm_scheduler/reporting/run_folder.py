"""A run's folder: whose files may be replaced, and how new results take their place."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import yaml

from rsm_scheduler.config.load import RESOLVED_HEADING, is_resolved
from rsm_scheduler.config.model import Config
from rsm_scheduler.errors import InputError
from rsm_scheduler.files.replacing import replace_text

FORMAT_VERSION = 2
RESULTS = ("summary.json", "cycles.csv", "report.html")
ASIDE = "unfinished"


def is_run_folder(folder: Path) -> bool:
    return is_resolved(folder / "config.yaml")


def check_folder(folder: Path, config: Config) -> None:
    """Refuse a folder in which a run would replace anything but an earlier run's results."""
    if (folder / "bag").exists():
        raise InputError(f"{folder} holds a recording, which is never overwritten; use another out")
    for place in (folder, folder / ASIDE):
        for path in (place / name for name in ("config.yaml", *RESULTS)):
            if path.exists() and (not is_run_folder(place) or path.samefile(config.path)):
                raise InputError(f"{path} would be overwritten; use another out")


def make_folder(folder: Path) -> None:
    with _writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)


def start_afresh(folder: Path, config: Config) -> None:
    """Write the configuration, and remove the results of any other."""
    _start_with(folder, _document_of(config))


def _document_of(config: Config) -> str:
    return yaml.safe_dump(
        config.resolved, sort_keys=False, default_flow_style=None, allow_unicode=True, width=100
    )


def _start_with(folder: Path, document: str) -> None:
    make_folder(folder)
    with _writing_to(folder):
        for stale in RESULTS:
            (folder / stale).unlink(missing_ok=True)
        replace_text(folder / "config.yaml", RESOLVED_HEADING + document)


class NewResults:
    """They start in a folder aside, and earlier results stay until `move_into_place`."""

    def __init__(self, folder: Path, config: Config) -> None:
        self.replaces_others = (folder / "cycles.csv").exists()
        self.folder = folder / ASIDE  # where they are now
        self._target, self._document = folder, _document_of(config)
        _start_with(self.folder, self._document)

    def move_into_place(self) -> None:
        """A file that is open for writing stays so."""
        if self.folder != self._target:
            _start_with(self._target, self._document)
            shutil.move(self.folder / "cycles.csv", self._target)
            self.discard()
            self.folder = self._target

    def discard(self) -> None:
        if self.folder != self._target:
            for name in (*RESULTS, "config.yaml"):
                (self.folder / name).unlink(missing_ok=True)
            with suppress(OSError):  # It holds something else too.
                self.folder.rmdir()


@contextmanager
def _writing_to(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{folder}: cannot write there: {error.strerror}") from None
