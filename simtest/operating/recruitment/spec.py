"""The keys of a table of random recruitment."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from simtest.files.spec import (
    Correlation,
    Fraction,
    Positive,
    Sigma,
    Spec,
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
