"""A built-in estimator's reference points and stock status, for a batch of fits."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from simtest.data.data_sets import DataSets
from simtest.data.estimates import Estimates, Series
from simtest.data.quantities import BIOMASS, FISHING_MORTALITY, SPAWNING_BIOMASS
from simtest.data.status import DYNAMIC_UNFISHED, STATUS, points_behind, reference_quantities
from simtest.dynamics.equilibrium.points import parse_point
from simtest.engine.arrays import Floats
from simtest.estimators.interface import Estimator, ParametricEstimator
from simtest.estimators.limits import LARGEST_LOG_ERROR

_NUDGE = 1e-4  # of a parameter, on the scale on which it is fitted


def with_points(
    estimator: Estimator,
    data: DataSets,
    fits: Estimates,
    names: Sequence[str],
    *,
    errors: bool = False,
) -> Estimates:
    """The fits with these further quantities, NaN where a fit lacks one. A point has one column.

    A user's estimator returns its own. `errors` adds the delta method's, at a far higher cost.
    """
    if not names or not isinstance(estimator, ParametricEstimator):
        return fits
    added = {}
    for name in names:
        columns = len(data.years) if parse_point(name) is None else 1
        added[name] = Series(*np.full((2, len(data), columns), np.nan))
    good = np.flatnonzero(fits.converged)
    if len(good):
        rows = slice(None) if len(good) == len(data) else good
        needed = fits.quantities if STATUS.keys() & set(names) else {}
        series = {name: one.estimate[rows] for name, one in needed.items()}
        found = _derive(estimator, data.rows(rows), fits.parameters[rows], series, names)
        for name, values in found.items():
            added[name].estimate[rows] = values
        for row in good if errors and found else ():
            one = data.rows(slice(row, row + 1))
            for name, se in _errors(estimator, one, fits.parameters[row], list(found)).items():
                is_known = (se > 0) & (se < LARGEST_LOG_ERROR * added[name].estimate[row])
                added[name].se[row] = np.where(is_known, se, np.nan)
    return replace(fits, quantities={**fits.quantities, **added})


def _derive(
    estimator: ParametricEstimator,
    data: DataSets,
    parameters: Floats,
    series: Mapping[str, Floats],
    names: Sequence[str],
) -> dict[str, Floats]:
    with np.errstate(all="ignore"):
        points = estimator.equilibrium(data, parameters).points(points_behind(names))
        unfished = estimator.unfished(data, parameters) if DYNAMIC_UNFISHED in names else None
        unknown = np.full((1, len(data.years)), np.nan)
        biomass = series.get(SPAWNING_BIOMASS.name, series.get(BIOMASS.name, unknown))
        fishing = series.get(FISHING_MORTALITY.name)
        if fishing is None:
            fishing = data.catch / biomass if series else unknown
        return reference_quantities(names, points.values, biomass, fishing, unfished)


def _errors(
    estimator: ParametricEstimator, data: DataSets, parameters: Floats, names: Sequence[str]
) -> dict[str, Floats]:
    """For one fit, from central differences."""
    size = len(parameters)
    nudged = parameters + _NUDGE * np.vstack([np.eye(size), -np.eye(size)])
    copies = data.rows(np.zeros(len(nudged), dtype=np.int64))
    series = estimator.series_at(copies, nudged) if STATUS.keys() & set(names) else {}
    covariance, errors = estimator.covariance(data, parameters), {}
    for name, values in _derive(estimator, copies, nudged, series, names).items():
        if len(values) > 1:  # otherwise it follows from the assumptions alone
            slopes = (values[:size] - values[size:]) / (2 * _NUDGE)
            with np.errstate(invalid="ignore"):
                errors[name] = np.sqrt((slopes * (covariance @ slopes)).sum(axis=0))
    return errors
