"""The indices of a long table, which has a row for each observation."""

from collections.abc import Sequence

from simtest.files.tables.table import Table
from simtest.importers.choices import is_among
from simtest.importers.draft import Draft
from simtest.importers.tables import columns, roles
from simtest.importers.tables.series import draft_index
from simtest.stock_files.columns import long_series
from simtest.stock_files.dates import holds_times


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
    unchosen = []
    for label, series in long_series(table, name, value).items():
        if chosen and not is_among(label, chosen):
            unchosen.append(label)
        elif not chosen and (role := roles.role_of_label(label)):
            draft.warnings.append(
                f"{table.source}: the rows of '{label}' are taken for {role}, and left out. If "
                "they are an index, run init again and name each index with --index."
            )
        elif index := draft_index(draft, label, series):
            draft.indices.append(index)
    used = {name, value, *map(table.heading, ("time", "units", "unit")), *kinds.values()}
    unused = [heading for heading in columns.data_columns(table) if heading not in used]
    if left_out := unchosen + unused:
        draft.notes.append(f"Left out of {table.source}: {', '.join(left_out)}.")
