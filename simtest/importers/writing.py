"""The files that `simtest init` writes: clean tables, a commented stock file, a self-test."""

import os
import textwrap
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import tomlkit

from simtest.data.assumptions import FILL_IN
from simtest.engine.arrays import Floats, Ints
from simtest.errors import InputError
from simtest.files.csv_text import write_csv
from simtest.files.tables.units import conversion, unit_of
from simtest.importers.ages.toml_text import compositions_table
from simtest.importers.at_age_text import at_age_text
from simtest.importers.draft import Draft, DraftIndex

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

_SCENARIO = """\
# A self-test: the stock's own fit is taken as the truth, and new surveys are drawn from it and
# fitted. It shows how well the estimator does when its assumptions are right.
description = {description}
stock = {stock}
replicates = 500
seed = 1

[estimators.smpar]
model = "smpar"

# To test a production model, which needs no biology, put these in place of the section above:
# [operating_model]
# model = "state_space"
#
# [estimators.state_space]
# model = "state_space"
"""


class NewFiles(NamedTuple):
    """Where the files go."""

    stock: Path
    scenario: Path
    data: Path
    observations: Path
    compositions: Path


def free_names(folder: Path, name: str) -> NewFiles:
    """Paths that no file has yet: `name`, or else `name_2`, and so on."""
    endings = (".toml", "_self_test.toml", "_data.csv", "_observations.csv", "_compositions.csv")
    stems = (name if number == 1 else f"{name}_{number}" for number in count(1))
    options = (NewFiles(*(folder / (stem + ending) for ending in endings)) for stem in stems)
    return next(files for files in options if not any(map(os.path.lexists, files)))


def choices_needed(draft: Draft) -> list[str]:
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


def assumptions_made(draft: Draft) -> list[str]:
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


def write_files(draft: Draft, files: NewFiles, name: str, notes: list[str]) -> list[Path]:
    """Write all the files, or none. Returns their paths."""
    tables = {files.data: _yearly_table(draft)}
    if draft.is_long:
        tables[files.observations] = _long_table(draft)
    if draft.compositions:
        tables[files.compositions] = compositions_table(draft.compositions)
    texts = {
        files.stock: _stock_text(draft, files, name, notes),
        files.scenario: _SCENARIO.format(
            description=_quoted(f"Self-test on {name}"), stock=_quoted(files.stock.name)
        ),
    }
    created = []
    try:
        files.stock.parent.mkdir(parents=True, exist_ok=True)
        for path in [*texts, *tables]:
            path.touch(exist_ok=False)
            created.append(path)
            if path in texts:
                path.write_text(texts[path], encoding="utf-8", errors="replace")
            else:
                write_csv(tables[path], path, digits=15)
    except OSError as error:
        for path in created:
            with suppress(OSError):
                path.unlink()
        raise unwritable(files.stock.parent, error) from None
    return created


def unwritable(folder: Path, error: OSError) -> InputError:
    """The error for a folder that cannot take the new files."""
    return InputError(
        f"{folder}: files cannot be written here: {error.strerror}. "
        "Choose another folder with --out."
    )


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


def _quoted(text: str) -> str:
    return tomlkit.string(text).as_string()


def _line(setting: str, comment: str) -> str:
    return f"{setting:<33} # {comment}"


def _stock_text(draft: Draft, files: NewFiles, name: str, notes: list[str]) -> str:
    tables = [f"data = {_quoted(files.data.name)}"]
    if draft.is_long:
        tables.append(f"observations = {_quoted(files.observations.name)}")
    if draft.compositions:
        tables.append(f"compositions = {_quoted(files.compositions.name)}")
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
    printable = ("".join(c if c.isprintable() else " " for c in note) for note in notes)
    text = _STOCK.format(
        notes="".join(
            textwrap.fill(note, 100, initial_indent="# - ", subsequent_indent="#   ") + "\n"
            for note in printable
        ),
        name=_quoted(name),
        units=_line(f"units = {_quoted(draft.units)}", "of the catch, and so of biomass"),
        tables="\n".join(tables),
        remedies="\n".join(remedies),
        biology="\n".join(biology),
    )
    indices = [_index_text(index, draft.units) for index in draft.fitted]
    return "\n".join([text, *indices, *at_age_text(draft)])


def _index_text(index: DraftIndex, units: str) -> str:
    lines = [
        f"[indices.{tomlkit.key(index.name).as_string()}]",
        _line(f"selectivity = {_MARK}", 'one for each age, like [0, 1, 1, 1]; or "maturity"'),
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
