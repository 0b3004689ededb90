"""The keys of a scenario's `[projection]`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from simtest.files.spec import (
    Positive,
    Sigma,
    Spec,
)
from simtest.operating.recruitment.spec import Recruitment


class Projection(Spec):
    """The years in which the policies set the catch."""

    years: Annotated[int, Field(ge=1, le=100_000)]
    burn_in: Annotated[int, Field(ge=0)] = 0
    informed_by: str = "truth"
    informed_after: Annotated[int, Field(ge=0)] | None = None
    interval: Annotated[int, Field(ge=1)] = 1
    lag: Annotated[int, Field(ge=0)] = 0
    fallback: Literal["last_quota", "maintenance", "no_catch"] = "last_quota"
    indices: list[str] | None = None
    implementation_sigma: Sigma = 0.0
    implementation_multiplier: Positive = 1.0
    max_fishing_mortality: Annotated[float, Field(gt=0, le=20)] = 5.0
    recruitment: Recruitment | None = None
    biomass_limit: Positive | None = None
    biomass_thresholds: list[Positive] = []
    yield_thresholds: list[Positive] = []

    @model_validator(mode="after")
    def _some_years_count(self) -> Self:
        if self.burn_in >= self.years:
            raise ValueError(f"burn_in ({self.burn_in}) leaves none of the {self.years} years.")
        return self

    def limits(self, default: float) -> list[float]:
        """The biomass limits for the risks: the one given, else each threshold, else `default`."""
        if self.biomass_limit is not None:
            return [self.biomass_limit]
        return sorted(set(self.biomass_thresholds)) or [default]
