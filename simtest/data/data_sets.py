"""Batches of data sets: the catches, covariates and observations that estimators see."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from simtest.data.ages.compositions import Compositions
from simtest.engine.arrays import Bools, Floats, Ints, Texts, read_only

_YEARS_AGO = 3  # a survey that has missed this many years, and twice its usual gap, has ended


@dataclass(frozen=True)
class Design:
    """When and how precisely each observation is made, in order of year, time and index."""

    index: Texts
    year: Ints
    time: Floats  # NaN where the files give none: each model has its own default
    sigma: Floats  # on the log scale; NaN where the files give none
    # For messages only: the cell in which an index that has no CVs should have its first.
    missing_cv_places: Mapping[str, str] = field(default_factory=dict, compare=False, repr=False)

    def __post_init__(self) -> None:
        _protect(self, "index", "year", "time", "sigma")

    def __len__(self) -> int:
        return len(self.year)

    def select(self, keep: Bools | Ints) -> "Design":
        """The observations that `keep` picks."""
        columns = self.index[keep], self.year[keep], self.time[keep], self.sigma[keep]
        return Design(*columns, self.missing_cv_places)

    def times(self, default: float) -> Floats:
        """The time of each observation, with `default` where the files give none."""
        return np.where(np.isnan(self.time), default, self.time)


@dataclass(frozen=True)
class DataSets:
    """What estimators see, read-only. A catch or covariate with one row serves every data set."""

    years: Ints  # consecutive
    catch: Floats  # [data set, year]
    covariates: Mapping[str, Floats]  # each [data set, year]
    design: Design
    log_values: Floats  # [data set, observation]
    # In a bootstrap's resamples only: the redrawn ln median of each prior, [data set].
    log_medians: Mapping[str, Floats] = field(default_factory=dict)
    fleet_catch: Mapping[str, Floats] = field(default_factory=dict)  # each as `catch`, their sum
    compositions: Mapping[str, Compositions] = field(default_factory=dict)  # by fleet or index

    def __post_init__(self) -> None:
        _protect(self, "years", "catch", "log_values")
        for key in ("covariates", "fleet_catch"):
            tables = {name: read_only(table) for name, table in getattr(self, key).items()}
            object.__setattr__(self, key, tables)

    def __len__(self) -> int:
        return len(self.log_values)

    def rows(self, keep: Ints | slice) -> "DataSets":
        """The data sets that `keep` picks; a row may be picked many times."""
        return replace(
            self,
            catch=pick_rows(self.catch, keep),
            covariates={name: pick_rows(table, keep) for name, table in self.covariates.items()},
            log_values=self.log_values[keep],
            log_medians={name: values[keep] for name, values in self.log_medians.items()},
            fleet_catch={name: pick_rows(table, keep) for name, table in self.fleet_catch.items()},
            compositions={name: own.rows(keep) for name, own in self.compositions.items()},
        )

    def observations(self, keep: Bools) -> "DataSets":
        """The same data sets with only the observations that `keep` picks."""
        if keep.all():
            return self
        return replace(self, design=self.design.select(keep), log_values=self.log_values[:, keep])

    def of_indices(self, names: Collection[str]) -> "DataSets":
        """Without the other indices, and without their compositions."""
        seen = self.observations(np.isin(self.design.index, list(names)))
        kept = {n: c for n, c in self.compositions.items() if n in names or n in self.fleet_catch}
        return seen if len(kept) == len(self.compositions) else replace(seen, compositions=kept)

    def through(self, last_year: int) -> "DataSets":
        """The data sets as they stood at the end of `last_year`."""
        return self._within(int(self.years[0]), last_year)

    def since(self, first_year: int) -> "DataSets":
        """The data sets without the years before `first_year`."""
        return self._within(first_year, int(self.years[-1]))

    def _within(self, first: int, last: int) -> "DataSets":
        def is_inside(years: Ints) -> Bools:
            return np.asarray((years >= first) & (years <= last))

        span = slice(int(np.sum(self.years < first)), int(np.sum(self.years <= last)))
        return replace(
            self.observations(is_inside(self.design.year)),
            years=self.years[span],
            catch=self.catch[:, span],
            covariates={name: table[:, span] for name, table in self.covariates.items()},
            fleet_catch={name: table[:, span] for name, table in self.fleet_catch.items()},
            compositions={
                name: own.samples(is_inside(own.years)) for name, own in self.compositions.items()
            },
        )


def _protect(owner: object, *names: str) -> None:
    """Estimators and rules share these arrays with each other and with the truth."""
    for name in names:
        object.__setattr__(owner, name, read_only(getattr(owner, name)))


def pick_rows(table: Floats, keep: Ints | slice) -> Floats:
    """Rows of a table that has either a row for each data set or one row for all."""
    return table if len(table) == 1 else table[keep]


def had_ended(real: Ints, first_projected: int) -> bool:
    """Whether a survey or a sample of these years is no longer made."""
    gaps = np.diff(np.unique(real))
    usual_gap = np.median(gaps) if len(gaps) else 0
    return bool(len(real) and first_projected - 1 - real[-1] >= max(_YEARS_AGO, 2 * usual_gap))
