"""The look that figures have under any matplotlib settings, and users' text as text."""

import re
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager

WIDTH, DPI = 7.2, 130
POINT = DPI / 72  # in pixels
SMALL, LARGE = 9.0, 10.0  # sizes of type, in points
GRID = "#e8e8e8"
_MOST_LINES = 12
_JOINT = re.compile(r"(?<=[_=/-])|(?<=\.)(?!\d)")
_OWN_FONT = "DejaVu Sans"
# For scripts that matplotlib's own font lacks: those of Windows, macOS and Linux.
_FALLBACK_FONTS = (
    *("Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "Nirmala UI", "Leelawadee UI"),
    *("PingFang SC", "Hiragino Sans", "Apple SD Gothic Neo", "Arial Unicode MS"),
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "WenQuanYi Zen Hei", "Droid Sans Fallback"),
)
_STYLE = {
    "font.size": LARGE,
    "axes.titlesize": LARGE,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "grid.color": GRID,
    "xtick.labelsize": SMALL,
    "ytick.labelsize": SMALL,
    "figure.labelsize": LARGE,
    "legend.frameon": False,
    "legend.fontsize": SMALL,
    "lines.markersize": 4.5,
}


@cache
def _fonts() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return [_OWN_FONT, *(name for name in _FALLBACK_FONTS if name in installed)]


@contextmanager
def house_style() -> Iterator[None]:
    """Matplotlib's defaults and this module's style, whatever the user has set."""
    defaults = {key: value for key, value in mpl.rcParamsDefault.items() if key != "backend"}
    settings: Any = {**defaults, **_STYLE, "font.family": _fonts()}
    with mpl.rc_context(settings):
        yield


@cache
def _drawable(character: str) -> str:
    if unicodedata.category(character).startswith("C") or character.isspace():
        return " "
    fonts = (font_manager.get_font(font_manager.findfont(name)) for name in _fonts())
    if character.isascii() or any(font.get_char_index(ord(character)) for font in fonts):
        return character
    return f"[{ord(character):X}]"  # names drawn as empty boxes could not be told apart


def plain(text: object, width: int = 70, lines: int = 3) -> str:
    """Text for a figure: wrapped, never read as mathematics, and shortened in its middle."""
    parts = ["".join(map(_drawable, part)) for part in str(text).split("\n")]
    if len(parts) == 1 and len(parts[0]) > width >= parts[0].find(" (") and parts[0].endswith(")"):
        parts = parts[0].replace(" (", "\n(", 1).split("\n")  # units keep together
    wrapped = [line for part in parts for line in _wrapped(part, width)]
    if len(wrapped) > lines:
        wrapped = [*wrapped[: lines - 1], "\N{HORIZONTAL ELLIPSIS}" + " ".join(parts)[1 - width :]]
    return "\n".join(wrapped).replace("$", r"\$")


def _wrapped(text: str, width: int) -> list[str]:
    """A word that is too long for a line, such as a key, is broken at its joints."""
    lines = [""]
    for word in re.findall(r"\S+ *", text):
        for piece in [word] if len(word.rstrip()) <= width else _JOINT.split(word):
            if lines[-1] and len(lines[-1] + piece.rstrip()) > width:
                lines.append("")
            lines[-1] += piece
    return [part for line in lines for part in textwrap.wrap(line, width, break_on_hyphens=False)]


def plain_names(names: Sequence[object], width: int, lines: int) -> list[str]:
    """`plain` for each, with as many more lines as it takes to tell them apart."""
    count = len(set(map(str, names)))
    for most in range(lines, _MOST_LINES + 1):
        texts = [plain(name, width, most) for name in names]
        if len(set(texts)) == count:
            break
    return texts


def legend_text(text: object) -> str:
    """Matplotlib leaves out of a legend whatever starts with an underscore."""
    shown = plain(text, 88, 4)
    return f" {shown}" if shown.startswith("_") else shown
