"""The growth curves' keys."""

from pathlib import Path
from typing import Literal

from simtest.data.assumptions import Assumptions
from simtest.data.data_sets import DataSets
from simtest.data.quantities import SPAWNING_BIOMASS, Quantity
from simtest.dynamics.equilibrium.points import Point, lacking_in_pool
from simtest.estimators.interface import ParametricEstimator
from simtest.estimators.spec import BuiltInSpec, Context
from simtest.files.spec import Problems, Shape

SHAPE_RANGE = (0.05, 10.0)
_LOGISTIC_SHAPE = 2.0


class GrowthCurveSpec(BuiltInSpec):
    """MacCall's curve through a series of surveys."""

    model: Literal["logistic", "richards"]
    """One logistic or Richards curve through the surveys, as in MacCall (1980)."""
    shape: Shape | None = None
    """Richards' m; by default it is estimated."""
    use_catches: bool = True
    """Whether each year's catch is taken off the curve."""

    @classmethod
    def takes(cls, model: str, key: str) -> bool:
        return model == "richards" if key == "shape" else super().takes(model, key)

    def check(self, assumptions: Assumptions, data: DataSets | None, source: Path) -> Problems:
        lowest, highest = SHAPE_RANGE
        if self.shape is not None and not self.takes(self.model, "shape"):
            yield "shape", "logistic fixes the shape. Use richards."
        elif self.shape is not None and not lowest <= self.shape <= highest:
            yield "shape", f"should be from {lowest:g} to {highest:g}, not {self.shape}."
        if not any(index.catchability for index in assumptions.indices.values()):
            yield (
                "indices",
                "a growth curve needs an index with a known catchability. "
                "Give `catchability = 1.0` to one that measures spawning biomass itself, or a "
                "prior such as `catchability = { median = 1.0, sigma = 0.3 }`.",
            )

    def quantities(self, assumptions: Assumptions) -> tuple[Quantity, ...]:
        return (SPAWNING_BIOMASS,)

    def lacks(self, point: Point, assumptions: Assumptions) -> str | None:
        return lacking_in_pool(point)

    def build(self, assumptions: Assumptions, context: Context) -> ParametricEstimator:
        from simtest.estimators.growth_curve.estimator import GrowthCurve

        shape = _LOGISTIC_SHAPE if self.model == "logistic" else self.shape
        return GrowthCurve(assumptions, shape, self.use_catches)

    @property
    def forecasts(self) -> bool:
        return self.use_catches

    @property
    def cost(self) -> int:
        return 64
