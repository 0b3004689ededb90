"""The keys of the production models as a scenario's estimators."""

from typing import Literal

from simtest.estimators.spec import Bootstrapped, StockEstimator
from simtest.files.spec import Shape


class ProductionSpec(StockEstimator, Bootstrapped):
    """A surplus production model."""

    model: Literal["schaefer", "fox", "pella_tomlinson"]
    shape: Shape | None = None
