"""What `simtest init` has gathered from a user's files, before it writes its own."""

from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from simtest.data.ages.compositions import Compositions
from simtest.engine.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class DraftIndex:
    """The observations of one index, none of them missing."""

    name: str
    year: Ints
    time: Floats  # NaN where none is given
    value: Floats
    precision: dict[str, Floats]  # by kind: "cv", "sigma" or "se"; NaN where none is given
    places: list[str]  # where each observation stands in the user's file
    unit: str = ""
    is_guess: bool = False  # whether nothing in the file says that it is an index
    measures: str | None = None  # if the file says that it is not of biomass
    is_set_aside: bool = False  # whether it has no weight until the user gives it one

    def within(self, years: Ints) -> "DraftIndex":
        """The observations in these years."""
        keep = np.isin(self.year, years)
        return replace(
            self,
            year=self.year[keep],
            time=self.time[keep],
            value=self.value[keep],
            precision={kind: values[keep] for kind, values in self.precision.items()},
            places=list(compress(self.places, keep)),
        )

    def lacks(self, *kinds: str) -> Bools:
        """Which observations have none of these kinds of precision."""
        lacking = np.ones(len(self.year), dtype=bool)
        for kind in self.precision.keys() & set(kinds):
            lacking &= np.isnan(self.precision[kind])
        return lacking


@dataclass
class Draft:
    """A stock's data, and what the user should be told of how they were read."""

    years: Ints
    catch: Floats
    units: str = ""
    spawning_time: float | None = None
    covariates: dict[str, Floats] = field(default_factory=dict)
    indices: list[DraftIndex] = field(default_factory=list)
    is_long: bool = False  # whether the indices need the long table of observations
    # A file that has age compositions has its model's ages, and each fleet's catch.
    compositions: dict[str, Compositions] = field(default_factory=dict)
    ages: range = range(0)
    fleet_catch: dict[str, Floats] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # choices that the user must check

    @property
    def fitted(self) -> list[DraftIndex]:
        """The indices as a fit has them, without the years that have no catch."""
        return [index.within(self.years) for index in self.indices]
