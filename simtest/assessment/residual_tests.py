"""Residuals, goodness of fit, the Bonferroni outlier test and the runs test."""

import math
from statistics import NormalDist

import numpy as np
import pandas as pd

from simtest.assessment.diagnostic import Diagnostic
from simtest.assessment.real_fit import RealFit
from simtest.data.sentences import listed
from simtest.engine.arrays import Floats

_LEVEL = 0.05


def residual_table(fit: RealFit) -> pd.DataFrame:
    """Each observation. An index with no CVs is standardised by its root mean square residual."""
    design = fit.data.design
    table = pd.DataFrame(
        {
            "index": design.index,
            "year": design.year,
            "time": design.time,
            "observed": np.exp(fit.data.log_values[0]),
            "predicted": np.exp(fit.estimates.log_predicted[0]),
            "residual": fit.residuals,
        }
    )
    spread = (table["residual"] ** 2).groupby(table["index"]).transform("mean") ** 0.5
    table["sigma"] = np.where(np.isnan(design.sigma), spread, design.sigma)
    if (fitted := fit.fitted_sigmas) is not None:
        table["sigma"] = fitted
    table["standardised"] = table["residual"] / table["sigma"]
    return table.sort_values("index", kind="stable", ignore_index=True)


def goodness_of_fit(residuals: pd.DataFrame, *, adds_sigma: bool = False) -> Diagnostic:
    """Whether each index scatters about the fit more than its CVs, and any added sigma, allow."""
    from scipy.special import chdtrc

    rows = []
    for name, own in residuals.groupby("index"):
        rms, squares = math.sqrt((own["residual"] ** 2).mean()), (own["standardised"] ** 2).sum()
        rows.append(
            {
                "index": name,
                "n": len(own),
                "median_cv": float(np.median(np.sqrt(np.expm1(own["sigma"] ** 2)))),
                "rms_residual": rms,
                "implied_cv": math.sqrt(math.expm1(min(rms**2, 700))),
                "rms_standardised": math.sqrt(squares / len(own)),
                "p": float(chdtrc(len(own), squares)),
            }
        )
    table = pd.DataFrame(rows)
    noisy = table[table["p"] < _LEVEL]
    details = [
        f"{r['index']} ({r['implied_cv']:.0%} against {r['median_cv']:.0%})"
        for _, r in noisy.iterrows()
    ]
    verdict = f"These indices scatter more than their CVs say: {listed(details)}."
    if adds_sigma:
        verdict = (
            f"These indices scatter more than the fit's errors allow: {listed(details)}. Try an "
            "`observation_sigma` of its own for each, with a prior."
        )
    if noisy.empty:
        verdict = "No index scatters about the fit more than its errors allow."
    return Diagnostic("goodness_of_fit", noisy.empty, verdict, {"goodness_of_fit": table})


def outliers(residuals: pd.DataFrame) -> Diagnostic:
    """Standardised residuals beyond the two-sided Bonferroni limit. Nothing is removed."""
    limit = NormalDist().inv_cdf(1 - _LEVEL / (2 * len(residuals)))
    table = residuals[["index", "year", "time", "standardised"]].assign(limit=limit)
    table["outlier"] = table["standardised"].abs() > limit
    found = table[table["outlier"]]
    details = (f"{r['index']} {r['year']} ({r['standardised']:+.2f})" for _, r in found.iterrows())
    verdict = (
        f"Beyond {limit:.2f} standard errors: {listed(details)}. They stay in the fit unless the "
        "index's `exclude` lists their years."
    )
    if found.empty:
        verdict = f"No residual is beyond {limit:.2f} standard errors."
    return Diagnostic("outliers", found.empty, verdict, {"outliers": table})


def runs_probability(residuals: Floats) -> tuple[int, float]:
    """The number of runs of one sign, and the exact chance of so few; NaN with a single sign."""
    signs = np.sign(residuals[residuals != 0])
    above, below = int((signs > 0).sum()), int((signs < 0).sum())
    runs = int((np.diff(signs) != 0).sum()) + bool(len(signs))
    if not (above and below):
        return runs, math.nan

    def orders(high_runs: int, low_runs: int) -> int:
        return math.comb(above - 1, high_runs - 1) * math.comb(below - 1, low_runs - 1)

    ways = sum(orders(r // 2, r - r // 2) + orders(r - r // 2, r // 2) for r in range(2, runs + 1))
    return runs, ways / math.comb(above + below, above)


def runs_test(residuals: pd.DataFrame) -> Diagnostic:
    """Whether an index's residuals change sign too seldom to be random."""
    rows = []
    for name, own in residuals.groupby("index"):
        runs, p = runs_probability(own["residual"].to_numpy())
        if math.isnan(p) and len(own) > 1:
            p = 0.5 ** (len(own) - 1)  # all of one sign, as an absolute index's can be
        rows.append({"index": name, "n": len(own), "runs": runs, "p": p})
    table = pd.DataFrame(rows)
    failing = table[table["p"] < _LEVEL]
    details = (f"{r['index']} (p = {r['p']:.2g})" for _, r in failing.iterrows())
    verdict = f"Residuals come in runs, so the model misses a trend in: {listed(details)}."
    if failing.empty:
        verdict = "No index's residuals come in longer runs than chance would give."
    return Diagnostic("runs_test", failing.empty, verdict, {"runs_test": table})
