"""The production estimators' keys."""

from pathlib import Path

from simtest.data.assumptions import Assumptions, Depletion
from simtest.data.data_sets import DataSets
from simtest.data.quantities import BIOMASS, Quantity
from simtest.dynamics.equilibrium.points import Point, lacking_in_pool
from simtest.dynamics.production import ProductionName, production_shape, shape_problems
from simtest.estimators.interface import ParametricEstimator
from simtest.estimators.spec import BuiltInSpec, Context
from simtest.files.spec import Problems, Shape


class ProductionSpec(BuiltInSpec):
    """A surplus production model."""

    model: ProductionName
    """A surplus production model with observation error."""
    shape: Shape | None = None
    """Pella and Tomlinson's p; by default it is estimated."""
    initial_depletion: Depletion | None = None
    """The first year's biomass over K, in place of the stock's: a number, a prior, or "free"."""

    @classmethod
    def takes(cls, model: str, key: str) -> bool:
        return model == "pella_tomlinson" if key == "shape" else super().takes(model, key)

    def assumed(self, base: Assumptions) -> Assumptions:
        if self.initial_depletion is not None:
            base = base.with_initial_depletion(self.initial_depletion)
        return super().assumed(base)

    def check(self, assumptions: Assumptions, data: DataSets | None, source: Path) -> Problems:
        return shape_problems(self.model, self.shape)

    def quantities(self, assumptions: Assumptions) -> tuple[Quantity, ...]:
        return (BIOMASS,)

    def lacks(self, point: Point, assumptions: Assumptions) -> str | None:
        return lacking_in_pool(point)

    def build(self, assumptions: Assumptions, context: Context) -> ParametricEstimator:
        from simtest.estimators.production.estimator import Production

        return Production(assumptions, production_shape(self.model, self.shape))
