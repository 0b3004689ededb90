"""The production estimators' keys."""

from pathlib import Path

from simtest.data.assumptions import Assumptions
from simtest.data.data_sets import DataSets
from simtest.data.priors import CurveSettings, ProductionAssumptions
from simtest.data.quantities import BIOMASS, Quantity
from simtest.dynamics.equilibrium.points import Point, lacking_in_pool
from simtest.dynamics.production import ProductionName, own_shape, shape_problems
from simtest.estimators.interface import ParametricEstimator
from simtest.estimators.spec import BuiltInSpec, Context
from simtest.files.spec import Problems

_ONLY_STATE_SPACE = "only state_space uses it"


class CurveSpec(CurveSettings, BuiltInSpec):
    """An estimator whose keys replace those of the stock's [production]."""

    def assumed(self, base: Assumptions) -> Assumptions:
        return super().assumed(self.with_own_curve(base))

    def with_own_curve(self, base: Assumptions) -> Assumptions:
        """The assumptions, with those keys of [production] that this section gives."""
        given = {key: getattr(self, key, None) for key in ProductionAssumptions.model_fields}
        return base.with_production(**{key: v for key, v in given.items() if v is not None})

    def lacks(self, point: Point, assumptions: Assumptions) -> str | None:
        return lacking_in_pool(point)


class ProductionSpec(CurveSpec):
    """A surplus production model. Its keys replace those of [production]."""

    model: ProductionName
    """A surplus production model with observation error."""

    @classmethod
    def takes(cls, model: str, key: str) -> bool:
        return model == "pella_tomlinson" if key == "shape" else super().takes(model, key)

    def check(self, assumptions: Assumptions, data: DataSets | None, source: Path) -> Problems:
        return shape_problems(self.model, self.shape)

    def unused(self, assumptions: Assumptions) -> Problems:
        stated, shape = assumptions.production or ProductionAssumptions(), own_shape(self.model)
        if shape is not None and stated.shape not in (None, shape):
            yield "production.shape", f"{self.model} has its own"
        for key in sorted(stated.changed_keys() - CurveSettings.model_fields.keys()):
            yield f"production.{key}", _ONLY_STATE_SPACE
        for name, index in assumptions.indices.items():
            if index.observation_sigma is not None:
                yield f"indices.{name}.observation_sigma", _ONLY_STATE_SPACE

    @property
    def forecasts(self) -> bool:
        return True

    def quantities(self, assumptions: Assumptions) -> tuple[Quantity, ...]:
        return (BIOMASS,)

    def build(self, assumptions: Assumptions, context: Context) -> ParametricEstimator:
        from simtest.estimators.production.estimator import Production

        assumptions, shape = self.with_own_curve(assumptions), own_shape(self.model)
        if shape is None and assumptions.production is not None:
            stated = assumptions.production.shape
            shape = stated if isinstance(stated, float) else None
        return Production(assumptions, shape)
