"""performance.csv and performance_by_period.csv: what a policy did to the stock and the yield.

The years of a replicate are correlated, so every standard error is taken over replicates: of each
replicate's own average, or for a statistic that is not one, of its linearised form or jackknife.
"""

from collections.abc import Iterator

import pandas as pd

from simtest.engine.running import row_means
from simtest.scenario.periods import WHOLE, Period
from simtest.study.simulate.simulations import Simulation
from simtest.study.store.batch import policy_key
from simtest.study.summarise.policies.counted_years import (
    BIOMASS,
    CATCH,
    CLOSED,
    CountedYears,
    Measured,
    averaged,
)
from simtest.study.summarise.policies.distribution import catch_variability, distribution
from simtest.study.summarise.policies.risks import risks
from simtest.study.summarise.policies.spells import closures, first_year, rebuilding
from simtest.study.summarise.policies.status import MsyPoints, status
from simtest.study.summarise.summary import ResultRow

BY_PERIOD = "performance_by_period"
# Those of performance.csv. People's scripts read it, so it gains neither rows nor columns.
PLAIN_STATISTICS = (
    *(f"{of}_{what}" for of in ("biomass", "yield") for what in ("mean", "sd", "median", "below")),
    *("closure", "catch_variability", "risk_1", "risk_2", "risk_3"),
    *("quota_mean", "fishing_capped", "failed_assessments"),
)
MSY_STATISTICS = (
    *("above_b_msy", "under_f_msy", "kobe_green", "yield_over_msy"),
    *("years_to_b_msy", "reached_b_msy"),
)
STATISTICS = (
    *PLAIN_STATISTICS,
    *("closure_length", "longest_closure", "years_to_rebuild", "rebuilt"),
    *MSY_STATISTICS,
)


def measure_period(
    simulation: Simulation, period: Period, points: MsyPoints | None = None
) -> list[Measured]:
    """Every statistic of one case under one policy, in one period."""
    years = CountedYears(simulation, period)
    found = list(_statistics(simulation, years))
    if points is not None:
        found += status(years, points)
    years.forget()  # the scores of all the policies are held at once
    return found


def _statistics(simulation: Simulation, years: CountedYears) -> Iterator[Measured]:
    projection = simulation.case.spec.projection
    assert projection is not None
    given = [] if projection.biomass_limit is None else [projection.biomass_limit]
    limits = projection.limits(simulation.truth.default_limit)
    yield from distribution(years, "biomass", BIOMASS, [*projection.biomass_thresholds, *given])
    yield from distribution(years, "yield", CATCH, projection.yield_thresholds)
    yield averaged("closure", years.scores(row_means, CLOSED))
    yield catch_variability(years)
    for limit in limits:
        yield from risks(years, limit)
    yield averaged("quota_mean", years.scores(row_means, policy_key("quota")))
    yield averaged("fishing_capped", years.scores(row_means, policy_key("capped")))
    if simulation.case.can_fail(simulation.case.spec.policies[simulation.policy or ""]):
        yield averaged("failed_assessments", years.scores(row_means, policy_key("failed")))
    yield from closures(years)
    for level in sorted({*limits, *projection.biomass_thresholds}):
        yield from _rebuilding(years, level)


def _rebuilding(years: CountedYears, level: float) -> Iterator[Measured]:
    waits = years.scores(lambda table: first_year(table >= level), BIOMASS)
    return rebuilding(("years_to_rebuild", "rebuilt"), waits, years.length, level)


def period_rows(simulation: Simulation, period: Period, found: list[Measured]) -> list[ResultRow]:
    """The statistics as rows of performance_by_period.csv."""
    labels = simulation.labels | period.columns(simulation.case.years, simulation.truth.past_years)
    return [
        {
            **labels,
            "statistic": one.name,
            "threshold": one.threshold,
            "value": float(one.figure[0]),
            "mcse": one.figure[1],
        }
        for one in found
    ]


def is_plain(by_period: pd.DataFrame) -> pd.Series:
    """Which rows performance.csv has too."""
    return (by_period["period"] == WHOLE) & by_period["statistic"].isin(PLAIN_STATISTICS)


def plain_performance(by_period: pd.DataFrame) -> pd.DataFrame:
    """performance.csv."""
    rows = by_period[is_plain(by_period)].reset_index(drop=True)
    return rows.drop(columns=["period", "first_year", "last_year"])
