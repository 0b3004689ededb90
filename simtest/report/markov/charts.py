"""The chain's long run and equilibrium, and the tuning's frontier and quotas."""

import pandas as pd
from matplotlib.axes import Axes

from simtest.report.kit import marks, selection
from simtest.report.kit.canvas import ReportFigure, add_legend, panels
from simtest.report.kit.content import Chart
from simtest.report.kit.marks import BARS, BLACK, BLUE, GREY, RED
from simtest.report.kit.selection import group_label, split
from simtest.report.kit.style import plain
from simtest.report.kit.ticks import log_scale
from simtest.report.kit.wording import Fields, left_out, measured, words
from simtest.study.store.results import Results

_MOST_CASES = 6


def _first_cases(table: pd.DataFrame, source: str) -> tuple[list[pd.DataFrame], list[str], str]:
    """Each case's rows, their titles, and what is left out."""
    cases = split(table, ["case"])
    titles = [group_label(rows, ["case"]) for rows in cases[:_MOST_CASES]]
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
        "Each dot is a rule. No rule that was tried beats one on the frontier in "
        "both yield and risk. Rules far riskier than the frontier and the limit are left to "
        f"frontier.csv. {BARS} They are drawn for simulated rules on the frontier.{note}"
    )
    if tuned[0]["settings"].get("all_cases"):
        caption += " A rule's yield is its mean over the cases, and its risk the highest."
    return Chart("frontier", "Yield against risk, for every rule tried", caption, draw)


def _frontier_panel(axes: Axes, rules: pd.DataFrame, about: Fields) -> None:
    edge = rules[rules["on_frontier"]]
    risk, mean = 100 * edge["risk"], edge["yield_mean"]
    marks.points(axes, 100 * rules["risk"], rules["yield_mean"], "Tried", color="#b5b5b5", ms=3)
    marks.line(axes, risk, mean, "Frontier", color=BLUE, marker=".")
    marks.crosses(axes, risk, mean, [100 * edge["risk_mcse"], edge["yield_mean_mcse"]], BLUE)
    marks.reference(axes, 100 * about["settings"]["max_risk"], "Limit on risk", upright=True)
    if about["best"] is not None:
        best, fresh = about["best"], pd.DataFrame([about["confirmation"]])
        x, y = [100 * best["risk"]], [best["yield_mean"]]
        marks.points(axes, x, y, "Best rule", color=RED, marker="*", markersize=13)
        risk, mean = 100 * fresh["risk"], fresh["yield_mean"]
        style = {"color": BLACK, "marker": "D", "markerfacecolor": "none", "markersize": 6}
        marks.points(axes, risk, mean, "The same, on fresh replicates", **style)
        errors = fresh[["risk_mcse", "yield_mean_mcse"]].astype(float)
        marks.crosses(
            axes, risk, mean, [100 * errors["risk_mcse"], errors["yield_mean_mcse"]], BLACK
        )
    widest = 150 * max(edge["risk"].max(), about["settings"]["max_risk"])
    if 0 < widest < 100 * rules["risk"].max():
        axes.set_xlim(-0.02 * widest, widest)
    axes.set_ylim(bottom=0)


def key_chart(results: Results) -> Chart:
    """The yield and the risk against each tuned key."""
    rules, about = split(results.tables["frontier"], ["case"])[0], results.record["tuning"][0]
    keys, settings = selection.tuned_keys(about), about["settings"]
    kinds = (
        ("Too risky", ~rules["meets_limit"], {"color": "#b5b5b5"}),
        ("Within the limit", rules["meets_limit"], {"color": BLUE}),
        ("Best rule", rules["best"], {"color": RED, "marker": "*", "markersize": 13}),
    )

    def draw() -> ReportFigure:
        figure, grid = panels([""] * 2 * len(keys), columns=len(keys), share_y="row")
        for at, axes in enumerate(grid):
            key, is_risk = keys[at % len(keys)], at >= len(keys)
            measure, scale = ("risk", 100) if is_risk else ("yield_mean", 1)
            for name, picked, style in kinds:
                x, y, error = (rules.loc[picked, c] for c in (key, measure, f"{measure}_mcse"))
                marks.points(axes, x, scale * y, name if len(x) else "", **style)
                marks.error_bars(axes, x, scale * y, scale * error, str(style["color"]))
            if is_risk:
                marks.reference(axes, 100 * settings["max_risk"], "Limit on risk")
                axes.set_xlabel(plain(key, 36))
        grid[0].set_ylabel(plain(measured("mean_yield", selection.units_of(results)), 20))
        grid[len(keys)].set_ylabel(f"{words(settings['risk']).capitalize()} (%)")
        add_legend(figure, grid)
        return figure

    caption = f"Where the yield is flat, a safer value costs little. {BARS}"
    caption += left_out(1, len(results.record["tuning"]), "cases", "frontier")
    return Chart("tuned_keys", "Yield and risk against the tuned keys", caption, draw)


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
