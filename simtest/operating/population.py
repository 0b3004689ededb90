"""What the rest of a simulation needs of a true population, whatever its dynamics."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from simtest.data.stock import Stock
from simtest.engine.arrays import Floats, Ints
from simtest.engine.streams import Draws
from simtest.operating.spec import FittedModel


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
        """Live through a year, with a wanted removal or a given F, and F at most `limit`."""
        ...

    def spawning_biomass(self, year: int) -> Floats: ...

    def log_index(self, index: str, years: Ints, times: Floats) -> Floats:
        """The log of what an index would read without error. A time of NaN is the default."""
        ...

    def quantities(self) -> dict[str, Floats]:
        """The true value of each quantity that the model has."""
        ...


@dataclass(frozen=True)
class FittedStock:
    """The fit to the real data from which a truth is built."""

    stock: Stock
    names: list[str]
    best: Floats
    covariance_root: Floats | None  # if truths are to be drawn from the fit's uncertainty
    log_predicted: Floats  # of each real observation
    spawning_biomass: Floats

    def parameters(self, draws: Draws) -> dict[str, Floats]:
        """Each parameter's true value: one for all replicates, or one drawn for each."""
        values = self.best[:, None]
        if self.covariance_root is not None:
            for name, column in zip(self.names, self.covariance_root.T, strict=True):
                values = values + column[:, None] * draws.normal(f"truth {name}", 0, 1)[:, 0]
        return dict(zip(self.names, values, strict=True))

    def log_catchability(self, index: str, parameters: Mapping[str, Floats]) -> Floats:
        """ln q as a column."""
        fixed = self.stock.assumptions.indices[index].catchability
        return np.reshape(parameters[f"ln_q_{index}"] if fixed is None else np.log(fixed), (-1, 1))


def first_changed(model: FittedModel, years: Ints) -> int:
    """The first year to which the scenario's changes apply."""
    return 0 if model.from_year is None else int(model.from_year - years[0])


def changed_fishing(model: FittedModel, years: Ints, fitted: Floats) -> Floats:
    """The fitted F [replicate, year], with the scenario's from its `from_year` on."""
    fishing, first = fitted.copy(), first_changed(model, years)
    if model.fishing_mortality != "fitted":
        fishing[:, first:] = repeating(model.fishing_mortality, fishing.shape[1] - first)
    return fishing


def covariates_through(stock: Stock, years: Ints, draws: Draws) -> dict[str, Floats]:
    """The stock's covariates; each future year takes all those of a past year, drawn at random."""
    past = len(stock.data.years)
    if len(years) == past or not stock.data.covariates:
        return dict(stock.data.covariates)
    picks = np.tile(np.arange(len(years)), (len(draws), 1))
    picks[:, past:] = draws.uniform("covariates", int(years[past]), len(years) - past) * past
    return {name: values[0, picks] for name, values in stock.data.covariates.items()}


def repeating(values: float | list[float], count: int) -> Floats:
    """A number, or a list over and over, for `count` years."""
    return np.resize(np.asarray(values, dtype=float), count)
