"""Putting the files of `init` in place: under a name that is free, and all of them or none."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path

import pandas as pd

from simtest.data.ages.compositions import Compositions, composition_table
from simtest.errors import InputError
from simtest.files.csv_text import write_csv
from simtest.importers.toml_text import significant


def free_stem(folder: Path, name: str, endings: Sequence[str]) -> str:
    """`name`, or else `name_2` and so on: the first that no file has with any of the endings."""
    stems = (name if number == 1 else f"{name}_{number}" for number in count(1))
    return next(s for s in stems if not any(os.path.lexists(folder / (s + e)) for e in endings))


def notes_on_stem(name: str, stem: str) -> list[str]:
    if stem == name:
        return []
    return [f"Files named after {name} exist and were kept; these are {stem}."]


def compositions_table(compositions: Mapping[str, Compositions]) -> pd.DataFrame:
    """As a stock file's `compositions` has them."""
    table = composition_table(compositions).drop(columns="replicate")
    return table.assign(count=significant(table["count"].to_numpy(), 7))


def write_new(folder: Path, files: Mapping[str, str | pd.DataFrame], digits: int) -> None:
    """Texts and tables, by their paths from the folder. No file is overwritten."""
    created: list[Path] = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, contents in files.items():
            path = folder / name
            if not path.parent.is_dir():
                path.parent.mkdir()
                created.append(path.parent)
            path.touch(exist_ok=False)
            created.append(path)
            if isinstance(contents, str):
                path.write_text(contents, encoding="utf-8", errors="replace")
            else:
                write_csv(contents, path, digits=digits)
    except OSError as error:
        for path in reversed(created):
            with suppress(OSError):
                if path.is_dir():
                    path.rmdir()
                else:
                    path.unlink()
        raise InputError(
            f"{folder}: files cannot be written here: {error.strerror}. "
            "Choose another folder with --out."
        ) from None
