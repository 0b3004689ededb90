"""A user's file as bytes, and those bytes as text, however it was saved."""

import codecs
import difflib
import locale
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from simtest.errors import InputError
from simtest.files.limits import MAX_FILE_BYTES

# UTF-32's marks start like UTF-16's, so they come first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp1255", "cp1256", "cp1258"),
    *("cp874", "cp932", "cp936", "cp949", "cp950", "mac_roman", "cp850", "latin_1"),
)


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """A file's contents, or an InputError that says why they cannot be had."""
    if os.path.isdir(path):  # noqa: PTH112
        raise InputError(f"{path}: this is a folder; name a file in it.")
    try:
        with path.open("rb") as file:
            contents = file.read(limit + 1)
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{path}: no such file.{nearest_file(path)}") from None
    except PermissionError:
        raise InputError(
            f"{path}: permission to read it was denied. If another program has it open, close it."
        ) from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {error}.") from None
    if len(contents) > limit:
        raise InputError(f"{path}: larger than the limit of {limit // 2**20} MB for such a file.")
    return contents


def nearest_file(path: Path) -> str:
    """A sentence, with a leading space, that suggests a neighbour of a missing file, if any."""
    with suppress(OSError, ValueError):
        names = {other.name.casefold(): other.name for other in path.parent.iterdir()}
        for name in difflib.get_close_matches(path.name.casefold(), names, n=1, cutoff=0.75):
            return f" Did you mean '{names[name]}'?"
    return ""


def decode(contents: bytes, path: Path, expected: Sequence[str] = ()) -> tuple[str, str | None]:
    """The text with plain line ends, and the code page if one had to be assumed.

    A code page leaves no mark in a file, so the one that spells most of `expected` is taken.
    """
    code_page = None
    try:
        text = contents.decode(_unicode_encoding(contents))
    except UnicodeError:
        text, code_page = _in_code_page(contents, expected)
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    if text.count("\x00") > max(2, len(text) / 1000):
        raise InputError(f"{path}: this is not a text file, or it is damaged. Save it again.")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\x00", "\ufffd"), code_page


def own_code_page() -> str | None:
    """The code page in which programs on this machine save text, if it runs Windows."""
    return locale.getencoding() if sys.platform == "win32" else None


def _unicode_encoding(contents: bytes) -> str:
    for mark, encoding in _MARKS:
        if contents.startswith(mark):
            return encoding
    start = contents[:2000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def _in_code_page(contents: bytes, expected: Sequence[str]) -> tuple[str, str]:
    contents = contents.removeprefix(codecs.BOM_UTF8)
    clues = [name.casefold() for name in expected if not name.isascii()]
    damaged = contents.decode("utf-8", "replace")
    if 2 * damaged.count("\ufffd") <= len(damaged) - len(damaged.encode("ascii", "ignore")):
        return damaged, "utf-8"  # UTF-8 with a stray byte or two
    best = (-1, "", "")
    for code_page in (own_code_page() or "cp1252", *_CODE_PAGES):
        with suppress(UnicodeError, LookupError):
            text = contents.decode(code_page)
            folded = text.casefold()
            found = sum(clue in folded for clue in clues)
            if found > best[0]:
                best = (found, text, code_page)
            if found == len(clues):
                break
    return best[1:]
