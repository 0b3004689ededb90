"""SMPAR's keys."""

from pathlib import Path
from typing import Literal

from simtest.data.assumptions import Assumptions
from simtest.data.checks import require_age_structure
from simtest.data.data_sets import DataSets
from simtest.data.quantities import Quantity, biomass_at_age_quantities
from simtest.dynamics.equilibrium.points import NO_CEILING, Point, lacking_without_curve
from simtest.estimators.interface import ParametricEstimator
from simtest.estimators.spec import AssumedBiology, BuiltInSpec, Context
from simtest.files.spec import Problems


class SmparSpec(AssumedBiology, BuiltInSpec):
    """SMPAR."""

    model: Literal["smpar"]
    """The biomass-at-age model of Jacobson, Lo and Barnes (1994)."""
    all_starts: bool = False
    """Try all eight starts on every data set, for a stock with several optima."""

    def check(self, assumptions: Assumptions, data: DataSets | None, source: Path) -> Problems:
        if data is None:
            yield "", "SMPAR needs a stock's biology; this operating model has no ages."
        else:
            require_age_structure(assumptions, data, source)

    def idle_keys(self, assumptions: Assumptions) -> Problems:
        yield from super().idle_keys(assumptions)
        assert assumptions.biology is not None
        if self.recruitment_sigma is not None and assumptions.biology.recruitment_weight == 0:
            yield "recruitment_sigma", "recruitment_weight is 0"

    def quantities(self, assumptions: Assumptions) -> tuple[Quantity, ...]:
        assert assumptions.biology is not None
        return biomass_at_age_quantities(assumptions.biology)

    def lacks(self, point: Point, assumptions: Assumptions) -> str | None:
        assert assumptions.biology is not None
        has_ceiling = assumptions.biology.natural_mortality > assumptions.biology.growth
        return lacking_without_curve(point) or (None if has_ceiling else NO_CEILING)

    def build(self, assumptions: Assumptions, context: Context) -> ParametricEstimator:
        from simtest.estimators.smpar.estimator import Smpar

        return Smpar(assumptions, self.all_starts)

    @property
    def forecasts(self) -> bool:
        return True

    @property
    def cost(self) -> int:
        return super().cost if self.all_starts else 1
