"""The files of a stock by age. They are loaded in a temporary folder first, as a check."""

import os
import shutil
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from simtest.data.stock import Stock
from simtest.errors import InputError
from simtest.files.csv_text import write_csv
from simtest.files.scratch import temporary_folder
from simtest.importers.ages import scenarios
from simtest.importers.ages.draft import AgeDraft
from simtest.importers.ages.stock_text import stock_text
from simtest.importers.ages.toml_text import DIGITS, comment_lines
from simtest.importers.writing import unwritable
from simtest.stock_files.load import load_stock

_ENDINGS = (".toml", "_self_test.toml", "_quota_rules.toml", "_tables")


@dataclass(frozen=True)
class WrittenStock:
    """The new files, and all that is to be said of them."""

    stock: Path
    self_test: Path | None
    quota_rules: Path | None
    tables: list[Path]
    notes: list[str]


def write_age_stock(draft: AgeDraft, out: Path, name: str, origin: Path) -> WrittenStock:
    """Write all the files, or none. `origin` names the user's files in a refusal."""
    stems = (name if number == 1 else f"{name}_{number}" for number in count(1))
    stem = next(s for s in stems if not any(os.path.lexists(out / (s + e)) for e in _ENDINGS))
    stock_file, self_test, quota_rules, folder = (stem + ending for ending in _ENDINGS)
    text, derived = stock_text(draft, name, folder)
    body = "\n".join(text.lines) + "\n"
    with temporary_folder() as staging:
        (staging / folder).mkdir()
        for path, table in text.tables.items():
            write_csv(table, staging / path, digits=DIGITS)
        stock = _loaded(staging / stock_file, body, origin)
        notes = [_found(draft), *stock.notes, *draft.notes, *derived]
        texts = {stock_file: _opening(draft, notes) + body}
        if draft.surveys:
            texts[self_test] = scenarios.self_test(stock, stock_file)
        if draft.fit is not None:
            texts[quota_rules] = scenarios.quota_rules(stock, stock_file)
        _put_in_place(staging / folder, texts, out)
    if stem != name:
        notes.append(f"Files named after {name} exist and were kept; these are {stem}.")
    return WrittenStock(
        out / stock_file,
        out / self_test if self_test in texts else None,
        out / quota_rules if quota_rules in texts else None,
        [out / path for path in text.tables],
        notes,
    )


def _loaded(path: Path, text: str, origin: Path) -> Stock:
    path.write_text(text, encoding="utf-8", errors="replace")
    try:
        return load_stock(path)
    except InputError as error:
        problem = str(error).replace(f"{path}: ", "").replace(f"{path.parent}{os.sep}", "")
        raise InputError(
            f"{origin}: it cannot be carried over, and nothing was written. "
            f"{problem.removeprefix('truth: ')[:1].upper()}{problem.removeprefix('truth: ')[1:]}"
        ) from None


def _found(draft: AgeDraft) -> str:
    years, ages = draft.years, draft.ages
    parts = [f"{years[0]} to {years[-1]}", f"ages {ages[0]} to {ages[-1]}{'+' * draft.plus_group}"]
    if draft.weight.shape[2] == 2:
        parts.append("two sexes")
    if len(draft.seasons) > 1:
        parts.append(f"{len(draft.seasons)} seasons")
    indices = ", ".join(f"{survey.name} ({len(survey.year)})" for survey in draft.surveys)
    samples = ", ".join(f"{name} ({len(own.years)})" for name, own in draft.compositions.items())
    return (
        f"{draft.source}: {', '.join(parts)}. "
        f"Fleets: {', '.join(fleet.name for fleet in draft.fleets)}. "
        f"Indices, with their observations: {indices or 'none'}. "
        f"Age compositions, with their years: {samples or 'none'}."
    )


def _opening(draft: AgeDraft, notes: list[str]) -> str:
    remarks = [*(f"CONFIRM: {warning}" for warning in draft.warnings), *notes]
    lines = [comment_lines(remark, "# - ", "#   ") for remark in remarks]
    return "\n".join(
        ["# A stock file for simtest. It has nothing to fill in.", "#", *lines, "", ""]
    )


def _put_in_place(tables: Path, texts: dict[str, str], out: Path) -> None:
    created: list[Path] = []
    try:
        (out / tables.name).mkdir(parents=True)
        created.append(out / tables.name)
        for table in tables.iterdir():
            created.append(out / tables.name / table.name)
            shutil.copyfile(table, created[-1])
        for name, text in texts.items():
            (out / name).touch(exist_ok=False)
            created.append(out / name)
            created[-1].write_text(text, encoding="utf-8", errors="replace")
    except OSError as error:
        for path in reversed(created):
            with suppress(OSError):
                path.rmdir() if path.is_dir() else path.unlink()
        raise unwritable(out, error) from None
