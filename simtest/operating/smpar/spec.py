"""The keys of the biomass-at-age operating model."""

from typing import Annotated, Literal

from pydantic import Field

from simtest.files.spec import (
    Correlation,
    Fraction,
    Rate,
    Sigma,
    Spec,
)
from simtest.operating.recruitment.spec import Recruitment
from simtest.operating.spec import FittedModel, YearlyChange

Multiplier = Annotated[float, Field(gt=0, le=1e6)]


class VaryingRate(Spec):
    """A rate that changes by the fraction `trend` each year, with lognormal noise about it."""

    mean: Rate | None = None
    trend: YearlyChange = 0.0
    sigma: Sigma = 0.0
    autocorrelation: Correlation = 0.0


class AgeModel(FittedModel):
    """The biomass-at-age operating model."""

    model: Literal["smpar"] = "smpar"
    recruitment_multiplier: Multiplier | Annotated[list[Multiplier], Field(min_length=1)] = 1.0
    recruitment: Recruitment | None = None
    natural_mortality: Rate | VaryingRate | None = None
    growth: Rate | VaryingRate | None = None
    fishery_selectivity: list[Fraction] | None = None
    refit: bool = False
