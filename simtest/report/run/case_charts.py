"""Estimators, swept cases and runs set side by side."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from simtest.report.kit import marks, selection
from simtest.report.kit.canvas import ReportFigure, add_legend, panels
from simtest.report.kit.content import Chart
from simtest.report.kit.marks import BARS, BLACK
from simtest.report.kit.selection import group_label, label, records, split, varying
from simtest.report.kit.style import plain
from simtest.report.kit.ticks import named_axis
from simtest.report.kit.wording import left_out, measured, words
from simtest.report.run.error_charts import LARGEST_ERROR
from simtest.study.store.results import Results

_ERRORS = {"relative_bias": "Bias (%)", "mare": "Typical error (%)", "coverage": "Coverage (%)"}
_SHARES = (*_ERRORS, "risk_1")
_MOST_KEYS = 3
_DEFINITIONS = (
    "Bias is the mean relative error, the typical error is the median size of the relative "
    "error, and coverage is the share of 95% intervals that hold the truth."
)


def _subject(last: pd.DataFrame) -> str:
    years = last["year"].unique()
    when = f"year {years[0]}" if len(years) == 1 else "each one's last year"
    return f"{' or '.join(map(words, last['quantity'].unique())).capitalize()} in {when}."


def comparison_chart(last: pd.DataFrame) -> Chart:
    """From the last year's row of each run, case, policy and estimator."""
    rows = last.head(marks.MOST_ROWS)
    columns = [*varying(last), *varying(last, ["quantity", "year"])] or ["estimator"]

    def draw() -> ReportFigure:
        names = [label(row, columns) for row in records(rows)]
        figure, grid, at = marks.row_panels(names, list(_ERRORS.values()))
        for axes, measure in zip(grid, _ERRORS, strict=True):
            values, errors = 100 * rows[measure], 100 * rows[f"{measure}_mcse"]
            marks.row_values(axes, at, values, errors, LARGEST_ERROR)
        grid[0].axvline(0, color=BLACK, linewidth=0.8)
        grid[1].set_xlim(0, 1.05 * max(grid[1].get_xlim()[1], 1e-3))
        marks.reference(grid[2], 95, upright=True)
        lowest = min(grid[2].get_xlim()[0], 85)
        grid[2].set_xlim(lowest, 100 + 0.04 * (100 - lowest))
        return figure

    note = left_out(len(rows), len(last), "series", "summary")
    caption = f"{_subject(last)} {_DEFINITIONS} The dashed line is 95%. {BARS}{note}"
    return Chart("comparison", "Errors compared", caption, draw)


def sweep_charts(results: Results) -> Iterator[Chart]:
    """Every case against each swept key."""
    if not results.record["scenario"].get("sweep"):
        return
    if results.kind == "run":
        last = selection.last_year(selection.main_rows(results))
        if last["relative_bias"].notna().any():
            measures = {name: text for name, text in _ERRORS.items() if last[name].notna().any()}
            caption = f"{_subject(last)} {_DEFINITIONS} {BARS}"
            yield from _sweep_chart("sweep", results, last, measures, caption, "summary")
    if "performance" in results.tables:
        scores = selection.policy_scores(results.tables["performance"])
        measures = {
            "yield_mean": measured("mean_yield", selection.units_of(results)),
            "risk_1": "Years under the biomass limit (%)",
        }
        caption = BARS if results.kind == "run" else "The chain has no Monte Carlo error."
        yield from _sweep_chart("policy_sweep", results, scores, measures, caption, "performance")


def _sweep_chart(
    name: str,
    results: Results,
    rows: pd.DataFrame,
    measures: Mapping[str, str],
    caption: str,
    source: str,
) -> Iterator[Chart]:
    columns = list(rows.columns)
    after = next(at for at, column in enumerate(columns) if column in ("policy", "estimator"))
    keys = varying(rows, columns[columns.index("case") + 1 : after])
    if not keys:
        return
    owners = varying(rows, ["policy", "estimator"]) or [columns[after]]
    groups, shown = split(rows, owners), keys[:_MOST_KEYS]

    def draw() -> ReportFigure:
        count = len(shown)
        # One key's measures stand side by side; with several keys, each measure has a row.
        across = len(measures) if count == 1 else count
        titles = [""] * count * len(measures)
        figure, grid = panels(titles, columns=across, share_y=False if count == 1 else "row")
        for at, axes in enumerate(grid):
            measure, key = list(measures)[at // count], shown[at % count]
            _sweep_panel(axes, groups[: marks.MOST_LINES], owners, measure, key, keys, 78 // across)
            if at % count == 0:
                axes.set_ylabel(plain(measures[measure], 22))
            if at >= len(grid) - across:
                axes.set_xlabel(plain(selection.short_keys(key), 72 // across))
        add_legend(figure, grid)
        return figure

    if len(keys) > 1:
        caption += " A line joins cases that differ only in the key along the bottom."
    caption += left_out(len(shown), len(keys), "swept keys", source)
    caption += left_out(marks.MOST_LINES, len(groups), "series", source)
    subject = "Errors" if source == "summary" else "Yield and risk"
    yield Chart(name, f"{subject} across the sweep", caption, draw)


def _sweep_panel(
    axes: Axes,
    groups: Sequence[pd.DataFrame],
    owners: Sequence[str],
    measure: str,
    key: str,
    keys: Sequence[str],
    characters: int,
) -> None:
    every, scale = pd.concat(groups), 100 if measure in _SHARES else 1
    levels = every[key].unique().tolist()
    place = {level: level for level in levels}
    is_numeric = pd.api.types.is_numeric_dtype(every[key]) and every[key].dtype != bool
    if not is_numeric:
        place = {level: at for at, level in enumerate(levels)}
        named_axis(axes, [str(level) for level in levels], characters)
    # Estimators can agree exactly, and one would hide the other.
    nudge = (0.008 if is_numeric else 0.02) * np.ptp(list(place.values()))
    values, margins = scale * every[measure], 2 * scale * every[f"{measure}_mcse"]
    widest = LARGEST_ERROR if measure in _ERRORS else np.inf
    ends = [values, values - margins, values + margins]
    marks.scale_to(axes, ends, -widest if measure == "relative_bias" else 0, widest)
    for at, group in enumerate(groups):
        rows = group.assign(position=group[key].map(place) + nudge * (at - (len(groups) - 1) / 2))
        others = [other for other in keys if other != key]
        rows = rows.sort_values([*others, "position"])
        x, y = marks.floats(rows["position"]), marks.floats(scale * rows[measure])
        breaks = np.flatnonzero(~rows.duplicated(others))[1:] if others else np.zeros(0, int)
        text, style = group_label(rows, owners), marks.line_style(at) | marks.point_style(at)
        if len(rows) > 40:
            style |= {"markersize": 2.5, "linewidth": 0.6}
        marks.line(axes, np.insert(x, breaks, np.nan), np.insert(y, breaks, np.nan), text, **style)
        margin = marks.floats(2 * scale * rows[f"{measure}_mcse"])
        marks.sticks(axes, x, y - margin, y + margin, marks.colour(at))
        if measure != "coverage":
            marks.mark_off_scale(axes, x, y, marks.colour(at))
    if measure == "coverage":
        axes.set_ylim(min(85, (values - margins.fillna(0)).min() - 3), 101)
        marks.reference(axes, 95)
    elif measure == "relative_bias":
        axes.axhline(0, color=BLACK, linewidth=0.8)
