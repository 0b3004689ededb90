"""An assessment's figures: its estimates, and how they fit the data."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import cast

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.gridspec import GridSpec

from simtest.report.fit.ages import age_charts
from simtest.report.fit.priors import prior_charts
from simtest.report.fit.tables import quantity_title
from simtest.report.kit import marks
from simtest.report.kit.canvas import MOST_PANELS, ReportFigure, add_legend, panels
from simtest.report.kit.content import Chart
from simtest.report.kit.marks import BLACK, BLUE, GREY, RED
from simtest.report.kit.selection import split, units_of
from simtest.report.kit.style import plain
from simtest.report.kit.ticks import whole_axis
from simtest.report.kit.wording import left_out, measured
from simtest.study.store.results import Results

# An interval that the data barely bound would flatten the estimates.
TALLEST_INTERVAL = 3.0
UNCORRECTED = " Where the bootstrap's bias exceeds the estimate, no corrected value is drawn."


def fit_charts(results: Results) -> Iterator[Chart]:
    """The figures that need no diagnostics. A failed fit has none."""
    tables = results.tables
    if "residuals" not in tables:
        return
    caption = "The shading is the 95% interval from the curvature of the objective (the Hessian)."
    if "corrected" in tables["estimates"]:
        caption += (
            " The bootstrap's interval is dotted. Bars on the corrected estimates are two Monte "
            "Carlo standard errors each way; the table gives those of the interval's ends. "
            "Fishing mortality is never corrected."
        )
        caption += UNCORRECTED if (tables["estimates"]["corrected"] < 0).any() else ""
    caption += " The widest intervals may run off the scale."
    yield Chart("estimates", "Estimates", caption, partial(_draw_estimates, results))
    yield index_chart(
        "index_fits",
        "Fit to each index",
        "Bars are 95% intervals from each observation's CV or, where it has none, from the "
        "scatter about the fit. The fitted values are joined only to guide the eye.",
        tables["residuals"],
        "Index, in its own units",
        _fit_panel,
    )
    yield index_chart(
        "residuals",
        "Residuals",
        "ln(observed / fitted), divided by its standard error. About 95% should lie between the "
        "dashed lines, with no runs of one sign.",
        tables["residuals"],
        "Standardised residual",
        _residual_panel,
        share_y=True,
    )
    yield from age_charts(results)
    yield from prior_charts(results)
    if "growth_curve" in tables:
        caption = (
            "Left: the arithmetic mean of the biomass, which lies above the geometric mean of the "
            "estimates. Right: a year's growth without fishing. The shading is the 95% band."
        )
        yield Chart("growth_curve", "The growth curve", caption, partial(_draw_curves, results))
        if tables["shape_profile"]["rss"].notna().any():
            caption = "The best fit at each shape of Richards' curve; the logistic has m = 2."
            draw = partial(_draw_shapes, tables["shape_profile"])
            yield Chart("shape_profile", "How well the data fix the curve's shape", caption, draw)


def index_chart(
    name: str,
    title: str,
    caption: str,
    table: pd.DataFrame,
    y_label: str,
    draw_panel: Callable[[Axes, pd.DataFrame], None],
    *,
    share_y: bool = False,
) -> Chart:
    """A panel for each index; of many, for those with the most observations."""
    indices = split(table, ["index"])
    shown = indices
    if len(indices) > MOST_PANELS:
        shown = sorted(indices, key=len, reverse=True)[:MOST_PANELS]

    def draw() -> ReportFigure:
        titles = [rows["index"].iloc[0] for rows in shown]
        figure, grid = panels(titles, "Year", y_label, share_y=share_y)
        for axes, rows in zip(grid, shown, strict=True):
            draw_panel(axes, rows)
            axes.set_xlim(table["year"].min() - 1, table["year"].max() + 1)
        add_legend(figure, grid)
        return figure

    source = "hindcast" if name == "hindcast" else "residuals"
    note = left_out(len(shown), len(indices), "indices", source, "longest")
    return Chart(name, title, caption + note, draw)


def _moment(rows: pd.DataFrame) -> pd.Series:
    """Observations of one year are set apart by their time in it."""
    return (
        rows["year"] + rows["time"].fillna(0) if rows["year"].duplicated().any() else rows["year"]
    )


def _fit_panel(axes: Axes, rows: pd.DataFrame) -> None:
    when, observed, factor = _moment(rows), rows["observed"], np.exp(1.96 * rows["sigma"])
    marks.sticks(axes, when, observed / factor, observed * factor, "#a8a8a8")
    marks.points(axes, when, observed, "Observed", color=BLACK, markersize=3.2)
    marks.line(axes, when, rows["predicted"], "Fitted", color=BLUE, marker=".", linewidth=1.2)
    tallest = 1.5 * max(observed.max(), rows["predicted"].max())
    marks.scale_to(axes, [observed * factor, observed, rows["predicted"]], high=tallest)


def _residual_panel(axes: Axes, rows: pd.DataFrame) -> None:
    axes.axhline(0, color=BLACK, linewidth=0.8)
    marks.sticks(axes, _moment(rows), 0, marks.floats(rows["standardised"]), BLUE)
    marks.points(axes, _moment(rows), rows["standardised"], color=BLUE, markersize=3.2)
    for limit in (-1.96, 1.96):
        marks.reference(axes, limit)


def _draw_estimates(results: Results) -> ReportFigure:
    quantities, units = split(results.tables["estimates"], ["quantity"]), units_of(results)
    count = len(quantities) + 1  # with the catch
    has_gap = count % 2 == 1
    titles = [""] * (count + 1 if has_gap else count)
    figure, grid = panels(titles, "Year", columns=min(count - 1, 2), height=2.2)
    if has_gap:  # the first quantity takes the whole of the first row
        grid.pop(1).remove()
        grid[0].set_subplotspec(cast(GridSpec, grid[0].get_gridspec())[0, :])
    for axes, rows in zip(grid, quantities, strict=False):
        year, quantity = rows["year"], rows["quantity"].iloc[0]
        marks.line(axes, year, rows["estimate"], "Estimate", color=BLUE)
        marks.band(axes, year, rows["hessian_lower"], rows["hessian_upper"], "95% interval")
        values = [rows["estimate"], rows["hessian_upper"]]
        if "corrected" in rows:
            corrected = rows["corrected"].where(rows["corrected"] >= 0)
            if quantity != "fishing_mortality":
                marks.line(axes, year, corrected, "Bias-corrected", color=RED, linestyle="--")
                marks.error_bars(axes, year, corrected, rows["corrected_mcse"], RED)
            for end in ("lower", "upper"):
                text = "Bootstrap's interval"
                marks.line(axes, year, rows[end], text, color=GREY, linestyle=":", linewidth=1)
            values += [corrected, rows["upper"]]
        marks.scale_to(axes, values, high=TALLEST_INTERVAL * rows["estimate"].max())
        axes.set_ylabel(plain(quantity_title(results, quantity), 22))
    catches = results.tables["catches"]
    # The outline shows a catch that is small, but not 0.
    edges = np.append(catches["year"], catches["year"].iloc[-1] + 1) - 0.5
    heights = np.where(catches["catch"] > 0, catches["catch"], np.nan)
    grid[-1].stairs(heights, edges, fill=True, fc="#a8a8a8", ec=GREY, lw=0.8, zorder=3)
    marks.scale_to(grid[-1], [catches["catch"]])
    grid[-1].set_ylabel(plain(measured("catch", units), 22))
    add_legend(figure, grid)
    return figure


def _draw_curves(results: Results) -> ReportFigure:
    course, growth = results.tables["biomass_curve"], results.tables["growth_curve"]
    biomass = measured(results.tables["estimates"]["quantity"].iloc[0], units_of(results))
    figure, (left, right) = panels(["", ""], "", biomass)
    marks.line(left, course["year"], course["arithmetic_mean"], color=BLUE)
    marks.band(left, course["year"], course["lower"], course["upper"])
    tallest = TALLEST_INTERVAL * course["arithmetic_mean"].max()
    marks.scale_to(left, [course["upper"], course["arithmetic_mean"]], high=tallest)
    whole_axis(left.xaxis, 4)
    left.set_xlabel("Year")
    right.axhline(0, color=BLACK, linewidth=0.8)
    marks.line(right, growth["biomass"], growth["growth"], color=BLUE)
    marks.band(right, growth["biomass"], growth["lower"], growth["upper"])
    right.set(xlabel=plain(biomass, 36), ylabel=plain(measured("growth", units_of(results)), 30))
    return figure


def _draw_shapes(profile: pd.DataFrame) -> ReportFigure:
    figure, (axes,) = panels([""], "Shape, m", "Sum of squared log residuals", height=2.3)
    marks.line(axes, profile["shape"], profile["rss"], color=BLUE)
    marks.reference(axes, 2, upright=True)
    return figure


def fits_compared_chart(name: str, fits: Sequence[tuple[str, pd.DataFrame]], units: str) -> Chart:
    """Named fits' estimates of one quantity, in one panel."""
    shown, y_label = fits[: marks.MOST_LINES], measured(fits[0][1]["quantity"].iloc[0], units)

    def draw() -> ReportFigure:
        figure, (axes,) = panels([""], "Year", y_label)
        for at, (text, rows) in enumerate(shown):
            marks.line(axes, rows["year"], rows["estimate"], text, **marks.line_style(at))
            ends = rows["hessian_lower"], rows["hessian_upper"]
            marks.band(axes, rows["year"], *ends, color=marks.colour(at), alpha=0.13)
        every = pd.concat(rows for _, rows in shown)
        tallest = TALLEST_INTERVAL * every["estimate"].max()
        marks.scale_to(axes, [every["estimate"], every["hessian_upper"]], high=tallest)
        add_legend(figure, [axes])
        return figure

    caption = "Estimates without bias correction, each with the Hessian's 95% interval."
    caption += left_out(len(shown), len(fits), "fits", "each folder's estimates")
    return Chart(name, "Assessments compared", caption, draw)
