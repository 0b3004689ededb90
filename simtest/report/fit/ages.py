"""The figures of a fit to ages: its selectivities, and how it meets the age samples."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from simtest.report.kit import marks
from simtest.report.kit.canvas import MOST_PANELS, ReportFigure, add_legend, panels
from simtest.report.kit.content import Chart
from simtest.report.kit.marks import BLACK, BLUE, GREY, MOST_LINES, RED
from simtest.report.kit.selection import split
from simtest.report.kit.style import legend_text
from simtest.report.kit.ticks import whole_axis
from simtest.report.kit.wording import left_out
from simtest.study.store.results import Results

_DrawSource = Callable[[Axes, pd.DataFrame], None]
_BUBBLE, _LARGEST_BUBBLE = 14.0, 6.0  # the area of a residual of 1; the largest that is to scale
_MOST_SOURCES = 6  # whose residuals are drawn, each across the whole page


def age_charts(results: Results) -> Iterator[Chart]:
    """None, for a model with no ages in numbers."""
    tables = results.tables
    if "selectivity" not in tables:
        return
    caption = (
        "A line for each block of years. A given selectivity that changes yearly has its last."
    )
    chart = partial(_by_source, results)
    yield chart("selectivity", "Selectivity", caption, ("Age", "Selectivity"), _selectivity_panel)
    if "composition_fits" not in tables:
        return
    caption = "Each age's share of a sample, as the mean over the years."
    yield chart("composition_fits", "Fit to the ages", caption, ("Age", "Share"), _shares_panel)
    caption = (
        "Bars are 95% intervals from each sample's weighted size. If many miss the line, the "
        "samples have too much weight."
    )
    yield chart("mean_ages", "Mean age", caption, ("Year", "Mean age"), _mean_age_panel)
    yield _residual_chart(tables["composition_fits"])


def _by_source(
    results: Results,
    name: str,
    title: str,
    caption: str,
    labels: tuple[str, str],
    panel: _DrawSource,
) -> Chart:
    every = split(results.tables[name], ["source"])
    shown = every[:MOST_PANELS]

    def draw() -> ReportFigure:
        figure, grid = panels([rows["source"].iloc[0] for rows in shown], *labels)
        for axes, rows in zip(grid, shown, strict=True):
            panel(axes, rows)
            if labels[0] == "Age":
                whole_axis(axes.xaxis, 8)
        if name != "selectivity":  # whose blocks differ from panel to panel
            add_legend(figure, grid)
        return figure

    return Chart(name, title, caption + left_out(len(shown), len(every), "sources", name), draw)


def _selectivity_panel(axes: Axes, rows: pd.DataFrame) -> None:
    table = rows.pivot_table(index="year", columns="age", values="selectivity")
    blocks = table[table.diff().ne(0).any(axis=1)]
    if len(blocks) > MOST_LINES:
        blocks = table.tail(1)
    for at, (year, values) in enumerate(blocks.iterrows()):
        marks.line(axes, table.columns, values, f"From {year}", marker=".", **marks.line_style(at))
    marks.scale_to(axes, [blocks])
    if len(blocks) > 1:
        axes.legend(fontsize=7, frameon=False)


def _shares_panel(axes: Axes, rows: pd.DataFrame) -> None:
    shares = rows.groupby("age")[["observed", "expected"]].sum() / rows["year"].nunique()
    axes.bar(shares.index, shares["observed"], color="#a8a8a8", label=legend_text("Observed"))
    marks.line(axes, shares.index, shares["expected"], "Fitted", color=BLUE, marker="o", ms=3)


def _mean_age_panel(axes: Axes, rows: pd.DataFrame) -> None:
    year, observed, margin = rows["year"], rows["observed"], 1.96 * rows["se"]
    marks.sticks(axes, year, observed - margin, observed + margin, "#a8a8a8")
    marks.points(axes, year, observed, "Observed", color=BLACK, markersize=3.2)
    marks.line(axes, year, rows["expected"], "Fitted", color=BLUE, marker=".", linewidth=1.2)


def _residual_chart(table: pd.DataFrame) -> Chart:
    every = split(table, ["source"])
    shown = every[:_MOST_SOURCES]

    def draw() -> ReportFigure:
        titles = [rows["source"].iloc[0] for rows in shown]
        figure, grid = panels(titles, "Year", "Age", columns=1, height=2.3)
        for axes, rows in zip(grid, shown, strict=True):
            _bubbles(axes, rows)
            axes.set_xlim(table["year"].min() - 1, table["year"].max() + 1)
        for text, face, edge in (("Too many", RED, RED), ("Too few", "none", BLUE)):
            look = {"markersize": (2 * _BUBBLE) ** 0.5, "markerfacecolor": face, "color": edge}
            marks.points(grid[0], [], [], f"{text} observed, by 2 standard errors", **look)
        add_legend(figure, grid)
        return figure

    caption = (
        "Pearson residuals, by area. A row of one kind is a wrong selectivity; a diagonal is a "
        "year class on which the sources disagree."
    ) + left_out(len(shown), len(every), "sources", "composition_fits")
    return Chart("composition_residuals", "Residuals of the ages", caption, draw)


def _bubbles(axes: Axes, rows: pd.DataFrame) -> None:
    for sign, face, edge in ((1, RED, RED), (-1, "none", BLUE)):
        own = rows[sign * rows["residual"] > 0]
        areas = _BUBBLE * np.minimum(own["residual"].abs(), _LARGEST_BUBBLE)
        axes.scatter(own["year"], own["age"], areas, facecolors=face, edgecolors=edge, lw=0.7)
    axes.set_ylim(rows["age"].min() - 0.7, rows["age"].max() + 0.7)
    whole_axis(axes.yaxis, 8)


def age_weights_chart(_: Results, table: pd.DataFrame) -> Chart:
    """The figure of the diagnostic."""
    rows = table.head(marks.MOST_ROWS)

    def draw() -> ReportFigure:
        figure, (axes,), at = marks.row_panels(rows["source"].tolist(), ["Factor on the weight"])
        axes.hlines(at, rows["factor_lower"], rows["factor_upper"], color=GREY, linewidth=1.2)
        marks.points(axes, rows["factor"], at, color=BLUE)
        marks.reference(axes, 1.0, upright=True)
        axes.set_xlim(left=0)
        return figure

    caption = (
        "The factor that would make the mean ages scatter as their sample sizes say, with its 95% "
        "interval. A source whose bar lies wholly left of the line has too much weight."
    ) + left_out(len(rows), len(table), "sources", "age_weights")
    return Chart("age_weights", "Francis's factors", caption, draw)
