"""Every estimator that a scenario or `simtest fit` can name."""

from collections.abc import Mapping

from simtest.estimators.catch_at_age.spec import CatchAtAgeSpec
from simtest.estimators.growth_curve.spec import GrowthCurveSpec
from simtest.estimators.production.spec import ProductionSpec
from simtest.estimators.smpar.spec import SmparSpec
from simtest.estimators.spec import BuiltInSpec, EstimatorSpec
from simtest.estimators.state_space.spec import StateSpaceSpec
from simtest.estimators.user.spec import CommandSpec, PythonSpec
from simtest.files.registry import Registry

ESTIMATORS = Registry[EstimatorSpec](
    "model",
    (
        SmparSpec,
        CatchAtAgeSpec,
        ProductionSpec,
        StateSpaceSpec,
        GrowthCurveSpec,
        PythonSpec,
        CommandSpec,
    ),
)
BUILT_IN = {name: s for name, s in ESTIMATORS.by_name.items() if issubclass(s, BuiltInSpec)}


def built_in(keys: Mapping[str, object]) -> BuiltInSpec:
    """The section of a built-in estimator, from its `model` and any further keys."""
    return BUILT_IN[str(keys["model"])].model_validate(dict(keys))
