"""The indices of a long table, which has a row for each observation."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from simtest.errors import InputError
from simtest.files.tables.cells import folded, without_unit
from simtest.files.tables.table import Table
from simtest.importers.choices import is_among
from simtest.importers.draft import Draft
from simtest.importers.tables import columns, roles
from simtest.importers.tables.series import draft_index
from simtest.stock_files.columns import IndexColumn, long_series
from simtest.stock_files.dates import holds_times

_SWITCHES = ("use", "used", "include", "included", "active")
_OFF = ("0", "n", "no", "f", "false")
_REMARKS = {"note", "notes", "comment", "comments", "remarks"}


def add_long(draft: Draft, table: Table, chosen: Sequence[str]) -> None:
    """Add the `chosen` indices, or else all that the table has."""
    name, value = columns.long_columns(table) or ("index", "value")
    kinds = {kind: columns.first_of(table, words) for kind, words in columns.PRECISION.items()}
    table = table.renamed({heading: kind for kind, heading in kinds.items() if heading})
    if not table.has("time"):
        others = [h for h in columns.data_columns(table) if h != value and table.holds_numbers(h)]
        found = roles.roles_in(table, others)
        times = [h for h in others if found.get(h) == roles.TIME and holds_times(table, h)]
        times = [h for h in times if (table.numbers(h) % 1 > 0).any()]
        if len(times) == 1:
            table = table.renamed({times[0]: "time"})
            draft.notes.append(f"The times in {table.source} are those in '{times[0]}'.")
    used = {name, value, *map(table.heading, ("time", "units", "unit")), *kinds.values()}
    unused = [heading for heading in columns.data_columns(table) if heading not in used]
    if rivals := [h for h in unused if _could_be_the_index(table, h)]:
        draft.warnings.append(
            f"{table.source}: it is a guess that the indices are in '{value}', and not in "
            f"'{rivals[0]}'. If that is wrong, head the right column 'value'."
        )
    has_codes = table.holds_numbers(name) and columns.is_readable(table, name)
    if has_codes and (is_off := table.numbers(name) < 0).any():
        draft.warnings.append(
            f"{table.source}: {is_off.sum()} row(s) with a negative '{name}' are taken to be "
            "switched off, as in Stock Synthesis, and are left out."
        )
        table = table.select(~is_off)
    unchosen = []
    for label, series in long_series(table, name, value).items():
        title = f"{name}_{label}" if has_codes else label
        if chosen and not is_among(label, chosen):
            unchosen.append(label)
        elif not chosen and (role := roles.role_of_label(label)):
            draft.warnings.append(
                f"{table.source}: the rows of '{label}' are taken for {role}, and left out. If "
                "they are an index, run init again and name each index with --index."
            )
        else:
            parts = _parted(draft, title, _switched_on(draft, title, series), unused)
            for own_name, part in parts.items():
                if index := draft_index(draft, own_name, part):
                    draft.indices.append(replace(index, is_guess=len(parts) > 1))
    if left_out := unchosen + unused:
        draft.notes.append(f"Left out of {table.source}: {', '.join(left_out)}.")


def _could_be_the_index(table: Table, heading: str) -> bool:
    is_named = folded(without_unit(heading)) in columns.INDEX_VALUE
    return is_named and table.holds_numbers(heading) and not table.has("value")


def _switched_on(draft: Draft, label: str, series: IndexColumn) -> IndexColumn:
    """The rows with a value that no column such as "use" switches off."""
    series = series.select(~np.isnan(series.values()))
    if switch := columns.first_of(series.table, _SWITCHES):
        is_off = np.array([folded(text) in _OFF for text in series.table.texts(switch)], dtype=bool)
        if is_off.any():
            draft.warnings.append(
                f"{series.table.source}: column '{switch}' is taken to switch off {is_off.sum()} "
                f"row(s) of {label}, which are left out. If it does not, rename it."
            )
            return series.select(~is_off)
    return series


def _groupings(table: Table, headings: list[str]) -> dict[str, list[str]]:
    """The cells of each column that sorts the rows into a few groups, the fewest groups first."""
    found = {}
    for heading in headings:
        words = columns.words_of(heading)
        is_measure = roles.role_by_name(heading) in (roles.SAMPLES, roles.EFFORT, roles.ERROR)
        is_time = words & {"month", "date"} and table.has("time")
        if not (is_measure or is_time or words & _REMARKS):
            with suppress(InputError):  # two columns may share a heading
                cells = table.texts(heading)
                if 1 < len(set(cells)) <= max(2, len(cells) / 2):
                    found[heading] = cells
    return dict(sorted(found.items(), key=lambda pair: len(set(pair[1]))))


def _parted(
    draft: Draft, label: str, series: IndexColumn, unused: list[str]
) -> dict[str, IndexColumn]:
    """One name's series: several, if a column such as "quarter" tells a year's rows apart."""
    table, years = series.table, series.years().tolist()
    names = [label] * len(table)
    for heading, cells in _groupings(table, unused).items():
        finer = [
            f"{name} {heading} {cell}".strip() for name, cell in zip(names, cells, strict=True)
        ]
        found = f"{table.source}: column '{heading}' parts the rows of {label}"
        levels = ", ".join(list(dict.fromkeys(filter(None, cells)))[:8])
        if len(set(zip(finer, years, strict=True))) > len(set(zip(names, years, strict=True))):
            names = finer
            draft.warnings.append(
                f"{found} ({levels}), and it is a guess that each part is an index of its own. "
                "Remove the section of any that is not; if all are one index, remove the column."
            )
        elif len(set(finer)) > len(set(names)) and max(Counter(finer).values()) > 1:
            draft.warnings.append(
                f"{found} ({levels}), which are read as one series. If they are not comparable, "
                "give each part its own name, or remove its rows."
            )
    parts = {name: series.select(np.array(names) == name) for name in dict.fromkeys(names)}
    return parts or {label: series}
