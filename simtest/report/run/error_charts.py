"""A simulation test year by year: estimates against the truth, relative errors and coverage."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from simtest.dynamics.equilibrium.points import parse_point
from simtest.engine.arrays import Floats
from simtest.report.kit import marks, selection
from simtest.report.kit.canvas import MOST_PANELS, ReportFigure, add_legend, panels
from simtest.report.kit.content import Chart
from simtest.report.kit.marks import BARS, BLACK, BLUE, RED, floats
from simtest.report.kit.selection import group_label, label, records, split, varying
from simtest.report.kit.ticks import log_scale
from simtest.report.kit.wording import amount, left_out, measured, words
from simtest.study.store.results import Results

EDGES = [f"relative_error_p{share:02}" for share in (5, 25, 75, 95)]
# Wild estimates would flatten everything else: scales end at these multiples of the truth.
_TALLEST_ESTIMATE, LARGEST_ERROR = 3.0, 400.0
_ERROR_CEILINGS = LARGEST_ERROR, 5 * LARGEST_ERROR
_RECENT_YEARS = 7
_COLLAPSE = 30  # if the truth ranges by this factor, a plain scale hides its low years


def error_charts(results: Results, main: pd.DataFrame) -> Iterator[Chart]:
    """The figures of the fits to whole data sets, whose `main_rows` are given."""
    units = " or ".join({selection.units_of(results, q): q for q in main["quantity"].unique()})
    if main["estimate_mean"].isna().all():
        return
    if main["year"].nunique() == 1:
        yield _one_year_chart(main, units)
        return
    series = split(main, selection.label_columns(main))
    shown, note = _first_series(series)
    caption, titles = estimates_caption(pd.concat(shown)) + note, _titles(shown, main)
    draw = partial(draw_estimates, shown, titles, units, _panel_columns(main))
    recent = recent_years(results, main)
    if varying(main, ["estimator"]):
        caption += " Each estimator meets the truth at its own time of year, so truths can differ."
    if len(series) > 1 and main["true_mean"].max() > _COLLAPSE * main["true_mean"].min() > 0:
        caption += " Each panel has its own log scale."
        draw = partial(draw, close_up_from=0)
    if len(series) == 1 and len(recent) < len(main) and recent["true_mean"].min() > 0:
        titles.append(f"From {recent['year'].iloc[0]}, on a log scale")
        draw = partial(draw_estimates, [main, recent], titles, units, close_up_from=1)
    yield Chart("estimates", "Truth against estimates", caption, draw)
    if len(series) == 1:
        # A reference point is no series.
        shown = [
            rows
            for rows in split(selection.estimator_rows(results), ["quantity"])
            if parse_point(rows["quantity"].iloc[0]) is None and rows["relative_bias"].count()
        ]
        main = pd.concat(shown or [main])
    if main["relative_bias"].notna().any():
        yield _relative_error_chart("relative_error", "Relative error by year", shown, main, note)
    if (main["intervals"] > 0).any():
        yield _coverage_chart(selection.where(main, main["intervals"] > 0), len(series) == 1)


def used_charts(results: Results) -> Iterator[Chart]:
    """The error of the figure on which each quota rested."""
    used = selection.used_rows(results)
    if used["relative_bias"].notna().any():
        shown, note = _first_series(split(used, selection.label_columns(used)))
        title = "Error of the spawning biomass on which each quota rested"
        yield _relative_error_chart("error_as_used", title, shown, used, note)


def _first_series(series: list[pd.DataFrame]) -> tuple[list[pd.DataFrame], str]:
    return series[:MOST_PANELS], left_out(MOST_PANELS, len(series), "series", "summary")


def _panel_columns(rows: pd.DataFrame) -> int | None:
    """Each estimator keeps to a column, if there is room."""
    count = rows["estimator"].nunique()
    return count if count in (2, 3, 4) and len(varying(rows)) > 1 else None


def _titles(shown: Sequence[pd.DataFrame], every: pd.DataFrame) -> list[str]:
    columns = [*varying(every), *varying(every, ["quantity"])] or ["estimator"]
    return [group_label(rows, columns) for rows in shown]


def _notes(rows: pd.DataFrame) -> str:
    errors = np.array([floats(rows[f"{edge}_mcse"]) for edge in EDGES])
    thinning = marks.thinning_note(rows, "summary")
    if np.isnan(errors).all():
        return thinning
    typical, worst = (amount(100 * float(f(errors)), 2) for f in (np.nanmedian, np.nanmax))
    return (
        f" The edges of the shading have a Monte Carlo error of typically {typical}% of the truth,"
        f" and at most {worst}%.{thinning}"
    )


def _truth_varies(rows: pd.DataFrame) -> bool:
    return bool((rows["true_mean_mcse"] > 0).any())


def estimates_caption(rows: pd.DataFrame) -> str:
    """What the lines and the shading of `draw_estimates` are, for these rows."""
    shading = "The shading holds the middle 50% and 90% of the estimates."
    if _truth_varies(rows):
        shading = (
            "The truth differs between replicates, so its mean is drawn. The shading is the middle "
            "50% and 90% of the relative errors, laid about that mean: it shows how wrong an "
            "estimate can be, and not how far the stock itself can range."
        )
    return f"Means are over the fits that converged. {BARS} {shading}{_notes(rows)}"


def _percent(rows: pd.DataFrame, column: str) -> Floats:
    return 100 * floats(rows[column])


def _estimate_edges(rows: pd.DataFrame) -> list[Floats]:
    truth = floats(rows["true_mean"])
    return [truth * (1 + floats(rows[edge])) for edge in EDGES]


def _quantity_label(rows: pd.DataFrame, units: str) -> str:
    return measured(" or ".join(rows["quantity"].unique()), units)


def recent_years(results: Results, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows from just before the scenario changes the truth; without a change, the last ones."""
    changed = results.record["scenario"]["operating_model"].get("from_year")
    first = rows["year"].max() - _RECENT_YEARS if changed is None else changed - 1
    return pd.DataFrame(rows[rows["year"] >= min(first, rows["year"].max() - 1)])


def draw_estimates(
    series: Sequence[pd.DataFrame],
    titles: Sequence[str],
    units: str,
    columns: int | None = None,
    close_up_from: int | None = None,
) -> ReportFigure:
    """A panel for each series, on one scale; from `close_up_from` on, each on its own log scale."""
    every, plain_count = pd.concat(series), len(series) if close_up_from is None else close_up_from
    y_label = _quantity_label(every, units) + (", log scale" if close_up_from == 0 else "")
    height = 3.0 if close_up_from else 1.9 if len(series) > 4 else None
    figure, grid = panels(
        titles, "Year", y_label, columns=columns, height=height, share_y=close_up_from is None
    )
    varies = _truth_varies(every)
    for at, (axes, rows) in enumerate(zip(grid, map(marks.drawn_years, series), strict=True)):
        year, means, edges = (
            floats(rows["year"]),
            floats(rows["estimate_mean"]),
            _estimate_edges(rows),
        )
        marks.line(axes, year, rows["true_mean"], "Mean truth" if varies else "Truth", color=BLACK)
        marks.line(axes, year, means, "Mean estimate", color=RED, linestyle="--")
        marks.spread(axes, year, edges, "errors" if varies else "estimates")
        marks.error_bars(axes, year, means, rows["estimate_mean_mcse"], RED)
        if varies:
            marks.error_bars(axes, year, rows["true_mean"], rows["true_mean_mcse"], BLACK)
        _scale_estimates(axes, every if close_up_from is None else rows, at >= plain_count)
        _finish_panel(axes, year, means)
    add_legend(figure, grid)
    return figure


def _scale_estimates(axes: Axes, rows: pd.DataFrame, is_log: bool) -> None:
    truth, edges = rows["true_mean"], _estimate_edges(rows)
    values = floats(np.concatenate([truth, rows["estimate_mean"], edges[0], edges[-1]]))
    tallest = _TALLEST_ESTIMATE * truth.max() if truth.max() > 0 else np.inf
    if is_log and truth.min() > 0:
        low, high = max(np.nanmin(values), truth.min() / 10), min(np.nanmax(values), tallest)
        log_scale(axes, "y", high / low)
        axes.set_ylim(low / 1.15, high * 1.15)
    else:
        marks.scale_to(axes, [values], -tallest, tallest)


def _finish_panel(axes: Axes, year: Floats, means: Floats) -> None:
    marks.mark_off_scale(axes, year, means, RED)
    if np.isnan(means).all():
        axes.text(0.5, 0.5, "No estimates", transform=axes.transAxes, ha="center")
        axes.set_xticks([])


def _relative_error_chart(
    name: str, title: str, shown: list[pd.DataFrame], every: pd.DataFrame, note: str
) -> Chart:
    together, is_shared = pd.concat(shown), bool(varying(every))

    def draw() -> ReportFigure:
        quantities = every["quantity"].unique()
        of = f" of {words(quantities[0])}" if len(quantities) == 1 else ""
        figure, grid = panels(
            _titles(shown, every),
            "Year",
            f"Relative error{of} (%)",
            columns=_panel_columns(every),
            share_y=is_shared,
        )
        for axes, rows in zip(grid, shown, strict=True):
            _error_panel(axes, marks.drawn_years(rows), together if is_shared else rows)
        add_legend(figure, grid)
        return figure

    caption = f"(Estimate - truth) / truth, where the truth is not 0. {BARS}"
    return Chart(name, title, caption + _notes(together) + note, draw)


def _error_panel(axes: Axes, rows: pd.DataFrame, scaled_to: pd.DataFrame) -> None:
    year, mean = floats(rows["year"]), _percent(rows, "relative_bias")
    median = _percent(rows, "median_relative_error")
    axes.axhline(0, color=BLACK, linewidth=0.8)
    marks.line(axes, year, mean, "Mean (bias)", color=RED, linestyle="--")
    marks.line(axes, year, median, "Median", color=BLUE, linewidth=1.2)
    marks.spread(axes, year, [_percent(rows, edge) for edge in EDGES], "errors")
    marks.error_bars(axes, year, mean, _percent(rows, "relative_bias_mcse"), RED)
    marks.error_bars(axes, year, median, _percent(rows, "median_relative_error_mcse"), BLUE)
    values = [_percent(scaled_to, column) for column in (EDGES[0], EDGES[-1], "relative_bias")]
    # An error that most fits make is no outlier, and gets more room.
    usual = np.nan_to_num(130 * scaled_to["median_relative_error"].max())
    marks.scale_to(axes, values, -LARGEST_ERROR, np.clip(usual, *_ERROR_CEILINGS))
    _finish_panel(axes, year, mean)


def _coverage_chart(rows: pd.DataFrame, by_quantity: bool) -> Chart:
    lines_by = "quantity" if by_quantity else "estimator"
    names = rows[lines_by].unique().tolist()
    places = varying(rows, ["case", "policy"])
    groups = split(rows, places)

    def draw() -> ReportFigure:
        shown = groups[:MOST_PANELS]
        titles = [group_label(group, places) for group in shown]
        height = 2.6 if len(shown) == 1 else None
        figure, grid = panels(titles, "Year", "Coverage (%)", height=height, share_y=True)
        for axes, group in zip(grid, shown, strict=True):
            for own in split(group, [lines_by]):
                if (at := names.index(own[lines_by].iloc[0])) < marks.MOST_LINES:
                    text, own = group_label(own, [lines_by]), marks.drawn_years(own)
                    year, share = floats(own["year"]), _percent(own, "coverage")
                    marks.line(axes, year, share, text, **marks.line_style(at))
                    errors = _percent(own, "coverage_mcse")
                    marks.error_bars(axes, year, share, errors, marks.colour(at))
            marks.reference(axes, 95, "95%")
            axes.set_ylim(-3, 103)
        add_legend(figure, grid)
        return figure

    of = "" if by_quantity else f" for {words(' or '.join(rows['quantity'].unique()))}"
    caption = (
        f"The share of the 95% intervals{of} that hold the truth, among fits that give one. "
        f"Under the dashed line, an estimator is surer than it should be. {BARS}"
        + marks.thinning_note(rows, "summary")
        + left_out(MOST_PANELS, len(groups), "cases and policies", "summary")
        + left_out(marks.MOST_LINES, len(names), "estimators", "summary")
    )
    return Chart("coverage", "Coverage of the intervals", caption, draw)


def _one_year_chart(main: pd.DataFrame, units: str) -> Chart:
    rows, columns = main.head(marks.MOST_ROWS), varying(main) or ["estimator"]

    def draw() -> ReportFigure:
        names = [label(row, columns) for row in records(rows)]
        x_label = f"{_quantity_label(rows, units)} in {rows['year'].iloc[0]}"
        figure, (axes,), at = marks.row_panels(names, [x_label])
        of, edges = "errors" if _truth_varies(rows) else "estimates", _estimate_edges(rows)
        for low, high, share, alpha in ((0, 3, 90, 0.15), (1, 2, 50, 0.28)):
            width, text = edges[high] - edges[low], f"{share}% of {of}"
            axes.barh(at, width, 0.55, edges[low], color=BLUE, alpha=alpha, label=text)
        truth = "Mean truth" if _truth_varies(rows) else "Truth"
        marks.points(axes, rows["true_mean"], at, truth, color=BLACK, marker="|", markersize=18)
        widest = _TALLEST_ESTIMATE * rows["true_mean"].max()
        means, errors = rows["estimate_mean"], rows["estimate_mean_mcse"]
        marks.row_values(axes, at, means, errors, widest, "Mean estimate", RED)
        axes.set_xlim(0, min(1.03 * axes.get_xlim()[1], widest or 1.0))
        add_legend(figure, [axes])
        return figure

    caption = estimates_caption(rows) + left_out(len(rows), len(main), "series", "summary")
    return Chart("estimates", "Truth against estimates", caption, draw)
