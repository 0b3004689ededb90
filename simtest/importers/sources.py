"""From the files given to `simtest init` to a draft, whichever kind of file they are."""

import re
from collections.abc import Sequence
from pathlib import Path

from simtest.errors import InputError
from simtest.files.decoding import decode, read_bytes
from simtest.files.limits import MAX_INDICES
from simtest.files.tables.cells import folded
from simtest.files.tables.reader import read_table
from simtest.files.tables.table import Table
from simtest.files.tables.workbooks import is_workbook, workbook_grids
from simtest.importers.choices import InitChoices
from simtest.importers.draft import Draft
from simtest.importers.other_kinds import LAYOUTS, refuse_other_kinds
from simtest.importers.stock_synthesis.data_file import draft_from_synthesis
from simtest.importers.stock_synthesis.values import is_synthesis_data
from simtest.importers.tables.columns import YEAR, expected_headings, words_of
from simtest.importers.tables.layouts import draft_from_tables
from simtest.importers.tables.workbook import draft_from_workbook


def read_draft(paths: Sequence[Path], choices: InitChoices) -> Draft:
    """The catches and indices in a user's files."""
    texts = {path: _text(path) for path in paths}
    models = [path for path, text in texts.items() if _is_synthesis(path, text)]
    if models and len(paths) > 1:
        raise InputError(f"{models[0]}: give a Stock Synthesis data file alone, with no other.")
    if models:
        draft = draft_from_synthesis(texts[models[0]] or "", models[0], choices)
    elif list(texts.values()) == [None] and choices.sheet is None:
        grids = workbook_grids(read_bytes(paths[0]), paths[0])
        draft = draft_from_workbook(grids, paths[0], choices)
    else:
        draft = draft_from_tables([_table(*pair, choices) for pair in texts.items()], choices)
    if choices.sheet is not None and None not in texts.values():
        draft.notes.append("--sheet is not used: no file is a workbook.")
    _check_indices(draft, ", ".join(map(str, paths)), choices)
    return draft


def _text(path: Path) -> str | None:
    """A file's text; None for a workbook."""
    contents = read_bytes(path)
    if is_workbook(contents, path):
        return None
    if path.suffix.lower() == ".toml":
        raise InputError(f"{path}: init takes tables of data, and writes the TOML files itself.")
    try:
        text = decode(contents, path)[0]
    except InputError as error:
        raise InputError(f"{error}\n{LAYOUTS}") from None
    if not is_synthesis_data(text):
        refuse_other_kinds(text, path)
    return text


def _is_synthesis(path: Path, text: str | None) -> bool:
    is_named = path.suffix.lower() in (".ss", ".ss_new")
    return text is not None and (is_named or is_synthesis_data(text))


def _table(path: Path, text: str | None, choices: InitChoices) -> Table:
    expected = expected_headings(choices)
    try:
        return read_table(path, expected=expected, sheet=choices.sheet, decimal=choices.decimal)
    except InputError as error:
        # With a heading for its years, it is one of our tables, and the error says what to mend.
        if text is None or words_of(text[:20_000]) & set(YEAR):
            raise
        raise InputError(f"{error}\n{LAYOUTS}") from None


def _check_indices(draft: Draft, source: str, choices: InitChoices) -> None:
    if not draft.indices:
        remedy = "Name it with --index, or give the file that has it too."
        if choices.index:
            remedy = "What --index names has no observation to fit."
        raise InputError(
            "\n".join(
                [
                    f"{source}: no index of biomass was found, and a fit needs one. {remedy}",
                    *draft.warnings,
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


def stock_name(paths: Sequence[Path], stock: str | None) -> str:
    """A name for the new files: the stock's, or what the files' names say beyond "catch"."""
    role = "(?i:catch(es)?|cpue|se|data|surveys?|observations|index|indices)"
    names = [re.sub(f"^{role}(?![a-z])|[ _-]{role}$", "", path.stem) for path in paths]
    if stock is not None:
        names = [stock]
    names.append(paths[0].resolve().parent.name)
    *of_files, of_folder = (re.sub(r"\W+", "_", name).strip("_")[:60] for name in names)
    return min(filter(None, of_files), default=of_folder or "stock")
