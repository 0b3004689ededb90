"""Diagnostics of the objective's shape: its weights, sections and profiles, and other optima."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from simtest.assessment.diagnostic import Diagnostic
from simtest.assessment.real_fit import SAME_OPTIMUM, RealFit, fit_real
from simtest.assessment.tables import parameter_errors
from simtest.data.assumptions import Assumptions
from simtest.data.sentences import listed
from simtest.estimators.interface import Hold

_FACTORS = (0.0, 0.5, 2.0, 10.0)
_RECENT_YEARS = 7
_SENSITIVE = 0.1
_PROFILE_ERRORS = np.linspace(-4, 4, 25)
_WIDEST_PROFILE_ERROR = 1.0
_PROFILED_RECRUITMENTS = 3
_RISE_AT_95 = 1.92
_JITTERS = 200


def sensitivity(fit: RealFit) -> Diagnostic:
    """Refit with each weight multiplied by 0, 1/2, 2 and 10."""
    best, rows = fit.biomass.estimate[0], []
    for component, factor, assumptions in _reweighted(fit):
        refit = fit_real(replace(fit.estimator, assumptions=assumptions), fit.data)
        change = refit.biomass.estimate[0] - best
        rows.append(
            {
                "component": component,
                "factor": factor,
                "status": refit.status,
                "last_change": change[-1],
                "last_relative_change": change[-1] / best[-1],
                "recent_change": change[-_RECENT_YEARS:].mean(),
                "recent_relative_change": change[-_RECENT_YEARS:].sum()
                / best[-_RECENT_YEARS:].sum(),
            }
        )
    table = pd.DataFrame(rows)
    mild = table[table["factor"].isin([0.5, 2.0])]
    sensitive = mild.loc[~(mild["last_relative_change"].abs() <= _SENSITIVE), "component"].unique()
    biomass = f"the {fit.data.years[-1]} biomass by more than {_SENSITIVE:.0%}"
    verdict = f"Halving or doubling any one weight does not move {biomass}."
    if len(sensitive):
        verdict = f"Halving or doubling the weight of {listed(sensitive)} moves {biomass}."
    return Diagnostic("sensitivity", not len(sensitive), verdict, {"sensitivity": table})


def _reweighted(fit: RealFit) -> Iterator[tuple[str, float, Assumptions]]:
    base = fit.estimator.assumptions
    for name, index in base.indices.items():
        for factor in _FACTORS:
            indices = {
                **base.indices,
                name: index.model_copy(update={"weight": index.weight * factor}),
            }
            if any(other.weight > 0 for other in indices.values()):
                yield name, factor, base.model_copy(update={"indices": indices})
    yield from fit.estimator.reweighted(fit.data, _FACTORS)


def profiles(fit: RealFit) -> Diagnostic:
    """The rise of the objective along each parameter, the others fixed (section) or refitted."""
    if not fit.names:
        return Diagnostic("profiles", None, "Every parameter is fixed.", {})
    early = [name for name in fit.names if name.startswith("ln_recruitment_")][
        :-_PROFILED_RECRUITMENTS
    ]
    early += [
        name
        for name in fit.names
        if name.startswith(("ln_F_", "ln_initial_numbers_"))
        and not (name.startswith("ln_F_") and name.endswith(f"_{fit.data.years[-1]}"))
    ]
    widths = np.fmin(parameter_errors(fit), _WIDEST_PROFILE_ERROR)
    data, parts = fit.copies(len(_PROFILE_ERRORS)), []
    for at, name in enumerate(fit.names):
        if name in early:
            continue
        points = np.tile(fit.parameters, (len(data), 1))
        points[:, at] += widths[at] * _PROFILE_ERRORS
        hold, section = Hold(at, points[:, at].copy()), fit.estimator.objective(data, points)
        profile = np.full(len(data), np.inf)
        for start in (points, None):
            refits = fit.estimator.fit(data, start=start, hold=hold)
            found = np.where(refits.converged[:, None], refits.parameters, points)
            rise = np.where(refits.converged, fit.estimator.objective(data, found), np.inf)
            profile = np.minimum(profile, rise)
        rises = {"section": section - fit.objective, "profile": profile - fit.objective}
        parts.append(pd.DataFrame({"parameter": name, "value": hold.values, **rises}))
    table = pd.concat(parts, ignore_index=True).replace(np.inf, np.nan)
    by_parameter = table.groupby("parameter", sort=False)["profile"]
    is_open = (by_parameter.first() < _RISE_AT_95) | (by_parameter.last() < _RISE_AT_95)
    lower = table.loc[table["profile"] < -SAME_OPTIMUM, "parameter"].unique()
    verdict = "Every profile has its lowest point at the estimate, and rises well on both sides."
    if len(lower):
        verdict = (
            f"The profile of {listed(lower)} goes below the fit, which is not the best there is."
        )
    elif is_open.any():
        verdict = (
            f"The profile of {listed(is_open.index[is_open])} reaches no 95% limit on one side."
        )
    return Diagnostic("profiles", not (len(lower) or is_open.any()), verdict, {"profiles": table})


def jitter(fit: RealFit, seed: int) -> Diagnostic:
    """Refit from many scattered starts, and group the optima that they reach."""
    fits = fit.from_jittered_starts(_JITTERS, seed)
    last = fits.quantities[fit.main_quantity].estimate[:, -1]
    ends = (
        pd.DataFrame({"objective": fits.objective, "last_biomass": last})
        .dropna()
        .sort_values("objective")
    )
    optima = ends.groupby((ends["objective"].diff() > SAME_OPTIMUM).cumsum())
    table = optima.first().assign(starts=optima.size()).reset_index(drop=True)
    table.insert(1, "above_fit", table["objective"] - fit.objective)
    others = table[table["above_fit"].abs() > SAME_OPTIMUM]
    count = f"{len(ends)} of {_JITTERS} jittered starts converged"
    if ends.empty:
        return Diagnostic("jitter", None, f"{count}.", {"jitter": table})
    verdict = f"{count}, all to the same optimum."
    if len(others):
        rival = others.iloc[0]
        verdict = (
            f"{count}, and {int(rival['starts'])} found a second optimum, whose objective is "
            f"{abs(rival['above_fit']):.3g} {'higher' if rival['above_fit'] > 0 else 'LOWER'} and "
            f"whose last biomass is {rival['last_biomass']:,.4g} against "
            f"{fit.biomass.estimate[0, -1]:,.4g}."
        )
    return Diagnostic("jitter", others.empty, verdict, {"jitter": table})
