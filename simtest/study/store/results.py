"""The results of any command, as a record and tables, and their form on disk."""

import json
import math
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata
from pathlib import Path
from platform import python_version
from typing import Any, Literal

import pandas as pd

from simtest.errors import InputError, SimtestError
from simtest.files.csv_text import text_columns, write_csv
from simtest.study.store.tables import checksum, read_stored_csv
from simtest.version import __version__

FORMAT_VERSION = 1
Kind = Literal["run", "markov", "fit", "tune", "survey", "advise"]
# `run` and `markov` both write performance.csv, so they share a record and replace each other.
RECORD_FILES: dict[Kind, str] = {
    "run": "run.json",
    "markov": "run.json",
    "fit": "fit.json",
    "tune": "tune.json",
    "survey": "survey.json",
    "advise": "advice.json",
}
_LIBRARIES = ("numpy", "numba", "scipy", "pandas", "pyarrow", "joblib")


@dataclass(frozen=True)
class Results:
    """Everything that a command found. Reports are made from this alone."""

    kind: Kind
    name: str  # the input file's stem
    record: dict[str, Any]  # JSON values; "warnings" is a list of sentences
    tables: dict[str, pd.DataFrame]  # each is stored as NAME.csv
    large_tables: dict[str, Path] = field(default_factory=dict)  # Parquet files, read on demand
    checksums: dict[str, str] = field(default_factory=dict)  # of stored tables, by file name
    # Rows that a report has picked from the tables and needs again. `replace` starts afresh.
    picked: dict[str, pd.DataFrame] = field(default_factory=dict, init=False, repr=False)


@cache
def _installed_version(library: str) -> str:
    """That of the code in use, if it is loaded: to search the disk for it takes far longer."""
    return getattr(sys.modules.get(library), "__version__", None) or metadata.version(library)


def library_versions() -> dict[str, str]:
    """The versions on which the last digits of a result can depend."""
    found = {name: _installed_version(name) for name in _LIBRARIES}
    return {"simtest": __version__, "python": python_version(), **found}


def write_results(results: Results, folder: Path) -> dict[str, str]:
    """Write the record and the tables into an existing folder, and return their checksums."""
    for name, table in results.tables.items():
        write_csv(table, folder / f"{name}.csv")
    files = [*(folder / f"{name}.csv" for name in results.tables), *results.large_tables.values()]
    checksums = {path.name: checksum(path) for path in files}
    record = {
        "format_version": FORMAT_VERSION,
        "kind": results.kind,
        "name": results.name,
        "versions": library_versions(),
        **results.record,
        "tables": {name: {"text_columns": text_columns(t)} for name, t in results.tables.items()},
        "large_tables": sorted(results.large_tables),
        "checksums": checksums,
    }
    text = json.dumps(_without_nan(record), indent=2, allow_nan=False)
    (folder / RECORD_FILES[results.kind]).write_text(text + "\n", encoding="utf-8")
    return checksums


def refuse_newer(record: Mapping[str, Any], path: Path) -> None:
    """Raise an InputError if a later simtest wrote this record in a format of its own."""
    if record["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path}: format_version {record['format_version']} is newer than this simtest "
            f"reads ({FORMAT_VERSION}). Upgrade simtest to open it."
        )


def read_results(record_file: Path) -> Results:
    """Open the results that a record file describes, unless one of its tables has changed."""
    folder = record_file.parent
    with blaming([record_file]):
        try:
            record = json.loads(record_file.read_text(encoding="utf-8-sig"))
        except OSError as error:
            raise InputError(f"{record_file}: it cannot be read: {error.strerror}.") from None
        refuse_newer(record, record_file)
        listed, large = record.pop("tables"), record.pop("large_tables")
        kind, name, checksums = record.pop("kind"), record.pop("name"), record.pop("checksums", {})
        if kind not in RECORD_FILES or not all(re.fullmatch(r"\w+", n) for n in [*listed, *large]):
            raise ValueError("it names an unknown kind of result or table")
        tables = {
            table: read_stored_csv(
                folder / f"{table}.csv", about["text_columns"], checksums.get(f"{table}.csv")
            )
            for table, about in listed.items()
        }
        if not checksums:
            from simtest.study.store.first_release.verify import verify_tables

            verify_tables(kind, record, tables, folder)
    paths = {table: folder / f"{table}.parquet" for table in large}
    return Results(kind, name, record, tables, paths, checksums)


@contextmanager
def blaming(record_files: Sequence[Path]) -> Iterator[None]:
    """Turn what goes wrong in the use of stored results into an error that names their records."""
    try:
        yield
    except SimtestError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(
            f"{' or '.join(map(str, record_files))}: these results cannot be opened: {cause}. "
            "Restore the record and its tables, or repeat the command that made them."
        ) from error


def _without_nan(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_nan(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
