"""The keys of a scenario that concern quota policies."""

import math
from typing import Self

from pydantic import model_validator

from simtest.dynamics.quota import QuotaRule
from simtest.files.spec import (
    FishingMortality,
    NonNegative,
    Positive,
    Spec,
)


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
