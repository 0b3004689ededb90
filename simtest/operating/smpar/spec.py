"""The keys of the biomass-at-age operating model."""

from typing import Annotated, ClassVar, Literal, Self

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
    within,
)
from simtest.operating.fitted import FittedModel, unused_entries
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
        if self.recruitment is not None:
            yield from within("recruitment", self.recruitment.check())
        if self.refit and self.natural_mortality is None and self.growth is None:
            yield "refit", "there is no natural_mortality or growth to refit with."

    def idle_keys(self, stock: Stock | None, years: range, future: Recruitment | None) -> Problems:
        yield from super().idle_keys(stock, years, future)
        changed_years = years[-1] - (self.from_year or years[0]) + 1
        yield from unused_entries(
            "recruitment_multiplier", self.recruitment_multiplier, changed_years
        )
        rates = self.rates()
        for key, rate in rates.items():
            if rate.autocorrelation and not rate.sigma:
                yield f"{key}.autocorrelation", "its sigma is 0"
        if self.refit and all(rate.mean is None for rate in rates.values()):
            yield "refit", "neither natural_mortality nor growth has a mean to refit with"
        if self.recruitment is not None:
            yield from within("recruitment", self.recruitment.idle_keys(future))
        assert stock is not None
        if self.recruitment and future and self.from_year == stock.data.years[-1] + 1:
            for key in sorted(self.recruitment.changed_keys()):
                if getattr(self.recruitment, key) != getattr(future, key):
                    yield f"recruitment.{key}", "projection.recruitment replaces it in every year"

    def with_future(
        self, future: Recruitment | None, first_projected: int
    ) -> tuple[Self, Recruitment | None]:
        """A later table of recruitment changes only the keys that it names."""
        own, starts = self.recruitment, self.from_year or first_projected - 1
        if own is None or future is None:
            return self, future
        if starts > first_projected:
            return self.model_copy(update={"recruitment": own.after(future)}), future
        return self, future.after(own)

    @property
    def own_recruitment(self) -> Recruitment | None:
        return self.recruitment

    def rates(self) -> dict[str, VaryingRate]:
        """M and G, each as a table."""
        given = {"natural_mortality": self.natural_mortality, "growth": self.growth}
        return {
            k: r if isinstance(r, VaryingRate) else VaryingRate(mean=r) for k, r in given.items()
        }

    def condition(self, conditions: Conditions) -> Truth:
        from simtest.operating.smpar.truth import condition

        return condition(self, conditions)
