"""The indices of a wide table, which has a column for each. What is only a guess is said to be."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from simtest.files.tables.cells import folded, without_unit
from simtest.files.tables.table import Table
from simtest.importers.draft import Draft
from simtest.importers.tables import columns, roles
from simtest.importers.tables.partners import Partners, match_errors, time_columns
from simtest.importers.tables.plain_names import unknown_in_index
from simtest.importers.tables.series import OWN, draft_index
from simtest.stock_files.columns import IndexColumn
from simtest.stock_files.dates import Dating, time_headings
from simtest.stock_files.years import distinct_years


def add_wide(
    draft: Draft, table: Table, taken: Sequence[str], chosen: Sequence[str], *, may_guess: bool
) -> None:
    """Add the `chosen` indices, or else those that are found among the columns not `taken`."""
    headings = [name for name in columns.data_columns(table) if name not in taken]
    named = [table.heading(name) for name in chosen if table.has(name)]
    hidden = [name for name in headings if name in table.hidden and name not in named]
    numeric = [n for n in headings if n in named or (table.holds_numbers(n) and n not in hidden)]
    partners = {name: columns.precision_columns(table, name) for name in numeric}
    errors = {heading for found in partners.values() for heading in found.values()} - set(named)
    candidates = [name for name in numeric if name not in errors]
    role = roles.roles_in(table, [name for name in candidates if name not in named])
    # A CV of its own outweighs a word such as "total".
    role = {n: r for n, r in role.items() if not (partners[n] and roles.is_weakly_named(n))}
    possible = [name for name in candidates if name not in role]
    plain, guessed, doubted = (
        (named, [], []) if chosen else _indices(table, possible, partners, may_guess)
    )
    indices = [name for name in candidates if name in plain + guessed]
    match_errors(draft, table, indices, partners, numeric)
    times = time_columns(draft, table, indices, [h for h in role if role[h] == roles.TIME])
    short = [folded(without_unit(name)) for name in candidates]
    errors = {heading for name in indices for heading in partners[name].values()}
    kept, used = [], {*times.values(), *errors}
    for heading, key in zip(candidates, short, strict=True):
        name = without_unit(heading) if short.count(key) == 1 and key != "catch" else heading
        if heading in indices:
            renamed = table.renamed({h: OWN + kind for kind, h in partners[heading].items()})
            dating = Dating.of(table, times.get(heading), is_beside=True)
            if not dating.gives_years(table):
                table.check_dated(heading)
            if not (dating.times or dating.has_decimal_years):
                distinct_years(table.select(table.filled("year")))
            if index := draft_index(draft, name, IndexColumn(renamed, heading, OWN, dating)):
                draft.indices.append(replace(index, is_guess=heading in guessed))
            used.add(heading)
        elif heading in errors or role.get(heading) == roles.TIME:
            continue
        elif _keep(draft, table, heading, name):
            used.add(heading)
            kept.append(name + (f" ({role[heading]})" if heading in role else ""))
    if guessed:
        draft.warnings.append(
            f"{table.source}: it is a guess that these are indices of abundance: "
            f"{', '.join(guessed)}. Remove the section of any that is not, or run init again and "
            "name each index with --index."
        )
    if doubted:
        draft.warnings.append(
            f"{table.source}: these may not be indices of biomass, and are left out: "
            f"{', '.join(doubted)}. If one is, run init again and name each index with --index."
        )
    if not chosen:
        _warn_of_near_misses(
            draft, table, {h: role[h] for h in role if h not in times.values()}, indices
        )
        _warn_of_unread(draft, table, [name for name in headings if name not in numeric + hidden])
    _note_the_rest(draft, table, kept, [name for name in headings if name not in used])


def _indices(
    table: Table, possible: list[str], partners: Partners, may_guess: bool
) -> tuple[list[str], list[str], list[str]]:
    """The columns that are plainly indices, those guessed to be, and those that only look so."""
    is_cmsy = table.has("yr") or table.has("ct")
    with_cv = [name for name in possible if partners[name].keys() & {"cv", "sigma"}]
    alike = [name for name in possible if roles.is_named_like_an_index(name) or name in with_cv]
    plain = [name for name in alike if _is_plain(name, has_cv=name in with_cv)]
    plain += [name for name in possible if is_cmsy and folded(name) == "bt"]
    doubted = [
        name
        for name in alike
        if plain and name not in plain
        if any(map(roles.role_by_name, unknown_in_index(name)))
        or (name not in with_cv and any(roles.extends(name, other) for other in plain))
    ]
    # Any measurement may have a standard error, so one makes an index likely, and no more.
    likely = [
        name
        for name in possible
        if (partners[name] or name in alike) and name not in plain + doubted
    ]
    # Beside "cpue", "cpue_std" may be another index, the same one again, or its error.
    likely += [n for n in plain if not partners[n] and any(roles.extends(n, p) for p in plain)]
    if plain or likely or not may_guess:
        return [name for name in plain if name not in likely], likely, doubted
    guessed = [name for name in possible if _could_be_an_index(table, name)]
    if len(guessed) == 1 and roles.is_named_like_an_index(columns.title_of(table)):
        return guessed, [], []
    return [], guessed, []


def _is_plain(heading: str, *, has_cv: bool) -> bool:
    """One word with a CV of its own, such as "Sonar", is a survey's name."""
    unknown = unknown_in_index(heading)
    is_a_name = has_cv and len(unknown) == 1 and not roles.role_by_name(heading)
    return not unknown or (is_a_name and all(map(str.isdigit, columns.parts_of(heading) - unknown)))


def _could_be_an_index(table: Table, heading: str) -> bool:
    values = table.numbers(heading)
    return bool((values > 0).any() and np.sum(values < 0) <= 1)


def _keep(draft: Draft, table: Table, heading: str, name: str) -> bool:
    """Keep a column in the new table, if it has a number for each of some years."""
    table.check_dated(heading)
    dated = table.select(table.filled("year"))
    if not columns.is_readable(table, heading) or folded(without_unit(name)) in ("year", "catch"):
        return False
    years = np.floor(dated.decimal_years("year")).tolist()
    by_year = dict(zip(years, dated.numbers(heading), strict=True))
    if len(by_year) < len(years) or time_headings(table, heading):
        return False
    draft.covariates[name] = np.array([by_year.get(year, np.nan) for year in draft.years])
    return True


def _warn_of_near_misses(
    draft: Draft, table: Table, role: dict[str, str], indices: list[str]
) -> None:
    """Name what is ruled out, yet looks like an index and belongs to none that is used."""
    for heading, what in role.items():
        has_cv = what == roles.RESULT and "cv" in columns.precision_columns(table, heading)
        is_named = roles.is_named_like_an_index(heading) and not roles.is_covariate(heading)
        belongs = any(columns.words_of(name) & columns.words_of(heading) for name in indices)
        if (has_cv or (is_named and not belongs)) and folded(heading) != "index":
            draft.warnings.append(
                f"{table.source}: '{heading}' is taken to hold {what}. If it is an index, run "
                "init again and name each index with --index."
            )


def _warn_of_unread(draft: Draft, table: Table, headings: list[str]) -> None:
    for heading in headings:
        is_index = roles.is_named_like_an_index(heading) and not roles.role_by_name(heading)
        if is_index and any(text[:1].isdigit() for text in table.texts(heading)):
            draft.warnings.append(
                f"{table.source}: '{heading}' is named like an index, but is left out: most of "
                "its cells are not plain numbers."
            )


def _note_the_rest(draft: Draft, table: Table, kept: list[str], unused: list[str]) -> None:
    if kept:
        draft.notes.append(
            f"Kept in the table, but not used as indices: {', '.join(kept)}. To fit one, name "
            "each index with --index."
        )
    if hidden := [name for name in unused if name in table.hidden]:
        draft.notes.append(f"Left out, being hidden in {table.source}: {', '.join(hidden)}.")
    if others := [name for name in unused if name not in hidden]:
        draft.notes.append(f"Left out of {table.source}: {', '.join(others)}.")
