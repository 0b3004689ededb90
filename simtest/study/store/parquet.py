"""Parquet files with a row for each replicate and year, written a batch at a time."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from simtest.engine.arrays import Floats, Ints
from simtest.study.store.transpose import c_ordered

_ROW_GROUP = 50_000


class YearlyRows:
    """The columns of a batch's rows, for these years."""

    def __init__(self, years: Ints) -> None:
        self._years = years.astype(np.int32)
        self._repeated: dict[tuple[bytes, int], pa.Array] = {}

    def key_columns(self, names: Mapping[str, str], part: range) -> dict[str, pa.Array]:
        """Those of `names`, and then the replicate and the year."""
        zeros = pa.array(np.zeros(len(part) * len(self._years), dtype=np.int32))
        numbers = np.arange(part.start + 1, part.stop + 1, dtype=np.int32)
        return {
            **{column: _labels(zeros, [name]) for column, name in names.items()},
            "replicate": pa.array(np.repeat(numbers, len(self._years))),
            "year": self._for_each(self._years, part),
        }

    def words(self, codes: Floats, words: Sequence[str]) -> pa.Array:
        """A word for each replicate, given by its position in `words`."""
        return _labels(pa.array(np.repeat(codes.astype(np.int32), len(self._years))), words)

    def numbers(self, table: Floats | None, part: range) -> pa.Array:
        """From the last years of [replicate, year], or of one row for all. None gives NaN."""
        if table is None:
            return self._for_each(np.full(len(self._years), np.nan), part)
        table = table[:, -len(self._years) :]
        if len(table) < len(part):
            return self._for_each(table[0], part)
        return pa.array(c_ordered(table).ravel())

    def _for_each(self, row: np.ndarray, part: range) -> pa.Array:
        key = row.tobytes(), len(part)
        if key not in self._repeated:
            self._repeated[key] = pa.array(np.tile(row, len(part)))
        return self._repeated[key]


def _labels(codes: pa.Array, words: Sequence[str]) -> pa.Array:
    return pa.DictionaryArray.from_arrays(codes, words, safe=False)


class ParquetFile:
    """A file that takes its columns from the first rows that it is given."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._writer: pq.ParquetWriter | None = None
        self._waiting: list[pa.Table] = []

    def add(self, columns: Mapping[str, pa.Array]) -> None:
        if self._writer is None:
            self._writer = _open(self._path, columns)
        self._waiting.append(pa.table(list(columns.values()), schema=self._writer.schema))
        if sum(map(len, self._waiting)) >= _ROW_GROUP:
            self.flush()

    def flush(self) -> None:
        """Write the rows that wait for a row group to fill."""
        if self._writer is not None and self._waiting:
            self._writer.write_table(pa.concat_tables(self._waiting))
            self._waiting = []

    def close(self) -> None:
        """Let go of the file, without the rows that have not been flushed."""
        if self._writer is not None:
            self._writer.close()


def _open(path: Path, columns: Mapping[str, pa.Array]) -> pq.ParquetWriter:
    def compression(name: str) -> str:
        # Estimates are noise to a compressor; only what repeats is worth its time.
        repeats = name.startswith("true_") or name in ("replicate", "year", "quota", "catch")
        return "snappy" if repeats else "none"

    return pq.ParquetWriter(
        path,
        # A column that cannot hold nulls is written four times as fast; NaN serves.
        pa.schema([pa.field(name, one.type, nullable=False) for name, one in columns.items()]),
        use_dictionary=[name for name, one in columns.items() if pa.types.is_dictionary(one.type)],
        compression={name: compression(name) for name in columns},
        write_statistics=["replicate"],
        write_batch_size=_ROW_GROUP,
        store_schema=False,
    )
