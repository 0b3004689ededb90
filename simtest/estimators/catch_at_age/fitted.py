"""The fitted stock as plain arrays: at rest, as it would have been with no catch, and ahead."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from simtest.data.ages.fitted import EstimatedStock
from simtest.data.ages.values import RECENT_YEARS, ByAge, by_year_and_age
from simtest.dynamics.equilibrium.ages import (
    AgeEquilibrium,
    StockRecruit,
    from_steepness,
    yearly_table,
)
from simtest.dynamics.forecast.numbers_at_age import NumbersAtAgeOutlook
from simtest.dynamics.forecast.outlook import ForecastYear, Outlook, RescaledOutlook
from simtest.dynamics.numbers_at_age.curve import BEVERTON_HOLT, CurveShape
from simtest.dynamics.numbers_at_age.tables import Calendar, Patterns
from simtest.engine.arrays import Floats, kernel_floats
from simtest.estimators.catch_at_age.model import AgeProblem
from simtest.estimators.catch_at_age.report import SPAWNING

_LEAST_BEND = 1e-12  # of S0: at a steepness of 1, the curve is flat


def fitted_stock(problem: AgeProblem, parameters: Floats) -> EstimatedStock:
    """At each data set's row of parameters."""
    layout, found, rows = problem.layout, problem.at(parameters, stock=True), len(parameters)
    sizes, curves = layout.sizes, found.curves / found.peaks[:, :, None]
    peaks = {name: found.peaks[:, own] for name, own in layout.curve_of.items()}
    catchability = {}
    for source in layout.sources[sizes.fleets :]:
        fixed = layout.assumptions.indices[source.name].fixed_catchability
        level = np.full(rows, fixed or 1.0)
        if source.name in layout.catchability:
            level = np.exp(parameters[:, layout.catchability[source.name]])
        elif fixed is None:
            level = np.exp(problem.unweighted_level(source.name, found.residual))
        catchability[source.name] = level * peaks[source.name][:, 0]

    def shared(place: int, fixed: float) -> Floats:
        return np.full(rows, fixed) if place < 0 else np.exp(parameters[:, place])

    factor = shared(sizes.mortality, 1.0)
    return EstimatedStock(
        numbers=found.numbers[:, :-1],
        survivors=found.numbers[:, -1],
        spawning_biomass=found.series[:, SPAWNING],
        fishing=found.fishing * np.stack([peaks[fleet.name] for fleet in layout.fleets], axis=2),
        selectivity={
            source.name: curves[:, layout.curve_of[source.name]]
            * source.given(problem.data.years, layout.ages)
            for source in layout.sources
        },
        catchability=catchability,
        mortality=factor[:, None, None] * problem.natural,
        mortality_factor=factor,
        unfished_recruits=shared(sizes.recruits, 1.0),
        unfished_spawning_biomass=found.unfished,
        steepness=shared(sizes.steepness, problem.model.stock.steepness),
    )


def _curve(stock: EstimatedStock) -> StockRecruit:
    return from_steepness(stock.steepness, stock.unfished_recruits, stock.unfished_spawning_biomass)


class _Future(NamedTuple):
    """The mean of the recent years, with the fleets as one. Each is [row, age]."""

    natural: Floats
    fishing: Floats  # at a reported F of 1
    catch_weight: Floats
    weight: Floats
    fecundity: Floats


def _future(problem: AgeProblem, stock: EstimatedStock) -> _Future:
    at_age, years = problem.layout.at_age, problem.data.years[-RECENT_YEARS:]

    def recent(values: ByAge) -> Floats:
        return by_year_and_age(values, years, len(at_age.ages))

    def mean(table: Floats) -> Floats:
        return np.asarray(sum(table[:, -1 - at] for at in range(len(years))) / len(years))

    # After a closure, the fleets have the shares of the whole history; with no catch, equal ones.
    effort, overall = mean(stock.fishing), sum(stock.fishing.transpose(1, 0, 2))
    for fallback in (overall, 1.0):
        effort = np.where(effort.any(axis=1, keepdims=True), effort, fallback)
    fishing, landed = np.zeros((2, *stock.survivors.shape))
    for own, fleet in zip(effort.T, problem.layout.fleets, strict=True):
        part = own[:, None] * mean(stock.selectivity[fleet.name])
        fishing += part
        landed += part * recent(problem.catch_weight(fleet.name)).mean(axis=0)
    reported = (fishing * problem.mean_f if at_age.mean_f_ages else effort).sum(axis=1)
    weight = recent(at_age.weight)
    return _Future(
        mean(stock.mortality),
        fishing / reported[:, None],
        landed / np.where(fishing > 0, fishing, 1.0),
        weight.mean(axis=0)[None],
        at_age.female_share * (weight * recent(at_age.maturity)).mean(axis=0)[None],
    )


def equilibrium(problem: AgeProblem, stock: EstimatedStock) -> AgeEquilibrium:
    """Under the biology and the fishing of the recent years."""
    at_age, future = problem.layout.at_age, _future(problem, stock)
    table = yearly_table(
        *future[:3], future.fecundity, at_age.spawning_time, plus_group=at_age.plus_group
    )
    curve = _curve(stock)
    if at_age.recruitment.model == "mean":
        curve = StockRecruit("lognormal", stock.unfished_recruits)
    height = curve.height * at_age.recruitment.equilibrium_factor
    return AgeEquilibrium(table, curve._replace(height=height))


def unfished(problem: AgeProblem, stock: EstimatedStock) -> Floats:
    """The spawning biomass from the same first year, and the same deviations from the curve."""
    sizes, time = problem.layout.sizes, problem.layout.at_age.spawning_time
    numbers, spawners = stock.numbers[:, 0].copy(), np.empty_like(stock.spawning_biomass)
    bend = _curve(stock).bend
    for year in range(sizes.years):
        natural, parents = stock.mortality[:, year], year - sizes.lag
        output = problem.fecundity[year] * np.exp(-time * natural)
        numbers[:, 0] = stock.numbers[:, year, 0]
        if parents >= 0:
            fished = stock.spawning_biomass[:, parents]
            more = spawners[:, parents] if sizes.lag else (numbers * output).sum(axis=1)
            numbers[:, 0] *= more * (bend + fished) / (fished * (bend + more))
        spawners[:, year] = (numbers * output).sum(axis=1)
        survivors = numbers * np.exp(-natural)
        numbers[:, 1:] = survivors[:, :-1]
        numbers[:, -1] += sizes.plus_group * survivors[:, -1]
    return spawners


@dataclass(frozen=True)
class _KnownRecruits(Outlook):
    """A forecast whose first year is the last of the data, and so has its recruits already."""

    usual: NumbersAtAgeOutlook
    recruits: Floats

    def fished(self, target: Floats, by_catch: bool) -> ForecastYear:
        year = self._first().fished(target, by_catch)
        assert isinstance(year.following, NumbersAtAgeOutlook)
        later = replace(year.following, height=self.usual.height, shape=self.usual.shape)
        return year._replace(following=later)

    def mature(self) -> Floats:
        return self._first().mature()

    def _first(self) -> NumbersAtAgeOutlook:
        return replace(self.usual, height=self.recruits, shape=CurveShape())


def outlook(problem: AgeProblem, stock: EstimatedStock, year: int) -> Outlook:
    """From the start of a year. Spawners count in units of each fit's bend, to share one curve."""
    at_age, sizes, future = problem.layout.at_age, problem.layout.sizes, _future(problem, stock)
    rows, ages = stock.survivors.shape
    bend = np.maximum(_curve(stock).bend, _LEAST_BEND * stock.unfished_spawning_biomass)
    first = np.full((rows, ages), at_age.spawning_time)
    tables = (
        future.natural[:, None],
        np.repeat(future.weight, rows, axis=0)[:, None],
        future.fecundity / bend[:, None],
        first,
        first,
        future.fishing[:, None, None],
        future.catch_weight[:, None, None],
        *np.ones((2, rows, 1, 1)),
    )
    spawned = np.clip(np.arange(year - sizes.lag, year), 0, None)
    usual = NumbersAtAgeOutlook(
        Calendar(np.ones(1), np.ones(1), at_age.plus_group, 0, 0),
        Patterns(*map(kernel_floats, tables)),
        np.ones((1, 1)),
        stock.survivors if year == sizes.years else stock.numbers[:, year],
        np.asarray(_curve(stock).height),
        CurveShape(BEVERTON_HOLT, 1.0),
        tuple(stock.spawning_biomass[:, at] / bend for at in spawned),
    )
    inner = usual if year == sizes.years else _KnownRecruits(usual, stock.numbers[:, year, 0])
    return RescaledOutlook(inner, 1.0, bend)
