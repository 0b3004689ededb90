"""A stock: its real data, and what is assumed of it."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from simtest.data.assumptions import Assumptions
from simtest.data.data_sets import DataSets, Design
from simtest.data.doubts import DoubtCode
from simtest.engine.arrays import Floats
from simtest.errors import InputError

if TYPE_CHECKING:  # it brings kernels with it
    from simtest.data.ages.true_stock import TrueStock


class Margins(NamedTuple):
    """What a stock's tables hold outside the years with a catch. Only advice uses it."""

    has_open_year: bool = False  # whether the year after the last catch has a row
    observations: tuple[Design, Floats] | None = None  # all of them, with their logs
    problem: str = ""  # why those could not be read


@dataclass(frozen=True)
class Stock:
    """A stock file with its tables read. Excluded and missing observations are left out."""

    name: str
    units: str
    path: Path
    estimator: str  # the one that `simtest fit` uses unless it is told another
    assumptions: Assumptions
    data: DataSets  # one data set
    notes: tuple[str, ...] = ()  # what reading it did that the user should be told
    accept: tuple[DoubtCode, ...] = ()  # the doubts that `fit --strict` lets pass
    truth: "TrueStock | None" = None  # its `[truth]`
    has_real_data: bool = True  # if not, `data` are what the truth's stated parameters expect
    margins: Margins = Margins()  # noqa: RUF009

    @property
    def latest_year(self) -> int:
        """The last with a catch or an observation, or the next if its row awaits its catch."""
        last, outside = int(self.data.years[-1]), self.margins.observations
        return max(last + self.margins.has_open_year, int(outside[0].year[-1]) if outside else last)

    def all_data(self) -> DataSets:
        """With the observations of the years that have no catch, in which the rest is NaN."""
        if self.margins.problem:
            raise InputError(self.margins.problem)
        if self.margins.observations is None:
            return self.data
        data, (design, logs) = self.data, self.margins.observations
        first, last = min(data.years[0], design.year[0]), max(data.years[-1], design.year[-1])

        def padded(table: Floats) -> Floats:
            room = (data.years[0] - first, last - data.years[-1])
            return np.pad(table, ((0, 0), room), constant_values=np.nan)

        return replace(
            data,
            years=np.arange(first, last + 1),
            catch=padded(data.catch),
            covariates={name: padded(table) for name, table in data.covariates.items()},
            fleet_catch={name: padded(table) for name, table in data.fleet_catch.items()},
            design=design,
            log_values=logs[None],
        )
