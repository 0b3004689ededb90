"""A figure's legend: its entries in columns, and their drawing on the page."""

import math
from dataclasses import dataclass

from matplotlib.artist import Artist
from matplotlib.collections import Collection
from matplotlib.container import BarContainer
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from simtest.report.kit.lettering import Stamp, stamp
from simtest.report.kit.style import DPI, POINT, SMALL, WIDTH

_EM = SMALL * POINT
KEY_WIDTH, _KEY_HEIGHT = 2 * _EM, 0.7 * _EM
# Matplotlib's own spacing, so that its legend fits wherever this one does.
TEXT_INDENT, _COLUMN_GAP, _ROW_GAP = KEY_WIDTH + 0.8 * _EM, 2 * _EM, 0.3 * _EM


@dataclass(frozen=True)
class LegendGrid:
    """Entries that run down each column. Sizes are in pixels."""

    entries: dict[str, Artist]
    columns: int

    def _stamps(self) -> list[list[Stamp]]:
        stamps = [stamp(text, SMALL, "left") for text in self.entries]
        rows = math.ceil(len(stamps) / self.columns)
        return [stamps[first : first + rows] for first in range(0, len(stamps), rows)]

    def _widths(self) -> list[float]:
        return [TEXT_INDENT + max(one.shape[1] for one in column) for column in self._stamps()]

    @property
    def width(self) -> float:
        return sum(self._widths()) + _COLUMN_GAP * (self.columns - 1)

    @property
    def height(self) -> float:
        return max(sum(one.shape[0] + _ROW_GAP for one in column) for column in self._stamps())

    def places(self, left: float, top: float) -> list[tuple[float, float]]:
        """The left edge and the middle height of each entry."""
        found = []
        for column, width in zip(self._stamps(), self._widths(), strict=True):
            height = top
            for one in column:
                found.append((left, height - one.shape[0] / 2))
                height -= one.shape[0] + _ROW_GAP
            left += width + _COLUMN_GAP
        return found


def in_fewest_rows(entries: dict[str, Artist]) -> LegendGrid:
    """As many columns as the figure's width holds."""
    for rows in range(1, len(entries)):
        grid = LegendGrid(entries, math.ceil(len(entries) / rows))
        if grid.width <= WIDTH * DPI - 2 * _EM:
            return grid
    return LegendGrid(entries, 1)


def key(handle: Artist | BarContainer, left: float, middle: float) -> Artist:
    """A sample of a line, a band or a bar, placed in pixels."""
    if isinstance(handle, Line2D):
        return Line2D(
            [left, left + KEY_WIDTH / 2, left + KEY_WIDTH],
            [middle] * 3,
            color=handle.get_color(),
            linewidth=handle.get_linewidth(),
            linestyle=handle.get_linestyle(),
            marker=handle.get_marker(),
            markersize=min(handle.get_markersize(), 11),
            markeredgewidth=handle.get_markeredgewidth(),
            markeredgecolor=handle.get_markeredgecolor(),
            markerfacecolor=handle.get_markerfacecolor(),
            markevery=[1],
        )
    if isinstance(handle, BarContainer):
        colour = handle[0].get_facecolor()
    else:
        assert isinstance(handle, Collection)
        colour = handle.get_facecolor()[0]
    corner = left, middle - _KEY_HEIGHT / 2
    return Rectangle(corner, KEY_WIDTH, _KEY_HEIGHT, facecolor=colour, linewidth=0)
