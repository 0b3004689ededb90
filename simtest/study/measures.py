"""How far estimates are from the truth, each measure with its Monte Carlo standard error.

After Morris, White and Crowther (2019). The truth can differ between replicates, so every spread
is taken over errors, never over estimates.
"""

import math

import numpy as np

from simtest.engine.arrays import Floats
from simtest.engine.monte_carlo import (
    NORMAL_95,
    Figure,
    finite,
    mean,
    proportion,
    quantiles,
    root_mean_square,
    standard_deviation,
)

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
    given = np.isfinite(estimate)
    if not given.all():
        truth = truth[given] if len(truth) == len(given) else truth
        estimate = estimate[given]
        se, lower, upper = (None if part is None else part[given] for part in (se, lower, upper))
    figures: dict[str, Figure] = {}
    intervals = 0
    if len(estimate):
        with np.errstate(all="ignore"):
            figures = _error_figures(truth, estimate)
            if se is not None:
                figures["model_se"] = root_mean_square(finite(se))
            intervals, figures["coverage"] = _coverage(truth, estimate, se, lower, upper)
    row = dict.fromkeys(COLUMNS, math.nan) | {"n": len(estimate), "intervals": intervals}
    for name, (value, error) in figures.items():
        row[name], row[f"{name}_mcse"] = value, error
    return row


def _error_figures(truth: Floats, estimate: Floats) -> dict[str, Figure]:
    error = estimate - truth
    figures = {
        "true_mean": (float(truth[0]), 0.0) if (truth == truth[0]).all() else mean(truth),
        "estimate_mean": mean(estimate),
        "rmse": root_mean_square(error),
        "empirical_se": standard_deviation(error),
    }
    relative = finite(error / truth)  # undefined where the truth is 0
    if len(relative):
        shares = {"median_relative_error": 0.5, **PERCENTILES}
        figures |= zip(shares, quantiles(relative, list(shares.values())), strict=True)
        figures["mare"] = quantiles(np.abs(relative), [0.5])[0]
        figures["relative_bias"], figures["cv"] = mean(relative), standard_deviation(relative)
    return figures


def _coverage(
    truth: Floats, estimate: Floats, se: Floats | None, lower: Floats | None, upper: Floats | None
) -> tuple[int, Figure]:
    has_interval = holds = np.zeros(len(estimate), dtype=bool)
    if se is not None:
        has_interval = (se > 0) & (estimate > 0)
        holds = np.abs(np.log(estimate / truth)) * estimate <= NORMAL_95 * se
    if lower is not None and upper is not None:
        own = lower < upper
        has_interval, holds = (
            has_interval | own,
            np.where(own, (lower <= truth) & (truth <= upper), holds),
        )
    count = int(np.count_nonzero(has_interval))
    return count, proportion(int(np.count_nonzero(holds & has_interval)), count)
