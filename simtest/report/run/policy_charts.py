"""What policies do: trade-offs, trajectories, the chain's long run, and the tuning's frontier."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from simtest.report.kit import marks, selection
from simtest.report.kit.canvas import (
    MOST_PANELS,
    ReportFigure,
    add_legend,
    log_scale,
    panels,
    plain,
)
from simtest.report.kit.content import Chart
from simtest.report.kit.marks import BARS, BLACK, BLUE, GREY, RED, floats
from simtest.report.kit.selection import label, split, varying
from simtest.report.kit.wording import Fields, amount, left_out, measured, words
from simtest.study.store.results import Results

_EDGES = ("p05", "p25", "p75", "p95")
_SIDE_BY_SIDE = 4
_MOST_CASES = 6


def _crosses(
    axes: Axes, x: pd.Series, y: pd.Series, errors: Sequence[pd.Series], color: str
) -> None:
    across, up = (2 * floats(error) for error in errors)
    axes.hlines(floats(y), np.maximum(x - across, 0), x + across, color=color, linewidth=1)
    axes.vlines(floats(x), y - up, y + up, color=color, linewidth=1)


def tradeoff_chart(scores: pd.DataFrame, units: str, name: str = "tradeoff") -> Chart:
    """From `selection.policy_scores`, of one result or of several in the same units."""
    columns = list(dict.fromkeys([*varying(scores), "policy"]))
    if len(scores) > marks.MOST_LINES:
        columns = ["policy"]
    groups, limits = split(scores, columns), scores["limit"].unique()
    limit = f"{amount(limits[0], 4)} {units}".strip() if len(limits) == 1 else "each one's limit"

    def draw() -> ReportFigure:
        figure, grid = panels(["", ""], "", measured("mean_yield", units), height=2.9, share_y=True)
        for axes, measure, scale in zip(grid, ("risk_1", "biomass_mean"), (100, 1), strict=True):
            for at, rows in enumerate(groups):
                x, y = scale * rows[measure], rows["yield_mean"]
                style = marks.point_style(at) if at < marks.MOST_LINES else {"color": "#bbbbbb"}
                text = label(rows.iloc[0], columns) if at < marks.MOST_LINES else "Others"
                marks.points(axes, x, y, text, markersize=6, clip_on=False, **style)
                errors = [scale * rows[f"{measure}_mcse"], rows["yield_mean_mcse"]]
                _crosses(axes, x, y, errors, style["color"])
            axes.set_xlim(0, 1.05 * axes.get_xlim()[1] if scores[measure].max() > 0 else 1)
        marks.scale_to(grid[0], [scores["yield_mean"] + 2 * scores["yield_mean_mcse"].fillna(0)])
        grid[0].set_xlabel(plain(f"Risk: years with spawning biomass under {limit} (%)", 36))
        grid[1].set_xlabel(plain(measured("mean_spawning_biomass", units), 36))
        add_legend(figure, grid)
        return figure

    caption = "A policy is better the higher it lies, and the lower its risk."
    if len(groups) < len(scores):
        caption += " Each point is one case or run."
    if len(groups) > marks.MOST_LINES:
        caption += f" Only the first {marks.MOST_LINES} are named; performance.csv has them all."
    is_simulated = (scores[["yield_mean_mcse", "biomass_mean_mcse"]] != 0).any(axis=None)
    caption += f" {BARS}" if is_simulated else ""
    return Chart(name, "Yield against risk", caption, draw)


def trajectory_charts(results: Results) -> Iterator[Chart]:
    """Up to four policies side by side in each figure."""
    table = results.tables["trajectories"]
    columns = list(dict.fromkeys([*varying(table), "policy"]))
    groups = split(table, columns)
    starts = {c["name"]: c.get("first_projected_year") for c in results.record.get("cases", [])}
    scores = selection.policy_scores(results.tables["performance"])
    limits = dict(zip(scores["case"], scores["limit"], strict=True))
    units = selection.units_of(results)

    def draw(shown: Sequence[pd.DataFrame]) -> ReportFigure:
        quantities, count = shown[0]["quantity"].unique(), len(shown)
        titles = [label(rows.iloc[0], columns) for rows in shown]
        titles += [""] * count * (len(quantities) - 1)
        figure, grid = panels(titles, "Year", columns=count, share_y="row")
        for at, axes in enumerate(grid):
            every, quantity = shown[at % count], quantities[at // count]
            rows = marks.drawn_years(every[every["quantity"] == quantity])
            case = every["case"].iloc[0]
            marks.line(axes, rows["year"], rows["median"], "Median", color=BLUE)
            marks.spread(axes, rows["year"], [rows[edge] for edge in _EDGES], "outcomes")
            if (rows["median_mcse"] > 0).any():
                marks.error_bars(axes, rows["year"], rows["median"], rows["median_mcse"], BLUE)
            if quantity == "spawning_biomass":
                marks.reference(axes, limits[case], "Biomass limit")
            first, last = every["year"].min(), every["year"].max()
            if (starts.get(case) or first) > first:
                axes.axvline(starts[case], color=BLACK, linestyle=":", lw=1, label="Policy starts")
            if last > first:
                axes.set_xlim(first, last)
            if at % count == 0:
                axes.set_ylabel(plain(measured(quantity, units), 20))
        for axes in grid[::count]:
            axes.set_ylim(bottom=0)
        add_legend(figure, grid)
        return figure

    for page, first in enumerate(range(0, min(len(groups), MOST_PANELS), _SIDE_BY_SIDE)):
        shown = groups[first : first + _SIDE_BY_SIDE]
        caption = "Percentiles of each year, taken alone: no one stock follows the median."
        caption += _trajectory_errors(pd.concat(shown)) if results.kind == "run" else ""
        caption += marks.thinning_note(table, "trajectories")
        if first + _SIDE_BY_SIDE == MOST_PANELS:
            caption += left_out(MOST_PANELS, len(groups), "cases and policies", "trajectories")
        name = f"trajectories_{page + 1}" if page else "trajectories"
        yield Chart(name, "Trajectories", caption, partial(draw, shown))


def _trajectory_errors(rows: pd.DataFrame) -> str:
    shares = floats(np.concatenate([rows[f"{edge}_mcse"] / rows[edge] for edge in _EDGES]))
    if not (shares > 0).any():
        return ""
    typical = amount(100 * float(np.median(shares[shares > 0])), 2)
    return (
        " Bars, or thin lines, are two Monte Carlo standard errors about the median. The edges "
        f"of the shading have an error of typically {typical}% of their value."
    )


def _first_cases(table: pd.DataFrame, source: str) -> tuple[list[pd.DataFrame], list[str], str]:
    """Each case's rows, their titles, and what is left out."""
    cases = split(table, ["case"])
    titles = [label(rows.iloc[0], ["case"]) for rows in cases[:_MOST_CASES]]
    return cases[:_MOST_CASES], titles, left_out(_MOST_CASES, len(cases), "cases", source)


def stationary_chart(results: Results) -> Chart:
    """The chain's long-run distribution of spawning biomass under each policy."""
    table = results.tables["stationary_distribution"]
    cases, titles, note = _first_cases(table, "stationary_distribution")

    def draw() -> ReportFigure:
        x_label = measured("spawning_biomass", selection.units_of(results))
        both = [text for title in titles for text in (title, "")]
        figure, grid = panels(both, x_label, columns=2)
        for rows, left, right in zip(cases, grid[::2], grid[1::2], strict=True):
            for at, own in enumerate(split(rows, ["policy"])[: marks.MOST_LINES]):
                style, name = marks.line_style(at), own["policy"].iloc[0]
                marks.line(left, own["biomass"], 100 * own["probability"], name, **style)
                marks.line(right, own["upper_edge"], 100 * own["cumulative"], **style)
            for axes, text in ((left, "Years in the state (%)"), (right, "Years below (%)")):
                log_scale(axes, "x", rows["biomass"].max() / rows["biomass"].min())
                axes.set(ylabel=text, ylim=(0, None))
        add_legend(figure, grid)
        return figure

    caption = (
        "The long-run share of years in each state of the chain, and below each biomass, on a "
        f"log scale. The lowest and highest states also hold all that lies beyond them.{note}"
    )
    caption += left_out(
        marks.MOST_LINES, table["policy"].nunique(), "policies", "stationary_distribution"
    )
    return Chart("stationary_distribution", "Spawning biomass in the long run", caption, draw)


def equilibrium_chart(results: Results) -> Chart:
    """MacCall's equilibrium yield curves."""
    cases, titles, note = _first_cases(results.tables["equilibrium_yield"], "equilibrium_yield")
    units = selection.units_of(results)
    curves = {
        "yield": "Yield",
        "yield_without_prespawners": "Yield, sparing prespawners",
        "growth": "Growth without fishing",
    }

    def draw() -> ReportFigure:
        labels = measured("spawning_biomass", units), measured("yearly_yield_or_growth", units)
        figure, grid = panels(titles, *labels)
        for axes, rows in zip(grid, cases, strict=True):
            for at, (column, text) in enumerate(curves.items()):
                marks.line(axes, rows["biomass"], rows[column], text, **marks.line_style(at))
            axes.set(xlim=(0, None), ylim=(0, None))
        add_legend(figure, grid)
        return figure

    caption = f"The catch that holds the stock at each biomass, if recruitment never varies.{note}"
    return Chart("equilibrium_yield", "Equilibrium yield", caption, draw)


def frontier_chart(results: Results) -> Chart:
    """Every rule that the tuning tried."""
    cases, titles, note = _first_cases(results.tables["frontier"], "frontier")
    tuned = results.record["tuning"]

    def draw() -> ReportFigure:
        risks = " or ".join(dict.fromkeys(words(about["settings"]["risk"]) for about in tuned))
        y_label = measured("mean_yield", selection.units_of(results))
        figure, grid = panels(titles, f"{risks.capitalize()} (%)", y_label)
        for axes, rules, about in zip(grid, cases, tuned, strict=False):
            _frontier_panel(axes, rules, about)
        add_legend(figure, grid)
        return figure

    caption = (
        "Each dot is a slope and a cutoff. No rule that was tried beats one on the frontier in "
        "both yield and risk. Rules far riskier than the frontier and the limit are left to "
        f"frontier.csv. {BARS} They are drawn for simulated rules on the frontier.{note}"
    )
    return Chart("frontier", "Yield against risk, for every rule tried", caption, draw)


def _frontier_panel(axes: Axes, rules: pd.DataFrame, about: Fields) -> None:
    edge = rules[rules["on_frontier"]]
    risk, mean = 100 * edge["risk"], edge["yield_mean"]
    marks.points(axes, 100 * rules["risk"], rules["yield_mean"], "Tried", color="#b5b5b5", ms=3)
    marks.line(axes, risk, mean, "Frontier", color=BLUE, marker=".")
    _crosses(axes, risk, mean, [100 * edge["risk_mcse"], edge["yield_mean_mcse"]], BLUE)
    marks.reference(axes, 100 * about["settings"]["max_risk"], "Limit on risk", upright=True)
    if about["best"] is not None:
        best, fresh = about["best"], pd.DataFrame([about["confirmation"]])
        x, y = [100 * best["risk"]], [best["yield_mean"]]
        marks.points(axes, x, y, "Best rule", color=RED, marker="*", markersize=13)
        risk, mean = 100 * fresh["risk"], fresh["yield_mean"]
        style = {"color": BLACK, "marker": "D", "markerfacecolor": "none", "markersize": 6}
        marks.points(axes, risk, mean, "The same, on fresh replicates", **style)
        errors = fresh[["risk_mcse", "yield_mean_mcse"]].astype(float)
        _crosses(axes, risk, mean, [100 * errors["risk_mcse"], errors["yield_mean_mcse"]], BLACK)
    widest = 150 * max(edge["risk"].max(), about["settings"]["max_risk"])
    if 0 < widest < 100 * rules["risk"].max():
        axes.set_xlim(-0.02 * widest, widest)
    axes.set_ylim(bottom=0)


def quota_chart(results: Results) -> Chart:
    """The tuned rule beside the best quotas of any shape."""
    cases, titles, note = _first_cases(results.tables["optimal_policy"], "optimal_policy")
    units, names = selection.units_of(results), ("tuned", "optimal_within_maximum", "optimal")
    model = results.record["scenario"]["operating_model"]

    def draw() -> ReportFigure:
        figure, grid = panels(
            titles, measured("spawning_biomass", units), measured("expected_catch", units)
        )
        for axes, rows in zip(grid, cases, strict=True):
            near = rows[rows["biomass"] <= 2 * model["capacity"]]
            for own in split(near if len(near) else rows, ["policy"]):
                name = own["policy"].iloc[0]
                style = marks.line_style(names.index(name))
                marks.line(axes, own["biomass"], own["catch"], words(name).capitalize(), **style)
            axes.axhline(0, color=GREY, linewidth=0.8)
        add_legend(figure, grid)
        return figure

    caption = (
        "The optimal quotas give the most discounted yield, with no limit on risk. The catch is "
        "drawn because a quota can be more than the fleet can take. The figure ends at twice the "
        f"carrying capacity.{note}"
    )
    return Chart("quotas", "The rule beside the best quotas of any shape", caption, draw)
