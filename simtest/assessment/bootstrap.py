"""The parametric bootstrap of Jacobson, Lo and Barnes (1994), and its bias corrections.

New data are the fit's predictions times exp(s z), with s an index's root mean square log residual.
A prior stands for outside data, so its median is redrawn too: its fitted value times exp(sigma z).
A model with process error draws that afresh, at the fitted harvest rates, and uses its fitted
sigmas for s. Each resample's error against its own biomass is then laid on the fitted biomass.
A model that fits catches and age samples draws those afresh too.

    corrected biomass     = 2 best - bootstrap mean
    corrected recruitment = exp(2 ln best - mean ln R + var(ln R) / 2)

F is left uncorrected, as in the paper. Intervals are basic bootstrap intervals on the log scale:
the bootstrap's 2.5% and 97.5% points, mirrored about the best estimate.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from simtest.assessment.reference_points import with_points
from simtest.data.data_sets import DataSets
from simtest.data.estimates import Estimates, Series, join_estimates
from simtest.data.noise import observation_draws
from simtest.data.quantities import BIOMASS, QUANTITIES
from simtest.data.status import B_STATUS, DEPLETION
from simtest.dynamics.states import within_year
from simtest.engine.arrays import Floats
from simtest.engine.batches import Progress, Workers, cut
from simtest.engine.streams import Draws
from simtest.errors import InputError
from simtest.estimators.interface import Estimator, ParametricEstimator
from simtest.files.limits import MAX_BOOTSTRAP_VALUES

_BATCH = 1024
_TOO_FEW = "most of its bootstrap fits failed"


class Correction(NamedTuple):
    """What the bootstrap says of one quantity, each [data set, year]."""

    corrected: Floats
    mean: Floats
    sd: Floats
    cv: Floats
    lower: Floats
    upper: Floats


def refit_resamples(
    estimator: Estimator,
    data: DataSets,
    best: Estimates,
    draws: Draws,
    each: int,
    points: Sequence[str] = (),
) -> Estimates:
    """Fit `each` resamples of every data set; `draws` numbers the resamples."""
    resamples = data.rows(np.repeat(np.arange(len(data)), each))
    log_values = np.repeat(best.log_predicted, each, axis=0)
    squares = (data.log_values - best.log_predicted) ** 2
    sigmas, strays = None, None
    if isinstance(estimator, ParametricEstimator):
        sigmas = estimator.observation_sigmas(data, best.parameters)
        strays = estimator.fresh_courses(data, best.parameters, draws, each)
        resamples = estimator.redrawn(data, best.parameters, resamples, draws)
    for name in np.unique(data.design.index):
        own = data.design.index == name
        spread = np.sqrt(sum(squares[:, column] for column in np.flatnonzero(own)) / own.sum())
        normals = observation_draws(draws, "bootstrap", data.design, name)
        sizes = spread[:, None] if sigmas is None else sigmas[:, own]
        log_values[:, own] += np.repeat(sizes, each, axis=0) * normals
    if strays is not None:
        log_values += within_year(strays, data.design.year - data.years[0], data.design.times(0.0))
        resamples = replace(resamples, catch=resamples.catch * np.exp(strays[:, :-1]))
    log_medians = {
        term.name: np.repeat(term.log_value(best.parameters), each)
        + term.prior.sigma * draws.normal(f"bootstrap prior {term.name}", 0, 1)[:, 0]
        for term in (estimator.priors(data) if isinstance(estimator, ParametricEstimator) else ())
        if not term.is_vague
    }
    resamples = replace(
        resamples, log_values=log_values, log_medians={**resamples.log_medians, **log_medians}
    )
    fits = with_points(estimator, resamples, estimator.fit(resamples), points)
    return fits if strays is None else _about_the_fit(fits, strays)


def _about_the_fit(fits: Estimates, strays: Floats) -> Estimates:
    """The resamples' estimates, as if each resample's own biomass had been the fitted one."""
    moved = {
        name: replace(series, estimate=series.estimate * np.exp(-strays[:, :-1]))
        for name, series in fits.quantities.items()
        if name in (BIOMASS.name, DEPLETION, B_STATUS)
    }
    return replace(fits, quantities={**fits.quantities, **moved})


def bootstrap(
    estimator: Estimator,
    data: DataSets,
    best: Estimates,
    count: int,
    seed: int,
    workers: Workers,
    progress: Progress | None = None,
) -> Estimates:
    """The fits to `count` resamples of one data set: their status, estimates and parameters."""
    each = best.parameters.shape[1] + len(best.quantities) * len(data.years)
    if count * each > MAX_BOOTSTRAP_VALUES:
        raise InputError(
            f"bootstrap: a fit of this stock has {each:,} parameters and estimates, so at most "
            f"{MAX_BOOTSTRAP_VALUES // each:,} resamples fit in memory, not {count:,}."
        )
    # Resamples run along the last axis, as the statistics read them.
    estimates = {name: np.empty((len(data.years), count)) for name in best.quantities}
    parameters = np.empty((best.parameters.shape[1], count))
    finished = []

    def refit(part: range) -> Estimates:
        draws, own = Draws(seed, part.start, part.stop), slice(part.start, part.stop)
        fits = refit_resamples(estimator, data, best, draws, len(part))
        parameters[:, own] = fits.parameters.T
        for name, table in estimates.items():
            table[:, own] = fits.quantities[name].estimate.T
        finished.append(len(part))
        if progress is not None:
            progress(sum(finished), count)
        return Estimates(fits.status, fits.reasons, {}, fits.objective)

    outcomes = join_estimates(workers.map(refit, cut(count, _BATCH)))
    no_errors = np.broadcast_to(np.nan, (count, len(data.years)))
    quantities = {name: Series(table.T, no_errors) for name, table in estimates.items()}
    return replace(outcomes, quantities=quantities, parameters=parameters.T)


def correction_of(quantity: str) -> str:
    """Reference points and stock status are left as fitted."""
    return QUANTITIES[quantity].correction if quantity in QUANTITIES else "none"


def correct(quantity: str, best: Floats, resampled: Floats) -> Correction:
    """From `best` [data set, year] and `resampled` [data set, resample, year], NaN if failed."""
    ordered = np.sort(resampled.transpose(0, 2, 1))
    count = np.isfinite(ordered).sum(axis=2)

    def moments(values: Floats) -> tuple[Floats, Floats]:
        mean = np.nansum(values, axis=2) / count
        return mean, np.nansum((values - mean[:, :, None]) ** 2, axis=2) / (count - 1)

    def mirrored(share: float) -> Floats:
        position = np.clip(share * (count + 1) - 1, 0, np.maximum(count - 1, 0))[:, :, None]
        below, above = (
            np.take_along_axis(ordered, whole(position).astype(np.int64), axis=2)
            for whole in (np.floor, np.ceil)
        )
        point = (below + (position % 1) * (above - below))[:, :, 0]
        return np.where(best == 0, 0.0, best * best / point)

    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        mean, variance = moments(np.ascontiguousarray(ordered))
        sd = np.sqrt(variance)
        correction = correction_of(quantity)
        corrected, cv = best if correction == "none" else 2 * best - mean, sd / mean
        if correction == "log":
            log_mean, log_variance = moments(np.log(np.ascontiguousarray(ordered)))
            corrected = np.exp(2 * np.log(best) - log_mean + log_variance / 2)
            cv = np.sqrt(np.expm1(log_variance))
        return Correction(
            corrected, mean, np.where(sd > 0, sd, np.nan), cv, mirrored(0.975), mirrored(0.025)
        )


def fit_corrected(
    estimator: Estimator, data: DataSets, draws: Draws, count: int, points: Sequence[str] = ()
) -> Estimates:
    """Each data set's bias-corrected estimates, from `count` resamples of its own."""
    parts = []
    for part in cut(len(data), max(1, 2 * _BATCH // count)):
        some = data.rows(slice(part.start, part.stop))
        first = (draws.start + part.start) * count
        best = with_points(estimator, some, estimator.fit(some), points)
        fits = refit_resamples(
            estimator,
            some,
            best,
            Draws(draws.seed, first, first + len(some) * count),
            count,
            points,
        )
        converged = fits.converged.reshape(-1, count).sum(axis=1)
        status = np.where(
            best.converged & (converged < max(2, count / 2)), len(best.reasons), best.status
        )
        quantities = {}
        for name, series in best.quantities.items():
            resampled = fits.quantities[name].estimate.reshape(len(some), count, -1)
            found = correct(name, series.estimate, resampled)
            tables = (found.corrected, found.sd, found.lower, found.upper)
            quantities[name] = Series(*(np.where(status[:, None] == 0, t, np.nan) for t in tables))
        parts.append(Estimates(status, (*best.reasons, _TOO_FEW), quantities, best.objective))
    return join_estimates(parts)
