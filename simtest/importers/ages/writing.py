"""The files of a stock by age. They are loaded in a temporary folder first, as a check."""

import os
from pathlib import Path

from simtest.data.stock import Stock
from simtest.errors import InputError
from simtest.files.csv_text import write_csv
from simtest.files.scratch import temporary_folder
from simtest.importers.ages import scenarios
from simtest.importers.ages.draft import AgeDraft
from simtest.importers.ages.sections import StockText
from simtest.importers.ages.stock_text import stock_text
from simtest.importers.new_files import free_stem, notes_on_stem, write_new
from simtest.importers.toml_text import DIGITS, opening_remarks
from simtest.importers.written import InitResult
from simtest.stock_files.load import load_stock

_ENDINGS = (".toml", "_self_test.toml", "_quota_rules.toml", "_tables")
_OPENING = "# A stock file for simtest. It has nothing to fill in.\n#\n"


def write_age_stock(draft: AgeDraft, out: Path, name: str, origin: Path) -> InitResult:
    """Write all the files, or none. `origin` names the user's files in a refusal."""
    stem = free_stem(out, name, _ENDINGS)
    stock_file, self_test, quota_rules, folder = (stem + ending for ending in _ENDINGS)
    text, derived = stock_text(draft, name, folder)
    checks: list[str] = []
    stock = _loaded(text, stock_file, origin, checks)
    notes = [_found(draft), *checks, *stock.notes, *draft.notes, *derived]
    texts = {stock_file: f"{_OPENING}{opening_remarks(draft.warnings, notes)}\n{text.body}"}
    if draft.surveys:
        texts[self_test] = scenarios.self_test(stock, stock_file)
    if draft.fit is not None:
        texts[quota_rules] = scenarios.quota_rules(stock, stock_file)
    write_new(out, {**text.tables, **texts}, DIGITS)
    return InitResult(
        stock=out / stock_file,
        scenario=out / (self_test if self_test in texts else quota_rules),
        tables=[out / path for path in text.tables],
        notes=notes + notes_on_stem(name, stem),
        warnings=draft.warnings,
        quota_rules=out / quota_rules if quota_rules in texts else None,
        is_complete=True,
    )


def _loaded(text: StockText, file: str, origin: Path, checks: list[str]) -> Stock:
    with temporary_folder() as staging:
        for name, table in text.tables.items():
            (staging / name).parent.mkdir(exist_ok=True)
            write_csv(table, staging / name, digits=DIGITS)
        path = staging / file
        path.write_text(text.body, encoding="utf-8", errors="replace")
        try:
            return load_stock(path, checks=checks)
        except InputError as error:
            problem = str(error).replace(f"{path}: ", "").replace(f"{staging}{os.sep}", "")
            problem = problem.removeprefix("truth: ")
            raise InputError(
                f"{origin}: it cannot be carried over, and nothing was written. "
                f"{problem[:1].upper()}{problem[1:]}"
            ) from None


def _found(draft: AgeDraft) -> str:
    years, ages = draft.years, draft.ages
    plus = "+" if draft.plus_group else ""
    parts = [f"{years[0]} to {years[-1]}", f"ages {ages[0]} to {ages[-1]}{plus}"]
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
