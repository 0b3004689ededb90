"""From the files given to `simtest init` to a draft, whichever kind of file they are."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from simtest.errors import InputError
from simtest.files.decoding import decode, read_bytes
from simtest.files.limits import MAX_INDICES
from simtest.files.tables.cells import DecimalMark, folded
from simtest.files.tables.sheets import is_workbook
from simtest.files.tables.table import Table, read_table
from simtest.importers.draft import Draft
from simtest.importers.stock_synthesis.data_file import draft_from_synthesis, is_synthesis_data
from simtest.importers.tables.columns import EXPECTED, YEAR, first_of
from simtest.importers.tables.layouts import draft_from_tables


def read_draft(paths: Sequence[Path], sheet: str | None, decimal: DecimalMark | None) -> Draft:
    """The catches and indices in a user's files."""
    for path in paths:
        if (text := _synthesis_text(path)) is not None:
            if len(paths) > 1:
                raise InputError(f"{path}: give a Stock Synthesis data file alone, with no other.")
            draft = draft_from_synthesis(text, path)
            break
    else:
        tables = [read_table(p, expected=EXPECTED, sheet=sheet, decimal=decimal) for p in paths]
        if len(tables) == 1 and tables[0].other_sheets and sheet is None:
            draft = _from_workbook(tables[0], decimal)
        else:
            draft = draft_from_tables(tables)
    _check_indices(draft, ", ".join(map(str, paths)))
    return draft


def _synthesis_text(path: Path) -> str | None:
    contents = read_bytes(path)
    if is_workbook(contents, path):
        return None
    if path.suffix.lower() == ".toml":
        raise InputError(f"{path}: init takes tables of data, and writes the TOML files itself.")
    text = decode(contents, path)[0]
    return text if path.suffix.lower() in (".ss", ".ss_new") or is_synthesis_data(text) else None


def _from_workbook(best: Table, decimal: DecimalMark | None) -> Draft:
    """The likeliest sheet if it has both catches and indices, else every sheet that has years."""
    tables = [best]
    for sheet in best.other_sheets:
        with suppress(InputError):
            table = read_table(best.path, expected=EXPECTED, sheet=sheet, decimal=decimal)
            if first_of(table, YEAR):
                tables.append(table)
    has_all = False
    with suppress(InputError):
        has_all = bool(draft_from_tables([best]).indices)
    used = [best] if has_all else tables
    best.notes = [note for note in best.notes if "has such columns too" not in note]
    draft = draft_from_tables(used)
    names = [str(table.sheet) for table in used]
    left = ", ".join(sheet for sheet in best.other_sheets if sheet not in names)
    note = f"Sheets read: {', '.join(names)}."
    if left:
        note += f" Left out: {left}; --sheet chooses."
    draft.notes.append(note)
    return draft


def _check_indices(draft: Draft, source: str) -> None:
    if not draft.indices:
        raise InputError(
            "\n".join(
                [
                    f"{source}: no index of biomass was found, and a fit needs one. Give it a "
                    "column NAME with its CVs in NAME_cv, or name the file that has it too.",
                    *draft.notes,
                ]
            )
        )
    if len(draft.indices) > MAX_INDICES:
        raise InputError(
            f"{source}: {len(draft.indices):,} indices are above the limit of {MAX_INDICES}."
        )
    seen: dict[str, str] = {}
    for index in draft.indices:
        if folded(index.name) in seen:
            raise InputError(
                f"{index.places[0]}: an index '{index.name}' is also at "
                f"{seen[folded(index.name)]}. Rename one."
            )
        seen[folded(index.name)] = index.places[0]


def stock_name(paths: Sequence[Path]) -> str:
    """A name for the new files: what the data's file names say beyond "catch" or "data"."""
    role = "(?i:catch(es)?|cpue|se|data|surveys?|observations|index|indices)"
    names = [re.sub(f"^{role}(?![a-z])|[ _-]{role}$", "", path.stem) for path in paths]
    names.append(paths[0].resolve().parent.name)
    *of_files, of_folder = (re.sub(r"\W+", "_", name).strip("_")[:60] for name in names)
    return min(filter(None, of_files), default=of_folder or "stock")
