"""A figure for each diagnostic of an assessment."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from simtest.report.fit.ages import age_weights_chart
from simtest.report.fit.charts import UNCORRECTED, index_chart
from simtest.report.fit.findings import main_estimates
from simtest.report.kit import marks
from simtest.report.kit.canvas import MOST_PANELS, ReportFigure, add_legend, panels
from simtest.report.kit.content import Chart
from simtest.report.kit.marks import BLACK, BLUE, GREY, MOST_ROWS, RED
from simtest.report.kit.selection import records, split, units_of
from simtest.report.kit.ticks import whole_axis
from simtest.report.kit.wording import amount, left_out, measured, words
from simtest.study.store.results import Results

_RISE_AT_95, _HIGHEST_RISE = 1.92, 10.0
_LEVEL = 0.05


def diagnostic_chart(results: Results, name: str) -> Chart | None:
    """The figure of the diagnostic `name`; None if it had nothing to work on."""
    table = results.tables.get(name)
    return None if table is None or table.empty else _CHARTS[name](results, table)


def _lowest_p(table: pd.DataFrame, source: str) -> tuple[pd.DataFrame, str]:
    rows = table if len(table) <= MOST_ROWS else table.sort_values("p").head(MOST_ROWS)
    return rows, left_out(len(rows), len(table), "indices", source, "worst")


def _goodness_of_fit(_: Results, table: pd.DataFrame) -> Chart:
    rows, note = _lowest_p(table, "goodness_of_fit")

    def draw() -> ReportFigure:
        figure, (axes,), at = marks.row_panels(rows["index"].tolist(), ["CV (%)"])
        style = {"color": BLACK, "marker": "|", "markersize": 12, "markeredgewidth": 2}
        marks.points(axes, 100 * rows["median_cv"], at, "Assumed by the fit (median)", **style)
        implied, none = 100 * rows["implied_cv"], np.zeros(len(rows))
        marks.row_values(axes, at, implied, none, 1000, "Implied by the residuals", RED)
        axes.set_xlim(left=0)
        add_legend(figure, [axes])
        return figure

    caption = (
        f"An index whose dot lies well to the right of its bar is given too much weight.{note}"
    )
    return Chart("goodness_of_fit", "Assumed and implied CVs", caption, draw)


def _outliers(_: Results, table: pd.DataFrame) -> Chart:
    def draw() -> ReportFigure:
        figure, (axes,) = panels([""], "Year", "Standardised residual", height=2.4)
        usual, far = table[~table["outlier"]], table[table["outlier"]]
        marks.points(axes, usual["year"], usual["standardised"], "Residual", color=BLUE, ms=3)
        if len(far):
            marks.points(axes, far["year"], far["standardised"], "Outlier", color=RED, marker="D")
        for sign in (-1, 1):
            marks.reference(axes, sign * table["limit"].iloc[0], "Bonferroni limit")
        add_legend(figure, [axes])
        return figure

    caption = "Every index together. By chance alone, 1 fit in 20 has a residual beyond the limits."
    return Chart("outliers", "Residuals against the limit for outliers", caption, draw)


def _runs_test(results: Results, table: pd.DataFrame) -> Chart:
    rows, note = _lowest_p(table, "runs_test")

    def draw() -> ReportFigure:
        names = [f"{row['index']} (p = {amount(row['p'], 2)})" for row in records(rows)]
        figure, (axes,), at = marks.row_panels(names, ["Year"])
        residuals = results.tables["residuals"]
        height = residuals["index"].map(dict(zip(rows["index"], at, strict=True)))
        for sign, text, color, marker in ((1, "Above", RED, "^"), (-1, "Below", BLUE, "v")):
            own = (sign * residuals["residual"] > 0) & height.notna()
            x, y = residuals.loc[own, "year"], height[own] - 0.12 * sign
            marks.points(axes, x, y, f"{text} the fit", color=color, marker=marker)
        whole_axis(axes.xaxis, 6)
        add_legend(figure, [axes])
        return figure

    caption = f"The test fails where p, the chance of so few runs, is under {_LEVEL}.{note}"
    return Chart("runs_test", "The sign of each residual", caption, draw)


def _retrospective(results: Results, table: pd.DataFrame) -> Chart:
    quantity = table["quantity"].iloc[0]
    rows = table[table["quantity"] == quantity]
    rows = rows[rows["year"] >= rows["year"].max() - rows["peel"].max() - 7]
    is_lost = rows["corrected"] <= 0
    rows = rows.assign(corrected=rows["corrected"].mask(is_lost))

    def draw() -> ReportFigure:
        y_label = measured(quantity, units_of(results))
        figure, grid = panels(["As fitted", "Bias-corrected"], "Year", y_label, share_y=True)
        for axes, column in zip(grid, ("estimate", "corrected"), strict=True):
            for own in split(rows, ["peel"]):
                is_full = own["peel"].iloc[0] == 0
                style = {"color": BLACK, "zorder": 3} if is_full else {"color": RED, "lw": 0.9}
                text = "All the data" if is_full else "Without the later years"
                marks.line(
                    axes, own["year"], own[column], text, marker="o", markevery=[-1], **style
                )
        ends = rows.groupby("peel").tail(1)
        marks.error_bars(grid[1], ends["year"], ends["corrected"], ends["corrected_mcse"], RED)
        tallest = 4 * rows.loc[rows["peel"] == 0, "estimate"].max()
        marks.scale_to(grid[0], [rows["estimate"], rows["corrected"]], high=tallest)
        if rows["corrected"].isna().all():
            grid[1].text(0.5, 0.5, "No correction", transform=grid[1].transAxes, ha="center")
            grid[1].set_xlim(grid[0].get_xlim())
        for axes, column in zip(grid, ("estimate", "corrected"), strict=True):
            marks.mark_off_scale(axes, ends["year"], ends[column], RED)
        add_legend(figure, grid)
        return figure

    caption = (
        "The latest years. Each dot is what the assessment would have said in that year; dots "
        f"that keep to one side of the black line are a retrospective pattern. {marks.BARS}"
    )
    caption += UNCORRECTED if is_lost.any() else ""
    return Chart("retrospective", "Fits without the latest years", caption, draw)


def _hindcast_panel(axes: Axes, rows: pd.DataFrame) -> None:
    marks.points(axes, rows["year"], rows["observed"], "Observed", color=BLACK)
    marks.points(axes, rows["year"], rows["predicted"], "Predicted", color=RED, marker="D")
    style = {"color": GREY, "marker": "s", "markerfacecolor": "none"}
    marks.points(axes, rows["year"], rows["previous"], "The observation before", **style)
    marks.sticks(axes, rows["year"], rows["observed"], rows["predicted"], RED)
    marks.scale_to(axes, [rows[["observed", "predicted", "previous"]]])


def _hindcast(_: Results, table: pd.DataFrame) -> Chart:
    caption = (
        "Each prediction is from a fit to earlier observations alone. A MASE under 1 means that "
        "it is nearer, on average, than the observation before."
    )
    title, y_label = "Observations predicted a year ahead", "Index, in its own units"
    return index_chart("hindcast", title, caption, table, y_label, _hindcast_panel)


def _sensitivity(results: Results, table: pd.DataFrame) -> Chart:
    sizes = table["last_relative_change"].abs().groupby(table["component"], sort=False).max()
    names = sizes.sort_values(ascending=False, kind="stable").index[:MOST_ROWS].tolist()
    last = main_estimates(results).iloc[-1]

    def draw() -> ReportFigure:
        x_label = f"Change in {last['year']} {words(last['quantity'])} (%)"
        figure, (axes,), at = marks.row_panels(names, [x_label])
        axes.axvline(0, color=BLACK, linewidth=0.8)
        height = table["component"].map(dict(zip(names, at, strict=True)))
        for number, factor in enumerate(sorted(table["factor"].unique())):
            own = table["factor"] == factor
            change = 100 * table.loc[own, "last_relative_change"]
            text, y = (
                f"Weight \N{MULTIPLICATION SIGN} {factor:g}",
                height[own] + 0.14 * number - 0.2,
            )
            marks.points(axes, change, y, text, **marks.point_style(number))
        for limit in (-10, 10):
            marks.reference(axes, limit, upright=True)
        add_legend(figure, [axes])
        return figure

    caption = (
        "The fit again, with one weight changed at a time. The dashed lines are 10% each way. A "
        "fit that failed has no mark."
    ) + left_out(len(names), len(sizes), "weights", "sensitivity", "most telling")
    return Chart("sensitivity", "What each weight does to the latest biomass", caption, draw)


def _profiles(_: Results, table: pd.DataFrame) -> Chart:
    every = split(table, ["parameter"])

    def draw() -> ReportFigure:
        shown = every[:MOST_PANELS]
        titles = [rows["parameter"].iloc[0] for rows in shown]
        figure, grid = panels(titles, "Value", "Rise in the objective", share_y=True)
        for axes, rows in zip(grid, shown, strict=True):
            value = rows["value"]
            marks.line(axes, value, rows["profile"], "Profile: the others refitted", color=BLUE)
            marks.line(axes, value, rows["section"], "Section: the others fixed", color=RED, ls=":")
            marks.reference(axes, _RISE_AT_95, "95% limit")
        lowest = np.nanmin(marks.floats([0.0, *pd.concat(shown)["profile"]]))
        grid[0].set_ylim(lowest - 0.4, _HIGHEST_RISE)
        add_legend(figure, grid)
        return figure

    caption = (
        "Parameters are on the scale on which they are fitted. A profile crosses the dashed line "
        "at the ends of a 95% interval."
    ) + left_out(MOST_PANELS, len(every), "parameters", "profiles")
    return Chart("profiles", "The objective along each parameter", caption, draw)


def _jitter(results: Results, table: pd.DataFrame) -> Chart:
    rows, last = table.head(MOST_PANELS), main_estimates(results).iloc[-1]

    def draw() -> ReportFigure:
        names = [f"Objective {objective:.3f}" for objective in rows["objective"]]
        biomass = f"{measured(last['quantity'], units_of(results))} in {last['year']}"
        figure, (left, right), at = marks.row_panels(names, ["Starts that reached it", biomass])
        left.barh(at, rows["starts"], 0.5, color=BLUE)
        marks.row_values(right, at, rows["last_biomass"], 0 * at, 10 * last["estimate"])
        marks.reference(right, last["estimate"], upright=True)
        right.set_xlim(0, 1.1 * right.get_xlim()[1])
        return figure

    caption = "A row for each optimum that was found. The dashed line is the reported fit."
    caption += left_out(len(rows), len(table), "optima", "jitter", "best")
    return Chart("jitter", "Where scattered starts end", caption, draw)


_CHARTS: dict[str, Callable[[Results, pd.DataFrame], Chart]] = {
    "goodness_of_fit": _goodness_of_fit,
    "outliers": _outliers,
    "runs_test": _runs_test,
    "age_weights": age_weights_chart,
    "retrospective": _retrospective,
    "hindcast": _hindcast,
    "sensitivity": _sensitivity,
    "profiles": _profiles,
    "jitter": _jitter,
}
