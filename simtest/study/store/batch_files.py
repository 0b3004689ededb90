"""Finished batches on disk: what a run resumes from, and what summaries are read from.

A file is a line of JSON and then the arrays, each year's replicates in one run, so that one year
of a million replicates can be read without the others. A checksum shows a torn file.
"""

import json
import os
import threading
import zlib
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from simtest.engine.arrays import Floats
from simtest.study.store.batch import Batch, Key
from simtest.study.store.transpose import c_ordered

_SUFFIX = ".batch"
# Two threads that both make many small reads spend their time handing over the GIL.
_ONE_READER = threading.Lock()
_ROW_WORDS = 512  # of the grid that the checksum lays over an array
_Place = tuple[int, int, int]  # offset from the end of the header, years, rows


def discard_batches(folder: Path, *, keep: str | None = None) -> None:
    """Remove the batch files in a folder, apart from those whose names start with `keep`."""
    for path in folder.glob(f"*{_SUFFIX}*"):
        if keep is None or not path.name.startswith(keep):
            path.unlink(missing_ok=True)


def stored_bytes(folder: Path) -> int:
    """The room that a folder's batch files take."""
    return sum(path.stat().st_size for path in folder.glob(f"*{_SUFFIX}*"))


@dataclass(frozen=True)
class BatchStore:
    """The batches of one trial. `name` tells them from those of any other trial or run."""

    folder: Path
    name: str
    replicates: int
    size: int  # of every batch but the last

    @property
    def parts(self) -> Iterator[range]:
        """Each batch's replicates. There can be too many batches to list."""
        for start in range(0, self.replicates, self.size):
            yield range(start, min(start + self.size, self.replicates))

    def save(self, part: range, batch: Batch) -> None:
        header = {
            "arrays": [[*key, *table.shape[::-1]] for key, table in batch.arrays.items()],
            "data": {name: len(text) for name, text in batch.data.items()},
            "reasons": batch.reasons,
            "loop_failures": batch.loop_failures,
        }
        path, line = self._path(part), json.dumps(header).encode() + b"\n"
        partial, checksum = path.with_name(path.name + ".partial"), zlib.crc32(line)
        with partial.open("wb") as file:
            file.write(line)
            for table in batch.arrays.values():
                by_year = c_ordered(table.T)
                checksum = _add_to_checksum(by_year, checksum)
                file.write(by_year.data)
            for text in batch.data.values():
                checksum = zlib.crc32(text, checksum)
                file.write(text)
            file.write(checksum.to_bytes(4, "little"))
        partial.replace(path)

    def is_whole(self, part: range) -> bool:
        try:
            with self._path(part).open("rb") as file:
                return _has_its_checksum(file)
        except (OSError, ValueError, LookupError, TypeError):  # the header may be damaged too
            return False

    def batch(
        self, part: range, keys: Collection[Key] | None = None, *, data: bool = False
    ) -> Batch:
        """One batch, with only the arrays in `keys`, if given, and its `data` if asked."""
        with self._path(part).open("rb") as file:
            header, places, length = _read_header(file)
            start = file.tell()
            batch = Batch(reasons=header["reasons"], loop_failures=header["loop_failures"])
            for key, (offset, years, rows) in places.items():
                if keys is None or key in keys:
                    batch.arrays[key] = _read(file, start + offset, years, rows).T
            if data:
                file.seek(start + length)
                batch.data = {name: file.read(size) for name, size in header["data"].items()}
        return batch

    def batches(self, keys: Collection[Key], *, data: bool = False) -> Iterator[Batch]:
        """As `batch`, for each in order."""
        return (self.batch(part, keys, data=data) for part in self.parts)

    def arrays(self, keys: Collection[Key]) -> Iterator[tuple[range, dict[Key, Floats]]]:
        """Each batch's replicates, and those of these arrays that it has."""
        for part, (start, places) in zip(self.parts, self._places, strict=True):
            found = {}
            with self._path(part).open("rb", buffering=0) as file:
                for key in keys:
                    if key in places:
                        offset, years, rows = places[key]
                        found[key] = _read(file, start + offset, years, rows).T
            yield part, found

    @cached_property
    def keys(self) -> frozenset[Key]:
        """The arrays that any batch has."""
        return frozenset(key for _, places in self._places for key in places)

    def years(self, keys: Collection[Key], years: range) -> dict[Key, Floats]:
        """Some years of some arrays, [year, replicate]; one column if all replicates share it."""
        tables, count = {}, self.replicates
        for key in self.keys.intersection(keys):
            is_shared = min(self.size, count) > 1 and self._places[0][1].get(key, (0, 0, 0))[2] == 1
            tables[key] = np.empty((len(years), 1 if is_shared else count))
        with _ONE_READER:
            self._fill(tables, years)
        return tables

    def _fill(self, tables: dict[Key, Floats], years: range) -> None:
        for part, (start, places) in zip(self.parts, self._places, strict=True):
            with self._path(part).open("rb", buffering=0) as file:
                for key, table in tables.items():
                    if key not in places:
                        table[:, part.start : part.stop] = np.nan
                    elif part.start < table.shape[1]:
                        offset, _, rows = places[key]
                        file.seek(start + offset + 8 * years.start * rows)
                        for year in table[:, part.start : part.stop]:
                            _read_into(file, year[:rows])
                            year[rows:] = year[0]

    @cached_property
    def _places(self) -> list[tuple[int, dict[Key, _Place]]]:
        """Where each batch's header ends, and its arrays lie. Batches that are alike share one."""
        found: list[tuple[int, dict[Key, _Place]]] = []
        for part in self.parts:
            with self._path(part).open("rb") as file:
                places, start = _read_header(file)[1], file.tell()
            if found and found[-1][1] == places:
                places = found[-1][1]
            found.append(found[-1] if found and found[-1] == (start, places) else (start, places))
        return found

    def _path(self, part: range) -> Path:
        return self.folder / f"{self.name}-{part.start}-{part.stop}{_SUFFIX}"


def _add_to_checksum(table: Floats, checksum: int) -> int:
    """The CRC of the sums of a grid's rows and columns: that of every byte is six times as slow.

    Words that are changed, lost or swapped change one of those sums.
    """
    words = table.reshape(-1).view(np.uint64)
    whole = len(words) - len(words) % _ROW_WORDS
    grid = words[:whole].reshape(-1, _ROW_WORDS)
    for block in (grid.sum(axis=0), grid.sum(axis=1), words[whole:]):
        checksum = zlib.crc32(block.tobytes(), checksum)
    return checksum


def _has_its_checksum(file: BinaryIO) -> bool:
    checksum = zlib.crc32(file.readline())
    file.seek(0)
    _, places, length = _read_header(file)
    start = file.tell()
    if length > file.seek(0, os.SEEK_END):
        return False
    for offset, years, rows in places.values():
        checksum = _add_to_checksum(_read(file, start + offset, years, rows), checksum)
    file.seek(start + length)
    rest = file.read()
    return zlib.crc32(rest[:-4], checksum).to_bytes(4, "little") == rest[-4:]


def _read_header(file: BinaryIO) -> tuple[dict[str, Any], dict[Key, _Place], int]:
    header, places = json.loads(file.readline()), {}
    offset = 0
    for owner, quantity, part, years, rows in header["arrays"]:
        places[owner, quantity, part] = (offset, years, rows)
        offset += 8 * years * rows
    return header, places, offset


def _read(file: Any, offset: int, years: int, rows: int) -> Floats:
    table = np.empty((years, rows))
    file.seek(offset)
    _read_into(file, table)
    return table


def _read_into(file: Any, table: Floats) -> None:
    if file.readinto(table) != table.nbytes:
        raise OSError(f"{file.name} was cut short while it was in use")
