"""Whether the files given to `simtest init` are a stock by age, and if so its draft."""

import re
from collections.abc import Sequence
from pathlib import Path

from simtest.errors import InputError
from simtest.files.decoding import decode, read_bytes
from simtest.importers.age_tables.files import files_in, goes_by_age, sort_files
from simtest.importers.age_tables.stock import draft_from_age_tables
from simtest.importers.ages.draft import AgeDraft
from simtest.importers.choices import InitChoices
from simtest.importers.sources import stock_name
from simtest.importers.stock_synthesis.report import draft_from_report
from simtest.importers.stock_synthesis.report_text import Report, is_report
from simtest.importers.stock_synthesis.values import is_synthesis_data


def read_age_draft(paths: Sequence[Path], choices: InitChoices) -> AgeDraft | None:
    """None if the files are not of a kind that goes by age."""
    files = [file for path in paths for file in (files_in(path) if path.is_dir() else [path])]
    has_folder = any(path.is_dir() for path in paths)
    named = [file for file in files if file in paths or file.name.casefold() == "report.sso"]
    if reports := [file for file in named if is_report(file)]:
        _refuse_options(choices, "sheet", "decimal", "catch", "index")
        others = [path for path in paths if path != reports[0] and not path.is_dir()]
        return _of_report(reports[0], others, has_folder)
    if has_folder or any(map(goes_by_age, files)):
        _refuse_options(choices, "sheet", "catch", "index")
        origin = paths[0] if paths[0].is_dir() else paths[0].parent
        return draft_from_age_tables(sort_files(files, origin, choices.decimal))
    return None


def age_stock_name(paths: Sequence[Path], stock: str | None) -> str:
    """The folder's name, unless a report has one of its own."""
    first = next((path for path in paths if is_report(path)), paths[0])
    own = re.sub(r"(?i)report", "", first.stem) if is_report(first) else ""
    folder = first if first.is_dir() else first.parent
    return stock_name([folder / f"{own or 'data'}.sso"], stock)


def _of_report(path: Path, others: list[Path], has_folder: bool) -> AgeDraft:
    for other in others:
        if other != others[0] or not is_synthesis_data(decode(read_bytes(other), other)[0]):
            raise InputError(
                f"{other}: a Report.sso goes with no file but its data file, which it names as "
                "Data_File."
            )
    report = Report(path)
    beside = path.parent / Path(report.find("", r"^Data_File:\s*(.*\S)") or "").name
    return draft_from_report(
        report, others[0] if others else beside if has_folder and beside.is_file() else None
    )


def _refuse_options(choices: InitChoices, *options: str) -> None:
    for option in options:
        if getattr(choices, option):
            raise InputError(
                f"--{option}: this has no use for a stock by age, which is read whole. Edit the "
                "stock file afterwards."
            )
