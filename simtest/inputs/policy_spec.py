"""The keys of a scenario that concern quota policies."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from simtest.dynamics.quota import QuotaRule
from simtest.inputs.spec import Correlation, Fraction, NonNegative, Positive, Spec

Sigma = Annotated[float, Field(ge=0, le=5)]
FishingMortality = Annotated[float, Field(ge=0, le=10)]


class Policy(Spec):
    """A quota rule, or a constant catch, or a constant fishing mortality."""

    slope: NonNegative | None = None
    cutoff: NonNegative | None = None
    maximum: NonNegative | None = None
    maintenance: NonNegative | None = None
    catch: NonNegative | None = None
    fishing_mortality: FishingMortality | None = None
    females_per_male: Positive = 1.0

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        is_rule = any(
            key is not None for key in (self.slope, self.cutoff, self.maximum, self.maintenance)
        )
        if is_rule + (self.catch is not None) + (self.fishing_mortality is not None) != 1:
            raise ValueError(
                "give one of: a rule (slope, cutoff, maximum, maintenance), a constant catch, "
                "or a constant fishing_mortality."
            )
        if self.slope is None and (
            self.cutoff is not None or (self.maximum or 0) > (self.maintenance or 0)
        ):
            raise ValueError(
                "a cutoff or a maximum needs a slope: the share of the biomass above the cutoff "
                "that may be caught. For a fixed quota, use `catch`."
            )
        return self

    def rule(self) -> QuotaRule:
        """The policy as a rule. That of a constant fishing mortality holds no quota."""
        if self.catch or self.fishing_mortality:
            return QuotaRule(1.0, -math.inf, self.catch or 0.0, 0.0, self.females_per_male)
        return QuotaRule(
            slope=self.slope or 0.0,
            cutoff=math.inf if self.slope is None else self.cutoff or 0.0,
            maximum=math.inf if self.maximum is None else self.maximum,
            maintenance=self.maintenance or 0.0,
            females_per_male=self.females_per_male,
        )


class Recruitment(Spec):
    """Random recruitment, about the fitted mean or about a stock-recruit curve."""

    model: Literal["lognormal", "hockey_stick", "beverton_holt", "ricker"] = "lognormal"
    bend: Positive | None = None
    sigma: Sigma | None = None
    autocorrelation: Correlation = 0.0
    centre: Literal["median", "mean"] = "median"
    regimes: Annotated[list[Positive], Field(min_length=1)] = [1.0]
    shift_probability: Fraction = 0.0

    @model_validator(mode="after")
    def _keys_have_effect(self) -> Self:
        if self.bend is not None and self.model == "lognormal":
            raise ValueError("bend belongs to a stock-recruit curve: set model too.")
        if (len(self.regimes) > 1) != ("shift_probability" in self.model_fields_set) and (
            self.regimes != [1.0] or self.shift_probability
        ):
            raise ValueError("shifts need two or more regimes and a shift_probability.")
        return self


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
