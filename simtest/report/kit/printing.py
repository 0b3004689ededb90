"""A figure as a PNG file for the page, at a fraction of matplotlib's cost.

Matplotlib spends most of its time on what surrounds the data: it makes five artists for each tick,
and lays out every text several times. Here it draws only the marks within the panels. The frames,
grids, ticks and texts are read from the axes, measured once and drawn directly.
"""

import struct
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import IdentityTransform

from simtest.report.kit import legend
from simtest.report.kit.canvas import ReportFigure
from simtest.report.kit.lettering import Alignment, Stamp, fitted, stamp
from simtest.report.kit.style import DPI, GRID, LARGE, POINT, SMALL
from simtest.report.kit.ticks import in_view

# In pixels.
_MARGIN, _GAP, _TICK, _PAD = 4, 12, 3.5 * POINT, 2 * POINT
_MIDDLE = 0.57  # of a line of type, whose box leaves room under the letters
_Segment = tuple[float, float, float, float]


class Picture(NamedTuple):
    png: bytes
    width: int
    height: int


class _Tick(NamedTuple):
    value: float
    label: Stamp


@dataclass
class _Panel:
    """What stands around one panel."""

    axes: Axes
    rows: range
    columns: range
    title: Text
    x_ticks: list[_Tick]
    y_ticks: list[_Tick]

    @property
    def left_of_ticks(self) -> float:
        return _TICK + _PAD + max((tick.label.shape[1] for tick in self.y_ticks), default=0)

    @property
    def under_ticks(self) -> float:
        return _TICK + _PAD + max((tick.label.shape[0] for tick in self.x_ticks), default=0)

    def x_places(self) -> list[float]:
        points = np.array([(tick.value, 0) for tick in self.x_ticks]).reshape(-1, 2)
        return list(self.axes.get_xaxis_transform().transform(points)[:, 0])

    def y_places(self) -> list[float]:
        points = np.array([(0, tick.value) for tick in self.y_ticks]).reshape(-1, 2)
        return list(self.axes.get_yaxis_transform().transform(points)[:, 1])

    def title_stamp(self, room: float = np.inf) -> Stamp:
        return fitted(self.title.get_text(), float(self.title.get_fontsize()), room, "left")

    def margins(self) -> tuple[float, float, float, float]:
        """The room that it needs to its left, below, to its right and above."""
        box, axes = self.axes.bbox, self.axes
        left = self.left_of_ticks + stamp(axes.get_ylabel(), LARGE, "center", 90).shape[1]
        right = 0.0
        for tick, place in zip(self.x_ticks, self.x_places(), strict=True):
            half = tick.label.shape[1] / 2
            left, right = max(left, box.x0 - place + half), max(right, place + half - box.x1)
        below = self.under_ticks + stamp(axes.get_xlabel(), LARGE).shape[0]
        return left, below, right, max(self.title_stamp().shape[0] + _PAD, SMALL * POINT / 2)


class _Sheet:
    """Pixels, counted from the bottom left."""

    def __init__(self, width: int, height: int) -> None:
        self.width, self.height = width, height
        self.renderer = RendererAgg(width, height, DPI)  # type: ignore[no-untyped-call]
        self.pixels = np.asarray(self.renderer.buffer_rgba())  # type: ignore[no-untyped-call]
        self.pixels.fill(255)
        self._pen = self.renderer.new_gc()
        self._pen.set_linewidth(0.8)

    def lines(self, segments: Sequence[_Segment], colour: str) -> None:
        if segments:
            self._pen.set_foreground(colour)
            path = Path(np.reshape(segments, (-1, 2)), [Path.MOVETO, Path.LINETO] * len(segments))
            self.renderer.draw_path(self._pen, path, IdentityTransform())  # type: ignore[no-untyped-call]

    def put(self, text: Stamp, x: float, y: float, across: float, up: float) -> None:
        """With the point that is so far across and up the text at (x, y)."""
        height, width = text.shape[:2]
        if width:
            left = min(max(round(x - across * width), 0), self.width - width)
            bottom = min(max(round(y - up * height), 0), self.height - height)
            self.renderer.draw_image(self._pen, left, bottom, text)


def printed(figure: ReportFigure) -> Picture:
    """Call it in the house style."""
    sheet = _Sheet(*figure.canvas.get_width_height())
    left, top = _MARGIN, float(sheet.height - _MARGIN)
    if grid := figure.legend_grid:
        _draw_legend(sheet, grid, top)
        top -= grid.height + _PAD
    side = fitted(figure.get_supylabel(), LARGE, top, "center", 90)
    sheet.put(side, left, top / 2, 0, 0.5)
    left += side.shape[1] + (_MARGIN if side.size else 0)
    panels = [_panel(axes) for axes in figure.axes]
    # The ticks along the bottom depend on a panel's width, and the width a little on them.
    for _ in range(2):
        _arrange(panels, sheet, left, top)
        for panel in panels:
            panel.x_ticks = _ticks(panel.axes.xaxis, "center")
    _arrange(panels, sheet, left, top)
    for panel in panels:
        _draw_panel(sheet, panel)
    for panel in panels:
        _draw_texts(sheet, panel, _room_for_title(panel, panels, sheet))
    return Picture(_png(sheet), sheet.width, sheet.height)


def _panel(axes: Axes) -> _Panel:
    cells = axes.get_subplotspec()
    assert cells is not None
    texts = [one for one in axes.get_children() if isinstance(one, Text) and one not in axes.texts]
    title = max(texts, key=lambda text: len(text.get_text()))
    return _Panel(axes, cells.rowspan, cells.colspan, title, [], _ticks(axes.yaxis, "right"))


def _ticks(axis: Axis, align: Alignment) -> list[_Tick]:
    values = [float(value) for value in axis.get_majorticklocs()]
    labels, shown = axis.get_major_formatter().format_ticks(values), in_view(axis, values)
    if not axis.get_tick_params().get("labelleft", True):
        labels = [""] * len(values)
    pairs = zip(values, labels, strict=True)
    return [_Tick(value, stamp(text, SMALL, align)) for value, text in pairs if value in shown]


def _arrange(panels: Sequence[_Panel], sheet: _Sheet, left: float, top: float) -> None:
    """Give every cell of the grid the same size, and the margins that its panels need."""
    across = np.zeros((max(panel.columns.stop for panel in panels), 2))
    down = np.zeros((max(panel.rows.stop for panel in panels), 2))
    for panel in panels:
        before, below, after, above = panel.margins()
        for margins, cells, needs in (
            (across, panel.columns, (before, after)),
            (down, panel.rows, (above, below)),
        ):
            margins[cells[0], 0] = max(margins[cells[0], 0], needs[0])
            margins[cells[-1], 1] = max(margins[cells[-1], 1], needs[1])
    lefts, width = _cells(across, sheet.width - 2 * _MARGIN - left, _GAP)
    tops, height = _cells(down, top - _MARGIN, _GAP / 2)
    for panel in panels:
        x0, x1 = left + lefts[panel.columns[0]], left + lefts[panel.columns[-1]] + width
        y1, y0 = top - tops[panel.rows[0]], top - tops[panel.rows[-1]] - height
        panel.axes.set_position(
            (x0 / sheet.width, y0 / sheet.height, (x1 - x0) / sheet.width, (y1 - y0) / sheet.height)
        )


def _cells(margins: np.ndarray, length: float, gap: float) -> tuple[np.ndarray, float]:
    """Where each cell starts, and their one size, from the margins before and after each."""
    count = len(margins)
    size = max((length - margins.sum() - gap * (count - 1)) / count, 1.0)
    ends = np.cumsum(margins.sum(axis=1) + size + gap)
    return ends - gap - margins[:, 1] - size, size


def _draw_panel(sheet: _Sheet, panel: _Panel) -> None:
    axes, (x0, y0, x1, y1) = panel.axes, panel.axes.bbox.extents
    xs, ys, y_style = panel.x_places(), panel.y_places(), axes.yaxis.get_tick_params()
    if axes.get_facecolor() != (1, 1, 1, 1):
        axes.patch.draw(sheet.renderer)
    if y_style["gridOn"]:
        sheet.lines([(x, y0, x, y1) for x in xs] + [(x0, y, x1, y) for y in ys], GRID)
    own = {*axes.lines, *axes.collections, *axes.patches, *axes.texts, axes.get_legend()}
    marks = sorted((one for one in axes.get_children() if one in own), key=Artist.get_zorder)
    frame = [(x0 - 1, y0, x1, y0), (x0, y0, x0, y1), *((x, y0, x, y0 - _TICK) for x in xs)]
    if y_style.get("length") != 0:
        frame += [(x0, y, x0 - _TICK, y) for y in ys]
    level = axes.spines["left"].get_zorder()
    for mark in marks:
        if mark.get_zorder() <= level:
            mark.draw(sheet.renderer)
    sheet.lines(frame, "black")
    for mark in marks:
        if mark.get_zorder() > level:
            mark.draw(sheet.renderer)


def _room_for_title(panel: _Panel, panels: Sequence[_Panel], sheet: _Sheet) -> float:
    """A title may reach as far as the next panel of its row."""
    start = panel.axes.bbox.x0
    others = (other.axes.bbox.x0 - _PAD for other in panels if other.rows == panel.rows)
    return float(min((x for x in others if x > start), default=sheet.width) - start)


def _draw_texts(sheet: _Sheet, panel: _Panel, title_room: float) -> None:
    axes, (x0, y0, x1, y1) = panel.axes, panel.axes.bbox.extents
    for tick, x in zip(panel.x_ticks, panel.x_places(), strict=True):
        sheet.put(tick.label, x, y0 - _TICK - _PAD, 0.5, 1)
    for tick, y in zip(panel.y_ticks, panel.y_places(), strict=True):
        sheet.put(tick.label, x0 - _TICK - _PAD, y, 1, _MIDDLE)
    x_label = fitted(axes.get_xlabel(), LARGE, x1 - x0 + _GAP, "center")
    sheet.put(x_label, (x0 + x1) / 2, y0 - panel.under_ticks, 0.5, 1)
    y_label = fitted(axes.get_ylabel(), LARGE, y1 - y0 + 3 * _GAP, "center", 90)
    sheet.put(y_label, x0 - panel.left_of_ticks, (y0 + y1) / 2, 1, 0.5)
    sheet.put(panel.title_stamp(title_room), x0, y1 + _PAD, 0, 0)


def _draw_legend(sheet: _Sheet, grid: legend.LegendGrid, top: float) -> None:
    places = grid.places(max((sheet.width - grid.width) / 2, _MARGIN), top)
    for (text, handle), (left, middle) in zip(grid.entries.items(), places, strict=True):
        legend.key(handle, left, middle).draw(sheet.renderer)
        start = left + legend.TEXT_INDENT
        sheet.put(fitted(text, SMALL, sheet.width - start, "left"), start, middle, 0, _MIDDLE)


def _png(sheet: _Sheet) -> bytes:
    """Pillow tries each of PNG's filters on every row: five times the work, for no smaller file."""
    rows = np.zeros((sheet.height, 1 + 4 * sheet.width), np.uint8)  # a row starts with its filter
    rows[:, 1:] = sheet.pixels.reshape(sheet.height, -1)
    per_metre = round(DPI / 0.0254)
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", sheet.width, sheet.height, 8, 6, 0, 0, 0),  # 8-bit RGBA
        b"pHYs" + struct.pack(">IIB", per_metre, per_metre, 1),
        b"IDAT" + zlib.compress(rows.data, 1),
        b"IEND",
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        for chunk in chunks
    )
