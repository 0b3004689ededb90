"""A stock file's text, key by key, with the tables that its values by age need."""

import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import tomlkit

from simtest.data.ages.compositions import Compositions, composition_table
from simtest.engine.arrays import Floats, Ints
from simtest.stock_files.ages.tables import SEXES

TomlValue = str | bool | int | float | Sequence["TomlValue"] | Mapping[str, "TomlValue"]
DIGITS = 12
_WIDTH, _COMMENT_COLUMN = 100, 44


def toml_value(value: TomlValue) -> str:
    """A value on one line."""
    if isinstance(value, str):
        return tomlkit.string(value).as_string()
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int):
        return str(value)
    if isinstance(value, float):
        return repr(float(f"{value:.{DIGITS}g}"))
    if isinstance(value, Mapping):
        pairs = (f"{toml_key(key)} = {toml_value(own)}" for key, own in value.items())
        return f"{{ {', '.join(pairs)} }}"
    return f"[{', '.join(map(toml_value, value))}]"


def toml_key(name: str) -> str:
    return tomlkit.key(name).as_string()


def comment_lines(text: str, first: str = "# ", later: str = "# ") -> str:
    printable = "".join(c if c.isprintable() else " " for c in text)
    return textwrap.fill(printable, _WIDTH, initial_indent=first, subsequent_indent=later)


def significant(values: Floats | float, digits: int = 4) -> list[float]:
    """Derived values, without digits that mean nothing."""
    return [float(f"{value:.{digits}g}") for value in np.atleast_1d(values)]


def compositions_table(compositions: Mapping[str, Compositions]) -> pd.DataFrame:
    """As a stock file's `compositions` has them."""
    table = composition_table(compositions).drop(columns="replicate")
    return table.assign(count=significant(table["count"].to_numpy(), 7))


class StockText:
    """The lines so far, and the tables that they name, by their paths from the stock file."""

    def __init__(self, folder: str, years: Ints, ages: Ints) -> None:
        self.lines: list[str] = []
        self.tables: dict[str, pd.DataFrame] = {}
        self._folder, self._years, self._ages = folder, years, ages

    def section(self, *keys: str, about: str = "") -> None:
        self.lines += ["", *([comment_lines(about)] if about else [])]
        self.lines.append(f"[{'.'.join(map(toml_key, keys))}]")

    def put(self, key: str, value: TomlValue | None, comment: str = "") -> None:
        """A line for the key, unless the value is None."""
        if value is None:
            return
        line = f"{toml_key(key)} = {toml_value(value)}"
        remark = f" # {comment}" if comment else ""
        if isinstance(value, list) and len(line) > _WIDTH:
            entries = comment_lines(toml_value(value)[1:-1], "    ", "    ")
            self.lines += [f"{toml_key(key)} = [{remark}", entries, "]"]
        elif remark and max(len(line), _COMMENT_COLUMN) + len(remark) > _WIDTH:
            self.lines += [remark.strip(), line]
        else:
            self.lines.append(f"{line:<{_COMMENT_COLUMN}}{remark}" if remark else line)

    def table(self, name: str, table: pd.DataFrame) -> str:
        """Keep a table, and return its path."""
        path = f"{self._folder}/{name}.csv"
        self.tables[path] = table
        return path

    def by_age(self, name: str, values: Floats) -> TomlValue:
        """The shortest form of a draft's table: a number, a list by age, or a table's path."""
        stated = _stated(values)
        if (stated == stated.flat[0]).all():
            return float(stated.flat[0])
        if values.shape[-1] > 1 and (stated == stated[0, 0, 0]).all():
            return list(stated[0, 0, 0].tolist())
        return self.by_year(name, values)

    def by_year(self, name: str, values: Floats, *, each_sex: bool = False) -> str:
        """The path of a table with a row for each year, and for what else its values differ by."""
        stated = _stated(values)
        labels: dict[str, Sequence[object]] = {"year": [*self._years, "future"][: len(stated)]}
        if (stated == stated[:, :1]).all():
            stated = stated[:, :1]
        else:
            labels["season"] = range(1, stated.shape[1] + 1)
        if stated.shape[2] == 1 or (not each_sex and (stated == stated[:, :, :1]).all()):
            stated = stated[:, :, :1]
        else:
            labels["sex"] = SEXES
        rows = pd.MultiIndex.from_product(list(labels.values()), names=list(labels))
        columns = ["value"] if stated.shape[-1] == 1 else list(map(str, self._ages))
        table = pd.DataFrame(stated.reshape(len(rows), -1), index=rows, columns=columns)
        return self.table(name, table.reset_index())


def _stated(values: Floats) -> Floats:
    return values[:-1] if np.isnan(values[-1]).any() else values
