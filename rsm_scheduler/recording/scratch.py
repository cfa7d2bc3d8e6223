"""Says which disk is full, since that of temporary files is seldom the one that a user chose."""

from collections.abc import Iterator
from contextlib import contextmanager
from errno import EDQUOT, EFBIG, ENOSPC
from tempfile import gettempdir


@contextmanager
def writing_temporary_files() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in (ENOSPC, EDQUOT, EFBIG):
            raise
        cause = f"no room for temporary files ({error.strerror}); set TMPDIR to another folder"
        raise OSError(f"{gettempdir()}: {cause}") from None
