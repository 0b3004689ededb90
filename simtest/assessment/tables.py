"""A fit's estimates and parameters as tables, with the bootstrap's beside the Hessian's."""

import numpy as np
import pandas as pd

from simtest.assessment.bootstrap import correct, correction_of
from simtest.assessment.real_fit import RealFit
from simtest.data.estimates import Estimates, Series
from simtest.engine.arrays import Bools, Floats, Ints, kernel_floats
from simtest.engine.batches import cut
from simtest.engine.monte_carlo import NORMAL_95, moments, quantiles
from simtest.estimators.limits import LARGEST_LOG_ERROR

# Beyond this a table of every pair is too long to be of use.
_MOST_CORRELATED = 300
_RESAMPLES_AT_ONCE = 4096


def estimate_table(fit: RealFit, resamples: Estimates | None) -> pd.DataFrame:
    """estimates.csv."""
    parts = []
    for quantity, series in fit.estimates.quantities.items():
        values = resamples.quantities[quantity].estimate if resamples else None
        kept = resamples.converged if resamples else slice(None)
        parts.append(series_table(quantity, fit.data.years, series, values, kept))
    return pd.concat(parts, ignore_index=True)


def series_table(
    quantity: str,
    years: Ints,
    series: Series,
    resampled: Floats | None,
    kept: Bools | slice = slice(None),
) -> pd.DataFrame:
    """One quantity of one fit, with what the `kept` rows of its resamples say."""
    best, se = series.estimate[0], series.se[0]
    with np.errstate(all="ignore"):
        factor = np.exp(NORMAL_95 * se / best)
    columns = {"quantity": quantity, "year": years, "estimate": best, "se": se}
    columns["hessian_lower"] = best / factor if series.lower is None else series.lower[0]
    columns["hessian_upper"] = best * factor if series.upper is None else series.upper[0]
    table = pd.DataFrame(columns)
    if resampled is None:
        return table
    rows = [_bootstrap_row(quantity, one, resampled[kept, at]) for at, one in enumerate(best)]
    return table.join(pd.DataFrame(rows))


def _bootstrap_row(quantity: str, best: float, values: Floats) -> dict[str, float]:
    """One year at a time, so that no copy of all the resamples is made."""
    found = correct(quantity, np.array([[best]]), values[None, :, None])
    corrected, average, sd, cv, lower, upper = (part.item() for part in found)
    correction, sample = correction_of(quantity), moments(kernel_floats(values))
    with np.errstate(all="ignore"):
        mean_error, sd_error = sample.mean()[1], sample.standard_deviation()[1]
        corrected_error = 0.0 if correction == "none" else mean_error
        if correction == "log":
            logs = np.log(values)
            corrected_error = corrected * moments((logs - logs.mean()) ** 2 / 2 - logs).mean()[1]
        low, high = quantiles(values, [0.025, 0.975])
        return {
            "corrected": corrected,
            "corrected_mcse": corrected_error,
            "cv": cv,
            "cv_mcse": cv * sd_error / sd,
            "lower": lower,
            "lower_mcse": lower * np.divide(high[1], high[0]),
            "upper": upper,
            "upper_mcse": upper * np.divide(low[1], low[0]),
            "bootstrap_mean": average,
            "bootstrap_mean_mcse": mean_error,
            "bootstrap_se": sd,
            "bootstrap_se_mcse": sd_error,
        }


def parameter_errors(fit: RealFit) -> Floats:
    """The Hessian's standard errors; NaN where it does not give one."""
    variance = np.diag(fit.covariance)
    return np.sqrt(np.where((variance > 0) & (variance < LARGEST_LOG_ERROR**2), variance, np.nan))


def parameter_table(fit: RealFit, resamples: Estimates | None) -> pd.DataFrame:
    """parameters.csv, on the scale on which they are fitted."""
    table = pd.DataFrame(
        {"parameter": fit.names, "estimate": fit.parameters, "se": parameter_errors(fit)}
    )
    if resamples is not None and fit.names:
        samples = [moments(column) for column in kernel_floats(resamples.parameters.T)]
        table[["bootstrap_mean", "bootstrap_mean_mcse"]] = [m.mean() for m in samples]
        table[["bootstrap_se", "bootstrap_se_mcse"]] = [m.standard_deviation() for m in samples]
    return table


def correlation_table(fit: RealFit, resamples: Estimates | None) -> pd.DataFrame | None:
    """correlations.csv: each pair of parameters, and with a bootstrap of years' biomass."""
    if len(fit.names) > _MOST_CORRELATED:
        return None
    errors = parameter_errors(fit)
    table = _pairs(fit.names, hessian=fit.covariance / np.outer(errors, errors))
    if resamples is None:
        return table
    kept = resamples.converged
    with np.errstate(all="ignore"):
        table["bootstrap"] = _pairs(fit.names, r=_correlations(resamples.parameters, kept))["r"]
        if len(fit.data.years) <= _MOST_CORRELATED:
            biomass = _correlations(resamples.quantities[fit.main_quantity].estimate, kept)
            years = [f"{fit.main_quantity}_{year}" for year in fit.data.years]
            table = pd.concat([table, _pairs(years, bootstrap=biomass)], ignore_index=True)
    return table.assign(bootstrap_mcse=(1 - table["bootstrap"] ** 2) / np.sqrt(kept.sum() - 1))


def _correlations(samples: Floats, kept: Bools) -> Floats:
    """As `np.corrcoef` of the rows that are `kept`, without its copies of them all."""
    mean, rows = samples.mean(axis=0, where=kept[:, None]), np.flatnonzero(kept)
    products = np.zeros((len(mean), len(mean)))
    for part in cut(len(rows), _RESAMPLES_AT_ONCE):
        centred = samples[rows[part.start : part.stop]] - mean
        products += centred.T @ centred
    spread = np.sqrt(products.diagonal())
    return np.asarray(np.clip(products / np.outer(spread, spread), -1, 1))


def _pairs(names: list[str], **matrices: Floats) -> pd.DataFrame:
    rows, columns = np.triu_indices(len(names), 1)
    labels = {"first": np.array(names)[rows], "second": np.array(names)[columns]}
    return pd.DataFrame(labels | {name: m[rows, columns] for name, m in matrices.items()})
