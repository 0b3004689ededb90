"""What follows from a fitted growth curve, with errors by the delta method (MacCall's equation 12).

As in the paper, the factor from geometric to arithmetic means is taken as known, and growth and
process residuals use the arithmetic-mean K.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from simtest.data.data_sets import DataSets
from simtest.engine.arrays import Floats
from simtest.estimators.growth_curve.model import grow, peak_growth
from simtest.estimators.growth_curve.problem import CurveProblem, slopes

_DEPLETIONS = np.linspace(0.01, 1.25, 125)


def mean_factor(problem: CurveProblem, point: Floats) -> float:
    """An arithmetic mean over a geometric one."""
    return math.exp(problem.variance(point[None]).item() / 2)


def trajectory(problem: CurveProblem, points: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Each data set's biomass at the start of each year, its standard error, and its 95% band."""
    biomass = np.exp(problem.log_trajectory(points))
    log_error = problem.standard_errors(problem.log_trajectory, points)
    spread = np.exp(problem.band_width() * log_error)
    return biomass, biomass * log_error, biomass / spread, biomass * spread


def named_values(
    problem: CurveProblem, point: Floats, catchabilities: Sequence[str], factor: float | None = None
) -> dict[str, float]:
    """The curve in the paper's terms. r is NaN unless m > 1, and A unless B0 < K too."""
    capacity, rate, initial, shape = map(float, problem.curves(point[None])[0])
    factor = factor or mean_factor(problem, point)
    odds = math.expm1((shape - 1) * math.log(capacity / initial))
    msy, biomass_at_msy = peak_growth(capacity, rate, shape)
    scaled = {
        "K": capacity,
        "initial_biomass": initial,
        "msy": msy,
        "biomass_at_msy": biomass_at_msy,
    }
    is_logistic = problem.shapes is not None and shape == 2
    estimated_q = np.exp(point[len(point) - len(catchabilities) :])
    return {
        "r": rate / (shape - 1) if shape > 1 else math.nan,
        **scaled,
        "A": math.log(odds) if shape > 1 and odds > 0 else math.nan,
        **({} if is_logistic else {"shape": shape, "approach_rate": rate}),
        **{f"{name}_arithmetic_mean": value * factor for name, value in scaled.items()},
        **dict(zip(catchabilities, map(float, estimated_q), strict=True)),
    }


def parameter_tables(
    problem: CurveProblem, point: Floats, catchabilities: Sequence[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The paper's Tables 2 and 3: estimates with their errors, and their covariances."""
    factor, values = mean_factor(problem, point), named_values(problem, point, catchabilities)

    def evaluate(one: Floats) -> list[float]:
        return list(named_values(problem, one, catchabilities, factor).values())

    gradient, names = slopes(partial(np.apply_along_axis, evaluate, -1), point[None])[0], [*values]
    covariance = gradient @ problem.covariance(point[None])[0] @ gradient.T
    errors = np.sqrt(np.diag(covariance))
    return (
        pd.DataFrame({"parameter": names, "estimate": list(values.values()), "se": errors}),
        pd.DataFrame({"parameter": names, **dict(zip(names, covariance, strict=True))}),
    )


def biomass_curve(problem: CurveProblem, point: Floats, data: DataSets) -> pd.DataFrame:
    """The paper's Figure 1. The band is that of the arithmetic mean."""
    biomass, _, lower, upper = (table[0] for table in trajectory(problem, point[None]))
    factor = mean_factor(problem, point)
    return pd.DataFrame(
        {
            "year": data.years,
            "geometric_mean": biomass,
            "arithmetic_mean": biomass * factor,
            "lower": lower * factor,
            "upper": upper * factor,
        }
    )


def growth_curve(problem: CurveProblem, point: Floats) -> pd.DataFrame:
    """A year's growth without fishing against biomass, with its 95% band: Figure 5."""
    factor = mean_factor(problem, point)
    biomass = _DEPLETIONS * factor * math.exp(point[0])

    def evaluate(one: Floats) -> list[float]:
        capacity, rate, _, shape = problem.curves(one[None])[0]
        return [grow(start, capacity * factor, rate, shape, 1.0) - start for start in biomass]

    growth = np.array(evaluate(point))
    error = problem.standard_errors(partial(np.apply_along_axis, evaluate, -1), point[None])[0]
    margin = problem.band_width() * error
    return pd.DataFrame(
        {
            "biomass": biomass,
            "growth": growth,
            "se": error,
            "lower": growth - margin,
            "upper": growth + margin,
        }
    )


def process_residuals(problem: CurveProblem, point: Floats, data: DataSets) -> pd.DataFrame:
    """ln(observed / expected) of each survey that the same index made exactly a year before too.

    The residual is NaN if the catch exceeds what the earlier survey would have grown to.
    """
    capacity, rate, _, shape = problem.curves(point[None])[0]
    capacity *= mean_factor(problem, point)
    biomass = np.exp(problem.observed - problem.log_catchability(point[None]))[0]
    moments = zip(data.design.index, problem.year, problem.time, strict=True)
    seen = {moment: biomass[at] for at, moment in enumerate(moments) if problem.weight[at] > 0}
    rows = []
    for (index, year, time), observed in seen.items():
        if (before := seen.get((index, year - 1, time))) is not None:
            catch = (1 - time) * problem.catch[0, year - 1] + time * problem.catch[0, year]
            expected = grow(before, capacity, rate, shape, 1.0) - catch
            residual = math.log(observed / expected) if expected > 0 else math.nan
            rows.append((str(index), data.years[year], before, expected, observed, residual))
    return pd.DataFrame(
        rows, columns=["index", "year", "previous", "expected", "observed", "residual"]
    )
