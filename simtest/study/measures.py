"""How far estimates are from the truth, each measure with its Monte Carlo standard error.

After Morris, White and Crowther (2019). The truth can differ between replicates, so every spread
is taken over errors, never over estimates.
"""

import math

import numpy as np

from simtest.engine.arrays import Floats
from simtest.estimators.interface import NORMAL_95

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
Figure = tuple[float, float]  # a value and its Monte Carlo standard error
_MISSING = (math.nan, math.nan)


def measure_errors(
    truth: Floats, estimate: Floats, se: Floats | None, lower: Floats | None, upper: Floats | None
) -> dict[str, float]:
    """`n` and COLUMNS for one quantity in one year. NaN marks what a fit did not give."""
    given = np.isfinite(estimate)
    if not given.all():
        truth = truth[given] if len(truth) == len(given) else truth
        estimate, se, lower, upper = (
            None if a is None else a[given] for a in (estimate, se, lower, upper)
        )  # type: ignore[assignment]
    figures: dict[str, Figure] = {}
    intervals = 0
    if len(estimate):
        with np.errstate(all="ignore"):
            figures = _error_figures(truth, estimate)
            if se is not None:
                figures["model_se"] = _root_mean_square(_finite(se))
            intervals, figures["coverage"] = _coverage(truth, estimate, se, lower, upper)
    row = dict.fromkeys(COLUMNS, math.nan) | {"n": len(estimate), "intervals": intervals}
    for name, (value, error) in figures.items():
        row[name], row[f"{name}_mcse"] = value, error
    return row


def _error_figures(truth: Floats, estimate: Floats) -> dict[str, Figure]:
    error = estimate - truth
    figures = {
        "true_mean": (float(truth[0]), 0.0) if (truth == truth[0]).all() else _mean(truth),
        "estimate_mean": _mean(estimate),
        "rmse": _root_mean_square(error),
        "empirical_se": _sd(error),
    }
    relative = np.sort(_finite(error / truth))  # undefined where the truth is 0
    if len(relative):
        figures |= {
            "relative_bias": _mean(relative),
            "cv": _sd(relative),
            "median_relative_error": quantile(relative, 0.5),
            "mare": quantile(np.sort(np.abs(relative)), 0.5),
            **{name: quantile(relative, share) for name, share in PERCENTILES.items()},
        }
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


def proportion(hits: float, count: int) -> Figure:
    """A share, and its binomial standard error."""
    if count == 0:
        return _MISSING
    share = hits / count
    return share, math.sqrt(share * (1 - share) / count)


def quantile(ordered: Floats, share: float) -> Figure:
    """A quantile of sorted values; its error is from the order statistics of a 95% interval."""

    def at(level: float) -> float:
        position = min(max(level, 0.0), 1.0) * (len(ordered) - 1)
        below, above = ordered[math.floor(position)], ordered[math.ceil(position)]
        return float(below + position % 1 * (above - below))

    spread = math.sqrt(share * (1 - share) / len(ordered))
    low, high = max(share - NORMAL_95 * spread, 0.0), min(share + NORMAL_95 * spread, 1.0)
    return at(share), (at(high) - at(low)) / (high - low) * spread if len(ordered) > 1 else math.nan


def _finite(values: Floats) -> Floats:
    finite = np.isfinite(values)
    return values if finite.all() else values[finite]


def _moments(values: Floats) -> tuple[float, float]:
    mean = float(values.sum()) / len(values)
    if len(values) < 2:
        return mean, math.nan
    centred = values - mean
    return mean, math.sqrt(float(np.einsum("i,i", centred, centred)) / (len(values) - 1))


def _mean(values: Floats) -> Figure:
    mean, sd = _moments(values)
    return mean, sd / math.sqrt(len(values))


def _sd(values: Floats) -> Figure:
    """The normal-theory error, sd / sqrt(2 (n - 1)), scaled up for tails that are heavier."""
    count, (mean, sd) = len(values), _moments(values)
    if not sd > 0:
        return sd, sd
    squares = np.square((values - mean) / sd)
    kurtosis = float(np.einsum("i,i", squares, squares)) / count * (count / (count - 1)) ** 2
    return sd, sd * math.sqrt(max(kurtosis - 1, 2.0) / (4 * (count - 1)))


def _root_mean_square(values: Floats) -> Figure:
    if len(values) == 0:
        return _MISSING
    mean, error = _mean(values * values)
    root = math.sqrt(mean)
    return root, error / (2 * root) if root > 0 else 0.0
