"""The keys of a scenario's `[observation]`."""

from typing import Annotated, Literal

from pydantic import Field

from simtest.files.spec import (
    Correlation,
    Fraction,
    NonNegative,
    Positive,
    Sigma,
    Spec,
)
from simtest.operating.spec import (
    YearlyChange,
)

TrueSigma = Literal["residuals", "nominal"] | Sigma
AssumedSigma = Literal["nominal", "true"] | Annotated[float, Field(gt=0, le=5)]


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
