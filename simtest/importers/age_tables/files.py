"""Which of a folder's files holds what. Their names tell, as SAM, FLR and ICES TAF have them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from simtest.data.sentences import listed
from simtest.errors import InputError
from simtest.files.decoding import decode, read_bytes
from simtest.files.tables.cells import DecimalMark, folded
from simtest.files.tables.reader import read_table
from simtest.files.tables.table import Table
from simtest.importers.age_tables import lowestoft
from simtest.importers.age_tables.lowestoft import GivenSurvey
from simtest.importers.age_tables.year_age import (
    YearAgeTable,
    by_year_and_age,
    read_yearly,
)

NAMES = {
    "numbers": ("natage", "n", "stock_n", "numbers", "ntable", "naa", "n_at_age", "numbers_at_age"),
    "F": ("fatage", "f", "harvest", "fishing_mortality", "faytable", "faa", "f_at_age"),
    "summary": ("summary", "tab_summary", "reported"),
    "catch numbers": ("cn", "catage", "catch_n", "canum", "caa", "catch_at_age"),
    "catch weights": ("cw", "wcatch", "catch_wt", "weca", "catch_weight"),
    "stock weights": ("sw", "wstock", "stock_wt", "west", "weight", "stock_weight"),
    "maturity": ("mo", "maturity", "mat", "matprop"),
    "M": ("nm", "natmort", "m", "natmor", "natural_mortality"),
    "F before spawning": ("pf", "propf", "harvest_spwn", "fprop"),
    "M before spawning": ("pm", "propm", "m_spwn", "mprop"),
    "landed numbers": ("latage", "landings_n"),
    "landed weights": ("wlandings", "landings_wt", "lw"),
    "discarded numbers": ("datage", "discards_n"),
    "discarded weights": ("wdiscards", "discards_wt", "dw"),
    "survey times": ("surveytime", "survey_time", "survey_times"),
}
_ROLES = {name: role for role, names in NAMES.items() for name in names}
_SUBFOLDERS = ("output", "data", "bootstrap/data", "boot/data")  # ICES TAF's
_TABLES = (".csv", ".tsv", ".xlsx")
_SURVEY = re.compile(r"(?:survey|index)_?(.*)")
_SURVEY_FILE = re.compile(r"surveys?|fleet|tun")
_TOP = 4000


@dataclass
class AgeFiles:
    """A folder's tables, by their roles in `NAMES`."""

    origin: Path
    tables: dict[str, YearAgeTable] = field(default_factory=dict)
    summary: Table | None = None
    surveys: list[GivenSurvey] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def read(self, path: Path, decimal: DecimalMark | None) -> Table:
        """A table; what reading it passed over or guessed is kept, for the user."""
        table = read_yearly(path, decimal)
        self.notes += [note for note in table.notes if note not in table.guesses]
        self.warnings += table.guesses
        return table

    def need(self, role: str) -> YearAgeTable:
        if role not in self.tables:
            raise InputError(
                f"{self.origin}: there is no table of {role} by year and age. Give it as a CSV or "
                f"Lowestoft file with one of these names: {', '.join(NAMES[role][:5])}."
            )
        return self.tables[role]


def files_in(folder: Path) -> list[Path]:
    """Its own files, and then those where ICES TAF keeps its tables."""
    try:
        folders = [folder, *(folder / name for name in _SUBFOLDERS if (folder / name).is_dir())]
        paths = [path for own in folders for path in sorted(own.iterdir())]
        return [path for path in paths if path.is_file() and path.name[0] not in ".~"]
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}.") from None


def goes_by_age(path: Path) -> bool:
    """Whether it is a Lowestoft file, or is named as only a table by age is."""
    is_named = folded(path.stem) in ("natage", "fatage", "catage", "stock_n")
    return is_named or lowestoft.is_quantity(top := _top(path)) or lowestoft.is_surveys(top)


def _top(path: Path) -> str:
    with suppress(OSError, ValueError, InputError), path.open("rb") as file:
        return decode(file.read(_TOP), path)[0]
    return ""


def sort_files(paths: Sequence[Path], origin: Path, decimal: DecimalMark | None) -> AgeFiles:
    """Of two files for one role, the one in the earlier folder is read."""
    files, unused = AgeFiles(origin), list[Path]()
    by_role: dict[str, list[Path]] = {}
    for path in paths:
        if not path.is_file():
            read_bytes(path)  # which says why
        by_role.setdefault(_role(path), []).append(path)
    chosen = {role: _chosen(role, found) for role, found in by_role.items() if role in NAMES}
    times = _survey_times(chosen.pop("survey times", None), decimal)
    for role, path in chosen.items():
        if role == "summary":
            files.summary = files.read(path, decimal)
        elif lowestoft.is_quantity(_top(path)):
            files.tables[role] = lowestoft.read_quantity(decode(read_bytes(path), path)[0], path)
        else:
            files.tables[role] = by_year_and_age(files.read(path, decimal))
    for path in by_role.get("", []):
        stem = folded(path.stem)
        if path.suffix.lower() in _TABLES and (stem in times or _SURVEY.match(stem)):
            files.surveys.append(_survey(files.read(path, decimal), times, files.notes))
        elif path.suffix.lower() in (".dat", ".txt") and _SURVEY_FILE.fullmatch(stem):
            raise InputError(
                f"{path}: this is not a Lowestoft file of surveys. After two lines, each survey "
                "needs its name, its years, four numbers that end with its times, and its ages."
            )
        elif path.suffix.lower() in (*_TABLES, ".dat") or lowestoft.is_quantity(_top(path)):
            unused.append(path)
    for path in by_role.get("surveys", []):
        # ICES TAF's tables of surveys are copies of those in its Lowestoft file.
        if files.surveys and path.parent != files.surveys[0].table.path.parent:
            unused.append(path)
        else:
            files.surveys += lowestoft.read_surveys(decode(read_bytes(path), path)[0], path)
    if not files.tables:
        raise InputError(
            f"{origin}: no Report.sso and no table by year and age was found here. Those are known "
            "by their names, such as natage.csv, fatage.csv, cn.dat and sw.dat. For a table of "
            "catches and indices, name the file and not its folder."
        )
    if unused:
        files.notes.append(f"Not read: {listed((path.name for path in unused), 12)}.")
    return files


def _role(path: Path) -> str:
    stem, top = folded(path.stem), _top(path)
    if lowestoft.is_surveys(top):
        return "surveys"
    if lowestoft.is_quantity(top):
        # A stock's name often comes first, as in cod347cn.dat.
        endings = [name for name in _ROLES if len(name) > 1 and stem.endswith(name)]
        return _ROLES.get(max(endings, key=len, default=stem), "")
    return _ROLES.get(stem, "") if path.suffix.lower() in (*_TABLES, ".txt", ".dat") else ""


def _chosen(role: str, found: list[Path]) -> Path:
    rivals = [path for path in found if path.parent == found[0].parent]
    rivals = [path for path in rivals if folded(path.stem) in _ROLES] or rivals
    if len(rivals) > 1:
        raise InputError(
            f"{rivals[0]} and {rivals[1].name} both seem to hold the {role}. Move one away."
        )
    return rivals[0]


def _survey_times(path: Path | None, decimal: DecimalMark | None) -> dict[str, float]:
    """A column for each survey, with its time, or with its start and its end."""
    if path is None:
        return {}
    table, times = read_table(path, expected=[], decimal=decimal), {}
    for name in filter(table.holds_numbers, table.columns):
        values = table.amounts(name)
        table.refuse(values > 1, name, "{} is not a share of the year, from 0 to 1.")
        times[folded(name)] = float(np.nanmean(values))
    return times


def _survey(table: Table, times: dict[str, float], notes: list[str]) -> GivenSurvey:
    path = table.path
    name = re.sub(r"(?i)^(survey|index)[\W_]+", "", path.stem)
    time = times.get(folded(path.stem), times.get(folded(name)))
    if table.filled("time").any():
        table.refuse(table.amounts("time") > 1, "time", "{} is not a share of the year.")
        time = float(np.nanmean(table.amounts("time")))
    if errors := [table.heading(kind) for kind in ("cv", "se", "sigma") if table.has(kind)]:
        notes.append(
            f"Not used: {listed(errors)} in {path.name}. To use your own errors, put them in the "
            "new table of observations."
        )
    own = by_year_and_age(table, ("time", "effort", *errors))
    if own.years is None:
        raise InputError(f"{path}: a survey needs a column 'year'.")
    if table.has("effort") and not table.has("age"):
        effort = table.amounts("effort")[np.argsort(table.years("year")), None]
        own = replace(own, values=own.values / np.where(effort > 0, effort, np.nan))
    return GivenSurvey(name, own, time)
