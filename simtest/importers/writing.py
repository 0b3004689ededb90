"""The files of a stock of catches and indices: clean tables, a commented stock file, self-tests."""

from pathlib import Path

import numpy as np
import pandas as pd

from simtest.data.assumptions import FILL_IN
from simtest.engine.arrays import Floats, Ints
from simtest.files.tables.units import conversion, unit_of
from simtest.importers.at_age_text import at_age_text
from simtest.importers.draft import Draft, DraftIndex
from simtest.importers.new_files import compositions_table, free_stem, notes_on_stem, write_new
from simtest.importers.self_test import own_fit_test
from simtest.importers.toml_text import opening_remarks, toml_key, toml_value
from simtest.importers.written import InitResult

_ENDINGS = (".toml", "_self_test.toml", "_production_test.toml")
_TABLES = ("data", "observations", "compositions")  # the keys that name them
_MARK = f'"{FILL_IN}"'
_KINDS = ("cv", "sigma", "se")

_STOCK = """\
# A stock file for simtest. Replace each marked value, quotes and all, with your own.
# The production models (simtest fit --estimator state_space) need no biology and no selectivity.
#
{notes}
name = {name}
{units}
{tables}

# If a fit fails, or its biomass is absurd, try these, or a prior on an index's catchability:
{remedies}

[biology]
{biology}
"""


def write_stock(draft: Draft, out: Path, name: str) -> InitResult:
    """Write all the files, or none."""
    stem = free_stem(out, name, [*_ENDINGS, *(f"_{key}.csv" for key in _TABLES)])
    stock_file, self_test, production_test = (stem + ending for ending in _ENDINGS)
    tables = {"data": _yearly_table(draft)}
    if draft.is_long:
        tables["observations"] = _long_table(draft)
    if draft.compositions:
        tables["compositions"] = compositions_table(draft.compositions)
    paths = {key: f"{stem}_{key}.csv" for key in tables}
    notes = [*_found(draft), *draft.notes, *_assumptions_made(draft)]
    remark = f"SMPAR needs the biology in {stock_file}; {production_test} needs none."
    texts = {
        stock_file: _stock_text(draft, paths, name, notes),
        self_test: own_fit_test(name, stock_file, "smpar", None, 500, remark),
        production_test: own_fit_test(name, stock_file, "state_space", "state_space", 200),
    }
    write_new(out, {**texts, **{paths[key]: tables[key] for key in tables}}, digits=15)
    return InitResult(
        stock=out / stock_file,
        scenario=out / self_test,
        tables=[out / path for path in paths.values()],
        notes=notes + notes_on_stem(name, stem),
        warnings=[*draft.warnings, *_choices_needed(draft)],
        production_test=out / production_test,
    )


def _found(draft: Draft) -> list[str]:
    """With the ranges of the numbers, which show a wrong column or decimal mark at a glance."""
    indices = (
        f"{index.name} ({len(index.year)}), {_between(index.value, index.unit)}"
        for index in draft.fitted
    )
    return [
        f"Catches for {draft.years[0]} to {draft.years[-1]}, {_between(draft.catch, draft.units)}.",
        f"Indices, with their observations: {'; '.join(indices)}.",
    ]


def _between(values: Floats, unit: str) -> str:
    low, high = (f"{v:.0f}" if v >= 1000 else f"{v:.4g}" for v in (values.min(), values.max()))
    return f"from {low} to {high} {unit}".rstrip()


def _choices_needed(draft: Draft) -> list[str]:
    """What the user must decide before any model can be fitted."""
    choices = []
    for index in draft.fitted:
        if (index.value == 0).any():
            row = np.argmax(index.value == 0)
            choices.append(
                f"{index.places[row]}: {index.name} is 0, which has no logarithm. Set `zeros` in "
                'its section to "missing", or to a floor to use in its place.'
            )
        lacking, used = index.lacks("cv", "sigma"), index.value > 0
        if lacking[used].any() and not lacking[used].all():
            row = np.argmax(lacking & used)
            choices.append(
                f"{index.places[row]}: this observation of {index.name} has no CV, and "
                "others have. Set `cv` in its section for those that have none."
            )
    return choices


def _assumptions_made(draft: Draft) -> list[str]:
    """What is taken for granted about the indices, and what is left open."""
    notes = []
    if untimed := [index.name for index in draft.fitted if np.isnan(index.time).any()]:
        notes.append(
            f"No time of year is given for {', '.join(untimed)}: SMPAR takes the spawning time, "
            "and production models the start of the year, until you set `time`."
        )
    if unclear := [index.name for index in draft.fitted if _needs_se(index)]:
        notes.append(
            f"The standard errors of {', '.join(unclear)} may be of the index or of its log, "
            "and are not used until you set `se`."
        )
    if bare := [index.name for index in draft.fitted if index.lacks(*_KINDS).all()]:
        notes.append(
            f"No CV is given for {', '.join(bare)}: production models estimate the error, and "
            "SMPAR needs you to set `cv`."
        )
    for index in draft.fitted:
        if index.unit and conversion(index.unit, draft.units) != 1:
            notes.append(
                f"{index.name} is in {index.unit}, and the catch in "
                f"{draft.units or 'a unit that is not stated'}. Nothing is converted, which "
                "matters only if you fix its `catchability`."
            )
    return [*notes, "Every index is taken as relative, until you fix its `catchability`."]


def _needs_se(index: DraftIndex) -> bool:
    return bool((index.lacks("cv", "sigma") & ~index.lacks("se")).any())


def _cells(kind: str, values: Floats) -> list[object]:
    """Large CVs keep a percent sign, or they would look like percentages that lack one."""
    if kind == "cv" and (values >= 2).any():
        return ["" if np.isnan(cv) else f"{100 * cv:.14g}%" for cv in values]
    return list(values)


def _yearly_table(draft: Draft) -> pd.DataFrame:
    """Observations in years with no catch are kept, to count once the catch is filled in."""
    indices = [] if draft.is_long else draft.indices
    years = np.unique(np.concatenate([draft.years, *(index.year for index in indices)]))

    def column(own_years: Ints, values: Floats) -> Floats:
        filled = np.full(len(years), np.nan)
        filled[np.searchsorted(years, own_years)] = values
        return filled

    table: dict[str, object] = {"year": years}
    fleets = draft.fleet_catch if len(draft.fleet_catch) > 1 else {}
    by_fleet = {f"catch_{name}": catch for name, catch in fleets.items()}
    for name, values in {"catch": draft.catch, **by_fleet, **draft.covariates}.items():
        table[name] = column(draft.years, values)
    for index in indices:
        # The unit stays in the heading, where a fit checks it against a fixed catchability.
        has_unit = index.unit and not unit_of(index.name)
        own = f"{index.name} ({index.unit})" if has_unit else index.name
        for kind, values in {"": index.value, **index.precision}.items():
            heading = f"{index.name}_{kind}" if kind else own
            table[heading] = _cells(kind, column(index.year, values))
    return pd.DataFrame(table)


def _long_table(draft: Draft) -> pd.DataFrame:
    table = pd.concat(
        pd.DataFrame(
            {"index": index.name, "year": index.year, "time": index.time, "value": index.value}
            | index.precision
            | ({"units": index.unit} if index.unit else {})
        ).sort_values(["year", "time"], kind="stable")
        for index in draft.indices
    ).reset_index(drop=True)
    if "cv" in table:
        table["cv"] = pd.Series(_cells("cv", table["cv"].to_numpy()))
    return table


def _line(setting: str, comment: str) -> str:
    return f"{setting:<33} # {comment}"


def _stock_text(draft: Draft, tables: dict[str, str], name: str, notes: list[str]) -> str:
    spawning = _MARK if draft.spawning_time is None else f"{draft.spawning_time:.10g}"
    biology = [
        _line(f"natural_mortality = {_MARK}", "M, per year"),
        _line(f"growth = {_MARK}", 'G, per year; or { weight_at_age = "weights.csv" }'),
        _line(f"recruitment_sigma = {_MARK}", "the standard deviation of log recruitment"),
        _line(f"spawning_time = {spawning}", "a fraction of the year, from 0 to 1"),
        _line(f"maturity = {_MARK}", "from age 0 to the plus group, like [0, 0.5, 1, 1]"),
        _line("# initial_shares = [1, 0, 0]", "first year's ages 1 and up; needed if G >= M"),
    ]
    start = min(index.year.min() for index in draft.fitted)
    remedies = [
        _line(f"# first_year = {min(start, draft.years[-2])}", "begin with the first survey"),
        "# [production]",
        _line("# r = { median = 0.3, sigma = 0.5 }", "a prior on the rate of growth"),
        _line("# initial_depletion = 1.0", "the first year's biomass over K; 1 if unfished"),
    ]
    text = _STOCK.format(
        notes=opening_remarks(draft.warnings, notes),
        name=toml_value(name),
        units=_line(f"units = {toml_value(draft.units)}", "of the catch, and so of biomass"),
        tables="\n".join(f"{key} = {toml_value(path)}" for key, path in tables.items()),
        remedies="\n".join(remedies),
        biology="\n".join(biology),
    )
    indices = [_index_text(index, draft.units) for index in draft.fitted]
    return "\n".join([text, *indices, *at_age_text(draft)])


def _index_text(index: DraftIndex, units: str) -> str:
    selectivity = '"maturity"' if index.measures == "spawners" else _MARK
    lines = [
        f"[indices.{toml_key(index.name)}]",
        _line(f"selectivity = {selectivity}", 'one for each age, like [0, 1, 1, 1]; or "maturity"'),
    ]
    if index.measures:
        lines.append(_line(f'measures = "{index.measures}"', "as catch_at_age takes it"))
    if index.is_set_aside:
        lines.append(_line("weight = 0.0", "set this to 1 for catch_at_age"))
    if index.is_guess:
        lines.insert(
            0, "# CONFIRM: it is a guess that this is an index. If not, remove the section."
        )
    if _needs_se(index):
        lines.append(_line(f"se = {_MARK}", '"log" if of the log index, else "absolute"'))
    if (index.lacks(*_KINDS) & (index.value > 0)).any():
        lines.append(_line(f"cv = {_MARK}", "for observations that have none; 0.3 is 30%"))
    if (index.value == 0).any():
        lines.append(_line(f"zeros = {_MARK}", '"missing", or a floor to use in place of 0'))
    if np.isnan(index.time).any():
        lines.append(_line("# time = 0.5", "when it is measured, as a fraction of the year"))
    factor = conversion(index.unit, units) or 1.0
    meaning = "if it measures absolute biomass"
    if factor != 1:
        meaning += f"; this many {index.unit} make 1 {units}"
    q = float(f"{factor:.7g}")
    lines.append(_line(f"# catchability = {q}", meaning))
    lines.append(
        _line(f"# catchability = {{ median = {q}, sigma = 0.3 }}", "or if it roughly does")
    )
    lines.append(_line(f"# exclude = [{index.year.min()}]", "years to leave out"))
    return "\n".join(lines) + "\n"
