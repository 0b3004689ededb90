"""A figure of panels, with one legend."""

import io
import math
from collections.abc import Sequence
from typing import Literal

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from simtest.report.kit.legend import LegendGrid, in_fewest_rows
from simtest.report.kit.light_axes import LightAxes
from simtest.report.kit.style import DPI, LARGE, WIDTH, house_style, plain, plain_names
from simtest.report.kit.ticks import number_axis, whole_axis

MOST_PANELS = 12
_ONE_LINE = 0.2  # inches


class ReportFigure(Figure):
    """A figure outside pyplot, which a notebook can display.

    A page takes it as it is, through `printing`. A user gets it after `hand_over`.
    """

    legend_grid: LegendGrid | None = None

    def hand_over(self) -> None:
        """Leave the layout and the legend to matplotlib, which follows what a user changes."""
        self.set_layout_engine("constrained")
        for axes in self.axes:  # this makes the first ticks, whose style the others copy
            axes.tick_params(which="both", top=False, right=False)
        if grid := self.legend_grid:
            handles, texts = list(grid.entries.values()), list(grid.entries)
            self.legend(handles, texts, loc="outside upper center", ncols=grid.columns)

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


def panels(
    titles: Sequence[str],
    x_label: str = "",
    y_label: str = "",
    *,
    columns: int | None = None,
    height: float | None = None,
    share_y: bool | Literal["row"] = False,
) -> tuple[ReportFigure, list[Axes]]:
    """A figure with a panel for each title, row by row. `height` is that of a row, in inches."""
    count = len(titles)
    columns = columns or (1 if count == 1 else 2 if count in (2, 4) else 3)
    rows = math.ceil(count / columns)
    height = height or (3.3 if count == 1 else 2.5 if rows == 1 else 2.0)
    texts = plain_names(titles, 84 // columns, 8)
    # Titles of several lines get room of their own, and take none from their panels.
    more_lines = sum(
        max(text.count("\n") for text in texts[first : first + columns])
        for first in range(0, count, columns)
    )
    figure = ReportFigure((WIDTH, rows * height + 0.7 + 0.14 * more_lines), DPI)
    FigureCanvasAgg(figure)
    cells, grid = figure.add_gridspec(rows, columns), list[Axes]()
    for at, text in enumerate(texts):
        leader = at - at % columns if share_y == "row" else 0 if share_y else at
        shared = grid[leader] if leader < at else None
        axes = figure.add_subplot(cells[at], axes_class=LightAxes, sharey=shared)
        grid.append(axes)
        if share_y and at % columns:
            axes.yaxis.set_tick_params(labelleft=False)
        # A fixed height spares matplotlib from measuring the axes to place each title.
        axes.set_title(text, y=1.0, size=LARGE if columns < 2 else 8.5)
        if x_label == "Year":
            whole_axis(axes.xaxis, {1: 8, 2: 6}.get(columns, 4))
        else:
            number_axis(axes.xaxis, max(4, 8 // columns))
        number_axis(axes.yaxis, 6)
        if at >= count - columns:
            axes.set_xlabel(plain(x_label, 76 // columns))
    if rows == 1:
        grid[0].set_ylabel(plain(y_label, int(13 * height)))
    elif y_label:
        figure.supylabel(plain(y_label, 55))
    return figure, grid


def add_legend(figure: ReportFigure, axes: Sequence[Axes]) -> None:
    """One legend above the panels, with each label once. Pass labels through `legend_text`."""
    entries: dict[str, Artist] = {}
    for panel in axes:
        handles, labels = panel.get_legend_handles_labels()
        for handle, text in zip(handles, labels, strict=True):
            entries.setdefault(text, handle)
    if entries:
        figure.legend_grid = in_fewest_rows(entries)
        figure.set_figheight(figure.get_figheight() + figure.legend_grid.height / DPI - _ONE_LINE)
