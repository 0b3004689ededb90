"""The mean, spread and median of biomass and of yield, and how much the catch changes."""

import math
from collections.abc import Iterator

import numpy as np

from simtest.engine.arrays import Floats
from simtest.engine.monte_carlo import NORMAL_95
from simtest.engine.running import exact_quantiles, row_means
from simtest.study.store.batch import Key
from simtest.study.summarise.policies.counted_years import (
    CATCH,
    CountedYears,
    Measured,
    averaged,
    mean_of,
)


def distribution(
    years: CountedYears, name: str, key: Key, thresholds: list[float]
) -> Iterator[Measured]:
    """Over all the replicates and years."""
    yield (found := averaged(f"{name}_mean", years.scores(row_means, key)))
    mean, mean_error = found.figure
    variance = years.average(lambda table: row_means((table - mean) ** 2), key)[0]
    # The mean of a constant is a rounding away from it, which is no spread.
    sd = math.sqrt(variance) if variance > (1e-12 * mean) ** 2 else 0.0
    yield Measured(f"{name}_sd", (sd, _sd_error(years, key, mean, variance) if sd else 0.0))
    (median,) = exact_quantiles(lambda: years.batches(key), years.values, [0.5])
    # Woodruff's method: the error of the share under the median, read back through the quantiles.
    margin = NORMAL_95 * mean_of(years.below(key, median))[1]
    if mean_error > 0:  # every replicate may have just half its years under the median
        margin = max(margin, 1 / years.values)
    low = high = math.nan
    if not math.isnan(margin):
        low, high = exact_quantiles(
            lambda: years.batches(key), years.values, [0.5 - margin, 0.5 + margin]
        )
    yield Measured(f"{name}_median", (float(median), (high - low) / (2 * NORMAL_95)))
    for threshold in sorted(set(thresholds)):
        yield averaged(f"{name}_below", years.below(key, threshold), threshold)


def _sd_error(years: CountedYears, key: Key, mean: float, variance: float) -> float:
    """By the jackknife. The linearised form gives half as much when one replicate has the spread.

    Under a constant catch that is usual: the yield varies only where the stock cannot give it.
    """
    others = years.replicates - 1
    if not others:
        return math.nan

    def without_each(table: Floats) -> Floats:
        squares = (years.replicates * variance - row_means((table - mean) ** 2)) / others
        shift = (row_means(table) - mean) / others
        return np.sqrt(np.maximum(squares - shift**2, 0.0))

    return others * years.average(without_each, key)[1]


def catch_variability(years: CountedYears) -> Measured:
    """The mean size of the yearly change in catch, over the mean catch."""

    def change(catch: Floats) -> Floats:
        return row_means(np.abs(np.diff(catch, axis=1)))

    mean = years.average(row_means, CATCH)[0]
    if not mean > 0:
        return Measured("catch_variability", (math.nan, math.nan))
    ratio = years.average(change, CATCH)[0] / mean

    def residual(catch: Floats) -> Floats:
        return change(catch) - ratio * row_means(catch)

    figure = ratio, years.average(residual, CATCH)[1] / mean
    scores = years.scores(lambda catch: residual(catch) / mean, CATCH)
    return Measured("catch_variability", figure, scores=scores)
