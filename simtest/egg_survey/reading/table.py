"""One of a survey's tables, whose columns may go by other names."""

import difflib
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from simtest.egg_survey.spec import FishSpec, TableSpec
from simtest.engine.arrays import Bools, Floats, Ints
from simtest.errors import InputError
from simtest.files.spec import did_you_mean, key_error
from simtest.files.tables.cells import folded, is_blank, without_unit
from simtest.files.tables.reader import read_table
from simtest.files.tables.units import square_metres_in

Columns = Mapping[str, Sequence[str]]  # each column's own name, and its other spellings

_YES_NO = dict.fromkeys(["1", "y", "yes", "true", "t"], 1.0) | dict.fromkeys(
    ["0", "n", "no", "false", "f"], 0.0
)
_UNIT_WORDS = {
    "g": ("g", "gram", "grams"),
    "kg": ("kg", "kilograms"),
    "mg": ("mg",),
    "lb": ("lb", "lbs"),
    "oz": ("oz",),
    "days": ("d", "day", "days"),
    "hours": ("h", "hr", "hrs", "hour", "hours"),
}


class SurveyTable:
    """Reads columns by their own names, and adds to `notes` what the user should be told."""

    def __init__(
        self, path: Path, section: str, spec: TableSpec, columns: Columns, notes: list[str]
    ) -> None:
        for name in spec.columns.keys() - columns.keys():
            hint = did_you_mean(name, columns)
            raise key_error(path, f"{section}.columns.{name}", f"no such column is read.{hint}")
        file = path.parent / spec.table.replace("\\", "/")
        spellings = {name: [name, *others] for name, others in columns.items()}
        spellings |= {name: [heading] for name, heading in spec.columns.items()}
        expected = [spelling for options in spellings.values() for spelling in options]
        self._table = read_table(file, expected=expected, sheet=spec.sheet, decimal=spec.decimal)
        self._section, self._notes = section, notes
        self.source = self._table.source
        notes += self._table.notes
        for name, heading in spec.columns.items():
            if not self._table.has(heading):
                hint = did_you_mean(heading, self._table.columns)
                problem = f"{self.source} has no column '{heading}'.{hint}"
                raise key_error(path, f"{section}.columns.{name}", problem)
        claimed = {folded(heading) for heading in spec.columns.values()}
        self._headings = dict(spec.columns)
        for name, options in spellings.items():
            for spelling in options:
                if self._table.has(spelling) and folded(spelling) not in claimed:
                    self._headings.setdefault(name, spelling)
        self._codes = spec.codes.model_dump() if isinstance(spec, FishSpec) else {}
        for name in filter(self._codes.get, self._codes):
            if len(set(map(str.casefold, self._codes[name]))) < len(self._codes[name]):
                problem = "two codes differ only in their capitals, which are not told apart."
                raise key_error(path, f"{section}.codes.{name}", problem)
            self._heading(name)  # codes need their column
        self._check_one_survey()
        self._note_near_misses([name for name in columns if not self.has(name)])

    def __len__(self) -> int:
        return len(self._table)

    @property
    def unread(self) -> list[str]:
        """The headings of the columns that are not read."""
        read = {self._table.heading(spelling) for spelling in self._headings.values()}
        return [h for h in self._table.columns if h not in read and folded(h) != "replicate"]

    def has(self, name: str) -> bool:
        """Whether the table has the column."""
        return name in self._headings

    def note(self, sentence: str) -> None:
        """Tell the user something about this table."""
        self._notes.append(f"{self.source}: {sentence}")

    def refuse(self, wrong: Bools, name: str, problem: str) -> None:
        """Raise for the first `wrong` row, if any. A `{}` in `problem` stands for its cell."""
        if wrong.any():
            self._table.refuse(wrong, self._heading(name), problem)

    def amounts(self, name: str) -> Floats:
        """Numbers that cannot be negative; NaN where one is missing."""
        return self._table.amounts(self._heading(name))

    def measurements(self, name: str, unit: str | None = None) -> Floats:
        """Numbers above zero; all NaN if the table lacks the column."""
        if not self.has(name):
            return np.full(len(self), np.nan)
        if unit is not None:
            self.check_unit(name, unit, "units.weight")
        values = self.amounts(name)
        self.refuse(values == 0, name, "this cannot be 0. Clear the cell if it is missing.")
        return values

    def fractions(self, name: str) -> Floats:
        """Numbers from 0 to 1. A percentage has its sign in the cell or in the heading."""
        values = self.amounts(name)
        if "%" in self._table.heading(self._heading(name)) and (values > 1).any():
            values = values / 100
        self.refuse(values > 1, name, "{} is more than 1. Write 12% as 0.12, or with its sign.")
        return values

    def words(self, name: str) -> list[str]:
        """Text, empty where it is missing. 7.0 is 7, as programs write it either way."""
        # A declared code, such as "-" or "None", is not a missing value.
        codes = {code.casefold() for code in self._codes.get(name) or ()}
        return [
            ""
            if is_blank(text) and text.casefold() not in codes
            else re.sub(r"^(\d+)[.,]0$", r"\1", text)
            for text in self._table.texts(self._heading(name))
        ]

    def coded(self, name: str, meanings: Mapping[str, float], advice: str) -> Floats:
        """The number for each cell's word, or for what its declared code means; NaN if missing."""
        if declared := self._codes.get(name):
            advice = f"Add it to {self._section}.codes.{name} in the survey file."
            meanings = {
                code.casefold(): meanings.get(str(word).casefold(), np.nan)
                for code, word in declared.items()
            }
        words = [word.casefold() for word in self.words(name)]
        unknown = np.array([word != "" and word not in meanings for word in words])
        self.refuse(unknown, name, f"'{{}}' is not understood. {advice}")
        return np.array([meanings.get(word, np.nan) for word in words])

    def flags(self, name: str) -> Floats:
        """1 for yes, 0 for no and NaN for missing."""
        advice = (
            "Write 1 or yes, 0 or no, or leave the cell empty; or say what each code means under "
            f'[{self._section}], as in codes.{name} = {{ 1 = "no", 2 = "yes" }}.'
        )
        return self.coded(name, _YES_NO, advice)

    def groups(self, name: str, known: Sequence[str] = ()) -> tuple[tuple[str, ...], Ints]:
        """The distinct labels, after those `known` already, and each row's number among them."""
        words = self.words(name)
        self.refuse(np.array([not word for word in words]), name, "this is missing. Fill it in.")
        return number_labels(words, known)

    def check_unit(self, name: str, unit: str, key: str) -> None:
        """Refuse a heading that states another unit than the survey file does."""
        heading = self._table.heading(self._heading(name))
        last_word = re.split(r"[^a-z]", heading.casefold().rstrip(")] "))[-1]
        for other, words in _UNIT_WORDS.items():
            if last_word in words and other != unit and len(heading) > len(last_word):
                raise InputError(
                    f"{self.source}: column '{heading}' is in {other}, but {key} in the survey "
                    f'file is "{unit}". Make them agree.'
                )

    def check_sampler(self, name: str, sampler_m2: float | None) -> None:
        """Refuse counts whose heading gives them another area than the survey file does."""
        heading = self._table.heading(self._heading(name))
        area = square_metres_in(heading)
        if area and sampler_m2 and not math.isclose(area, sampler_m2, rel_tol=0.02):
            raise InputError(
                f"{self.source}: column '{heading}' is per {area:g} m2, but units.sampler_m2 in "
                f"the survey file is {sampler_m2:g}. Write sampler_m2 = {area:g}, the sea surface "
                "that one count stands for, or correct the heading."
            )
        if re.search(r"(?<![a-z])m\^?[-\u207b]?[3\u00b3]", heading.casefold()):
            self.note(
                f"column '{heading}' seems to be per volume, and is read as per area of sea "
                "surface. If so, multiply it by the depth of the tow."
            )

    def _heading(self, name: str) -> str:
        if name not in self._headings:
            raise InputError(
                f"{self.source}: there is no column '{name}'. Its columns are: "
                f"{', '.join(self._table.columns[:20])}. Rename one, or say which it is under "
                f'[{self._section}]: columns = {{ {name} = "its heading" }}.'
            )
        return self._headings[name]

    def _check_one_survey(self) -> None:
        if self._table.has("replicate") and len(set(self._table.texts("replicate"))) > 1:
            raise InputError(
                f"{self.source}: column 'replicate' has several values, and a survey file "
                "describes one survey. Keep the rows of one replicate."
            )

    def _note_near_misses(self, absent: list[str]) -> None:
        for heading in self.unread:
            short = folded(without_unit(heading))
            near = difflib.get_close_matches(short, absent, 1, 0.7)
            near += [name for name in absent if len(short) > 2 and name.startswith(short)]
            if near:
                name = near[0]
                self.note(
                    f"column '{heading}' is not read. If it is '{name}', rename it, or write "
                    f'columns = {{ {name} = "{heading}" }} under [{self._section}].'
                )


def number_labels(words: Sequence[str], known: Sequence[str] = ()) -> tuple[tuple[str, ...], Ints]:
    """The distinct labels, whatever their case, and each word's number among them."""
    numbers: dict[str, int] = {}
    labels: list[str] = []
    for word in [*known, *words]:
        if word.casefold() not in numbers:
            numbers[word.casefold()] = len(labels)
            labels.append(word)
    return tuple(labels), np.array([numbers[word.casefold()] for word in words], dtype=np.int64)
