"""How far estimates are from the truth, each measure with its Monte Carlo standard error.

After Morris, White and Crowther (2019). The truth can differ between replicates, so every spread
is taken over errors, never over estimates.
"""

import math

import numpy as np

from simtest.engine.arrays import Floats
from simtest.engine.kernel import kernel
from simtest.engine.monte_carlo import NORMAL_95, Figure, Moments, moments, proportion, quantiles

MEASURES = (
    "true_mean",
    "estimate_mean",
    "relative_bias",
    "median_relative_error",
    "mare",
    "rmse",
    "empirical_se",
    "model_se",
    "cv",
    "coverage",
)
PERCENTILES = {f"relative_error_p{p:02}": p / 100 for p in (5, 25, 75, 95)}
COLUMNS = (
    *(name + suffix for name in MEASURES for suffix in ("", "_mcse")),
    "intervals",
    *(name + suffix for name in PERCENTILES for suffix in ("", "_mcse")),
)


def measure_errors(
    truth: Floats, estimate: Floats, se: Floats | None, lower: Floats | None, upper: Floats | None
) -> dict[str, float]:
    """`n` and COLUMNS for one quantity in one year. NaN marks what a fit did not give."""
    se, lower, upper = (np.empty(0) if part is None else part for part in (se, lower, upper))
    work = np.empty(len(estimate))
    with np.errstate(all="ignore"):  # here, because a kernel's log is not vectorised
        np.log(np.divide(estimate, truth, out=work), out=work)
    samples, intervals, covered = _add_up(truth, estimate, se, lower, upper, work)
    true, estimates, errors, squares, variances, ratios = samples
    figures: dict[str, Figure] = {
        "true_mean": (true.origin, 0.0) if len(truth) == 1 and true.size else true.mean(),
        "estimate_mean": estimates.mean(),
        "relative_bias": ratios.mean(),
        "cv": ratios.standard_deviation(),
        "rmse": squares.root_of_mean(),
        "empirical_se": errors.standard_deviation(),
        "model_se": variances.root_of_mean(),
        "coverage": proportion(covered, intervals),
    }
    if ratios.size:
        shares = {"median_relative_error": 0.5, **PERCENTILES}
        figures |= zip(shares, quantiles(work, list(shares.values()), ratios.size), strict=True)
        figures["mare"] = quantiles(np.abs(work, out=work), [0.5], ratios.size)[0]
    row = dict.fromkeys(COLUMNS, math.nan) | {"n": estimates.size, "intervals": intervals}
    for name, (value, mcse) in figures.items():
        row[name], row[f"{name}_mcse"] = value, mcse
    return row


@kernel
def _add_up(
    truth: Floats, estimate: Floats, se: Floats, lower: Floats, upper: Floats, work: Floats
) -> tuple[tuple[Moments, ...], int, int]:
    """All the sums in one call: many short ones would have threads queue for the GIL.

    An empty array stands for a part that was not given. `work` comes with ln(estimate / truth),
    and is left with the relative errors: +inf where there is none, as where the truth is 0.
    """
    size, shared, varies = len(estimate), truth[0], len(truth) > 1
    intervals = covered = 0
    has_limits, has_se = len(lower) > 0 and len(upper) > 0, len(se) > 0
    for at in range(size):
        value = estimate[at]
        if has_limits and lower[at] < upper[at] and math.isfinite(value):
            intervals += 1
            covered += lower[at] <= (truth[at] if varies else shared) <= upper[at]
        elif has_se:
            has_one = (se[at] > 0) & (value > 0)
            intervals += has_one
            covered += has_one & (abs(work[at]) * value <= NORMAL_95 * se[at])
    # Adding 0 times the estimate leaves out the replicates that have none.
    for at in range(len(se)):
        work[at] = se[at] * se[at] + 0.0 * estimate[at]
    variances = moments(work[: len(se)])
    for at in range(size):
        work[at] = estimate[at] - (truth[at] if varies else shared)
    errors = moments(work)
    for at in range(size):
        work[at] *= work[at]
    squares = moments(work)
    if varies:
        for at in range(size):
            work[at] = truth[at] + 0.0 * estimate[at]
    true_values = moments(work if varies else truth[: errors.size])
    for at in range(size):
        true = truth[at] if varies else shared
        ratio = (estimate[at] - true) / true
        work[at] = ratio if abs(ratio) < math.inf else math.inf
    samples = (true_values, moments(estimate), errors, squares, variances, moments(work))
    return samples, intervals, covered
