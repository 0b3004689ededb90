"""The keys of a scenario's estimators."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from simtest.inputs.operating_spec import Rate, Shape
from simtest.inputs.spec import Fraction, NonNegative, Positive, Spec
from simtest.inputs.stock_spec import Selectivity

Seconds = Annotated[float, Field(gt=0, le=1e6)]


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


class SmparSpec(AssumedBiology, Bootstrapped):
    """SMPAR."""

    model: Literal["smpar"]
    all_starts: bool = False


class ProductionSpec(StockEstimator, Bootstrapped):
    """A surplus production model."""

    model: Literal["schaefer", "fox", "pella_tomlinson"]
    shape: Shape | None = None


class PythonSpec(AssumedBiology):
    """A user's Python function."""

    model: Literal["python"]
    function: str
    files: list[str] = []
    batch: bool = False
    timeout: Seconds = 600.0
    options: dict[str, Any] = {}


class CommandSpec(AssumedBiology):
    """A user's program."""

    model: Literal["command"]
    command: Annotated[list[str], Field(min_length=1)]
    files: list[str] = []
    batch_size: Annotated[int, Field(ge=1, le=512)] = 64
    timeout: Seconds = 3600.0
    options: dict[str, Any] = {}
