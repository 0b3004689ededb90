"""The keys of a scenario's `[projection]`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from simtest.files.spec import (
    Positive,
    Sigma,
    Spec,
)
from simtest.operating.recruitment.spec import Recruitment
from simtest.scenario.periods import WHOLE, Period, Periods

TRUTH = "truth"
_YEARS_TO_GATHER_DATA = 15


class Projection(Spec):
    """The years in which the policies set the catch."""

    years: Annotated[int, Field(ge=1, le=100_000)]
    """The number of projected years."""
    burn_in: Annotated[int, Field(ge=0)] = 0
    """The first years, which the statistics leave out."""
    informed_by: str = TRUTH
    """What sets each quota: "truth", an estimator's name, or an index's."""
    history: Literal["simulated", "real"] = "simulated"
    """Whether the past data are drawn anew in each replicate, or are the real ones."""
    informed_after: Annotated[int, Field(ge=0)] | None = None
    """The first years, which the truth informs: 0, or 15 for an estimator with no stock's data."""
    interval: Annotated[int, Field(ge=1)] = 1
    """Years between assessments. The quota is held in between."""
    lag: Annotated[int, Field(ge=0)] = 0
    """Further years by which the data are late."""
    fallback: Literal["last_quota", "maintenance", "no_catch"] = "last_quota"
    """The quota when an assessment fails."""
    indices: list[str] | None = None
    """The surveys that go on; by default all."""
    implementation_sigma: Sigma = 0.0
    """The log standard deviation of catch over quota."""
    implementation_multiplier: Positive = 1.0
    """The mean of catch over quota."""
    max_fishing_mortality: Annotated[float, Field(gt=0, le=20)] = 5.0
    """The catch falls short of a quota that needs a higher F."""
    recruitment: Recruitment | None = None
    """Random recruitment in the projected years."""
    biomass_limit: Positive | None = None
    """The spawning biomass under which the stock is at risk."""
    biomass_thresholds: list[Positive] = []
    """The levels of spawning biomass for `biomass_below`."""
    yield_thresholds: list[Positive] = []
    """The levels of catch for `yield_below`."""
    periods: Periods = {}
    """Named spans [first, last] of the projected years, from 1, each with its own statistics."""

    @model_validator(mode="after")
    def _some_years_count(self) -> Self:
        if self.burn_in >= self.years:
            raise ValueError(f"burn_in ({self.burn_in}) leaves none of the {self.years} years.")
        return self

    def first_years_by_truth(self, *, has_data: bool, by_estimator: bool) -> int:
        """`informed_after`, or its default."""
        if self.informed_after is not None:
            return self.informed_after
        return min(_YEARS_TO_GATHER_DATA, self.years - 1) if by_estimator and not has_data else 0

    def spans(self) -> list[Period]:
        """All the years after the burn-in, and then each named period."""
        named = (Period(name, *ends) for name, ends in self.periods.items())
        return [Period(WHOLE, self.burn_in + 1, self.years), *named]

    def span(self, name: str | None) -> Period:
        """The period of this name; for None, all the years after the burn-in."""
        return next(period for period in self.spans() if period.name == (name or WHOLE))

    def limits(self, default: float) -> list[float]:
        """The biomass limits for the risks: the one given, else each threshold, else `default`."""
        if self.biomass_limit is not None:
            return [self.biomass_limit]
        return sorted(set(self.biomass_thresholds)) or [default]
