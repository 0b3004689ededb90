"""Inputs that are worked out from other data (Jacobson, Lo and Barnes 1994).

Growth (equation 8):     ln W[source, age] = ln W[source, 0] + G age, by least squares.
Combination (2 to 4):    I = sum w[s] I[s],  w[s] proportional to 1 / CV[s]^2,
                         var I = sum w[s]^2 var I[s].
"""

from dataclasses import dataclass

import numpy as np

from simtest.engine.arrays import Floats
from simtest.errors import InputError
from simtest.files.tables.cells import folded
from simtest.files.tables.table import Table

WEIGHT_COLUMNS = ("age", "weight", "source")
_NOT_WEIGHTS = {"year", "n", "count", "number", "length", "sd", "se", "cv", "maturity", "sex"}


@dataclass(frozen=True)
class GrowthFit:
    """A common slope of log weight on age, and an intercept for each source."""

    growth: float
    growth_se: float  # NaN if no degree of freedom is left
    sources: list[str]
    intercepts: Floats
    intercept_se: Floats
    r_squared: float
    count: int


def fit_growth(table: Table) -> GrowthFit:
    """Fit a table of `age`, `weight` and optionally `source`, or of `age` and a column a source."""
    ages, weights, labels = _weights_at_age(table)
    sources = list(dict.fromkeys(labels))
    number = {source: at for at, source in enumerate(sources)}
    group = np.array([number[label] for label in labels], dtype=np.int64)
    counts, logs = np.bincount(group), np.log(weights)
    mean_age, mean_log = np.bincount(group, ages) / counts, np.bincount(group, logs) / counts
    age_gap, log_gap = ages - mean_age[group], logs - mean_log[group]
    spread = age_gap @ age_gap
    if spread < 1e-12:
        raise InputError(f"{table.source}: growth needs weights at two ages from the same source.")
    growth = age_gap @ log_gap / spread
    squares, total = np.sum((log_gap - growth * age_gap) ** 2), np.sum((logs - logs.mean()) ** 2)
    freedom = len(ages) - len(sources) - 1
    variance = squares / freedom if freedom else np.nan
    return GrowthFit(
        growth=float(growth),
        growth_se=float(np.sqrt(variance / spread)),
        sources=sources,
        intercepts=mean_log - growth * mean_age,
        intercept_se=np.sqrt(variance * (1 / counts + mean_age**2 / spread)),
        r_squared=float(1 - squares / total) if total else np.nan,
        count=len(ages),
    )


def _weights_at_age(table: Table) -> tuple[Floats, Floats, list[str]]:
    ages = table.amounts("age")
    if table.has("weight") or table.has("source"):
        columns = {"weight": table.texts("source") if table.has("source") else ["all"] * len(table)}
    else:
        columns = {n: [n] * len(table) for n in table.columns if n != table.heading("age")}
        for name in columns:
            if set(folded(name).split("_")) & _NOT_WEIGHTS:
                raise InputError(
                    f"{table.source}: with no column 'weight', every column but 'age' is read as "
                    f"weights from one source, and '{name}' does not look like that. Name the "
                    "column of weights 'weight', or remove the others."
                )
    spellings: dict[str, str] = {}
    found = []
    for name, labels in columns.items():
        weights = table.amounts(name)
        given = ~np.isnan(weights)
        table.refuse(weights == 0, name, "a weight of 0 has no logarithm. Clear it if missing.")
        table.refuse(given & np.isnan(ages), "age", "the age is missing. Fill it in.")
        table.refuse(given & (np.array(labels) == ""), "source", "the source is missing.")
        found += [
            (ages[row], weights[row], spellings.setdefault(folded(labels[row]), labels[row]))
            for row in np.flatnonzero(given)
        ]
    if not found:
        raise InputError(f"{table.source}: it has no weights. Put them in a column 'weight'.")
    age_list, weight_list, sources = zip(*found, strict=True)
    return np.array(age_list), np.array(weight_list), list(sources)


def combine(values: Floats, cvs: Floats) -> tuple[Floats, Floats, Floats]:
    """The combined index, its standard error, and the weights, from [index, year] arrays.

    An index that is NaN in a year gets no weight there; a year with none is NaN.
    """
    given = ~np.isnan(values)
    precision = np.where(given, cvs, np.inf) ** -2.0
    weights = precision / np.where(given.any(axis=0), precision.sum(axis=0), np.nan)
    parts = weights * np.where(given, values, 0)
    return parts.sum(axis=0), np.sqrt(np.sum((parts * np.where(given, cvs, 0)) ** 2, 0)), weights
