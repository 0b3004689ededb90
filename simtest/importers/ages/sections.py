"""A stock file's text, key by key, with the tables that its values by age need."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from simtest.engine.arrays import Floats, Ints
from simtest.importers.toml_text import WIDTH, TomlValue, comment_lines, toml_key, toml_value
from simtest.stock_files.ages.tables import SEXES

_COMMENT_COLUMN = 44


class StockText:
    """The lines so far, and the tables that they name, by their paths from the stock file."""

    def __init__(self, folder: str, years: Ints, ages: Ints) -> None:
        self.lines: list[str] = []
        self.tables: dict[str, pd.DataFrame] = {}
        self._folder, self._years, self._ages = folder, years, ages

    @property
    def body(self) -> str:
        return "\n".join(self.lines) + "\n"

    def section(self, *keys: str, about: str = "") -> None:
        self.lines += ["", *([comment_lines(about)] if about else [])]
        self.lines.append(f"[{'.'.join(map(toml_key, keys))}]")

    def put(self, key: str, value: TomlValue | None, comment: str = "") -> None:
        """A line for the key, unless the value is None."""
        if value is None:
            return
        line = f"{toml_key(key)} = {toml_value(value)}"
        remark = f" # {comment}" if comment else ""
        if isinstance(value, list) and len(line) > WIDTH:
            entries = comment_lines(toml_value(value)[1:-1], "    ", "    ")
            self.lines += [f"{toml_key(key)} = [{remark}", entries, "]"]
        elif remark and max(len(line), _COMMENT_COLUMN) + len(remark) > WIDTH:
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
