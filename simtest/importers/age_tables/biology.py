"""The biology and the catch in a folder of tables, for the stock's own years and ages."""

from dataclasses import dataclass

import numpy as np

from simtest.data.ages.true_stock import nearest
from simtest.engine.arrays import Floats, Ints
from simtest.errors import InputError
from simtest.importers.age_tables.files import AgeFiles
from simtest.importers.ages.averages import ratio
from simtest.stock_files.years import spans

_SHARES = ("maturity", "F before spawning", "M before spawning")
_PARTS = ("landed", "discarded")


@dataclass(frozen=True)
class TableReader:
    """Each result is [year, age]."""

    files: AgeFiles
    years: Ints
    ages: Ints

    def whole(self, role: str, *, younger: float | None = 0.0) -> Floats:
        """With every gap filled, and a note of it. Ages before the table's first have `younger`."""
        table = self.files.need(role)
        values = table.at(self.years, self.ages)
        is_given = np.isfinite(values)
        if not is_given.any():
            raise InputError(
                f"{table.path}: it has no value for the years {spans(self.years.tolist())} and "
                f"the ages {spans(self.ages.tolist())}."
            )
        if role in _SHARES and np.nanmax(values) > 1:
            raise InputError(f"{table.path}: {role} is a share, and {np.nanmax(values):g} is not.")
        has_age = np.asarray(is_given.any(axis=0))
        for age in np.flatnonzero(has_age):
            values[:, age] = values[nearest(is_given[:, age]), age]
        values = values[:, nearest(has_age)]
        is_zeroed = (np.arange(len(self.ages)) < np.argmax(has_age)) & (younger is not None)
        values[:, is_zeroed] = younger or 0.0
        gaps = {
            f"{{}}, which have {younger or 0:g}": _ages(self.ages[is_zeroed]),
            "{}, which are as the nearest age": _ages(self.ages[~has_age & ~is_zeroed]),
            "values in {}, which are those of the nearest year": spans(
                self.years[~is_given[:, has_age].all(axis=1)].tolist()
            ),
        }
        if told := [form.format(which) for form, which in gaps.items() if which]:
            self.files.notes.append(f"{table.path.name} lacks {'; and '.join(told)}.")
        return values

    def before_spawning(self) -> tuple[Floats, Floats]:
        """The shares of F and of M; 0 with no table."""
        fishing, mortality = (
            self.whole(role, younger=None)
            if role in self.files.tables
            else np.zeros((len(self.years), len(self.ages)))
            for role in _SHARES[1:]
        )
        return fishing, mortality

    def counted_catch(self) -> Floats:
        """NaN in a year that lacks it."""
        roles = [f"{part} numbers" for part in _PARTS]
        roles = ["catch numbers"] if "catch numbers" in self.files.tables else roles
        parts = [self._counted(role) for role in roles if role in self.files.tables]
        return (
            np.sum(parts, axis=0) if parts else np.full((len(self.years), len(self.ages)), np.nan)
        )

    def catch(self) -> tuple[Floats, Floats | None]:
        """Its numbers; and its weights, if they are given."""
        tables, numbers = self.files.tables, self.counted_catch()
        parts = [part for part in _PARTS if f"{part} numbers" in tables]
        if "catch weights" in tables:
            return numbers, self._weights("catch")
        if not parts or not all(f"{part} weights" in tables for part in parts):
            return numbers, None
        counts = [np.nan_to_num(self._counted(f"{part} numbers")) + 1e-30 for part in parts]
        masses = [count * self._weights(part) for count, part in zip(counts, parts, strict=True)]
        self.files.notes.append(f"The catch is of the {' and the '.join(parts)} fish.")
        return numbers, np.asarray(sum(masses) / sum(counts))

    def _counted(self, role: str) -> Floats:
        """Older fish than the stock's last age join it, and ages that the table lacks have none."""
        table = self.files.tables[role]
        if table.ages is None or table.years is None:
            raise InputError(f"{table.path}: the {role} need a row for each year, by age.")
        own = table.at(self.years, table.ages)
        own[:, np.isnan(own).all(axis=0)] = 0.0
        own[np.isnan(table.at(self.years, table.ages)).all(axis=1)] = np.nan
        groups = np.minimum(table.ages, self.ages[-1])[:, None] == self.ages
        is_lacking = np.isnan(own[:, groups.any(axis=1)]).any(axis=1, keepdims=True)
        return np.where(is_lacking, np.nan, np.nan_to_num(own) @ groups)

    def _weights(self, part: str) -> Floats:
        """That of the last age is the mean over the older fish that join it."""
        weights, table = self.whole(f"{part} weights"), self.files.tables[f"{part} weights"]
        counts = self.files.tables.get(f"{part} numbers")
        if counts is not None and counts.ages is not None and counts.ages[-1] > self.ages[-1]:
            older = counts.ages[counts.ages >= self.ages[-1]]
            own = table.at(self.years, older)
            fish = np.nan_to_num(counts.at(self.years, older)) * np.isfinite(own)
            mean = ratio((fish * np.nan_to_num(own)).sum(axis=1), fish.sum(axis=1))
            if table.ages is not None and table.ages[-1] > self.ages[-1]:
                weights[:, -1] = np.where(mean > 0, mean, weights[:, -1])
        return weights


def _ages(ages: Ints) -> str:
    return f"the ages {spans(ages.tolist())}" if len(ages) else ""


def unit_factor(wanted: Floats, found: Floats) -> float:
    """The power of 1000 that brings values nearest to those wanted, as from grams to kg."""
    both = (wanted > 0) & (found > 0)
    if not both.any():
        return 1.0
    return float(1000.0 ** np.round(np.median(np.log10(wanted[both] / found[both])) / 3))
