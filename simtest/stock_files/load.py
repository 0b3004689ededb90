"""A stock file and its tables, read into a Stock."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from simtest.data.ages.spec import SourceSpec
from simtest.data.assumptions import FILL_IN, Assumptions, Biology, IndexSpec
from simtest.data.checks import check_assumptions, named_entries
from simtest.data.data_sets import DataSets
from simtest.data.stock import Margins, Stock
from simtest.engine.arrays import Floats, Ints
from simtest.errors import InputError
from simtest.files.decoding import nearest_file
from simtest.files.limits import MAX_INDICES
from simtest.files.spec import did_you_mean, key_error, validate
from simtest.files.tables.cells import folded
from simtest.files.tables.reader import read_table
from simtest.files.tables.table import Table
from simtest.files.toml_file import read_toml
from simtest.stock_files.ages.assumed import read_at_age
from simtest.stock_files.ages.compositions import COMPOSITION_COLUMNS, read_compositions
from simtest.stock_files.ages.spec import FleetSection
from simtest.stock_files.columns import LONG_COLUMNS
from simtest.stock_files.derived import WEIGHT_COLUMNS, fit_growth
from simtest.stock_files.first_year import from_first_year, without_early_exclusions
from simtest.stock_files.fleets import fleet_catches
from simtest.stock_files.indices import IndexReader
from simtest.stock_files.spec import GrowthFromWeights, IndexSection, StockSpec
from simtest.stock_files.units import catch_unit
from simtest.stock_files.years import yearly_catch
from simtest.stocks import bundled_stocks

# These let the filled-in keys of an unfinished [biology] be validated. They are never used.
_STAND_INS = {
    "natural_mortality": 1.0,
    "growth": 0.0,
    "recruitment_sigma": 1.0,
    "spawning_time": 0.0,
    "maturity": [1.0, 1.0],
}


def load_stock(
    reference: str | os.PathLike[str],
    *,
    relative_to: Path | None = None,
    checks: list[str] | None = None,
) -> Stock:
    """Read a bundled stock by name, or a stock file by its path from the folder `relative_to`.

    The checks that it passed are added to `checks`. They are not notes, which become warnings.
    """
    path = _locate(reference, relative_to or Path())
    raw = read_toml(path)
    if "stock" in raw and "data" not in raw:
        raise InputError(f"{path}: this is a scenario, and a stock file is needed here.")
    unfilled = _take_out_marks(raw)
    spec = without_early_exclusions(validate(StockSpec, raw, path))
    _check_sections(spec, path)
    _check_index_names(spec, path)
    notes: list[str] = []
    is_unfinished = any(key.startswith("biology.") for key in unfilled)
    assumptions = Assumptions(
        biology=None if is_unfinished else _biology(spec, path, notes),
        production=spec.production,
        curves=spec.curves,
        estimated=spec.estimated,
        indices={
            name: IndexSpec(**{key: getattr(section, key) for key in IndexSpec.model_fields})
            for name, section in spec.indices.items()
        },
        unfilled=unfilled,
    )
    data, margins = (
        (None, Margins()) if spec.data is None else _data(spec, assumptions, path, notes)
    )
    open_table, truth = partial(_noted_table, spec, path, notes), None
    if spec.truth is not None:
        from simtest.stock_files.ages.load import load_truth  # it runs kernels

        checks = [] if checks is None else checks
        truth, data = load_truth(spec, data, path, open_table, notes, checks)
    assert data is not None
    assumptions = _within_data(assumptions, data)
    if spec.at_age is not None:
        named = {name: spec.fleets.get(name, FleetSection()) for name in data.fleet_catch}
        at_age, fleets = read_at_age(spec.at_age, named, path, open_table, data.years)
        assumptions = assumptions.model_copy(update={"at_age": at_age, "fleets": fleets})
    if spec.compositions is not None:
        table = open_table("compositions", spec.compositions, COMPOSITION_COLUMNS)
        ages = [model.ages for model in (truth, assumptions.at_age) if model is not None]
        sources = [*data.fleet_catch, *spec.indices]
        found = read_compositions(table, sources, data.years, ages, notes)
        data = replace(data, compositions=found).of_indices(assumptions.indices)
    check_assumptions(assumptions, data, path)
    name = spec.name or path.stem
    return Stock(
        name,
        spec.units,
        path,
        spec.estimator,
        assumptions,
        data,
        tuple(dict.fromkeys(notes)),
        tuple(spec.accept),
        truth,
        spec.data is not None,
        margins,
    )


def _check_sections(spec: StockSpec, path: Path) -> None:
    if spec.data is None and spec.truth is None:
        raise key_error(path, "data", "this key is required.")
    if spec.data is None:
        for key in ("sheet", "observations", "observations_sheet", "compositions", "first_year"):
            if getattr(spec, key) is not None:
                raise key_error(path, key, "there is no `data` for it to go with.")
    for name, fleet in spec.fleets.items():
        if spec.at_age is None and fleet.changed_keys():
            raise key_error(path, f"fleets.{name}", "its keys need the section [at_age].")
    for name, index in spec.indices.items() if spec.at_age is None else ():
        for key in sorted(index.changed_keys() & SourceSpec.model_fields.keys()):
            raise key_error(path, f"indices.{name}.{key}", "this key needs the section [at_age].")
    for name in _fleet_names(spec):
        if folded(name) in map(folded, spec.indices):
            raise key_error(path, f"indices.{name}", "a fleet has this name too. Rename one.")


def _fleet_names(spec: StockSpec) -> list[str]:
    named = list(spec.truth.fleets if spec.truth else spec.fleets)
    return named or (["fishery"] if spec.at_age else [])


def _within_data(assumptions: Assumptions, data: DataSets) -> Assumptions:
    """The assumptions, less the indices and exclusions that fall outside the data's years."""
    kept = {
        name: index.model_copy(update={"exclude": [y for y in index.exclude if y in data.years]})
        for name, index in assumptions.indices.items()
        if name in data.design.index
    }
    if len(kept) < len(assumptions.indices):
        return assumptions.with_indices(kept)
    return assumptions.model_copy(update={"indices": kept})


def _locate(reference: str | os.PathLike[str], folder: Path) -> Path:
    bundled, text = bundled_stocks(), os.fspath(reference)
    path = _resolve(text, folder)
    if text in bundled and (isinstance(reference, str) or not os.path.isfile(path)):  # noqa: PTH113
        return bundled[text]
    if not path.suffix and not os.path.exists(path):  # noqa: PTH110
        hint = nearest_file(Path(f"{path}.toml")) or did_you_mean(text, bundled)
        raise InputError(f"{path}: no such stock file or bundled stock.{hint}")
    return path


def _resolve(text: str, folder: Path) -> Path:
    # A file written on Windows may part its folders with backslashes; it should work anywhere.
    path = folder / os.path.expanduser(text)  # noqa: PTH111
    return path if os.path.exists(path) else Path(str(path).replace("\\", "/"))  # noqa: PTH110


def _take_out_marks(raw: dict[str, Any]) -> list[str]:
    """Remove the keys that are still marked FILL_IN, and return their names."""
    indices = raw.get("indices")
    sections = [("biology", raw.get("biology"), Biology.model_fields)]
    if isinstance(indices, dict):
        sections += [(f"indices.{n}", s, IndexSection.model_fields) for n, s in indices.items()]
    unfilled = []
    for title, section, known in sections:
        if not isinstance(section, dict):
            continue
        for key, value in list(section.items()):
            if key in known and FILL_IN in (value if isinstance(value, list) else [value]):
                unfilled.append(f"{title}.{key}")
                del section[key]
                if title == "biology" and key in _STAND_INS:
                    section[key] = _STAND_INS[key]
    return unfilled


def _check_index_names(spec: StockSpec, path: Path) -> None:
    if not spec.indices and spec.truth is None:
        raise key_error(path, "indices", "add a section [indices.NAME] for at least one index.")
    if len(spec.indices) > MAX_INDICES:
        problem = f"there are {len(spec.indices):,}, above the limit of {MAX_INDICES}."
        raise key_error(path, "indices", problem)
    seen: dict[str, str] = {}
    for name in spec.indices:
        if seen.setdefault(folded(name), name) != name:
            problem = f"names the same data as indices.{seen[folded(name)]}. Keep one."
            raise key_error(path, f"indices.{name}", problem)


def _table(
    spec: StockSpec, path: Path, key: str, file: str, sheet: str | None, expected: Sequence[str]
) -> Table:
    target = _resolve(file, path.parent)
    if not os.path.isfile(target):  # noqa: PTH113
        hint = nearest_file(target) or " A path starts from the stock file's folder."
        raise key_error(path, key, f"there is no file {target}.{hint}")
    return read_table(target, expected=expected, sheet=sheet, decimal=spec.decimal)


def _noted_table(
    spec: StockSpec, path: Path, notes: list[str], key: str, file: str, expected: Sequence[str]
) -> Table:
    table = _table(spec, path, key, file, None, expected)
    notes += table.notes
    return table


def _biology(spec: StockSpec, path: Path, notes: list[str]) -> Biology | None:
    if spec.biology is None:
        return None
    growth = spec.biology.growth
    if isinstance(growth, GrowthFromWeights):
        key = "biology.growth.weight_at_age"
        table = _table(spec, path, key, growth.weight_at_age, growth.sheet, WEIGHT_COLUMNS)
        fit = fit_growth(table)
        if fit.growth < 0:
            raise key_error(path, key, f"the weights in {table.source} fall with age.")
        error = "" if np.isnan(fit.growth_se) else f" (standard error {fit.growth_se:.2g})"
        notes += table.notes
        notes.append(
            f"growth is {fit.growth:.4g}{error}, from {fit.count} weights at age in "
            f"{table.source} (sources: {', '.join(fit.sources)})."
        )
        growth = fit.growth
    return Biology(**{**dict(spec.biology), "growth": growth})


def _data(
    spec: StockSpec, assumptions: Assumptions, path: Path, notes: list[str]
) -> tuple[DataSets, Margins]:
    columns = {c.covariate: f"curves.{name}.covariate" for name, c in spec.curves.items()}
    for key, name in named_entries(assumptions):
        if name not in spec.curves and name not in spec.estimated:
            columns.setdefault(name, key)
    names = [name for index, s in spec.indices.items() for name in s.combine or [index]]
    assert spec.data is not None
    wide = _table(spec, path, "data", spec.data, spec.sheet, ["year", "catch", *names, *columns])
    notes += wide.notes
    long = None
    if spec.observations is not None:
        file, sheet = spec.observations, spec.observations_sheet
        long = _table(spec, path, "observations", file, sheet, [*LONG_COLUMNS, *names])
        notes += long.notes
    elif spec.observations_sheet is not None:
        raise key_error(path, "observations_sheet", "name its workbook with `observations`.")
    if wide.has("index") and wide.has("value") and not wide.has("catch"):
        problem = "this table has no catches. A long table of indices belongs in `observations`."
        raise key_error(path, "data", problem)
    fitted = from_first_year(wide, spec.first_year, path, notes)
    total, by_fleet = fleet_catches(fitted, _fleet_names(spec))
    years, catch, rows, left_out, has_open_year = yearly_catch(fitted, total)
    notes += left_out
    covariates = {
        name: _covariate(fitted, name, rows, spec, path, key) for name, key in columns.items()
    }
    unit = catch_unit(wide, spec.units, path)
    reader = IndexReader(path, years, wide, long, unit, spec.first_year)
    design, log_values = reader.read(spec.indices)
    notes += reader.notes
    fleet_catch = {name: column[rows][None] for name, column in by_fleet.items()}
    data = DataSets(years, catch[None], covariates, design, log_values[None], {}, fleet_catch)
    return data, reader.margins(spec.indices, has_open_year)


def _covariate(
    table: Table, name: str, rows: Ints, spec: StockSpec, path: Path, key: str
) -> Floats:
    if not table.has(name):
        others = [] if key.startswith("curves.") else [*spec.curves, *spec.estimated]
        kinds = "column" if key.startswith("curves.") else "curve, estimated entry, or column"
        hint = did_you_mean(name, [*others, *table.columns])
        raise key_error(path, key, f"'{name}' is no {kinds} of {table.source}.{hint}")
    table.check_dated(name)
    values = table.numbers(name)
    is_needed = np.isnan(values) & np.isin(np.arange(len(table)), rows)
    table.refuse(is_needed, name, f"the value is missing, and {key} needs one every year.")
    return values[rows][None]
