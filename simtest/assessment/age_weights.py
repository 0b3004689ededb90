"""Francis's (2011) check of the weights of age samples, by his method TA1.8.

A sample's mean age departs from the fitted one by about its standard error, if its size is right.
The factor that would make it so is 1 over the variance of those standardised residuals.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from simtest.assessment.diagnostic import Diagnostic
from simtest.assessment.real_fit import RealFit, fit_real
from simtest.data.sentences import listed

_FEWEST_SAMPLES = 5
_ROUNDS, _SETTLED = 10, 0.02  # refits; and the change in a log weight at which they stop
_LEVEL = 0.05


def age_weights(fit: RealFit) -> Diagnostic:
    """Each source's factor, and the fit again once the weights have settled."""
    from scipy.stats import chi2

    table = _factors(fit)
    if table.empty:
        verdict = f"No fleet or index has {_FEWEST_SAMPLES} age samples."
        return Diagnostic("age_weights", None, verdict, {"age_weights": table})
    freedom = table["samples"] - 1
    for end, share in (("factor_lower", _LEVEL / 2), ("factor_upper", 1 - _LEVEL / 2)):
        table[end] = table["factor"] * chi2.ppf(share, freedom) / freedom
    stated = fit.estimator.assumptions.composition_weights
    weights, refit = _settled(fit, table)
    table.insert(2, "weight", table["source"].map(stated))
    table["francis_weight"] = table["source"].map(weights)
    change = refit.biomass.estimate[0, -1] / fit.biomass.estimate[0, -1] - 1
    table["last_relative_change"] = change
    effect = f"changes the {fit.data.years[-1]} biomass by {change:+.1%}"
    if not refit.converged:
        effect = "gives no fit"
    heavy = table[table["factor_upper"] < 1]
    verdict = (
        "No source's mean ages scatter about the fit more than its sample sizes allow. Francis's "
        f"reweighting {effect}."
    )
    if len(heavy):
        advised = listed(f"{weights[name]:.2g} for {name}" for name in heavy["source"])
        verdict = (
            f"The mean ages of {listed(heavy['source'])} scatter about the fit more than their "
            f"sample sizes allow, so the standard errors are too small. Francis's reweighting "
            f"gives a composition_weight of {advised}, and {effect}."
        )
    return Diagnostic("age_weights", heavy.empty, verdict, {"age_weights": table})


def _factors(fit: RealFit) -> pd.DataFrame:
    means = fit.estimator.own_tables(fit.data, fit.parameters)["mean_ages"]
    table = means.groupby("source", sort=False)["residual"].agg(samples="count", variance="var")
    table = table[(table["samples"] >= _FEWEST_SAMPLES) & (table["variance"] > 0)]
    return pd.DataFrame(
        {"samples": table["samples"], "factor": 1 / table["variance"]}
    ).reset_index()


def _settled(fit: RealFit, factors: pd.DataFrame) -> tuple[dict[str, float], RealFit]:
    """No sample comes to count for more fish than were aged, or than the user has said."""
    estimator = fit.estimator
    stated = estimator.assumptions.composition_weights
    weights = {name: stated[name] for name in factors["source"]}
    for _ in range(_ROUNDS):
        before = dict(weights)
        for name, factor in zip(factors["source"], factors["factor"], strict=True):
            weights[name] = min(weights[name] * factor, max(stated[name], 1.0))
        if all(abs(np.log(weights[name] / before[name])) < _SETTLED for name in weights):
            return before, fit
        assumptions = estimator.assumptions.with_composition_weights(weights)
        fit = fit_real(replace(estimator, assumptions=assumptions), fit.data)
        if not fit.converged:
            break
        factors = _factors(fit)
    return weights, fit
