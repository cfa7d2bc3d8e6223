"""Opens text files however they were saved."""

import codecs
import logging
from pathlib import Path
from typing import TextIO

from rsm_scheduler.errors import InputError

logger = logging.getLogger("rsm_scheduler")

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def open_text(path: Path, max_bytes: int) -> TextIO:
    try:
        if not path.is_file():
            raise InputError(f"{path}: {'not a file' if path.exists() else 'no such file'}")
        if path.stat().st_size > max_bytes:
            raise InputError(f"{path}: larger than the limit of {max_bytes // 2**20:,} MiB")
        return path.open(encoding=_encoding(path), newline="", errors="replace")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def _encoding(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(4096).rstrip(b"\0")  # A power cut may leave zeros at the end.
    encoding = next((name for mark, name in MARKS if start.startswith(mark)), None)
    if encoding is None and b"\0" in start:
        # Without its mark, UTF-16 shows in the zero byte beside each Latin letter.
        even, odd = start[0::2].count(0), start[1::2].count(0)
        if abs(even - odd) < len(start) // 4:
            raise InputError(f"{path}: not a text file")
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    if _decodes(path, encoding or "utf-8"):
        return encoding or "utf-8"
    if encoding is None and _decodes(path, "cp1252"):
        logger.warning("%s is not UTF-8; reading it as Windows-1252", path)
        return "cp1252"
    raise InputError(f"{path}: its text encoding is unknown or damaged; save it as UTF-8")


def _decodes(path: Path, encoding: str) -> bool:
    """But for its last character, which a power cut may have split."""
    try:
        decoder = codecs.getincrementaldecoder(encoding)()
        with path.open("rb") as file:
            while chunk := file.read(2**16):
                decoder.decode(chunk)
    except UnicodeError:
        return False
    return True
