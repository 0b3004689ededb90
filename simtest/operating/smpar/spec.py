"""The keys of the biomass-at-age operating model."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from simtest.data.checks import require_age_structure
from simtest.data.stock import Stock
from simtest.files.spec import (
    Correlation,
    Fraction,
    Problems,
    Rate,
    Sigma,
    Spec,
    YearlyChange,
)
from simtest.operating.fitted import FittedModel
from simtest.operating.interface import Truth
from simtest.operating.recruitment.spec import Recruitment
from simtest.operating.spec import Conditions

Multiplier = Annotated[float, Field(gt=0, le=1e6)]


class VaryingRate(Spec):
    """A rate that changes by the fraction `trend` each year, with lognormal noise about it."""

    mean: Rate | None = None
    """The rate per year; by default the stock's."""
    trend: YearlyChange = 0.0
    """The fraction by which it changes each year."""
    sigma: Sigma = 0.0
    """The log standard deviation of its yearly noise, which is centred on the mean."""
    autocorrelation: Correlation = 0.0
    """The correlation of that noise from one year to the next."""


class BiomassAtAgeModel(FittedModel):
    """The biomass-at-age operating model."""

    has_recruitment: ClassVar[bool] = True

    model: Literal["smpar"] = "smpar"
    """Biomass at age, from the stock's SMPAR fit."""
    recruitment_multiplier: Multiplier | Annotated[list[Multiplier], Field(min_length=1)] = 1.0
    """A factor on recruitment: a number, or a list that repeats."""
    recruitment: Recruitment | None = None
    """Random recruitment, in place of the fitted."""
    natural_mortality: Rate | VaryingRate | None = None
    """The true M: a number per year, or a table with a trend and noise."""
    growth: Rate | VaryingRate | None = None
    """The true G: a number per year, or a table with a trend and noise."""
    fishery_selectivity: list[Fraction] | None = None
    """From 0 to 1 for each age; by default all 1. F is that of an age at 1."""
    refit: bool = False
    """First refit the real data with this mean mortality and growth."""

    def check(self, stock: Stock | None, years: range) -> Problems:
        yield from super().check(stock, years)
        assert stock is not None
        require_age_structure(stock.assumptions, stock.data, stock.path)
        assert stock.assumptions.biology is not None
        ages, selectivity = len(stock.assumptions.biology.maturity), self.fishery_selectivity
        if selectivity is not None and len(selectivity) != ages:
            problem = f"has {len(selectivity)} entries and needs {ages}, for ages 0 to {ages - 1}."
            yield "fishery_selectivity", problem
        elif selectivity is not None and not any(selectivity):
            yield "fishery_selectivity", "is 0 at every age."
        if self.refit and self.natural_mortality is None and self.growth is None:
            yield "refit", "there is no natural_mortality or growth to refit with."

    def condition(self, conditions: Conditions) -> Truth:
        from simtest.operating.smpar.truth import condition

        return condition(self, conditions)
