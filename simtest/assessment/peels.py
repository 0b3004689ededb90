"""Diagnostics that leave out the latest years: the retrospective pattern and hindcast skill."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from simtest.assessment.bootstrap import bootstrap, correct
from simtest.assessment.diagnostic import Diagnostic
from simtest.assessment.real_fit import RealFit, fit_real
from simtest.data.ages.values import by_year_and_age
from simtest.data.quantities import QUANTITIES
from simtest.data.sentences import listed
from simtest.engine.arrays import Floats
from simtest.engine.batches import Workers

_SHORT_LIVED_MORTALITY = 0.4
_BOUNDS = {"short-lived": (-0.22, 0.30), "long-lived": (-0.15, 0.20)}
_SHORTEST_SERIES = 4


class _Rho(NamedTuple):
    quantity: str
    peels: int
    rho: float
    corrected_rho: float
    corrected_rho_mcse: float


def mohns_rho(peeled: Floats, full: Floats) -> float:
    """From each peel's last estimate, and the full fit's for the same years."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = peeled / full
    known = np.isfinite(ratios)
    return float(ratios[known].mean() - 1) if known.any() else math.nan


def mase(observed: Floats, predicted: Floats, previous: Floats) -> float:
    """From logs: the mean absolute error over that of repeating the previous observation."""
    naive = float(np.abs(observed - previous).mean())
    return float(np.abs(observed - predicted).mean()) / naive if naive > 0 else math.nan


def retrospective(
    fit: RealFit, peels: int, resamples: int, seed: int, workers: Workers
) -> Diagnostic:
    """Refit without the last 1 to `peels` years, plain and bias-corrected."""
    years, parts, lost = fit.data.years, [], []
    for peel in range(min(peels, max(len(years) - _SHORTEST_SERIES, 0)) + 1):
        peeled = fit_real(fit.estimator, fit.data.through(int(years[-1]) - peel)) if peel else fit
        if peeled.converged:
            parts.append(_peel_rows(peeled, resamples, seed, workers).assign(peel=peel))
        else:
            lost.append(peel)
    table = pd.concat(parts, ignore_index=True)
    table = table[["peel", *table.columns[:-1]]]
    # A peel that loses no observation agrees with the full fit, and tests nothing.
    is_test = table["year"] < fit.data.design.year[-1]
    ends = table[is_test & (table["year"] == years[-1] - table["peel"])]
    pairs = ends.merge(table[table["peel"] == 0], on=["quantity", "year"], suffixes=("", "_full"))
    if pairs.empty:
        return Diagnostic(
            "retrospective",
            None,
            "No peel both loses an observation and can be fitted.",
            {"retrospective": table},
        )
    is_short_lived = _adult_mortality(fit) >= _SHORT_LIVED_MORTALITY
    kind = "short-lived" if is_short_lived else "long-lived"
    low, high = _BOUNDS[kind]
    by_quantity = pairs.groupby("quantity", sort=False)
    rho = pd.DataFrame([_rho(str(q), own) for q, own in by_quantity]).assign(low=low, high=high)
    main = rho.iloc[0]
    passed = bool(low <= main["rho"] <= high)
    corrected = (
        f"Bias-corrected, it is {main['corrected_rho']:.3f} +/- {main['corrected_rho_mcse']:.3f}; "
        "that is not judged."
    )
    if math.isnan(main["corrected_rho"]):
        corrected = "The bootstrap cannot correct these estimates for bias."
    verdict = (
        f"Mohn's rho of {main['quantity'].replace('_', ' ')} over {main['peels']} peels is "
        f"{main['rho']:.3f}, {'within' if passed else 'outside'} the {low} to {high} in use for "
        f"{kind} species. {corrected}" + (f" Peels that failed: {listed(lost)}." if lost else "")
    )
    return Diagnostic("retrospective", passed, verdict, {"retrospective": table, "mohns_rho": rho})


def _adult_mortality(fit: RealFit) -> float:
    """The M that the stock file gives, at the oldest age; 0 if it gives none."""
    biology, at_age = fit.estimator.assumptions.biology, fit.estimator.assumptions.at_age
    if biology is not None or at_age is None:
        return biology.natural_mortality if biology else 0.0
    return float(
        by_year_and_age(at_age.natural_mortality, fit.data.years, len(at_age.ages))[-1, -1]
    )


def _peel_rows(fit: RealFit, resamples: int, seed: int, workers: Workers) -> pd.DataFrame:
    refits = bootstrap(fit.estimator, fit.data, fit.estimates, resamples, seed, workers)
    parts = []
    for quantity, series in fit.estimates.quantities.items():
        found = correct(quantity, series.estimate, refits.quantities[quantity].estimate[None])
        error = found.sd[0] / math.sqrt(max(refits.converged.sum(), 1))
        columns = {"estimate": series.estimate[0], "corrected": found.corrected[0]}
        columns["corrected_mcse"] = np.where(QUANTITIES[quantity].correction == "none", 0.0, error)
        parts.append(pd.DataFrame({"quantity": quantity, "year": fit.data.years, **columns}))
    return pd.concat(parts)


def _rho(quantity: str, pairs: pd.DataFrame) -> _Rho:
    column = {str(name): pairs[name].to_numpy() for name in pairs}
    plain = mohns_rho(column["estimate"], column["estimate_full"])
    # A bias beyond the estimate itself leaves a negative value, whose ratios mean nothing.
    if (column["corrected"] < 0).any() or (column["corrected_full"] < 0).any():
        return _Rho(quantity, len(pairs), plain, math.nan, math.nan)
    # As if the fits' bootstraps were independent; they share their draws, so this errs high.
    error = (
        np.hypot(
            pairs["corrected_mcse"],
            pairs["corrected_mcse_full"] * pairs["corrected"] / pairs["corrected_full"],
        )
        / pairs["corrected_full"]
    )
    corrected = mohns_rho(column["corrected"], column["corrected_full"])
    mcse = math.nan if math.isnan(corrected) else math.sqrt(np.nansum(error**2)) / len(pairs)
    return _Rho(quantity, len(pairs), plain, corrected, mcse)


def hindcast(fit: RealFit, peels: int) -> Diagnostic:
    """Predict each of the last years' observations from the earlier ones and that year's catch."""
    rows = []
    for year in fit.data.years[_SHORTEST_SERIES:][-peels:].tolist():
        data = fit.data.through(year)
        is_earlier = data.design.year < year
        # An index with no earlier observation has no catchability to predict it with.
        data = data.observations(np.isin(data.design.index, data.design.index[is_earlier]))
        samples = {name: own.samples(own.years < year) for name, own in data.compositions.items()}
        data = replace(data, compositions=samples)
        design, values = data.design, data.log_values[0]
        if not (design.year == year).any():
            continue
        peeled = fit_real(fit.estimator, data.observations(design.year < year))
        if not peeled.converged:
            continue
        predicted = fit.estimator.log_hindcast(data, design.year < year, peeled.parameters[None])[0]
        for at in np.flatnonzero(design.year == year):
            previous = values[(design.index == design.index[at]) & (design.year < year)][-1]
            rows.append((design.index[at], year, *np.exp([values[at], predicted[at], previous])))
    points = pd.DataFrame(rows, columns=["index", "year", "observed", "predicted", "previous"])
    skill = pd.DataFrame(
        [
            (name, len(own), mase(*np.log(own[["observed", "predicted", "previous"]].to_numpy().T)))
            for name, own in points.groupby("index")
        ],
        columns=["index", "n", "mase"],
    )
    tables = {"hindcast": points, "mase": skill}
    if skill["mase"].isna().all():
        return Diagnostic(
            "hindcast",
            None,
            f"No observation in the last {peels} years could be predicted.",
            tables,
        )
    worse = skill.loc[skill["mase"] >= 1, "index"]
    scores = listed(f"{r['index']} {r['mase']:.2f}" for _, r in skill.iterrows())
    outcome = "The model beats repeating the last observation"
    if len(worse):
        outcome = f"Repeating the last observation predicts {listed(worse)} better than the model"
    return Diagnostic("hindcast", worse.empty, f"{outcome} (MASE: {scores}).", tables)
