"""A fitted assessment's numbers, and the check that the projected stock is the one it reported."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from simtest.data.ages.history import past_years
from simtest.data.ages.true_stock import TrueStock
from simtest.dynamics.numbers_at_age.year import Year, live, year_start
from simtest.engine.arrays import Floats, Ints
from simtest.errors import InputError
from simtest.files.spec import key_error
from simtest.files.tables.table import Table
from simtest.stock_files.ages.spec import TruthSection
from simtest.stock_files.ages.tables import AgeReader
from simtest.stock_files.years import distinct_years, spans

# Of a series' largest value: smaller ones are printed with few digits, and judged as if this size.
_SMALL = 1e-3
_LASTING, _STANDARD_ERRORS = 0.03, 4.0  # a mean process error that matters, and is not chance


class _Difference(NamedTuple):
    """Where a projected series is furthest from the reported one."""

    share: float
    what: str
    year: int
    projected: float
    reported: float


def with_fitted_numbers(
    stock: TrueStock, section: TruthSection, reader: AgeReader, notes: list[str], checks: list[str]
) -> TrueStock:
    """The stock with the assessment's numbers. Raises if it is not the one that was reported."""
    assert section.numbers is not None
    table = reader.open("truth.numbers", section.numbers)
    if table.has("season") or (stock.sexes == 2 and not table.has("sex")):
        problem = "needs a row for each year, and for each sex if there are two, and no seasons."
        raise key_error(reader.path, "truth.numbers", problem)
    if (last := table.years("year").max()) > stock.years[-1]:
        notes.append(f"The truth ends in {stock.years[-1]}, with the catches; not in {last}.")
    stock = replace(stock, numbers=reader.read("truth.numbers", section.numbers)[:-1, 0])
    if not (stock.recruits > 0).all():
        when = spans(stock.years[stock.recruits <= 0].tolist())
        raise key_error(reader.path, "truth.numbers", f"there are no recruits in {when}.")
    if section.process_error:
        stock = replace(stock, survival_error=_survival_error(stock))
        notes += _lasting_departures(stock)
    years = past_years(stock)
    found = []
    if section.reported is not None:
        table = reader.open_table("truth.reported", section.reported, ["year", "spawning_biomass"])
        found = list(_differences(stock, years, table))
    worst = max([*found, _of_numbers(stock, years)], key=lambda difference: difference.share)
    if worst.share > section.tolerance:
        raise InputError(_mismatch(reader, section, worst, found))
    if not found:
        notes.append(
            "The truth is unchecked: with no table `reported`, nothing shows that its spawning "
            "biomass and catch are the assessment's."
        )
        return stock
    closeness = " and ".join(f"{d.what} within {_percent(d.share)}" for d in _worst_of_each(found))
    checks.append(f"The truth reproduces the assessment's {closeness}, in every year.")
    return stock


def _survival_error(stock: TrueStock) -> Floats:
    patterns, error = stock.patterns(), np.zeros_like(stock.numbers)
    for at in range(1, len(stock.years)):
        start = year_start(stock.numbers[at - 1 : at], stock.recruits[at - 1], at - 1)
        survivors = live(stock.calendar, patterns, start).lived.survivors[0]
        ratio = np.divide(
            stock.numbers[at], survivors, np.ones_like(survivors), where=survivors > 0
        )
        error[at] = np.log(np.maximum(ratio, 1e-100))
    return error


def _lasting_departures(stock: TrueStock) -> Iterator[str]:
    """The future's process error is centred on 0, so it drops a lean that the past has."""
    assert stock.survival_error is not None
    errors = stock.survival_error[1:].reshape(-1, stock.sexes, len(stock.ages)).mean(axis=1)[:, 1:]
    usual = errors.mean(axis=0)
    chance = _STANDARD_ERRORS * errors.std(axis=0) / np.sqrt(max(len(errors) - 1, 1))
    if (is_lasting := np.abs(usual) > np.maximum(chance, _LASTING)).any():
        at = int(np.argmax(np.abs(usual) * is_lasting))
        ages = spans(stock.ages[1:][is_lasting].tolist())
        yield (
            f"The process error does not average out at age {ages}: "
            f"age {stock.ages[at + 1]} usually has {abs(np.expm1(usual[at])):.0%} "
            f"{'more' if usual[at] > 0 else 'fewer'} fish than F and M leave. Projections and "
            "reference points lack that. Check that M and F are those of the fit."
        )


def _differences(stock: TrueStock, years: Sequence[Year], table: Table) -> Iterator[_Difference]:
    by_fleet = np.array([year.lived.fleet_catch[0].sum(axis=0) for year in years])
    projected = {
        "spawning_biomass": np.array([year.lived.spawning[0] for year in years]),
        "catch": by_fleet.sum(axis=1),
        **{f"catch_{name}": by_fleet[:, at] for at, name in enumerate(stock.fleets)},
    }
    known = {table.heading(name) for name in ("year", *projected)}
    if strays := [column for column in table.columns if column not in known]:
        raise InputError(
            f"{table.source}: column '{strays[0]}' is not one of: year, {', '.join(projected)}."
        )
    dated = distinct_years(table)
    for name, series in projected.items():
        rows = table.filled(name) & np.isin(dated, stock.years)
        if rows.any():
            what = name.replace("_", " ", 1).replace("catch ", "catch of ")
            own = series[dated[rows] - stock.years[0]]
            yield _furthest(what, dated[rows], own, table.amounts(name)[rows])
        elif name == "spawning_biomass":
            raise InputError(f"{table.source}: it has no spawning_biomass in the truth's years.")


def _of_numbers(stock: TrueStock, years: Sequence[Year]) -> _Difference:
    """The fish of each year, less the recruits, which are the same by construction."""
    is_older = np.arange(stock.numbers.shape[1]) % len(stock.ages) > 0
    projected = np.array([year.first_numbers()[0, is_older].sum() for year in years])
    given = stock.numbers[:, is_older].sum(axis=1)
    return _furthest("number of fish after the first age", stock.years, projected, given)


def _furthest(what: str, years: Ints, projected: Floats, reported: Floats) -> _Difference:
    scale = np.maximum(reported, max(_SMALL * reported.max(), 1e-300))
    shares = np.nan_to_num(np.abs(projected - reported) / scale, nan=np.inf, posinf=np.inf)
    at = int(np.argmax(shares))
    return _Difference(shares[at], what, int(years[at]), projected[at], reported[at])


def _worst_of_each(found: Sequence[_Difference]) -> list[_Difference]:
    spawning, *catches = found
    if not catches:
        return [spawning]
    return [spawning, max(catches, key=lambda d: d.share)._replace(what="catch")]


def _mismatch(
    reader: AgeReader, section: TruthSection, worst: _Difference, found: Sequence[_Difference]
) -> str:
    spawning = not found or found[0].share > section.tolerance
    if worst not in found and not section.process_error:
        hint = "If its cohorts do not die by F and M alone, as in SAM, set process_error = true."
    elif spawning:
        hint = (
            "Check the weights and their unit, maturity, the time of spawning and the plus group."
        )
    else:
        hint = "Check the fleets' weights and their unit, and that the catch is the predicted one."
    return (
        f"{reader.path}: truth: projected from these tables, the stock is not the assessment's. "
        f"Its {worst.what} in {worst.year} is {worst.projected:.6g}, where the assessment has "
        f"{worst.reported:.6g}: {_percent(worst.share)} apart, and the tolerance is "
        f"{_percent(section.tolerance)}. {hint}"
    )


def _percent(share: float) -> str:
    return f"{np.format_float_positional(max(100 * share, 1e-7), 2, fractional=False, trim='-')}%"
