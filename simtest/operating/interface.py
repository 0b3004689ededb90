"""What the rest of a simulation needs of a true population, whatever its dynamics."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from simtest.data import quantities
from simtest.data.data_sets import DataSets
from simtest.data.doubts import Caution
from simtest.data.quantities import Quantity
from simtest.dynamics.equilibrium.points import Equilibrium, NoEquilibrium
from simtest.dynamics.forecast.outlook import Outlook
from simtest.engine.arrays import Floats, Ints
from simtest.engine.streams import Draws


class Population(Protocol):
    """A batch of true populations. A year is a position in `years`.

    Tables are [replicate, year], or have one row when every replicate is the same.
    """

    years: Ints
    covariates: Mapping[str, Floats]
    fishing: Floats
    removal: Floats
    # 1 if a year's spawning biomass sets the next year's quota, 0 if it sets its own year's.
    quota_delay: int

    def fish(self, year: int, target: Floats, by_catch: bool, limit: float) -> None:
        """Live through a year, with a wanted removal or a given F, and F at most `limit`.

        The latest year may be fished again, which replaces what happened in it.
        """
        ...

    def spawning_biomass(self, year: int) -> Floats: ...

    def outlook(self, year: int) -> Outlook:
        """A copy as a year starts, which expects that year's usual rates and recruits for good."""
        ...

    def log_index(self, index: str, years: Ints, times: Floats) -> Floats:
        """The log of what an index would read without error. A time of NaN is the default."""
        ...

    def measure(self, quantity: Quantity) -> Floats:
        """The true value of one of its truth's quantities, which may be at another time of year."""
        ...


class AgedPopulation(Population, Protocol):
    """The population of a truth that has `ages` and `fleets`."""

    fleet_removal: Mapping[str, Floats]

    def ages_seen(self, source: str, year: int, time: float) -> Floats:
        """The numbers that a fleet catches, or that an index sees at a time, [replicate, age]."""
        ...


@dataclass(frozen=True)
class Assessment:
    """How the assessment behind a truth, ours or another program's, explains the real data."""

    data: DataSets
    log_predicted: Floats  # of each real observation
    spawning_biomass: Floats  # in each of the stock's years
    catch: Floats | None = None  # as it predicts them, if it does not take the real ones exactly
    # The whole log error of each observation, from a model whose residuals would understate it.
    fitted_sigmas: Floats | None = None

    @property
    def lowest_spawning_biomass(self) -> float:
        """To four digits, so that the limit as printed is the limit that was used."""
        return float(f"{self.spawning_biomass.min():.4g}")


@dataclass(frozen=True, kw_only=True)
class Truth(ABC):
    """All that the true populations of a case share."""

    years: Ints  # the stock's, and then the projection's
    quantities: tuple[Quantity, ...]  # with spawning biomass and F, if policies are to be tested
    reference_biomass: float  # a usual spawning biomass, which scales the search of `tune`
    default_limit: float  # the biomass limit of the risks, if the scenario gives none
    default_time: float = 0.0  # when in the year it is observed, if the files give no time
    assessment: Assessment | None = None  # None if there is no stock
    cautions: tuple[Caution, ...] = ()  # apart from those of any fit, which are added for it
    # With these, its populations are each an `AgedPopulation`:
    ages: Ints | None = None
    fleets: tuple[str, ...] = ()
    ageing_error: float | list[float] | None = None
    values_per_year: int = 1  # that each replicate holds, if that should limit a batch

    @abstractmethod
    def population(self, draws: Draws) -> Population:
        """The true populations of a batch, with the stock's own years lived through."""

    def equilibrium(
        self, draws: Draws | None = None, biomass: Quantity | None = None
    ) -> Equilibrium:
        """The stock at rest, as it is in its last year: `.points(names)` are its reference points.

        With `draws`, a truth that is drawn for each replicate has a row for each; otherwise there
        is one row, that of the best fit. `biomass` is reported in place of the spawning biomass.
        """
        return NoEquilibrium()

    def fishing_at_rest(self, quantity: Quantity, fishing: Floats) -> Floats:
        """A counterpart of its F, in the equilibrium at each of these values of its own."""
        return fishing

    def unfished(self, draws: Draws) -> Population | None:
        """The same replicates, lived through all the years with no catch."""
        return None

    def lengthened(self, years: int) -> "Truth | None":
        """The same truth with this many more years like its last, if it can have a future."""
        return replace(self, years=np.arange(self.years[0], self.years[-1] + years + 1))

    def counterpart(self, estimated: Quantity, true: Quantity) -> Quantity:
        """What an estimate of one of its quantities is scored against."""
        return quantities.counterpart(estimated, true)

    def unlikeness(self, estimated: Quantity, true: Quantity) -> str | None:
        """How an estimate differs in meaning from its counterpart, if it does."""
        return quantities.unlikeness(estimated, true)

    def describe(self) -> Mapping[str, object]:
        """What was settled that the scenario left open, for the record."""
        return {}

    @property
    def past_years(self) -> int:
        return 0 if self.assessment is None else len(self.assessment.data.years)


def without_fishing(population: Population) -> Population:
    """The population, lived through again from its first year at F = 0."""
    for year in range(len(population.years)):
        population.fish(year, np.zeros(1), False, 1.0)
    return population
