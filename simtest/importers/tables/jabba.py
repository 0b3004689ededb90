"""JABBA's two files of one shape: a column for each index, and the same for their errors."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from simtest.engine.arrays import Floats, Ints
from simtest.errors import InputError
from simtest.files.tables.cells import folded
from simtest.files.tables.table import Table
from simtest.importers.draft import Draft
from simtest.importers.tables import columns, roles
from simtest.importers.tables.series import OWN, draft_index
from simtest.importers.tables.sums import values_of
from simtest.stock_files.columns import IndexColumn
from simtest.stock_files.dates import Dating
from simtest.stock_files.years import distinct_years

_ERROR_WORDS = ("se", "cv", "sigma", "sd", "error", "errors", "stderr")


def values_and_errors(wide: list[Table]) -> tuple[Table, Table] | None:
    """The table of indices and that of their errors, if they are among these."""

    def shared(pair: tuple[Table, Table]) -> int:
        first, second = ({folded(name) for name in columns.data_columns(table)} for table in pair)
        return len(first & second)

    pairs = [
        pair
        for pair in combinations(wide, 2)
        if not any(t.has("catch") or columns.is_titled(t, columns.CATCH) for t in pair)
        and (shared(pair) or any(columns.is_titled(table, _ERROR_WORDS) for table in pair))
        and not _are_both_surveys(pair)
    ]
    if not pairs:
        return None
    pair = max(pairs, key=shared)
    is_errors = [columns.is_titled(table, _ERROR_WORDS) for table in pair]
    if sum(is_errors) != 1:
        is_errors = [not roles.is_named_like_an_index(columns.title_of(t)) for t in pair]
    if sum(is_errors) != 1:
        is_errors = [_could_be_errors(table) for table in pair]
    if sum(is_errors) != 1:
        raise InputError(
            f"{pair[0].source} and {pair[1].source} have the same columns, and nothing shows "
            "which holds the indices. Start the names of the files with cpue_ and se_."
        )
    return (pair[1], pair[0]) if is_errors[0] else pair


def _could_be_errors(table: Table) -> bool:
    """No log standard error is as large as 3, and many an index is."""
    headings = filter(table.holds_numbers, columns.data_columns(table))
    return not (values_of(table, list(headings)) > 3).any()


def _are_both_surveys(pair: tuple[Table, Table]) -> bool:
    """Whether two tables of one shape are a survey each, and neither has the other's errors."""
    if any(columns.is_titled(table, _ERROR_WORDS) for table in pair):
        return False
    one, other = sorted(map(columns.title_of, pair), key=len)
    are_named = all(map(roles.is_named_like_an_index, (one, other)))
    have_errors = all(
        any(columns.precision_columns(table, name) for name in columns.data_columns(table))
        for table in pair
    )
    return (
        have_errors
        or (are_named and not roles.extends(other, one))
        or not any(map(_could_be_errors, pair))
    )


def add_jabba(draft: Draft, values: Table, errors: Table, chosen: Sequence[str]) -> None:
    """Add the `chosen` indices, or else all."""
    partners = _partners(draft, values, errors)
    kind = "cv" if columns.is_titled(errors, ["cv"]) else "sigma"
    meaning = "CVs" if kind == "cv" else "standard errors of the log index, as in JABBA"
    if columns.is_titled(errors, _ERROR_WORDS):
        draft.notes.append(f"{errors.source} is taken to hold {meaning}.")
    else:
        draft.warnings.append(
            f"It is a guess that {errors.source} holds {meaning}. Start the names of the files "
            "with cpue_ and se_ to settle it."
        )
    distinct_years(values)
    # A column with errors of its own is declared an index, whatever it is called.
    role = roles.roles_in(values, [name for name, partner in partners.items() if not partner])
    names = [name for name in partners if name not in role and name not in values.hidden]
    if chosen:
        names = [name for name in partners if name in map(values.heading, chosen)]
    tiny = []
    for name in names:
        values.check_dated(name)
        series = IndexColumn(values, name, OWN, Dating.of(values, None, is_beside=True))
        if (index := draft_index(draft, name, series)) is None:
            continue
        if partner := partners[name]:
            index = replace(index, precision={kind: _errors(errors, partner, kind, index.year)})
            if (index.precision[kind] < 0.05).any():
                tiny.append(name)
        draft.indices.append(index)
    if left_out := [name for name in partners if name not in names]:
        draft.notes.append(f"Left out of {values.source}: {', '.join(left_out)}.")
    if tiny:
        draft.notes.append(
            f"{', '.join(tiny)}: some errors are below 0.05. JABBA and state_space add variance "
            "to them. They will dominate any other model's fit unless you enlarge them."
        )


def _partners(draft: Draft, values: Table, errors: Table) -> dict[str, str | None]:
    """The heading of each index's errors."""
    names, error_names = columns.data_columns(values), columns.data_columns(errors)
    partners = {
        name: columns.first_of(
            errors, (name, f"{name}_se", f"se_{name}", f"{name}_cv", f"cv_{name}")
        )
        for name in names
    }
    if any(partners.values()) or len(names) != len(error_names):
        return partners
    draft.warnings.append(
        f"The columns of {errors.source} were matched to the indices in order, which is a guess. "
        "Give them the indices' headings to settle it."
    )
    return dict(zip(names, error_names, strict=True))


def _errors(table: Table, heading: str, kind: str, years: Ints) -> Floats:
    """The errors in these years, NaN where there is none."""
    row_of = {year: row for row, year in enumerate(distinct_years(table).tolist())}
    table.check_dated(heading)
    dating = Dating.of(table, None, is_beside=True)
    series = IndexColumn(table.renamed({heading: kind}), heading, "", dating)
    given = series.select(table.numbers(heading) != 0)  # JABBA's way to give none
    given.sigmas(np.ones(len(given.table)), None)
    column = np.append(table.cvs(heading) if kind == "cv" else series.values(), np.nan)
    found = column[[row_of.get(year, -1) for year in years.tolist()]]
    return np.where(found == 0, np.nan, found)
