"""What a manager has: the data as late as they come, and what a source makes of them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from simtest.data.data_sets import DataSets
from simtest.data.estimates import Estimates
from simtest.data.index_series import IndexSeries
from simtest.data.quantities import BIOMASS, FISHING_MORTALITY, SPAWNING_BIOMASS
from simtest.dynamics.forecast.outlook import Outlook, RescaledOutlook
from simtest.engine.arrays import Floats
from simtest.operating.interface import Population
from simtest.policies.interface import HarvestRule, Step
from simtest.policies.spec import CATCH

_RECENT_YEARS = 3  # whose mean is the recent F


class Perception(NamedTuple):
    """A year's spawning biomass as some source has it; NaN where that failed."""

    biomass: Floats
    se: Floats | float = np.nan
    estimates: Estimates | None = None
    outlook: Outlook | None = None
    fishing: Floats | None = None  # [replicate, year before the outlook's]


class Carried(NamedTuple):
    """A forecast that has been brought to the start of the quota's year."""

    outlook: Outlook | None
    steps: list[Step]
    spawning_biomass: Floats | None = None  # of the last year on the way, if there was one


def by_truth(population: Population, year: int, count: int, forecasts: bool) -> Perception:
    """Copies, so that the rule cannot reach the population through them."""
    biomass = np.full(count, population.spawning_biomass(year))
    start = year + population.quota_delay
    if not forecasts:
        return Perception(biomass)
    return Perception(
        biomass, outlook=population.outlook(start), fishing=population.fishing[:, :start]
    )


def by_index(
    data: DataSets, index: str, log_calibration: float, reasons: Counter[str]
) -> Perception:
    """The latest value, on the scale of spawning biomass. A failure is counted in `reasons`."""
    logs = IndexSeries(data, index).latest(1)[1][0]
    reasons.update({"no observation yet": int(np.isnan(logs).sum())})
    return Perception(np.exp(logs + log_calibration))


def by_fits(
    data: DataSets, fits: Estimates, outlook: Outlook | None, start: int, reasons: Counter[str]
) -> Perception:
    """The last year's spawning biomass, or else its biomass. `start` is the outlook's year."""
    biomass, se = np.full((2, len(fits.status)), np.nan)
    for quantity in (BIOMASS, SPAWNING_BIOMASS):
        if (series := fits.quantities.get(quantity.name)) is not None:
            given = np.isfinite(series.estimate[:, -1])
            biomass[given], se[given] = series.estimate[given, -1], series.se[given, -1]
    causes = ("it gave no biomass for the last year", *fits.reasons[1:])
    reasons.update(causes[code] for code in fits.status[np.isnan(biomass)])
    if outlook is None:
        return Perception(biomass, se, fits)
    fishing = fits.quantities.get(FISHING_MORTALITY.name)
    rates = data.catch / fits.main_biomass() if fishing is None else fishing.estimate
    return Perception(biomass, se, fits, outlook, rates[:, :start])


def carried(
    seen: Perception, rule: HarvestRule, catches: Mapping[int, Floats], removal_per_catch: float
) -> Carried:
    """The forecast from the quota's year on. `catches` are those of the years on the way."""
    outlook, steps, spawners = seen.outlook, list[Step](), None
    if outlook is None:
        return Carried(None, steps)
    if removal_per_catch != 1:
        outlook = RescaledOutlook(outlook, 1 / removal_per_catch)
    for year, catch in catches.items():
        target, by_catch = catch, True
        if rule.intermediate == "recent_f" and seen.fishing is not None and seen.fishing.size:
            recent = seen.fishing.T[-_RECENT_YEARS:]
            target, by_catch = np.full(len(catch), sum(recent) / len(recent)), False
        fishing, catch, spawners, outlook = outlook.fished(target, by_catch)
        steps += [(f"catch assumed in {year}", catch), (f"F in {year}", fishing)]
    return Carried(outlook, steps, spawners)


def delayed(data: DataSets, further: Mapping[str, int]) -> DataSets:
    """Without each source's last `further` years. Catches that are not in yet are NaN."""
    if not any(further.values()):
        return data
    last = int(data.years[-1])

    def newest(source: str) -> int:
        return last - further.get(CATCH if source in data.fleet_catch else source, 0)

    def reported(catch: Floats) -> Floats:
        return np.where(data.years > newest(CATCH), np.nan, catch)

    ends = np.array([newest(index) for index in data.design.index], dtype=np.int64)
    return replace(
        data.observations(data.design.year <= ends),
        catch=reported(data.catch),
        fleet_catch={fleet: reported(catch) for fleet, catch in data.fleet_catch.items()},
        compositions={n: c.samples(c.years <= newest(n)) for n, c in data.compositions.items()},
    )


def with_assumed_catches(data: DataSets, assumed: Sequence[Floats]) -> DataSets:
    """With these in place of the last catches, parted among the fleets as in the year before."""
    if not assumed:
        return data
    first, totals = len(data.years) - len(assumed), np.column_stack(assumed)

    def filled(catch: Floats, share: Floats | float) -> Floats:
        known = np.broadcast_to(catch[:, :first], (len(totals), first))
        return np.hstack([known, share * totals])

    def share_of(catch: Floats) -> Floats:
        whole = data.catch[:, first - 1 : first]
        alike = np.full(whole.shape, 1 / len(data.fleet_catch))
        return np.asarray(np.divide(catch[:, first - 1 : first], whole, alike, where=whole > 0))

    fleets = {fleet: filled(catch, share_of(catch)) for fleet, catch in data.fleet_catch.items()}
    return replace(data, catch=filled(data.catch, 1.0), fleet_catch=fleets)
