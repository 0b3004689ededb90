"""The keys of the surplus production operating models."""

from typing import Annotated, Literal

from pydantic import Field

from simtest.data.stock import Stock
from simtest.dynamics.production import ProductionName, shape_problems
from simtest.files.spec import Problems, Sigma
from simtest.operating.fitted import FittedModel
from simtest.operating.interface import Truth
from simtest.operating.recruitment.spec import Recruitment
from simtest.operating.spec import Conditions

_Shape = Annotated[float, Field(ge=-0.9, le=20)]


class ProductionModel(FittedModel):
    """Surplus production as the truth."""

    model: ProductionName
    """Surplus production, from the stock's fit of the same model."""
    shape: _Shape | None = None
    """Pella and Tomlinson's p; by default as under the stock's [production], or estimated."""
    sigma: Sigma = 0.0
    """Lognormal process error on each year's biomass, centred on the median."""

    def check(self, stock: Stock | None, years: range) -> Problems:
        yield from shape_problems(self.model, self.shape)
        yield from super().check(stock, years)

    def condition(self, conditions: Conditions) -> Truth:
        from simtest.operating.production.truth import condition

        return condition(self, conditions)


class StateSpaceModel(FittedModel):
    """Surplus production with process error as the truth."""

    model: Literal["state_space"]
    """The stock's state-space fit, with its process errors in the past and fresh ones after."""
    shape: _Shape | None = None
    """Pella and Tomlinson's p, in place of that under the stock's [production]."""
    sigma: Sigma | None = None
    """The sigma of the fresh process errors from `from_year` on; by default the fitted one."""
    process_errors: Literal["fitted", "fresh"] = "fitted"
    """Those of the stock's own years: as "fitted", or "fresh" ones from `from_year` on."""

    def idle_keys(self, stock: Stock | None, years: range, future: Recruitment | None) -> Problems:
        assert stock is not None
        yield from super().idle_keys(stock, years, future)
        last = stock.data.years[-1]
        if self.process_errors == "fresh" and (self.from_year or last) > last:
            yield "process_errors", "from_year is in the projection, whose errors are always fresh"
        if self.sigma is not None and self.process_errors == "fitted" and years[-1] == last:
            yield "sigma", 'with no projection, only process_errors = "fresh" draws any errors'

    def condition(self, conditions: Conditions) -> Truth:
        from simtest.operating.production.truth import condition

        return condition(self, conditions)
