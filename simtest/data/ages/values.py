"""Values by age, as a file may give them: a number, a list, a curve, or a table by year."""

from collections.abc import Collection
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from simtest.engine.arrays import Floats, Ints
from simtest.files.spec import NonNegative, Positive, Spec

RECENT_YEARS = 3


class AgeCurve(Spec):
    """1 / (1 + exp(-slope (age - a50))); with a falling limb, a dome that is scaled to reach 1."""

    a50: float
    """The age at which the rising curve is at a half."""
    slope: Positive
    """How fast it rises, per year of age."""
    falling_a50: float | None = None
    """The age at which the falling limb is at a half."""
    falling_slope: Positive | None = None
    """How fast that falls, per year of age."""

    @model_validator(mode="after")
    def _whole_limb(self) -> Self:
        if (self.falling_a50 is None) != (self.falling_slope is None):
            raise ValueError("a dome needs both falling_a50 and falling_slope.")
        return self

    def at(self, ages: Ints) -> Floats:
        with np.errstate(over="ignore"):
            curve = 1 / (1 + np.exp(-self.slope * (ages - self.a50)))
            if self.falling_a50 is None or self.falling_slope is None:
                return np.asarray(curve)
            curve /= 1 + np.exp(self.falling_slope * (ages - self.falling_a50))
        return np.asarray(curve / (curve.max() or 1.0))


class WeightCurve(Spec):
    """a L^b, where the length L is von Bertalanffy's: length (1 - exp(-k (age - t0)))."""

    length: Positive
    """The length that old fish approach."""
    k: Positive
    """The rate at which they do, per year."""
    t0: float = 0.0
    """The age at which the length would be 0."""
    a: Positive
    """The weight at a length of 1."""
    b: Annotated[float, Field(gt=0, le=6)] = 3.0
    """The power of length that weight follows."""

    def at(self, ages: Ints) -> Floats:
        grown = -np.expm1(-self.k * np.maximum(ages - self.t0, 0.0))
        return np.asarray(self.a * (self.length * grown) ** self.b)


class YearlyValues(Spec):
    """A table by year and age, once it is read."""

    first_year: int
    """The year of the first row."""
    rows: list[list[float]]
    """For each year, the values by age."""


# In a file, where text is the path of a table; and as an estimator is told it.
GivenByAge = NonNegative | list[NonNegative] | AgeCurve | WeightCurve | str
ByAge = NonNegative | list[NonNegative] | YearlyValues


def by_year_and_age(values: ByAge, years: Ints, ages: int) -> Floats:
    """The values, [year, age]. Years after a table's last have the mean of its last three."""
    if not isinstance(values, YearlyValues):
        return np.full((len(years), ages), values, dtype=float)
    rows = np.array(values.rows)
    rows = np.vstack([rows, rows[-RECENT_YEARS:].mean(axis=0)])
    return np.asarray(rows[np.clip(years - values.first_year, 0, len(rows) - 1)])


def wrong_length(values: Collection[float], ages: Ints) -> str:
    """The problem of a list that does not have an entry for each age."""
    return f"has {len(values)} entries and needs {len(ages)}, for ages {ages[0]} to {ages[-1]}."
