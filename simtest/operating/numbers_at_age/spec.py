"""The keys of the numbers-at-age operating model."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from simtest.data.ages.values import AgeCurve, wrong_length
from simtest.data.stock import Stock
from simtest.engine.arrays import Ints
from simtest.files.spec import (
    Fraction,
    NonNegative,
    Problems,
    Rate,
    RecentYears,
    Sigma,
    did_you_mean,
    within,
)
from simtest.operating.fitted import unfittable
from simtest.operating.interface import Truth
from simtest.operating.numbers_at_age.outline import Outline, fitted_outline, stated_outline
from simtest.operating.rates import VaryingRate
from simtest.operating.recruitment.changes import RecruitedModel
from simtest.operating.recruitment.spec import Recruitment
from simtest.operating.spec import Conditions

FITTED_AT_AGE = "catch_at_age"
NewSelectivity = list[NonNegative] | AgeCurve
_ROUNDED_SHARES = 0.002


class NumbersAtAgeModel(RecruitedModel):
    """The numbers-at-age operating model."""

    has_ages: ClassVar[bool] = True

    model: Literal["numbers_at_age", "catch_at_age"]
    """The stock's `[truth]`; or its catch-at-age fit, if it has none or that is named."""
    fishing_sigma: Sigma = 0.0
    """Lognormal noise on each past year's F, drawn anew in each replicate."""
    natural_mortality: Rate | list[Rate] | VaryingRate | None = None
    """The true M: a number per year, a list by age, or a table with a trend and noise."""
    natural_mortality_multiplier: Annotated[float, Field(gt=0, le=20)] = 1.0
    """A factor on M at every age."""
    fishery_selectivity: NewSelectivity | dict[str, NewSelectivity] | None = None
    """A list by age or a curve, for every fleet; or a table of those by fleet."""
    recent_years: RecentYears | None = None
    """The last so many years, or [first, last], which the future is like."""
    future_biology: Literal["mean", "resampled"] = "mean"
    """Each projected year has the mean of the recent years, or is like one of them at random."""
    quota_shares: dict[str, Fraction | list[Fraction]] | None = None
    """Each fleet's share of the quota: a number, or a list by season."""
    survival_sigma: Sigma | None = None
    """Lognormal noise on each projected cohort; by default as large as the past process error."""

    @property
    def mortality(self) -> VaryingRate:
        """The trend and the noise of M."""
        given = self.natural_mortality
        return given if isinstance(given, VaryingRate) else VaryingRate()

    @property
    def new_mortality(self) -> float | list[float] | None:
        """What stands in place of the stock's M."""
        given = self.natural_mortality
        return given.mean if isinstance(given, VaryingRate) else given

    def new_selectivity(self, fleet: str) -> NewSelectivity | None:
        """What stands in place of a fleet's selectivity."""
        given = self.fishery_selectivity
        return given.get(fleet) if isinstance(given, dict) else given

    def is_fitted(self, stock: Stock) -> bool:
        """Whether it is simtest's own catch-at-age fit."""
        return self.model == FITTED_AT_AGE or stock.truth is None

    def _outline(self, stock: Stock) -> Outline | None:
        if not self.is_fitted(stock):
            return stated_outline(stock)
        return None if stock.assumptions.at_age is None else fitted_outline(stock)

    def true_ages(self, stock: Stock | None) -> Ints | None:
        own = None if stock is None else self._outline(stock)
        return None if own is None else own.ages

    def stock_recruitment(self, stock: Stock, later: Recruitment) -> Recruitment:
        if (own := self._outline(stock)) is None:
            return later
        whole = later.after(own.recruitment)
        # A curve that is fitted afresh goes through the median.
        is_own = whole.model == own.recruitment.model and not (whole.bend or whole.fitted_years)
        if (is_own or own.is_stated) and "centre" not in later.model_fields_set:
            return whole.model_copy(update={"centre": own.centre})
        return whole

    def check(self, stock: Stock | None, years: range) -> Problems:
        assert stock is not None
        if (own := self._outline(stock)) is None:
            lacking = "[at_age]" if stock.truth else "[truth] with numbers at age, nor [at_age]"
            yield "model", f"{stock.path} has no {lacking} for a catch-at-age fit."
            return
        if self.is_fitted(stock):
            yield from unfittable(stock, FITTED_AT_AGE)
        yield from super().check(stock, years)
        given, fleets = self.new_mortality, stock.data.fleet_catch
        yield from _length_problems("natural_mortality", given, own)
        if own.plus_group and 0 in (given[-1:] if isinstance(given, list) else [given]):
            yield "natural_mortality", "is 0 in the plus group, which would then grow for ever."
        for key in ("fishery_selectivity", "quota_shares"):
            named = getattr(self, key)
            for name in sorted(named.keys() - fleets.keys()) if isinstance(named, dict) else ():
                yield f"{key}.{name}", f"there is no such fleet.{did_you_mean(name, fleets)}"
        for chosen in map(self.new_selectivity, fleets):
            yield from _length_problems("fishery_selectivity", chosen, own)
            if isinstance(chosen, list) and not any(chosen):
                yield "fishery_selectivity", "is 0 at every age."
        yield from within("quota_shares", self._share_problems(own.seasons))
        if isinstance(self.recent_years, list):
            first, last = stock.data.years[[0, -1]]
            if not first <= self.recent_years[0] <= self.recent_years[1] <= last:
                yield "recent_years", f"should be a first and a last year from {first} to {last}."

    def recruitment_problems(self, table: Recruitment, stock: Stock) -> Problems:
        if (own := self._outline(stock)) is None:
            return
        if table.fitted_years is not None:
            lowest, highest = stock.data.years[0] + own.lag, stock.data.years[-1]
            if not lowest <= table.fitted_years[0] <= table.fitted_years[1] - 2 <= highest - 2:
                yield (
                    "fitted_years",
                    f"should span three years or more, within {lowest} to {highest}.",
                )
        if not own.is_stated:
            return
        if table.model == "resampled" or table.fitted_years is not None:
            yield "", "the stock has no fitted recruitments to draw on."
        is_new = table.has_curve and table.model != own.recruitment.model
        if is_new and table.bend is None and table.steepness is None:
            yield "", "the stock has no fitted recruitments to fit it to: give bend or steepness."

    def _share_problems(self, seasons: int) -> Problems:
        if self.quota_shares is None:
            return
        total = 0.0
        for name, share in self.quota_shares.items():
            if isinstance(share, list) and len(share) != seasons:
                yield name, f"has {len(share)} entries and needs {seasons}, one for each season."
            total += sum(share) if isinstance(share, list) else share
        if abs(total - 1) > _ROUNDED_SHARES:
            yield "", f"should add up to 1, not {total:g}."

    def idle_keys(self, stock: Stock | None, years: range, future: Recruitment | None) -> Problems:
        assert stock is not None
        yield from super().idle_keys(stock, years, future)
        yield from within("natural_mortality", self.mortality.idle_keys())
        last, changed, own = stock.data.years[-1], self.changed_keys(), self._outline(stock)
        if years[-1] == last:
            for key in sorted(changed & {"future_biology", "survival_sigma"}):
                yield key, "there is no projection"
        elif self.fishing_sigma and (self.from_year or last) > last:
            yield "fishing_sigma", "from_year is in the projection, where policies set the fishing"
        if self.quota_shares and own and len(stock.data.fleet_catch) == own.seasons == 1:
            yield "quota_shares", "there is one fleet and one season"

    def timeless_keys(self) -> set[str]:
        return {"recent_years", "future_biology", "quota_shares", "survival_sigma"}

    def condition(self, conditions: Conditions) -> Truth:
        from simtest.operating.numbers_at_age.truth import condition

        return condition(self, conditions)


def _length_problems(key: str, values: object, truth: Outline) -> Problems:
    if isinstance(values, list) and len(values) != len(truth.ages):
        yield key, wrong_length(values, truth.ages)
