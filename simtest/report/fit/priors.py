"""What a production model's fit assumed, beside what it found."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from simtest.report.kit import marks
from simtest.report.kit.canvas import MOST_PANELS, ReportFigure, add_legend, panels
from simtest.report.kit.content import Chart
from simtest.report.kit.marks import BLACK, BLUE, GREY
from simtest.report.kit.selection import split
from simtest.report.kit.ticks import log_scale
from simtest.report.kit.wording import left_out
from simtest.study.store.results import Results


def prior_charts(results: Results) -> Iterator[Chart]:
    """Each prior with its estimate, and the process errors."""
    if "prior_curves" in results.tables:
        curves = split(results.tables["prior_curves"], ["parameter"])
        caption = (
            "Densities of each parameter's logarithm. The estimate's is the normal curve of its "
            "standard error. Where the two curves are alike, the data have said little."
        ) + left_out(MOST_PANELS, len(curves), "priors", "prior_curves")
        draw = partial(_draw_priors, curves[:MOST_PANELS])
        yield Chart("priors", "Priors and estimates", caption, draw)
    if "process_errors" in results.tables:
        caption = (
            "The log of the next year's biomass over what the curve and the catch would leave. A "
            "long run of one sign is a change in productivity, or in an index's catchability."
        )
        draw = partial(_draw_process_errors, results.tables["process_errors"])
        yield Chart("process_errors", "Process errors", caption, draw)


def _draw_priors(curves: list[pd.DataFrame]) -> ReportFigure:
    titles = [rows["parameter"].iloc[0] for rows in curves]
    figure, grid = panels(titles, "", "Density", height=1.8)
    for axes, rows in zip(grid, curves, strict=True):
        log_scale(axes, "x", rows["value"].max() / rows["value"].min())
        axes.fill_between(rows["value"], rows["prior"], color=GREY, alpha=0.2, linewidth=0)
        marks.line(axes, rows["value"], rows["prior"], "Prior", color=GREY, linestyle="--")
        marks.line(axes, rows["value"], rows["estimate"], "Estimate", color=BLUE)
        axes.set(ylim=(0, None), yticks=[])
    add_legend(figure, grid)
    return figure


def _draw_process_errors(rows: pd.DataFrame) -> ReportFigure:
    figure, (axes,) = panels([""], "Year", "Process error", height=2.0)
    axes.axhline(0, color=BLACK, linewidth=0.8)
    marks.sticks(axes, rows["year"], 0, marks.floats(rows["process_error"]), BLUE)
    marks.points(axes, rows["year"], rows["process_error"], color=BLUE, markersize=3.2)
    return figure
