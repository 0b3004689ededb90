"""A built-in estimator's reference points and stock status, for a batch of fits."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from simtest.data.data_sets import DataSets
from simtest.data.estimates import Estimates, Series
from simtest.data.quantities import BIOMASS, FISHING_MORTALITY, SPAWNING_BIOMASS
from simtest.data.status import DYNAMIC_UNFISHED, STATUS, points_behind, reference_quantities
from simtest.dynamics.equilibrium.points import parse_point
from simtest.engine.arrays import Floats
from simtest.engine.batches import cut
from simtest.estimators.interface import Estimator, ParametricEstimator
from simtest.estimators.limits import LARGEST_LOG_ERROR

_NUDGE = 1e-4  # of a parameter, on the scale on which it is fitted
_NUDGED_ROWS = 1024  # that are evaluated at once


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
        at_once = max(_NUDGED_ROWS // (2 * fits.parameters.shape[1] or 1), 1)
        for part in cut(len(good), at_once) if errors and found else ():
            some = good[part.start : part.stop]
            for name, se in _errors(estimator, data.rows(some), fits.parameters[some], found):
                is_known = (se > 0) & (se < LARGEST_LOG_ERROR * added[name].estimate[some])
                added[name].se[some] = np.where(is_known, se, np.nan)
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
    estimator: ParametricEstimator, data: DataSets, parameters: Floats, names: Collection[str]
) -> Iterator[tuple[str, Floats]]:
    """The delta method's standard errors, from central differences."""
    count, size = parameters.shape
    if not size:
        yield from _state_errors(estimator, data, parameters, names)
        return
    steps = _NUDGE * np.vstack([np.eye(size), -np.eye(size)])
    nudged = (parameters[:, None] + steps).reshape(-1, size)
    copies = data.rows(np.repeat(np.arange(count), 2 * size))
    series = estimator.series_at(copies, nudged) if STATUS.keys() & set(names) else {}
    covariances = estimator.covariances(data, parameters)
    states = estimator.states(data, parameters)
    # With process error, the unfished biomass would lack the part that every earlier year adds.
    names = [name for name in names if name != DYNAMIC_UNFISHED or states is None]
    for name, values in _derive(estimator, copies, nudged, series, names).items():
        if len(values) > 1:  # otherwise it follows from the assumptions alone
            ends = values.reshape(count, 2, size, -1)
            with np.errstate(invalid="ignore", over="ignore"):
                pairs = zip((ends[:, 0] - ends[:, 1]) / (2 * _NUDGE), covariances, strict=True)
                errors = np.sqrt([(slopes * (own @ slopes)).sum(axis=0) for slopes, own in pairs])
                if states is not None and name in STATUS:
                    own = ends[:, :, 0].mean(axis=1) * np.sqrt(states.variances()[:, :-1])
                    errors = np.hypot(errors, own)
            yield name, errors


def _state_errors(
    estimator: ParametricEstimator, data: DataSets, parameters: Floats, names: Collection[str]
) -> Iterator[tuple[str, Floats]]:
    """With every parameter fixed, a status still has the error of the biomass itself."""
    states = estimator.states(data, parameters)
    if states is not None:
        status = [name for name in names if name in STATUS and name != DYNAMIC_UNFISHED]
        series = estimator.series_at(data, parameters)
        for name, values in _derive(estimator, data, parameters, series, status).items():
            yield name, values * np.sqrt(states.variances()[:, :-1])
