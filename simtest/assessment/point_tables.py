"""The reference points and the stock status of a real fit, as tables."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from simtest.assessment.real_fit import RealFit
from simtest.assessment.reference_points import with_points
from simtest.assessment.tables import series_table
from simtest.data.estimates import Estimates, Series
from simtest.data.status import DYNAMIC_UNFISHED, YEARLY
from simtest.dynamics.equilibrium.points import STANDARD_POINTS
from simtest.engine.arrays import Floats
from simtest.engine.batches import cut

_RESAMPLES_AT_ONCE = 4096
_INTERVAL = ("lower", "lower_mcse", "upper", "upper_mcse")


def fit_point_tables(
    fit: RealFit, resamples: Estimates | None, also: Sequence[str]
) -> tuple[dict[str, pd.DataFrame], dict[str, str]]:
    """The tables that have any rows, and why a point is absent.

    The points are not filed as a run's are, since a fit and a run may share a folder.
    """
    names = list(dict.fromkeys([*STANDARD_POINTS, *also]))
    with np.errstate(all="ignore"):
        points = fit.estimator.equilibrium(fit.data, fit.estimates.parameters).points(names)
    wanted = [*points.values, *YEARLY]
    found = with_points(fit.estimator, fit.data, fit.estimates, wanted, errors=True).quantities
    parts: dict[str, list[pd.DataFrame]] = {}
    for name in wanted:
        if np.isnan(found[name].estimate).all():
            continue
        # A resample's own observations are not kept, and a model with latent states needs them.
        values = None if name == DYNAMIC_UNFISHED else _resampled(fit, resamples, name)
        table = series_table(
            name, fit.data.years[-found[name].estimate.shape[1] :], found[name], values
        )
        kept = ["quantity", "year", "estimate", "se", "hessian_lower", "hessian_upper", *_INTERVAL]
        table = table[[column for column in kept if column in table]]
        if name not in YEARLY:
            table = table.drop(columns="year").rename(
                columns={"quantity": "name", "estimate": "value"}
            )
        parts.setdefault("status" if name in YEARLY else "fit_reference_points", []).append(table)
    tables = {name: pd.concat(own, ignore_index=True) for name, own in parts.items()}
    return tables, dict(points.absent)


def _resampled(fit: RealFit, resamples: Estimates | None, name: str) -> Floats | None:
    """[resample, year], without the resamples that lack it."""
    if resamples is None:
        return None
    tables = []
    for part in cut(len(resamples.status), _RESAMPLES_AT_ONCE):
        own = slice(part.start, part.stop)
        series = {n: Series(s.estimate[own], s.se[own]) for n, s in resamples.quantities.items()}
        some = replace(
            resamples,
            status=resamples.status[own],
            quantities=series,
            parameters=resamples.parameters[own],
        )
        table = with_points(fit.estimator, fit.copies(len(part)), some, [name]).quantities[name]
        tables.append(table.estimate[np.isfinite(table.estimate).all(axis=1)])
    values = np.concatenate(tables)
    return values if len(values) > 1 else None
