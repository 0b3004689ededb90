"""Opening a stored table, and refusing one that is no longer as it was written."""

import codecs
import hashlib
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from simtest.errors import InputError
from simtest.files.csv_text import read_own_csv

# Reading gigabytes back would slow every long run, so a larger Parquet file is sampled.
_BLOCK_BYTES, _MOST_BLOCKS = 2**20, 32


def checksum(path: Path) -> str:
    """SHA-256. For a CSV file it ignores line endings, which git and editors change unasked."""
    if path.suffix == ".csv":
        digest, separator = hashlib.sha256(), b""
        with path.open(encoding="latin-1") as text:  # any bytes can be read so
            for line in text:
                if cells := line.encode("latin-1").removeprefix(codecs.BOM_UTF8).rstrip(b"\n"):
                    digest.update(separator + cells)
                    separator = b"\n"
        return digest.hexdigest()
    size = path.stat().st_size
    digest, last = hashlib.sha256(str(size).encode()), max(size - _BLOCK_BYTES, 0)
    step = max(_BLOCK_BYTES, last // _MOST_BLOCKS)
    with path.open("rb") as file:
        for start in [*range(0, last, step), last]:
            file.seek(start)
            digest.update(file.read(_BLOCK_BYTES))
    return digest.hexdigest()


def changed(path: Path, how: str) -> InputError:
    """The refusal of a table."""
    return InputError(
        f"{path}: this table is not as simtest wrote it: {how}. Was it sorted, cut short or saved "
        "by a spreadsheet? Restore it, or repeat the command that made it, and edit only a copy."
    )


def read_stored_csv(path: Path, text: Sequence[str], expected: str | None) -> pd.DataFrame:
    """A table, given its text columns. With no `expected` checksum, only its form is checked."""
    _verify(path, expected)
    try:
        table = read_own_csv(path, text)
    except ValueError:
        raise changed(path, "it cannot be read as CSV in UTF-8") from None
    if expected is None and (problem := _malformed(path, table, text)):
        raise changed(path, problem)
    return table


def read_stored_parquet(path: Path, expected: str | None) -> pd.DataFrame:
    """A large table. The first release recorded no checksum to expect."""
    import pyarrow as pa

    _verify(path, expected)
    try:
        return pd.read_parquet(path)
    except (OSError, ValueError, pa.ArrowException):
        raise changed(path, "it cannot be read as Parquet") from None


def _verify(path: Path, expected: str | None) -> None:
    if not path.is_file():
        raise InputError(f"{path}: this file of the results is no longer there.")
    try:
        found = checksum(path)
    except OSError as error:
        raise InputError(f"{path}: this table cannot be read: {error.strerror}.") from None
    if expected not in (None, found):
        raise changed(path, "its checksum is not the one in the record")


def _malformed(path: Path, table: pd.DataFrame, text: Sequence[str]) -> str | None:
    if not path.read_bytes().endswith((b"\n", b"\r")):
        return "it ends in the middle of a row"
    if not isinstance(table.index, pd.RangeIndex) or any(
        mark in name for name in table.columns[:1] for mark in ";\t"
    ):
        return "its columns are not parted by commas alone"
    if lacking := [name for name in text if name not in table]:
        return f"it has no column {lacking[0]}"
    for name in table.columns.difference(list(text)) if len(table) else ():
        if not pd.api.types.is_numeric_dtype(table[name]):
            return f"the column {name} holds something other than numbers"
    return None
