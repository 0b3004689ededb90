"""The keys of a scenario that say what is true, and how it is observed."""

from typing import Annotated, Literal

from pydantic import Field

from simtest.inputs.policy_spec import FishingMortality, Recruitment, Sigma
from simtest.inputs.spec import Correlation, Fraction, NonNegative, Positive, Spec

Rate = Annotated[float, Field(ge=0, le=10)]
Multiplier = Annotated[float, Field(gt=0, le=1e6)]
YearlyChange = Annotated[float, Field(gt=-1, le=1)]
Shape = Annotated[float, Field(ge=0, le=20)]
TrueSigma = Literal["residuals", "nominal"] | Sigma
AssumedSigma = Literal["nominal", "true"] | Annotated[float, Field(gt=0, le=5)]


class VaryingRate(Spec):
    """A rate that changes by the fraction `trend` each year, with lognormal noise about it."""

    mean: Rate | None = None
    trend: YearlyChange = 0.0
    sigma: Sigma = 0.0
    autocorrelation: Correlation = 0.0


class FittedModel(Spec):
    """A truth that starts from the stock's best fit, and changes from `from_year` on."""

    from_year: int | None = None
    fishing_mortality: (
        FishingMortality
        | Annotated[list[FishingMortality], Field(min_length=1)]
        | Literal["fitted"]
    ) = "fitted"
    uncertainty: bool = False


class AgeModel(FittedModel):
    """The biomass-at-age operating model."""

    model: Literal["smpar"] = "smpar"
    recruitment_multiplier: Multiplier | Annotated[list[Multiplier], Field(min_length=1)] = 1.0
    recruitment: Recruitment | None = None
    natural_mortality: Rate | VaryingRate | None = None
    growth: Rate | VaryingRate | None = None
    fishery_selectivity: list[Fraction] | None = None
    refit: bool = False


class ProductionModel(FittedModel):
    """Surplus production as the truth."""

    model: Literal["schaefer", "fox", "pella_tomlinson"]
    shape: Shape | None = None
    sigma: Sigma = 0.0


class IndexObservation(Spec):
    """How one index departs from what an estimator assumes."""

    sigma: TrueSigma | None = None
    assumed_sigma: AssumedSigma | None = None
    autocorrelation: Correlation = 0.0
    catchability_drift: YearlyChange = 0.0
    hyperstability: Annotated[float, Field(ge=0, le=5)] = 1.0
    outlier_probability: Fraction = 0.0
    outlier_scale: Annotated[float, Field(gt=0, le=20)] = 5.0
    last_year: int | None = None
    every: Annotated[int, Field(ge=1)] = 1
    catchability: Positive | None = None


class CatchObservation(Spec):
    """Reported catch = true catch * multiplier * lognormal noise."""

    multiplier: NonNegative = 1.0
    sigma: Sigma = 0.0
    from_year: int | None = None


class Observation(Spec):
    """How the synthetic data are drawn."""

    sigma: TrueSigma = "residuals"
    assumed_sigma: AssumedSigma = "nominal"
    centre: Literal["median", "mean"] = "median"
    indices: dict[str, IndexObservation] = {}
    catch: CatchObservation = CatchObservation()
