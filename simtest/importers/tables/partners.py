"""Which index a column of times or of errors belongs to."""

from simtest.files.tables.cells import without_unit
from simtest.files.tables.table import Table
from simtest.importers.draft import Draft
from simtest.importers.tables import columns
from simtest.stock_files.dates import holds_times, time_headings

Partners = dict[str, dict[str, str]]  # of each column, the heading of each kind of its errors


def _owner(words: set[str], headings: list[str]) -> str | None:
    """The one heading that has all these words, as "Spring survey" has those of "Spring"."""
    owners = [name for name in headings if words and words <= columns.parts_of(name)]
    return owners[0] if len(owners) == 1 else None


def _precision_in(heading: str) -> tuple[str, set[str]] | None:
    """The kind of error that a heading names, and its other words."""
    words = columns.parts_of(heading)
    for kind, spellings in columns.PRECISION.items():
        for spelling in spellings:
            if (own := set(spelling.split("_"))) <= words:
                return kind, words - own
    return None


def match_errors(
    draft: Draft, table: Table, indices: list[str], partners: Partners, numeric: list[str]
) -> None:
    """Give each index the errors that share its words, and warn of those that find no owner."""
    used = {heading for name in indices for heading in partners[name].values()}
    others = [name for name in table.columns if name not in indices and not _precision_in(name)]
    spare = []
    for heading in numeric:
        if heading in used or heading in indices or not (found := _precision_in(heading)):
            continue
        kind, words = found
        if words and any(words == columns.parts_of(name) for name in others):
            continue
        owner = _owner(words, indices)
        if owner and not partners[owner]:
            partners[owner] = {kind: heading}
            draft.notes.append(f"The errors of {owner} are those in '{heading}'.")
        elif not owner and "column" not in words:  # the reader has warned of those
            spare.append(heading)
    if spare and (bare := [name for name in indices if not partners[name]]):
        draft.warnings.append(
            f"{table.source}: nothing shows whose errors these are, so they are not used: "
            f"{', '.join(spare)}. Head an index's CVs like '{without_unit(bare[0])}_cv'."
        )


def time_columns(
    draft: Draft, table: Table, indices: list[str], timelike: list[str]
) -> dict[str, str]:
    """The column of times of each index that has one: by its name, or else by where it stands."""
    times: dict[str, str] = {}
    for index in indices:
        for heading in time_headings(table, index):
            # A slip in a column of decimal years is an error, and no reason to do without it.
            if holds_times(table, heading) or table.has_decimal_years(heading):
                times.setdefault(index, heading)
    of_others = {h for name in table.columns for h in time_headings(table, name)}
    for heading in timelike:
        namesake = _owner(columns.parts_of(heading) - {"time", "timing", "year", "date"}, indices)
        is_named = columns.words_of(heading) & {"time", "timing"}
        is_times = table.has_decimal_years(heading) or (is_named and holds_times(table, heading))
        if namesake and is_times and heading not in of_others:
            times.setdefault(namesake, heading)
    spare = [
        heading
        for heading in timelike
        if heading not in {*of_others, *times.values()}
        and (table.has_decimal_years(heading) or _holds_fractions(table, heading))
    ]
    if spare and indices:
        place = table.columns.index
        leads = place(spare[0]) < place(indices[0])
        for heading in spare:
            owners = [name for name in indices if (place(name) > place(heading)) == leads]
            if not owners or (owner := owners[0 if leads else -1]) in times:
                continue
            times[owner] = heading
            if len(indices) > 1:
                draft.warnings.append(
                    f"{table.source}: it is a guess that '{heading}' has the times of {owner}, "
                    "and of no other index. Head an index's times NAME_time to settle it."
                )
    draft.notes += [f"The times of {name} are those in '{at}'." for name, at in times.items()]
    return times


def _holds_fractions(table: Table, heading: str) -> bool:
    is_named = bool(columns.words_of(heading) & {"time", "timing"})
    return is_named and holds_times(table, heading) and bool((table.numbers(heading) % 1 > 0).any())
