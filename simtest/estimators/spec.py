"""The keys of a scenario's estimators."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from simtest.data.assumptions import Selectivity
from simtest.files.spec import Fraction, NonNegative, Positive, Rate, Spec


class StockEstimator(Spec):
    """What any estimator may assume in place of the stock file."""

    indices: Annotated[list[str], Field(min_length=1)] | None = None
    weights: dict[str, NonNegative] = {}
    catchability: dict[str, Positive | Literal["estimated"]] = {}


class AssumedBiology(StockEstimator):
    """What an estimator that knows of ages may assume in place of the stock file."""

    natural_mortality: Rate | None = None
    growth: Rate | None = None
    recruitment_sigma: Positive | None = None
    recruitment_weight: NonNegative | None = None
    maturity: Annotated[list[Fraction | str], Field(min_length=2)] | None = None
    initial_shares: list[NonNegative] | None = None
    selectivity: dict[str, Selectivity] = {}


class Bootstrapped(Spec):
    """With `bootstrap` above 0, the estimator is its bias-corrected form."""

    bootstrap: Annotated[int, Field(ge=0, le=10_000)] = 0

    @model_validator(mode="after")
    def _enough_to_spread(self) -> Self:
        if self.bootstrap == 1:
            raise ValueError("bootstrap must be 0, for none, or at least 2.")
        return self
