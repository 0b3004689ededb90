"""performance.csv and trajectories.csv: what a policy did to the stock and the yield.

The years of a replicate are correlated, so every standard error is taken over replicates: of each
replicate's own average, or for a statistic that is not one, of its linearised form or jackknife.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from simtest.engine.arrays import Floats
from simtest.engine.batches import cut
from simtest.engine.monte_carlo import NORMAL_95, Figure, proportion, quantiles
from simtest.engine.running import RunningMeans, exact_quantiles, row_means
from simtest.scenario.projection import TRUTH
from simtest.study.simulate.simulations import Simulation
from simtest.study.store.batch import Key, policy_key, true_key
from simtest.study.summarise.summary import ResultRow

STATISTICS = (
    *(f"{of}_{what}" for of in ("biomass", "yield") for what in ("mean", "sd", "median", "below")),
    *("closure", "catch_variability", "risk_1", "risk_2", "risk_3"),
    *("quota_mean", "fishing_capped", "failed_assessments"),
)
_BIOMASS, _CATCH = true_key("spawning_biomass"), policy_key("catch")
TRAJECTORY_PERCENTILES = {"p05": 0.05, "p25": 0.25, "median": 0.5, "p75": 0.75, "p95": 0.95}
_KEPT_VALUES = 2_000_000


class _CountedYears:
    """A simulation's years after the burn-in, as many times over as the statistics need."""

    def __init__(self, simulation: Simulation, years: int) -> None:
        self._store, self._years = simulation.store, years
        self.replicates = simulation.case.spec.replicates
        self.values = years * self.replicates
        self._kept: dict[Key, list[Floats]] = {}

    def batches(self, key: Key) -> Iterator[Floats]:
        if key in self._kept:
            return iter(self._kept[key])
        read = (arrays[key][:, -self._years :] for _, arrays in self._store.arrays([key]))
        if self.values > _KEPT_VALUES or key not in (_BIOMASS, _CATCH):
            return read
        self._kept[key] = list(read)
        return iter(self._kept[key])

    def average(self, of: Callable[..., Floats], *keys: Key) -> Figure:
        """The mean over replicates of `of`, which gives a number for each replicate of a batch."""
        means = RunningMeans(1)
        for tables in zip(*map(self.batches, keys), strict=True):
            means.add(of(*tables)[:, None].astype(float))
        return float(means.mean[0]), float(means.mcse[0])

    def share_below(self, key: Key, threshold: float) -> Figure:
        return self.average(lambda table: (table < threshold).mean(axis=1), key)


def performance_rows(simulation: Simulation) -> list[ResultRow]:
    """Every statistic of one case under one policy."""
    projection = simulation.case.spec.projection
    assert projection is not None
    years = _CountedYears(simulation, projection.years - projection.burn_in)
    limit = [] if projection.biomass_limit is None else [projection.biomass_limit]
    figures = [
        *_distribution(years, "biomass", _BIOMASS, [*projection.biomass_thresholds, *limit]),
        *_distribution(years, "yield", _CATCH, projection.yield_thresholds),
        ("closure", math.nan, years.average(row_means, policy_key("closed"))),
        ("catch_variability", math.nan, _catch_variability(years)),
    ]
    for threshold in projection.limits(simulation.truth.default_limit):
        by_year = sum((table < threshold).sum(axis=0) for table in years.batches(_BIOMASS))
        ever = sum((table < threshold).any(axis=1).sum() for table in years.batches(_BIOMASS))
        figures += [
            ("risk_1", threshold, years.share_below(_BIOMASS, threshold)),
            ("risk_2", threshold, proportion(ever, simulation.case.spec.replicates)),
            ("risk_3", threshold, proportion(np.max(by_year), simulation.case.spec.replicates)),
        ]
    figures += [
        ("quota_mean", math.nan, years.average(row_means, policy_key("quota"))),
        ("fishing_capped", math.nan, years.average(row_means, policy_key("capped"))),
    ]
    if projection.informed_by != TRUTH:
        figures.append(
            ("failed_assessments", math.nan, years.average(row_means, policy_key("failed")))
        )
    return [
        {
            **simulation.labels,
            "statistic": name,
            "threshold": threshold,
            "value": value,
            "mcse": error,
        }
        for name, threshold, (value, error) in figures
    ]


def _distribution(
    years: _CountedYears, name: str, key: Key, thresholds: list[float]
) -> Iterator[tuple[str, float, Figure]]:
    mean, mean_error = years.average(row_means, key)
    variance = years.average(lambda table: row_means((table - mean) ** 2), key)[0]
    # The mean of a constant is a rounding away from it, which is no spread.
    sd = math.sqrt(variance) if variance > (1e-12 * mean) ** 2 else 0.0
    yield f"{name}_mean", math.nan, (mean, mean_error)
    yield f"{name}_sd", math.nan, (sd, _sd_error(years, key, mean, variance) if sd else 0.0)
    (median,) = exact_quantiles(lambda: years.batches(key), years.values, [0.5])
    # Woodruff's method: the error of the share under the median, read back through the quantiles.
    margin = NORMAL_95 * years.share_below(key, median)[1]
    if mean_error > 0:  # every replicate may have just half its years under the median
        margin = max(margin, 1 / years.values)
    low = high = math.nan
    if not math.isnan(margin):
        low, high = exact_quantiles(
            lambda: years.batches(key), years.values, [0.5 - margin, 0.5 + margin]
        )
    yield f"{name}_median", math.nan, (float(median), (high - low) / (2 * NORMAL_95))
    for threshold in sorted(set(thresholds)):
        yield f"{name}_below", threshold, years.share_below(key, threshold)


def _sd_error(years: _CountedYears, key: Key, mean: float, variance: float) -> float:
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


def _catch_variability(years: _CountedYears) -> Figure:
    def change(catch: Floats) -> Floats:
        return row_means(np.abs(np.diff(catch, axis=1)))

    mean = years.average(row_means, _CATCH)[0]
    if not mean > 0:
        return math.nan, math.nan
    ratio = years.average(change, _CATCH)[0] / mean
    return ratio, years.average(lambda catch: change(catch) - ratio * row_means(catch), _CATCH)[
        1
    ] / mean


def trajectory_rows(simulation: Simulation) -> list[ResultRow]:
    """The spread over replicates of spawning biomass, F and catch, year by year."""
    rows, all_years = [], simulation.trial.years
    for quantity, key, years in (
        ("spawning_biomass", _BIOMASS, all_years),
        ("fishing_mortality", true_key("fishing_mortality"), all_years),
        ("catch", _CATCH, all_years[simulation.truth.past_years :]),
    ):
        for chunk in cut(len(years), max(1, _KEPT_VALUES // 2 // simulation.case.spec.replicates)):
            for at, values in zip(chunk, simulation.store.years([key], chunk)[key], strict=True):
                row = {**simulation.labels, "quantity": quantity, "year": int(years[at])}
                figures = quantiles(values, list(TRAJECTORY_PERCENTILES.values()))
                for name, figure in zip(TRAJECTORY_PERCENTILES, figures, strict=True):
                    row[name], row[f"{name}_mcse"] = figure
                rows.append(row)
    return rows
