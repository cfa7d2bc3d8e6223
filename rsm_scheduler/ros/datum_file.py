"""Keeps the origin and the reference pressures across a respawn, so that the frame stays put."""

import json
import logging
from pathlib import Path

from rsm_scheduler.drivers.origin import Datums
from rsm_scheduler.files.replacing import replace_text

logger = logging.getLogger("rsm_scheduler")


class DatumFile:
    """With an empty path, nothing outlives the process."""

    def __init__(self, path: str) -> None:
        self.datums: Datums = {}
        self._path = Path(path) if path else None
        self.is_inherited = bool(self._path and self._path.exists())  # from an earlier process
        if self._path and self.is_inherited:
            try:
                self.datums = dict(json.loads(self._path.read_text()))
            except (OSError, ValueError, TypeError) as error:
                logger.warning("cannot read %s, so the frame may move: %s", path, error)
        self._saved = len(self.datums) if self.is_inherited else -1

    def save_if_grown(self) -> None:
        """The first call always saves."""
        if self._path and len(self.datums) > self._saved:
            self._saved = len(self.datums)
            try:
                replace_text(self._path, json.dumps(self.datums))
            except OSError as error:
                logger.warning(
                    "cannot write %s, so a respawn may move the frame: %s", self._path, error
                )
