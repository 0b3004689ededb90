"""The keys of the biomass-at-age operating model."""

from typing import Literal

from simtest.data.checks import require_age_structure
from simtest.data.stock import Stock
from simtest.files.spec import (
    Fraction,
    Problems,
    Rate,
    within,
)
from simtest.operating.fitted import FittedModel
from simtest.operating.interface import Truth
from simtest.operating.rates import VaryingRate
from simtest.operating.recruitment.changes import RecruitedModel
from simtest.operating.recruitment.spec import Recruitment
from simtest.operating.spec import Conditions


class BiomassAtAgeModel(RecruitedModel, FittedModel):
    """The biomass-at-age operating model."""

    model: Literal["smpar"] = "smpar"
    """Biomass at age, from the stock's SMPAR fit."""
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

    def idle_keys(self, stock: Stock | None, years: range, future: Recruitment | None) -> Problems:
        yield from super().idle_keys(stock, years, future)
        rates = self.rates()
        for key, rate in rates.items():
            yield from within(key, rate.idle_keys())
        if self.refit and all(rate.mean is None for rate in rates.values()):
            yield "refit", "neither natural_mortality nor growth has a mean to refit with"

    def recruitment_problems(self, table: Recruitment, stock: Stock) -> Problems:
        problem = "is for the numbers_at_age truth."
        if table.model == "resampled":
            yield "model", f'"resampled" {problem}'
        for key in sorted(table.changed_keys() & {"steepness", "fitted_years"}):
            yield key, problem

    def rates(self) -> dict[str, VaryingRate]:
        """M and G, each as a table."""
        given = {"natural_mortality": self.natural_mortality, "growth": self.growth}
        return {
            k: r if isinstance(r, VaryingRate) else VaryingRate(mean=r) for k, r in given.items()
        }

    def condition(self, conditions: Conditions) -> Truth:
        from simtest.operating.smpar.truth import condition

        return condition(self, conditions)
