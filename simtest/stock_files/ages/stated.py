"""A truth from stated parameters alone: its course with no noise, and the data that it expects."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from simtest.data.ages.compositions import Compositions
from simtest.data.ages.history import ages_seen, log_signal, past_years
from simtest.data.ages.true_stock import StatedStart, TrueStock
from simtest.data.assumptions import IndexSpec
from simtest.data.data_sets import DataSets, Design
from simtest.dynamics.numbers_at_age.curve import share_of_height, steady_recruits
from simtest.dynamics.numbers_at_age.year import live, steady_year, year_start
from simtest.engine.arrays import Floats, Ints
from simtest.files.limits import MAX_YEARS
from simtest.files.spec import key_error
from simtest.stock_files.ages.spec import TruthSection
from simtest.stock_files.columns import sigma_from_cv

_MOST_F, _REFINEMENTS, _GRID = 10.0, 8, 33


def stated_years(section: TruthSection, path: Path) -> Ints:
    """The years of a stock that has no data."""
    if section.years is None:
        raise key_error(path, "truth.years", "with no `data`, give the first and the last year.")
    first, last = section.years
    if not first < last < first + MAX_YEARS:
        raise key_error(path, "truth.years", f"should span from 2 to {MAX_YEARS:,} years.")
    return np.arange(first, last + 1)


def with_stated_numbers(stock: TrueStock, section: TruthSection, path: Path) -> TrueStock:
    """The stock as it lives with its stated deviations, or none, at the F for its depletion."""
    curve, deviations = section.recruitment, np.zeros(len(stock.years))
    if curve.deviations is not None:
        if len(curve.deviations) != len(deviations):
            problem = f"has {len(curve.deviations)} entries and needs {len(deviations)}, by year."
            raise key_error(path, "truth.recruitment.deviations", problem)
        skew = (curve.sigma or 0.0) ** 2 / 2
        deviations = np.array(curve.deviations) - (skew if curve.centre == "mean" else 0.0)
    start = StatedStart(section.start == "unfished", curve.deviations is not None)
    stock = replace(stock, stated=start)
    if section.depletion is not None:
        scale = _scale_for(stock, deviations, section.depletion, path)
        fleets = {name: f._replace(effort=scale * f.effort) for name, f in stock.fleets.items()}
        stock = replace(stock, fleets=fleets)
    stock = replace(stock, numbers=_course(stock, deviations, np.ones(1))[0][0])
    if not (stock.recruits > 0).all():
        problem = 'no stock is in equilibrium with so high a first F. Lower it, or use "unfished".'
        raise key_error(path, "truth.start", problem)
    return stock


def _course(stock: TrueStock, deviations: Floats, scales: Floats) -> tuple[Floats, Floats]:
    """Numbers [scale, year, group] and the last spawning biomass, at each factor on all F."""
    patterns, (_, shape, height, *_) = stock.patterns(), stock.recruitment.past
    assert shape is not None and height is not None and stock.stated is not None
    lag, is_unfished = stock.recruitment.lag, stock.stated.is_unfished
    steady = steady_year(stock.calendar, patterns, 0, 0 * scales if is_unfished else scales)
    level = steady_recruits(
        shape, height * stock.recruitment.equilibrium_factor, steady.lived.spawning
    )
    survivors, numbers = level[:, None] * steady.start.survivors, []
    spawners = [level * steady.lived.spawning] * lag
    for at, deviation in enumerate(np.exp(deviations)):
        if at == 0 and not is_unfished:
            start = year_start(survivors, level, at)
        elif lag:
            recruits = height * deviation * share_of_height(shape, spawners[at])
            start = year_start(survivors, recruits, at)
        else:
            start = year_start(survivors, height * deviation, at, own_curve=shape)
        year = live(stock.calendar, patterns, start, scales)
        survivors = year.lived.survivors
        numbers.append(year.first_numbers())
        spawners.append(year.lived.spawning)
    return np.stack(numbers, axis=1), spawners[-1]


def _scale_for(stock: TrueStock, deviations: Floats, depletion: float, path: Path) -> float:
    """The least factor on all F that leaves this share of the unfished spawning biomass."""
    at_rest = replace(stock, stated=StatedStart(is_unfished=False, has_deviations=False))
    unfished = _course(at_rest, deviations[:1], np.zeros(1))[1]
    low, high = 0.0, _MOST_F / (stock.patterns().effort.max() or 1.0)
    for _ in range(_REFINEMENTS):
        scales = np.linspace(low, high, _GRID)
        left = _course(stock, deviations, scales)[1] / unfished
        if not left[0] > depletion >= left.min():
            reach = f"{left.min():.3g} to {left[0]:.3g}"
            problem = f"cannot be reached: an F from {_MOST_F:g} down to 0 leaves from {reach}."
            raise key_error(path, "truth.depletion", problem)
        at = int(np.argmax(left <= depletion))
        low, high = scales[at - 1], scales[at]
    if left[at - 1] - left[at] > 1e-4:
        problem = 'no equilibrium is that low on this curve. Set start = "unfished".'
        raise key_error(path, "truth.depletion", problem)
    return float(low)


def expected_data(
    stock: TrueStock, section: TruthSection, indices: Mapping[str, IndexSpec], path: Path
) -> DataSets:
    """The catches, indices and compositions of its course with no noise."""
    years, design = past_years(stock), _design(stock, section, indices, path)
    log_values = np.empty((1, len(design)))
    for name, index in stock.indices.items():
        own = design.index == name
        at, times = design.year[own] - stock.years[0], design.times(0.0)[own]
        log_values[:, own] = log_signal(index, years, at, times)
    compositions = {}
    for name, source in (section.fleets | section.indices).items():
        if source.sample_size is not None:
            sampled = design.year[design.index == name] if name in indices else stock.years
            time = (indices[name].time or 0.0) if name in indices else 0.0
            seen = np.vstack(
                [
                    ages_seen(stock, name, stock.indices.get(name), years[at], time)
                    for at in sampled - stock.years[0]
                ]
            )
            some = seen.any(axis=1)
            counts = source.sample_size * seen[some] / seen[some].sum(axis=1, keepdims=True)
            compositions[name] = Compositions(sampled[some], stock.ages, counts[None])
    by_fleet = np.array([year.lived.fleet_catch[0].sum(axis=0) for year in years]).T
    fleet_catch = dict(zip(stock.fleets, by_fleet[:, None], strict=True))
    catch = np.array([[year.lived.removal[0] for year in years]])
    return DataSets(
        stock.years,
        catch,
        {},
        design,
        log_values,
        fleet_catch=fleet_catch,
        compositions=compositions,
    )


def _design(
    stock: TrueStock, section: TruthSection, indices: Mapping[str, IndexSpec], path: Path
) -> Design:
    rows = []
    for name, index in indices.items():
        if index.cv is None:
            raise key_error(path, f"indices.{name}.cv", "with no `data`, this key is required.")
        span = section.indices[name].years if name in section.indices else None
        first, last = span or stock.years[[0, -1]]
        if not stock.years[0] <= first <= last <= stock.years[-1]:
            problem = (
                f"should be a first and a last year from {stock.years[0]} to {stock.years[-1]}."
            )
            raise key_error(path, f"truth.indices.{name}.years", problem)
        sigma = float(sigma_from_cv(np.array(index.cv)))
        made = [year for year in range(first, last + 1) if year not in index.exclude]
        rows += [(year, index.time or 0.0, name, sigma) for year in made]
    rows.sort()
    year, time, names, sigmas = (
        np.array([row[column] for row in rows], dtype=kind)
        for column, kind in enumerate((np.int64, float, str, float))
    )
    return Design(names, year, time, sigmas)
