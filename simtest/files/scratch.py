"""Temporary folders, and what to say when there is no room in them."""

import errno
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from simtest.errors import SimtestError

ScratchFolder = tempfile.TemporaryDirectory[str]

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_LEAST_ROOM = 2**20


def scratch_folder() -> ScratchFolder:
    """A new temporary folder, which a lingering process cannot stop from being left."""
    try:
        return tempfile.TemporaryDirectory(prefix="simtest-", ignore_cleanup_errors=True)
    except OSError as error:
        raise _unusable(error) from None


@contextmanager
def writing_to(scratch: ScratchFolder) -> Iterator[Path]:
    """The folder's path. A failure to use it inside the block becomes a SimtestError."""
    try:
        yield Path(scratch.name)
    except OSError as error:
        if error.errno in _NO_ROOM or str(error.filename).startswith(scratch.name):
            raise _unusable(error) from None
        raise


@contextmanager
def temporary_folder() -> Iterator[Path]:
    """As `writing_to`, for a new folder that is removed after the block."""
    scratch = scratch_folder()
    with scratch, writing_to(scratch) as folder:
        yield folder


def require_room() -> None:
    """Raise a SimtestError if the temporary folder is full, or all but full."""
    # By writing, because the free space says nothing of a user's quota.
    try:
        with tempfile.TemporaryFile(prefix="simtest-") as file:
            file.write(bytes(_LEAST_ROOM))
    except OSError as error:
        raise _unusable(error) from None


def _unusable(error: OSError) -> SimtestError:
    place = f" {tempfile.tempdir}" if tempfile.tempdir else ""
    variable = "TEMP" if sys.platform == "win32" else "TMPDIR"
    return SimtestError(
        f"The temporary folder{place} could not be written: {error.strerror or error}. Free some "
        f"space there, or name another folder in the environment variable {variable}."
    )
