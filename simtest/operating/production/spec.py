"""The keys of the surplus production operating models."""

from simtest.data.stock import Stock
from simtest.dynamics.production import ProductionName, shape_problems
from simtest.files.spec import (
    Problems,
    Shape,
    Sigma,
)
from simtest.operating.fitted import FittedModel
from simtest.operating.interface import Truth
from simtest.operating.spec import Conditions


class ProductionModel(FittedModel):
    """Surplus production as the truth."""

    model: ProductionName
    """Surplus production, from the stock's fit of the same model."""
    shape: Shape | None = None
    """Pella and Tomlinson's p; by default it is estimated."""
    sigma: Sigma = 0.0
    """Lognormal process error on each year's biomass, centred on the median."""

    def check(self, stock: Stock | None, years: range) -> Problems:
        yield from shape_problems(self.model, self.shape)
        yield from super().check(stock, years)

    def condition(self, conditions: Conditions) -> Truth:
        from simtest.operating.production.truth import condition

        return condition(self, conditions)
