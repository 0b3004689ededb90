"""What policies do: their trade-offs and their trajectories."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from simtest.report.kit import marks, selection
from simtest.report.kit.canvas import MOST_PANELS, ReportFigure, add_legend, panels
from simtest.report.kit.content import Chart
from simtest.report.kit.marks import BARS, BLACK, BLUE, floats
from simtest.report.kit.selection import group_label, split
from simtest.report.kit.style import plain
from simtest.report.kit.wording import amount, left_out, measured, with_units, words
from simtest.study.store.results import Results

_EDGES = ("p05", "p25", "p75", "p95")
_SIDE_BY_SIDE, _MOST_NAMED = 4, 2 * marks.MOST_LINES
# Nor may the past of a stock that has collapsed flatten its future.
PAST_CEILING = 2.0  # times the top of the projection
# A stock that has collapsed is fished at the cap on F, which would flatten all the others.
FISHING_CEILING = 4.0  # times Fmsy, or times the usual highest F
_SINGLE_COLOURS = (marks.RED, marks.GREEN, marks.PURPLE)


def tradeoff_chart(
    scores: pd.DataFrame, units: str, spawning: str, name: str = "tradeoff"
) -> Chart:
    """From `selection.policy_scores`, of one result or of several in the same units."""
    columns = selection.policy_columns(scores)
    if len(scores) > marks.MOST_LINES:
        columns = ["policy"]
    groups, limits = split(scores, columns), scores["limit"].unique()
    limit = with_units(amount(limits[0], 4), spawning) if len(limits) == 1 else "each one's limit"

    def draw() -> ReportFigure:
        figure, grid = panels(["", ""], "", measured("mean_yield", units), height=2.9, share_y=True)
        for axes, measure, scale in zip(grid, ("risk_1", "biomass_mean"), (100, 1), strict=True):
            for at, rows in enumerate(groups):
                x, y = scale * rows[measure], rows["yield_mean"]
                style = marks.point_style(at) if at < _MOST_NAMED else {"color": "#bbbbbb"}
                text = group_label(rows, columns) if at < _MOST_NAMED else "Others"
                marks.points(axes, x, y, text, markersize=6, clip_on=False, **style)
                errors = [scale * rows[f"{measure}_mcse"], rows["yield_mean_mcse"]]
                marks.crosses(axes, x, y, errors, style["color"])
            axes.set_xlim(0, 1.05 * axes.get_xlim()[1] if scores[measure].max() > 0 else 1)
        marks.scale_to(grid[0], [scores["yield_mean"] + 2 * scores["yield_mean_mcse"].fillna(0)])
        grid[0].set_xlabel(plain(f"Risk: % of years with spawning biomass under {limit}", 36))
        grid[1].set_xlabel(plain(measured("mean_spawning_biomass", spawning), 36))
        add_legend(figure, grid)
        return figure

    caption = "A policy is better the higher it lies, and the lower its risk."
    if len(groups) < len(scores):
        caption += " Each point is one case or run."
    if len(groups) > _MOST_NAMED:
        caption += f" Only the first {_MOST_NAMED} are named; performance.csv has them all."
    is_simulated = (scores[["yield_mean_mcse", "biomass_mean_mcse"]] != 0).any(axis=None)
    caption += f" {BARS}" if is_simulated else ""
    return Chart(name, "Yield against risk", caption, draw)


def highest_drawn_f(trajectories: pd.DataFrame) -> float:
    """Where the scale of F ends, for these rows of trajectories.csv."""
    rows = trajectories[trajectories["quantity"] == "fishing_mortality"]
    usual = rows.groupby(["case", "policy"])["median"].max().median()
    return float(FISHING_CEILING * usual) if usual > 0 else np.inf


def trajectory_charts(results: Results) -> Iterator[Chart]:
    """Up to four policies side by side in each figure, and all the figures on one scale."""
    table = results.tables["trajectories"]
    columns = selection.policy_columns(table)
    groups = split(table, columns)
    starts = {c["name"]: c.get("first_projected_year") for c in results.record.get("cases", [])}
    scores = selection.policy_scores(results.tables["performance"])
    limits = dict(zip(scores["case"], scores["limit"], strict=True))
    singles = results.tables.get("single_replicates")
    tops, off_scale = _tops(pd.concat(groups[:MOST_PANELS]), singles, starts, max(limits.values()))

    def draw(shown: Sequence[pd.DataFrame]) -> ReportFigure:
        count = len(shown)
        titles = ["\n".join(group_label(rows, [c]) for c in columns[::-1]) for rows in shown]
        titles += [""] * count * (len(tops) - 1)
        figure, grid = panels(titles, "Year", columns=count, share_y="row")
        for at, every in enumerate(shown):
            case, policy = every["case"].iloc[0], every["policy"].iloc[0]
            start, first, last = starts.get(case), every["year"].min(), every["year"].max()
            own = None
            if singles is not None:
                own = singles[(singles["case"] == case) & (singles["policy"] == policy)]
            for axes, quantity in zip(grid[at::count], tops, strict=True):
                _percentiles(axes, marks.drawn_years(every[every["quantity"] == quantity]))
                if own is not None and start is not None:
                    _single_replicates(axes, own, quantity, start)
                if quantity == "spawning_biomass":
                    marks.reference(axes, limits[case], "Biomass limit")
                if start is not None and start > first:
                    axes.axvline(start, color=BLACK, linestyle=":", lw=1, label="Policy starts")
                if last > first:
                    axes.set_xlim(first, last)
        for axes, (quantity, top) in zip(grid[::count], tops.items(), strict=True):
            axes.set_ylabel(plain(measured(quantity, selection.units_of(results, quantity)), 20))
            axes.set_ylim(0, 1.05 * top or 1.0)
        add_legend(figure, grid)
        return figure

    for page, first in enumerate(range(0, min(len(groups), MOST_PANELS), _SIDE_BY_SIDE)):
        shown = groups[first : first + _SIDE_BY_SIDE]
        caption = "Percentiles of each year, taken alone: no one stock follows the median."
        if singles is not None:
            caption += " The thin lines are single stocks, with the same luck under each policy."
        caption += _trajectory_errors(pd.concat(shown)) if results.kind == "run" else ""
        caption += off_scale + marks.thinning_note(table, "trajectories")
        if first + _SIDE_BY_SIDE == MOST_PANELS:
            caption += left_out(MOST_PANELS, len(groups), "cases and policies", "trajectories")
        name = f"trajectories_{page + 1}" if page else "trajectories"
        yield Chart(name, "Trajectories", caption, partial(draw, shown))


def _tops(
    table: pd.DataFrame,
    singles: pd.DataFrame | None,
    starts: Mapping[str, int | None],
    limit: float,
) -> tuple[dict[str, float], str]:
    """Where each quantity's scale ends, and a sentence on each that goes beyond it."""
    tops, note = {}, ""
    for rows in split(table, ["quantity"]):
        quantity = rows["quantity"].iloc[0]
        highest = top = float(np.nan_to_num(rows["p95"].max()))
        if singles is not None and quantity == "catch":  # only they have the past catch
            top = max(top, singles[quantity].max())
        if quantity == "fishing_mortality":
            top = min(top, highest_drawn_f(table))
        elif quantity == "spawning_biomass":
            ahead = rows.loc[rows["year"] >= rows["case"].map(starts).fillna(0), "p95"]
            top = max(min(top, PAST_CEILING * max(ahead.max(), limit)), limit)
        if highest > 1.05 * top:
            name = words(quantity).capitalize()
            note += f" {name} goes off the scale, to {amount(highest)} or more."
        tops[quantity] = top
    return tops, note


def _percentiles(axes: Axes, rows: pd.DataFrame) -> None:
    year = floats(rows["year"])
    marks.line(axes, year, rows["median"], "Median", color=BLUE)
    marks.spread(axes, year, [rows[edge] for edge in _EDGES], "outcomes")
    if (rows["median_mcse"] > 0).any():
        marks.error_bars(axes, year, rows["median"], rows["median_mcse"], BLUE)


def _single_replicates(axes: Axes, rows: pd.DataFrame, quantity: str, start: int) -> None:
    """A past that they share is drawn once, and only for the catch: the others have a median."""
    past = rows[rows["year"] < start]
    if np.allclose(past[quantity], past.groupby("year")[quantity].transform("first"), atol=0):
        rows = rows[rows["year"] >= start - 1]
        if quantity == "catch" and len(past):
            own = marks.drawn_years(past.drop_duplicates("year"))
            marks.line(axes, own["year"], own["catch"], "Past catch", color=BLACK, linewidth=1.2)
    for own, colour in zip(split(rows, ["replicate"]), _SINGLE_COLOURS, strict=False):
        drawn, name = marks.drawn_years(own), f"Replicate {own['replicate'].iloc[0]}"
        marks.line(axes, drawn["year"], drawn[quantity], name, color=colour, lw=0.6, zorder=1.9)


def _trajectory_errors(rows: pd.DataFrame) -> str:
    shares = floats(np.concatenate([rows[f"{edge}_mcse"] / rows[edge] for edge in _EDGES]))
    if not (shares > 0).any():
        return ""
    typical = amount(100 * float(np.median(shares[shares > 0])), 2)
    return (
        " Blue bars, or lines, are two Monte Carlo standard errors about the median. The edges "
        f"of the shading have an error of typically {typical}% of their value."
    )
