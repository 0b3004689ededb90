"""The built-in estimators by name. Only the one that is asked for is imported."""

from simtest.data.assumptions import Assumptions
from simtest.estimators.interface import ParametricEstimator

_PRODUCTION_SHAPES = {"schaefer": 1.0, "fox": 0.0}


def production_shape(model: str, shape: float | None) -> float | None:
    """The shape p of a production model; None if it is to be estimated."""
    return _PRODUCTION_SHAPES.get(model, shape)


def built_in(
    model: str,
    assumptions: Assumptions,
    shape: float | None = None,
    *,
    use_catches: bool = True,
    all_starts: bool = False,
) -> ParametricEstimator:
    """`shape` is Pella and Tomlinson's p or Richards' m, and is estimated if it is not given."""
    if model == "smpar":
        from simtest.estimators.smpar.estimator import Smpar

        return Smpar(assumptions, all_starts)
    if model in ("logistic", "richards"):
        from simtest.estimators.growth_curve.estimator import GrowthCurve

        return GrowthCurve(assumptions, 2.0 if model == "logistic" else shape, use_catches)
    from simtest.estimators.production.estimator import Production

    return Production(assumptions, production_shape(model, shape))
