"""The Kobe plot: F against spawning biomass, each over its value at MSY."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from simtest.data.sentences import listed
from simtest.report.kit import marks, selection
from simtest.report.kit.canvas import MOST_PANELS, ReportFigure, add_legend, panels
from simtest.report.kit.content import Chart
from simtest.report.kit.selection import group_label, split, varying
from simtest.report.kit.wording import amount, left_out, measured
from simtest.report.run.policy_charts import FISHING_CEILING, PAST_CEILING, highest_drawn_f
from simtest.study.store.results import Results

_GREEN, _YELLOW, _RED = "#e0f1e3", "#fdf6d8", "#fae0dc"
_DRAWN = ["p05", "median", "p95"]
_MOST_YEARS, _THINNED_YEARS = 51, 15
_MOST_TOGETHER = 6  # policies in one panel


def kobe_chart(results: Results) -> Chart:
    """On a truth with no MSY, the same plane in the stock's own units."""
    has_msy, cases = "kobe" in results.tables, {c["name"]: c for c in results.record["cases"]}
    source = "kobe" if has_msy else "trajectories"
    table = results.tables[source].copy()
    policies = list(table["policy"].unique())
    is_apart = len(policies) > _MOST_TOGETHER
    names = varying(table, ["case"]) + (["policy"] if is_apart else [])
    scores = selection.policy_scores(results.tables["performance"])
    limits = dict(zip(scores["case"], scores["limit"], strict=True))
    units = selection.spawning_units(results)
    labels = ("Spawning biomass / Bmsy", "F / Fmsy")
    if not has_msy:
        labels = measured("spawning_biomass", units), measured("fishing_mortality", units)

    fishing = table[table["quantity"].isin(["f_over_f_msy", "fishing_mortality"])]
    ceiling = FISHING_CEILING if has_msy else highest_drawn_f(table)
    table.loc[fishing.index, _DRAWN] = fishing[_DRAWN].clip(upper=ceiling)
    groups = split(table, ["case", "policy"] if is_apart else ["case"])

    def draw() -> ReportFigure:
        shown = groups[:MOST_PANELS]
        titles = [group_label(rows, names) for rows in shown]
        height = 4.0 if len(shown) == 1 else None
        figure, grid = panels(titles, *labels, height=height, share_y=True)
        corner = np.full(2, 1.5 if has_msy else 0.0)
        for axes, rows in zip(grid, shown, strict=True):
            case = rows["case"].iloc[0]
            for at, own in enumerate(split(rows, ["policy"])):
                name = own["policy"].iloc[0]
                place, text = (0, "The projection") if is_apart else (policies.index(name), name)
                reach = _course(axes, own, cases[case]["first_projected_year"], place, text, not at)
                corner = np.fmax(corner, reach)
            if not has_msy:
                marks.reference(axes, limits[case], "Biomass limit", upright=True)
                corner[0] = max(corner[0], limits[case])
        right, top = 1.06 * np.where(corner > 0, corner, 1.0)
        for axes in grid:
            axes.set(xlim=(0, right), ylim=(0, top))
            if has_msy:
                _quadrants(axes, right, top)
        add_legend(figure, grid)
        return figure

    caption = (
        "Each line joins the yearly medians; of a long projection, ever fewer of them. The marker "
        "is the last year, and its bars hold 90% of the replicates, as far as the panel goes. "
        "A past that lies far to the right of the projection runs off the scale."
    )
    reasons = listed(dict.fromkeys(c["no_msy"] for c in cases.values() if "no_msy" in c))
    if not has_msy:
        caption = f"The truth has no MSY, because {reasons}, so there is no Kobe plot. {caption}"
    else:
        caption += " Green is above the true Bmsy and under the true Fmsy, both of the last year."
        caption += f" Cases with no MSY are left out: {reasons}." if reasons else ""
    if (fishing["median"] > ceiling).any():
        caption += f" Higher values of F are drawn at {amount(ceiling)}."
    caption += left_out(MOST_PANELS, len(groups), "panels", source)
    return Chart("kobe", "Kobe plot" if has_msy else "F against spawning biomass", caption, draw)


def _course(
    axes: Axes, rows: pd.DataFrame, start: int, at: int, name: str, with_past: bool
) -> list[float]:
    """Draw one policy, and return the corner that the panel needs for it."""
    biomass, fishing = (own.set_index("year") for own in split(rows, ["quantity"])[:2])
    x, y, style = biomass["median"], fishing["median"], marks.point_style(at)
    if with_past and (x.index < start).any():
        marks.line(
            axes, x.loc[: start - 1], y.loc[: start - 1], "The past", color="#b0b0b0", lw=0.7
        )
        last = [start - 1]
        today = {"color": marks.BLACK, "markerfacecolor": "white", "zorder": 4}
        marks.points(axes, x.loc[last], y.loc[last], f"Year {start - 1}", **today)
    ahead = x.index[x.index >= start - 1]
    if len(ahead) > _MOST_YEARS:  # a settled stock would only scribble
        ahead = ahead[
            np.unique(np.geomspace(1, len(ahead), _THINNED_YEARS).round().astype(int)) - 1
        ]
    marks.line(axes, x.loc[ahead], y.loc[ahead], color=style["color"], lw=1.2)
    end, other = biomass.iloc[-1], fishing.iloc[-1]
    bars = {"color": style["color"], "linewidth": 2.5, "alpha": 0.35}
    axes.plot([end["p05"], end["p95"]], [other["median"]] * 2, **bars)
    axes.plot([end["median"]] * 2, [other["p05"], other["p95"]], **bars)
    look = {"markersize": 8, "markeredgecolor": "white", "zorder": 5, "clip_on": False}
    marks.points(axes, x.iloc[-1:], y.iloc[-1:], name, **style, **look)
    future = x.loc[ahead].max()
    reach = max(future, min(end["p95"], 3 * x.max()))
    return [
        min(max(x.max(), reach), PAST_CEILING * reach),
        max(y.max(), min(other["p95"], 2 * y.max())),
    ]


def _quadrants(axes: Axes, right: float, top: float) -> None:
    axes.grid(False)
    for axis, end in ((axes.xaxis, right), (axes.yaxis, top)):
        if 2 < end < 9:  # a tick at 1
            axis.set_ticks(range(int(end) + 1))
    axes.set_facecolor(_YELLOW)
    axes.add_patch(Rectangle((1, 0), right, 1, color=_GREEN, linewidth=0, zorder=0))
    axes.add_patch(Rectangle((0, 1), 1, top, color=_RED, linewidth=0, zorder=0))
    marks.reference(axes, 1.0)
    marks.reference(axes, 1.0, upright=True)
