"""What the truths that start from a fit to the stock's real data share."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from simtest.data.quantities import BIOMASS, SPAWNING_BIOMASS
from simtest.data.stock import Stock
from simtest.engine.arrays import Floats, Ints
from simtest.engine.streams import Draws
from simtest.files.spec import FishingMortality, Problems
from simtest.operating.interface import Assessment
from simtest.operating.spec import Conditions, Fit, OperatingSpec, year_problems

# Truths drawn with a wider spread than this in a logarithm would be nonsense.
_WIDEST_DRAW = 3.0


class FittedModel(OperatingSpec):
    """A truth that starts from the stock's best fit, and changes from `from_year` on."""

    needs_stock: ClassVar[bool] = True

    from_year: int | None = None
    """The first year to which the changes apply; by default the stock's first."""
    fishing_mortality: (
        FishingMortality
        | Annotated[list[FishingMortality], Field(min_length=1)]
        | Literal["fitted"]
    ) = "fitted"
    """F in the stock's own years from `from_year` on: a number, or a list that repeats."""
    uncertainty: bool = False
    """Draw each replicate's parameters from the uncertainty of the fit."""

    def check(self, stock: Stock | None, years: range) -> Problems:
        assert stock is not None
        yield from year_problems("from_year", self.from_year, years)
        changes_future = (self.from_year or years[0]) > stock.data.years[-1]
        if changes_future and self.fishing_mortality != "fitted":
            problem = "from_year is in the projection, where the policies set the fishing."
            yield "fishing_mortality", problem

    @property
    def self_test(self) -> str:
        return self.model

    def first_changed(self, years: Ints) -> int:
        """The position of the first year to which the scenario's changes apply."""
        return 0 if self.from_year is None else int(self.from_year - years[0])

    def changed_fishing(self, years: Ints, fitted: Floats) -> Floats:
        """The fitted F [replicate, year], with the scenario's from its `from_year` on."""
        fishing, first = fitted.copy(), self.first_changed(years)
        if self.fishing_mortality != "fitted":
            fishing[:, first:] = repeating(self.fishing_mortality, fishing.shape[1] - first)
        return fishing


@dataclass(frozen=True)
class FittedStock:
    """The fit to the real data from which a truth is built."""

    stock: Stock
    names: list[str]
    best: Floats
    covariance_root: Floats | None  # if truths are to be drawn from the fit's uncertainty
    assessment: Assessment

    def parameters(self, draws: Draws) -> dict[str, Floats]:
        """Each parameter's true value: one for all replicates, or one drawn for each."""
        values = self.best[:, None]
        if self.covariance_root is not None:
            for name, column in zip(self.names, self.covariance_root.T, strict=True):
                values = values + column[:, None] * draws.normal(f"truth {name}", 0, 1)[:, 0]
        return dict(zip(self.names, values, strict=True))

    def log_catchability(self, index: str, parameters: Mapping[str, Floats]) -> Floats:
        """ln q as a column."""
        fixed = self.stock.assumptions.indices[index].fixed_catchability
        return np.reshape(parameters[f"ln_q_{index}"] if fixed is None else np.log(fixed), (-1, 1))

    @property
    def mean_spawning_biomass(self) -> float:
        return float(self.assessment.spawning_biomass.mean())

    @property
    def lowest_spawning_biomass(self) -> float:
        """To four digits, so that the limit as printed is the limit that was used."""
        return float(f"{self.assessment.spawning_biomass.min():.4g}")


def fit_stock(
    model: FittedModel, stock: Stock, conditions: Conditions, **keys: object
) -> FittedStock:
    """Fit the estimator that has the operating model's name, with these further keys."""
    fit = conditions.fit(stock, {"model": model.model, **keys})
    found = fit.estimates.quantities
    spawning = found.get(SPAWNING_BIOMASS.name) or found[BIOMASS.name]
    assessment = Assessment(stock.data, fit.estimates.log_predicted[0], spawning.estimate[0])
    root = _covariance_root(fit, conditions) if model.uncertainty else None
    return FittedStock(stock, fit.names, fit.parameters, root, assessment)


def _covariance_root(fit: Fit, conditions: Conditions) -> Floats:
    variances = zip(fit.names, np.diag(fit.covariance), strict=True)
    if loose := [name for name, variance in variances if not variance < _WIDEST_DRAW**2]:
        problem = f"the data barely fix {', '.join(loose)}, so no sensible truths can be drawn."
        raise conditions.error("operating_model.uncertainty", problem)
    return np.linalg.cholesky(fit.covariance).astype(float)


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
