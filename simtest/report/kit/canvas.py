"""Figures that look the same under any matplotlib settings, and hold users' text as text."""

import io
import itertools
import math
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, Literal

import matplotlib as mpl
import numpy as np
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from simtest.report.kit.wording import amount

WIDTH, DPI = 7.2, 130
MOST_PANELS = 12
_OWN_FONT = "DejaVu Sans"
# For scripts that matplotlib's own font lacks: those of Windows, macOS and Linux.
_FALLBACK_FONTS = (
    *("Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "Nirmala UI", "Leelawadee UI"),
    *("PingFang SC", "Hiragino Sans", "Apple SD Gothic Neo", "Arial Unicode MS"),
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "WenQuanYi Zen Hei", "Droid Sans Fallback"),
)
_STYLE = {
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "grid.color": "#e8e8e8",
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
    "figure.labelsize": 10,
    "legend.frameon": False,
    "legend.fontsize": 9,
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


class ReportFigure(Figure):
    """A figure outside pyplot, which a notebook can display."""

    def draw(self, renderer: RendererBase) -> None:
        with house_style():  # ticks are made only now
            super().draw(renderer)

    def png(self) -> bytes:
        """The figure as a PNG file."""
        file = io.BytesIO()
        FigureCanvasAgg(self).print_png(file)  # type: ignore[no-untyped-call]
        return file.getvalue()

    def _repr_png_(self) -> bytes:
        return self.png()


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
    wrapped = [line for p in parts for line in textwrap.wrap(p, width, break_on_hyphens=False)]
    whole = " ".join(parts)
    if len(wrapped) > lines:
        wrapped = [*wrapped[: lines - 1], "\N{HORIZONTAL ELLIPSIS}" + whole[1 - width :]]
    return "\n".join(wrapped).replace("$", r"\$")


def panels(
    titles: Sequence[str],
    x_label: str = "",
    y_label: str = "",
    *,
    columns: int | None = None,
    height: float | None = None,
    share_y: Any = False,
) -> tuple[ReportFigure, list[Axes]]:
    """A figure with a panel for each title, row by row. `height` is that of a row, in inches."""
    count = len(titles)
    columns = columns or (1 if count == 1 else 2 if count in (2, 4) else 3)
    rows = math.ceil(count / columns)
    height = height or (3.3 if count == 1 else 2.5 if rows == 1 else 2.0)
    figure = ReportFigure((WIDTH, rows * height + 0.7), DPI, layout="constrained")
    FigureCanvasAgg(figure)
    grid = figure.subplots(rows, columns, squeeze=False, sharey=share_y).ravel().tolist()
    for spare in grid[count:]:
        spare.remove()
    for at, (axes, title) in enumerate(zip(grid, titles, strict=False)):
        # A fixed height spares matplotlib from measuring the axes to place each title.
        axes.set_title(plain(title, 81 // columns, 4), y=1.0, size=10 if columns < 2 else 8.5)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(FuncFormatter(_tick_text))
        axes.xaxis.set_major_locator(_locator(max(3, 8 // columns)))
        axes.yaxis.set_major_locator(_locator(6 if count == 1 else 4))
        if at >= count - columns:
            axes.set_xlabel(plain(x_label, 76 // columns))
    if rows == 1:
        grid[0].set_ylabel(plain(y_label, int(13 * height)))
    elif y_label:
        figure.supylabel(plain(y_label, 55))
    if x_label == "Year":
        for axes in grid[:count]:
            year_axis(axes, {1: 8, 2: 5, 3: 4}.get(columns, 3))
    return figure, grid[:count]


def _locator(bins: int) -> MaxNLocator:
    return MaxNLocator(bins, steps=[1, 2, 2.5, 5, 10])


def _tick_text(value: float, _: int) -> str:
    text = amount(value, 6) if abs(value) < 1e7 else f"{value:.4g}"
    return text.replace("-", "\N{MINUS SIGN}")


def year_axis(axes: Axes, bins: int) -> None:
    """Whole years along the bottom, with no thousands separator."""
    locator = MaxNLocator(bins, steps=[1, 2, 5, 10], integer=True)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda year, _: "" if year % 1 else f"{year:.0f}"))


def log_scale(axes: Axes, which: Literal["x", "y"], ratio: float) -> None:
    """A log axis with plain numbers, for values whose largest is `ratio` times the least."""
    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    steps = (1, 2, 5) if ratio < 30 else (1, 3) if ratio < 300 else (1,)
    axis.set_major_locator(_locator(4) if ratio < 5 else LogLocator(subs=steps, numticks=7))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(_tick_text))


def thin_x_ticks(axes: Axes, characters: int) -> None:
    """Keep evenly spaced ticks, few enough for an axis that is so many characters long."""
    low, high = axes.get_xlim()
    ticks = np.array([tick for tick in axes.get_xticks() if low <= tick <= high])
    for every in range(1, len(ticks)):
        for kept in (ticks[first::every] for first in range(every)):
            places = (
                characters
                * axes.transLimits.transform(
                    axes.transScale.transform(np.column_stack([kept, kept]))
                )[:, 0]
            )
            widths = np.array([len(_tick_text(tick, 0)) + 1 for tick in kept])
            if len(kept) > 1 and (np.diff(places) >= (widths[1:] + widths[:-1]) / 2).all():
                axes.set_xticks(kept)
                return


def add_legend(figure: Figure, axes: Sequence[Axes]) -> None:
    """One legend above the panels, with each label once. Pass labels through `legend_text`."""
    entries: dict[str, Artist] = {}
    for panel in axes:
        handles, labels = panel.get_legend_handles_labels()
        for handle, text in zip(handles, labels, strict=True):
            entries.setdefault(text, handle)
    if not entries:
        return
    widths = sorted(8 + max(map(len, text.splitlines())) for text in entries)[::-1]
    most = max(1, sum(total <= 98 for total in itertools.accumulate(widths)))
    columns = math.ceil(len(entries) / math.ceil(len(entries) / most))
    figure.legend(entries.values(), entries, loc="outside upper center", ncols=columns)
    figure.set_figheight(figure.get_figheight() + 0.2 * (math.ceil(len(entries) / columns) - 1))


def legend_text(text: object) -> str:
    """Matplotlib leaves out of a legend whatever starts with an underscore."""
    return " " + plain(text, 60, 2)
