"""The sections of a stock file that go by age, joined to its data."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from simtest.data.ages.history import log_signal, past_years
from simtest.data.ages.true_stock import TrueStock
from simtest.data.assumptions import IndexSpec
from simtest.data.data_sets import DataSets
from simtest.files.spec import Problems, did_you_mean, key_error
from simtest.stock_files.ages.fitted import with_fitted_numbers
from simtest.stock_files.ages.stated import expected_data, stated_years, with_stated_numbers
from simtest.stock_files.ages.tables import OpenTable
from simtest.stock_files.ages.truth import age_reader, completed, read_truth
from simtest.stock_files.spec import StockSpec


def load_truth(
    spec: StockSpec,
    data: DataSets | None,
    path: Path,
    open_table: OpenTable,
    notes: list[str],
    checks: list[str],
) -> tuple[TrueStock, DataSets]:
    """The stock's `[truth]`; and its data, which are the expected ones if it has none."""
    assert spec.truth is not None
    for key, problem in _problems(spec):
        raise key_error(path, key, problem)
    section = completed(spec.truth, spec.at_age)
    years = stated_years(section, path) if data is None else data.years
    reader = age_reader(section, path, open_table, years)
    indices = {n: i for n, i in spec.indices.items() if data is None or n in data.design.index}
    stock = read_truth(section, reader, indices)
    if section.numbers is None:
        stock = with_stated_numbers(stock, section, path)
    else:
        stock = with_fitted_numbers(stock, section, reader, notes, checks)
    stock = _with_catchabilities(stock, indices, data, path)
    return stock, expected_data(stock, section, indices, path) if data is None else data


def _problems(spec: StockSpec) -> Problems:
    truth = spec.truth
    assert truth is not None
    if spec.fleets and list(spec.fleets) != list(truth.fleets):
        yield "fleets", f"should be those of [truth], in its order: {', '.join(truth.fleets)}."
    for name in truth.indices.keys() - spec.indices.keys():
        problem = f"the stock has no [indices.{name}].{did_you_mean(name, spec.indices)}"
        yield f"truth.indices.{name}", problem
    if spec.data is None:
        if truth.numbers is not None:
            yield "data", "a fitted assessment needs its table of catches and indices."
        return
    if truth.years is not None:
        yield "truth.years", "the years are those of `data`. Remove this."
    for kind, sources in (("fleets", truth.fleets), ("indices", truth.indices)):
        for name, source in sources.items():
            for key in sorted(source.changed_keys() & {"years", "sample_size"}):
                yield f"truth.{kind}.{name}.{key}", "the stock's own data settle this. Remove it."


def _with_catchabilities(
    stock: TrueStock, assumed: Mapping[str, IndexSpec], data: DataSets | None, path: Path
) -> TrueStock:
    """An unstated one is the best fit to the real index; with none, the assumed one, or 1."""
    years, indices = past_years(stock), {}
    for name, index in stock.indices.items():
        is_open = bool(np.isnan(index.catchability).all())
        if is_open:
            level = (assumed[name].stated_catchability or 1.0) if data is None else 1.0
            index = index._replace(catchability=np.full_like(index.catchability, level))
        if data is not None:
            own = data.observations(data.design.index == name)
            at, times = own.design.year - stock.years[0], own.design.times(0.0)
            with np.errstate(divide="ignore"):
                signal = log_signal(index, years, at, times)[0]
            if not np.isfinite(signal).all():
                year = own.design.year[~np.isfinite(signal)][0]
                problem = f"it would see no fish in {year}, when the index has a value."
                raise key_error(path, f"truth.indices.{name}", problem)
            if is_open:
                weights = np.nan_to_num(own.design.sigma, nan=1.0) ** -2
                level = np.exp(np.average(own.log_values[0] - signal, weights=weights))
                index = index._replace(catchability=level * index.catchability)
        indices[name] = index
    return replace(stock, indices=indices)
