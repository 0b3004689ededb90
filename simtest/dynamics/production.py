"""The family of surplus production curves: growth is (r / p) B (1 - (B / K)^p)."""

from typing import Literal

import numpy as np

from simtest.dynamics.equilibrium.pools import ProductionEquilibrium
from simtest.engine.arrays import Floats
from simtest.files.spec import Problems

ProductionName = Literal["schaefer", "fox", "pella_tomlinson"]
_FIXED_SHAPES = {"schaefer": 1.0, "fox": 0.0}
_LEAST_LEFT = 0.01  # of a stock that a year of crowding and fishing would wipe out


def own_shape(model: str) -> float | None:
    """The shape p that a production model has by its name, if any."""
    return _FIXED_SHAPES.get(model)


def shape_problems(model: ProductionName, shape: object) -> Problems:
    """A shape that was given to a model that has its own."""
    if shape is not None and model in _FIXED_SHAPES:
        yield "shape", f"{model} fixes the shape. Use pella_tomlinson."


def process_errors(curve: ProductionEquilibrium, log_biomass: Floats, catch: Floats) -> Floats:
    """[row, year]: the log of the next year's biomass over what the curve and the catch leave.

    `log_biomass` has one more year than `catch`. Where nothing is left, the error is infinite.
    """
    before = log_biomass[:, :-1].T
    left = 1 + curve.growth(before - np.log(curve.capacity)) - catch.T * np.exp(-before)
    with np.errstate(divide="ignore"):
        return np.asarray(np.diff(log_biomass) - np.log(np.maximum(left.T, 0.0)))


def log_course(curve: ProductionEquilibrium, harvest: Floats, errors: Floats) -> Floats:
    """The log biomass [row, year] at these harvest rates. The first error is about ln K."""
    depletion = errors.copy()
    for year in range(harvest.shape[1]):
        left = 1 + curve.growth(depletion[:, year]) - harvest[:, year]
        depletion[:, year + 1] += depletion[:, year] + np.log(np.maximum(left, _LEAST_LEFT))
    return np.asarray(depletion + np.log(curve.capacity)[:, None])
