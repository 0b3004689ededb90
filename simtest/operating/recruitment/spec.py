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
    """Lognormal about the fitted mean, or a curve on last year's spawning biomass."""
    bend: Positive | None = None
    """The spawning biomass at the curve's corner, half ceiling or top; by default fitted."""
    sigma: Sigma | None = None
    """The log standard deviation; by default the stock's `recruitment_sigma`."""
    autocorrelation: Correlation = 0.0
    """The correlation of the deviations from one year to the next."""
    centre: Literal["median", "mean"] = "median"
    """What the curve gives: the "median" recruitment, or the "mean"."""
    regimes: Annotated[list[Positive], Field(min_length=1)] = [1.0]
    """Multipliers of recruitment, taken in turn from the first."""
    shift_probability: Fraction = 0.0
    """The chance, each year, of moving on to the next regime."""

    @model_validator(mode="after")
    def _keys_have_effect(self) -> Self:
        if self.bend is not None and self.model == "lognormal":
            raise ValueError("bend belongs to a stock-recruit curve: set model too.")
        if (len(self.regimes) > 1) != ("shift_probability" in self.model_fields_set) and (
            self.regimes != [1.0] or self.shift_probability
        ):
            raise ValueError("shifts need two or more regimes and a shift_probability.")
        return self
