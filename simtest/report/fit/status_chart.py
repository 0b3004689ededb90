"""The figure of a fitted stock's status."""

from collections.abc import Iterator

from simtest.data.status import B_STATUS, DYNAMIC_UNFISHED, F_STATUS
from simtest.report.fit.charts import TALLEST_INTERVAL
from simtest.report.fit.findings import main_estimates
from simtest.report.kit import marks
from simtest.report.kit.canvas import ReportFigure, add_legend, panels
from simtest.report.kit.content import Chart
from simtest.report.kit.marks import BLUE, GREY
from simtest.report.kit.names import title_of
from simtest.report.kit.selection import split, units_of
from simtest.report.kit.style import plain
from simtest.report.kit.wording import measured
from simtest.study.store.results import Results


def status_charts(results: Results) -> Iterator[Chart]:
    """A panel for each measure of status that the model has."""
    if "status" not in results.tables:
        return
    series, fitted = split(results.tables["status"], ["quantity"]), main_estimates(results)
    estimates = results.tables["estimates"]
    if len(spawners := estimates[estimates["quantity"] == "spawning_biomass"]):
        fitted = spawners

    def draw() -> ReportFigure:
        figure, grid = panels([""] * len(series), "Year", columns=min(len(series), 2), height=2.2)
        for axes, rows in zip(grid, series, strict=True):
            year, name, values = rows["year"], rows["quantity"].iloc[0], rows["estimate"]
            label = title_of(name)
            if name == DYNAMIC_UNFISHED:
                marks.line(axes, year, values, "With no catch", color=GREY, linestyle="-.")
                rows, label = fitted, measured(fitted["quantity"].iloc[0], units_of(results))
            elif name in (B_STATUS, F_STATUS):
                marks.reference(axes, 1)
            marks.line(axes, year, rows["estimate"], "Estimate", color=BLUE)
            marks.band(axes, year, rows["hessian_lower"], rows["hessian_upper"], "95% interval")
            level = 1.0 if name in (B_STATUS, F_STATUS) else 0.0  # the scale must reach the line
            tallest = max(TALLEST_INTERVAL * values.max(), level)
            ends = [values, rows["estimate"], rows["hessian_upper"], [level]]
            marks.scale_to(axes, ends, high=tallest)
            axes.set_ylabel(plain(label, 22))
        add_legend(figure, grid)
        return figure

    caption = (
        "The stock against its reference points, and beside what it would have been from the same "
        "start with no catch. The intervals count the error of the reference point too."
    )
    yield Chart("status", "Stock status", caption, draw)
