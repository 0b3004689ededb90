"""A draft from a user's tables: one wide table, catches beside surveys, or JABBA's three files."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from simtest.errors import InputError
from simtest.files.tables.cells import folded, without_unit
from simtest.files.tables.table import Table
from simtest.files.tables.units import conversion, unit_of
from simtest.importers.draft import Draft, DraftIndex
from simtest.importers.tables import columns
from simtest.importers.tables.catches import Catch, find_catch
from simtest.stock_files.columns import (
    IndexColumn,
    catches,
    consecutive_years,
    distinct_years,
    long_series,
)
from simtest.stock_files.units import index_unit

_ERROR_WORDS = ("se", "cv", "sigma", "sd", "error", "errors", "stderr")
# Starts the names that an index's precision columns are given. No heading can hold it.
_OWN = "\0"


def draft_from_tables(tables: Sequence[Table]) -> Draft:
    """Gather the catches and indices of some tables, given in any order."""
    tables = [table.renamed({columns.year_column(table): "year"}) for table in tables]
    long = [table for table in tables if columns.long_columns(table)]
    wide = [table for table in tables if table not in long]
    jabba = _values_and_errors(wide) if len(wide) == 3 else None
    wide = [table for table in wide if table not in (jabba or ())]
    catch_table, (catch_headings, parts, warning) = _find_catch(wide, tables, is_jabba=bool(jabba))
    years, rows = consecutive_years(catch_table)
    catch = np.sum([catches(catch_table, heading) for heading in catch_headings], axis=0)[rows]
    draft = Draft(years, catch, _catch_unit(catch_headings), is_long=bool(long))
    if warning:
        draft.warnings.append(warning)
    for table in tables:
        draft.notes += table.notes
        if others := [name for name in table.year_columns() if name != table.heading("year")]:
            draft.notes.append(
                f"The years of {table.source} are those in '{table.heading('year')}', not "
                f"in {', '.join(others)}."
            )
        labels = [text for name in columns.long_columns(table) or () for text in table.texts(name)]
        if table.code_page and not "".join([*table.columns, *labels]).isascii():
            draft.notes.append(f"{table.source} was read in the code page {table.code_page}.")
    if [folded(heading) for heading in catch_headings] != ["catch"]:
        draft.notes.append(f"The catch is {' + '.join(catch_headings)} in {catch_table.source}.")
    if parts:
        draft.notes.append(f"Left out, being parts of {catch_headings[0]}: {', '.join(parts)}.")
    if jabba:
        _add_jabba(draft, *jabba)
    for table in long:
        _add_long(draft, table)
    for table in wide:
        has_catch = table is catch_table
        taken = [*catch_headings, *parts] if has_catch else []
        _add_wide(draft, table, taken, is_alone=not has_catch or len(tables) == 1)
    return draft


def _catch_unit(headings: list[str]) -> str:
    """Brackets may name a fleet, as in "Catch (trawl)", and then hold no unit."""
    units = [unit_of(heading) for heading in headings if unit_of(heading)]
    is_shared = bool(units) and all(conversion(unit, units[0]) == 1 for unit in units)
    return units[0] if is_shared and folded(units[0]) not in ("all", "total") else ""


def _is_named(table: Table, words: Sequence[str]) -> bool:
    return bool(columns.words_of(table.sheet or table.path.stem) & set(words))


def _find_catch(
    wide: list[Table], tables: Sequence[Table], *, is_jabba: bool
) -> tuple[Table, Catch]:
    found = []
    for table in wide:
        is_catch_file = len(tables) > 1 and _is_named(table, columns.CATCH)
        if catch := find_catch(table, is_catch_file=is_catch_file, is_jabba=is_jabba):
            found.append((table, catch))
    if len(found) > 1:
        raise InputError(
            f"{found[0][0].source} and {found[1][0].source} both have catches. Give the files of "
            "one stock, with its catches in one of them."
        )
    if not found:
        headings = ", ".join(name for table in wide for name in table.columns[:12])
        raise InputError(
            f"{', '.join(table.source for table in tables)}: there is no column 'catch'"
            f"{' among ' + headings if headings else ''}. Head the column of yearly catches "
            "'catch', or name the file that has them too."
        )
    return found[0]


def _values_and_errors(wide: list[Table]) -> tuple[Table, Table] | None:
    """JABBA's two files that have the same shape: the indices, and then their errors."""

    def shared(pair: tuple[Table, Table]) -> int:
        first, second = ({folded(name) for name in columns.data_columns(table)} for table in pair)
        return len(first & second)

    pairs = [
        pair
        for pair in combinations(wide, 2)
        if not any(t.has("catch") or _is_named(t, columns.CATCH) for t in pair)
        and (shared(pair) or any(_is_named(table, _ERROR_WORDS) for table in pair))
    ]
    if not pairs:
        return None
    pair = max(pairs, key=shared)
    is_errors = [_is_named(table, _ERROR_WORDS) for table in pair]
    if sum(is_errors) != 1:
        is_errors = [not columns.is_named_like_an_index(t.sheet or t.path.stem) for t in pair]
    if sum(is_errors) != 1:
        # No log standard error is as large as 3, and many an index is.
        is_errors = [
            not any((t.numbers(n) > 3).any() for n in columns.data_columns(t)) for t in pair
        ]
    if sum(is_errors) != 1:
        raise InputError(
            f"{pair[0].source} and {pair[1].source} have the same columns, and nothing shows "
            "which holds the indices. Start the names of the files with cpue_ and se_."
        )
    return (pair[1], pair[0]) if is_errors[0] else pair


def _add_jabba(draft: Draft, values: Table, errors: Table) -> None:
    names, error_names = columns.data_columns(values), columns.data_columns(errors)
    partners = {
        name: errors.heading(name)
        if errors.has(name)
        else columns.first_of(errors, (f"{name}_se", f"se_{name}", f"{name}_cv", f"cv_{name}"))
        for name in names
    }
    if not any(partners.values()) and len(names) == len(error_names):
        partners = dict(zip(names, error_names, strict=True))
        draft.notes.append(f"The columns of {errors.source} were matched to the indices in order.")
    kind = "cv" if _is_named(errors, ["cv"]) else "sigma"
    meaning = "CVs" if kind == "cv" else "standard errors of the log index, as in JABBA"
    draft.notes.append(f"{errors.source} is taken to hold {meaning}.")
    distinct_years(values)
    row_of = {year: row for row, year in enumerate(distinct_years(errors).tolist())}
    tiny = []
    for name, partner in partners.items():
        values.check_dated(name)
        index = _draft_index(draft, name, IndexColumn(values, name, _OWN))
        if index is not None and partner is not None:
            errors.check_dated(partner)
            series = IndexColumn(errors.renamed({partner: kind}), partner, "")
            given = series.select(errors.numbers(partner) != 0)  # JABBA's way to give none
            given.sigmas(np.ones(len(given.table)), None)
            column = np.append(errors.cvs(partner) if kind == "cv" else series.values(), np.nan)
            found = column[[row_of.get(year, -1) for year in index.year.tolist()]]
            found[found == 0] = np.nan
            index = replace(index, precision={kind: found})
            if (found < 0.05).any():
                tiny.append(name)
        if index:
            draft.indices.append(index)
    if tiny:
        draft.notes.append(
            f"{', '.join(tiny)}: some errors are below 0.05. JABBA adds variance to them and "
            "simtest does not, so they will dominate a fit unless you enlarge them."
        )


def _add_long(draft: Draft, table: Table) -> None:
    name, value = columns.long_columns(table) or ("index", "value")
    kinds = {kind: columns.first_of(table, words) for kind, words in columns.PRECISION.items()}
    table = table.renamed({heading: kind for kind, heading in kinds.items() if heading})
    for label, series in long_series(table, name, value).items():
        if index := _draft_index(draft, label, series):
            draft.indices.append(index)
    used = {name, value, *map(table.heading, ("time", "units", "unit")), *kinds.values()}
    if unused := [heading for heading in columns.data_columns(table) if heading not in used]:
        draft.notes.append(f"Left out of {table.source}: {', '.join(unused)}.")


def _add_wide(draft: Draft, table: Table, catch_headings: list[str], *, is_alone: bool) -> None:
    """`is_alone` says that a column with no CV and no telling name may yet be an index."""
    years = distinct_years(table)
    headings = [name for name in columns.data_columns(table) if name not in catch_headings]
    numeric = [name for name in headings if table.holds_numbers(name)]
    partners = {name: columns.precision_columns(table, name) for name in numeric}
    taken = {heading for found in partners.values() for heading in found.values()}
    candidates = [name for name in numeric if name not in taken]
    chosen = [
        name
        for name in candidates
        if (partners[name] and not columns.is_never_an_index(name))
        or columns.is_named_like_an_index(name)
        or (table.has(f"{name}_cv") and not columns.words_of(name) & set(columns.CATCH))
    ]
    guessed = [
        name
        for name in candidates
        if is_alone
        and name not in chosen
        and not any(partners.values())
        and not columns.is_named_like_something_else(name)
        and _could_be_an_index(table, name)
    ]
    if logs := [name for name in chosen + guessed if columns.is_a_logarithm(name)]:
        chosen, guessed = ([n for n in names if n not in logs] for names in (chosen, guessed))
        draft.notes.append(
            f"Taken to be logarithms, and so not indices: {', '.join(logs)}. An index is given "
            "on its own scale."
        )
    if guessed:
        draft.notes.append(
            f"Taken to be indices of abundance: {', '.join(guessed)}. Remove the section of any "
            "that is not."
        )
    short = [folded(without_unit(name)) for name in candidates]
    kept, used = [], set()
    for heading, key in zip(candidates, short, strict=True):
        table.check_dated(heading)
        name = without_unit(heading) if short.count(key) == 1 else heading
        if heading in chosen + guessed:
            renamed = table.renamed({h: _OWN + kind for kind, h in partners[heading].items()})
            if index := _draft_index(draft, name, IndexColumn(renamed, heading, _OWN)):
                draft.indices.append(index)
            used |= {heading, *partners[heading].values()}
        elif columns.is_readable(table, heading) and folded(name) not in ("year", "catch"):
            by_year = dict(zip(years.tolist(), table.numbers(heading), strict=True))
            draft.covariates[name] = np.array([by_year.get(year, np.nan) for year in draft.years])
            used.add(heading)
            kept.append(name)
    if kept:
        draft.notes.append(
            f"Kept in the table, but not used as indices: {', '.join(kept)}. To fit one, give it "
            "a section [indices.NAME]."
        )
    if unused := [name for name in headings if name not in used]:
        draft.notes.append(f"Left out of {table.source}: {', '.join(unused)}.")


def _could_be_an_index(table: Table, heading: str) -> bool:
    values = table.numbers(heading)
    counts_rows = len(values) > 3 and values[0] in (0, 1) and (np.diff(values) == 1).all()
    return bool(not counts_rows and (values > 0).any() and np.sum(values < 0) <= 1)


def _draft_index(draft: Draft, name: str, series: IndexColumn) -> DraftIndex | None:
    series = series.select(~np.isnan(series.values()))
    years = series.table.years("year")
    inside = np.isin(years, draft.years)
    if outside := ", ".join(map(str, sorted(set(years[~inside].tolist())))):
        draft.notes.append(f"Left out, having no catch for the year: {name} in {outside}.")
    series = series.select(inside)
    table, values = series.table, series.values()
    if not (values > 0).any():
        draft.notes.append(f"Left out, having no observation above 0: {name}.")
        return None
    series.repeated_years()
    # Reading these finds their problems now, while a message can name the user's own file.
    series.select(values > 0).sigmas(values[values > 0], None)
    precision = {
        kind: (table.cvs if kind == "cv" else table.amounts)(series.prefix + kind)
        for kind in columns.PRECISION
        if series.has(kind)
    }
    places = [table.place(row, series.column) for row in range(len(table))]
    unit = index_unit(series, draft.notes)
    return DraftIndex(name, years[inside], series.times(), values, precision, places, unit)
