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
    scratch = np.empty((3, len(estimate)))
    with np.errstate(all="ignore"):  # here, because a kernel's log is not vectorised
        np.log(np.divide(estimate, truth, out=scratch[0]), out=scratch[0])
    samples, intervals, covered = _add_up(truth, estimate, se, lower, upper, scratch)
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
        relative, absolute = scratch[1:, : ratios.size]
        shares = {"median_relative_error": 0.5, **PERCENTILES}
        figures |= zip(shares, quantiles(relative, list(shares.values())), strict=True)
        figures["mare"] = quantiles(absolute, [0.5])[0]
    row = dict.fromkeys(COLUMNS, math.nan) | {"n": estimates.size, "intervals": intervals}
    for name, (value, mcse) in figures.items():
        row[name], row[f"{name}_mcse"] = value, mcse
    return row


@kernel
def _add_up(
    truth: Floats, estimate: Floats, se: Floats, lower: Floats, upper: Floats, scratch: Floats
) -> tuple[tuple[Moments, ...], int, int]:
    """All the sums in one call: many short ones would have threads queue for the GIL.

    An empty array stands for a part that was not given. `scratch` comes with ln(estimate / truth)
    in row 0, and is left with the relative errors that are defined, and their sizes, in 1 and 2.
    """
    work, relative, absolute = scratch[0], scratch[1], scratch[2]
    size, step = len(estimate), 1 if len(truth) > 1 else 0
    intervals = covered = count = 0
    for at in range(size):
        value, true = estimate[at], truth[at * step]
        if len(lower) and len(upper) and lower[at] < upper[at] and math.isfinite(value):
            intervals, covered = intervals + 1, covered + (lower[at] <= true <= upper[at])
        elif len(se) and se[at] > 0 and value > 0:
            intervals, covered = (
                intervals + 1,
                covered + (abs(work[at]) * value <= NORMAL_95 * se[at]),
            )
        work[at] = value - true
        ratio = work[at] / true  # undefined where the truth is 0
        relative[count], absolute[count] = ratio, abs(ratio)
        count += abs(ratio) < math.inf
    errors = moments(work)
    for at in range(size):
        work[at] *= work[at]
    squares = moments(work)
    # Adding 0 times the estimate leaves out the replicates that have none.
    for at in range(len(se)):
        work[at] = se[at] * se[at] + 0.0 * estimate[at]
    variances = moments(work[: len(se)])
    if step:
        for at in range(size):
            work[at] = truth[at] + 0.0 * estimate[at]
    true_values = moments(work if step else truth[: errors.size])
    samples = (
        true_values,
        moments(estimate),
        errors,
        squares,
        variances,
        moments(relative[:count]),
    )
    return samples, intervals, covered
