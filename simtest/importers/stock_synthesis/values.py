"""A Stock Synthesis input file is a stream of values, whatever its lines; `#` starts a comment."""

import math
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from simtest.errors import InputError

END_OF_LIST = -9999
_HUGE = 1e100  # sums of such numbers stay finite


def number(word: str) -> float:
    """NaN for what is not a finite number, such as `_` or `-nan(ind)`."""
    try:
        value = float(word)
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


class ValueStream:
    """The file's values in order, with the line of each."""

    def __init__(self, text: str, path: Path) -> None:
        self._path = path
        self._words = _words(text)
        self._next = next(self._words, None)
        self.line = 1

    @property
    def place(self) -> str:
        """The file and line of the last value that was read."""
        return f"{self._path}: line {self.line}"

    def has_more(self) -> bool:
        """Whether any value is left."""
        return self._next is not None

    def line_goes_on(self) -> bool:
        """Whether the next value is on the line of the last."""
        return self._next is not None and self._next[0] == self.line

    def word(self, what: str) -> str:
        """The next value. `what` names it in a message."""
        if self._next is None:
            raise InputError(f"{self.place}: the file ends before {what}. Is it cut short?")
        (self.line, word), self._next = self._next, next(self._words, None)
        return word

    def number(self, what: str, low: float = -_HUGE, high: float = _HUGE) -> float:
        """The next value, which must be a number from `low` to `high`."""
        word = self.word(what)
        value = number(word)
        if not low <= value <= high:
            raise InputError(
                f"{self.place}: '{word[:40]}' cannot be {what}, as the data file of Stock "
                "Synthesis 3.30 has it. Is a value missing, or one too many, above it?"
            )
        return value

    def whole(self, what: str, low: float = -_HUGE, high: float = _HUGE) -> int:
        """As `number`, without any fraction."""
        return int(self.number(what, low, high))

    def years_of_list(self, what: str) -> Iterator[int]:
        """The year that starts each row of five values. The caller reads the other four."""
        while (year := self.whole(f"the year of {what}", END_OF_LIST, 9999)) != END_OF_LIST:
            yield year
        for _ in range(4):
            self.word(f"the end of the row that ends the list of {what}")


def _words(text: str) -> Iterator[tuple[int, str]]:
    for at, line in enumerate(text.split("\n"), 1):
        yield from ((at, word) for word in line.partition("#")[0].split())


def is_synthesis_data(text: str) -> bool:
    """Whether text starts with two years and a count of seasons, where a table has headings."""
    start = " ".join(word for _, word in islice(_words(text), 4))
    found = re.fullmatch(r"(\d{1,4}) (\d{1,4}) \d{1,2} [\d.]+", start)
    return found is not None and int(found[1]) <= int(found[2]) and "#" in text


def is_version_3_24(text: str) -> bool:
    """Whether the fleets' names are the fifth value after the seasons, where 3.30 has a number."""
    words = [word for _, word in islice(_words(text), 70)]
    if len(words) < 3 or not re.fullmatch(r"\d\d?", words[2], re.ASCII):
        return False
    after = " ".join(words[3 + int(words[2]) :])
    return bool(re.match(r"(\d+ ){4}\S*[^\d\s.+-]", after))
