"""The marks that figures share: colours, bands, error bars, and values off the scale."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.typing import ColorType
from numpy.typing import ArrayLike

from simtest.engine.arrays import Floats
from simtest.report.kit.canvas import ReportFigure, panels
from simtest.report.kit.style import legend_text, plain, plain_names

# Okabe and Ito's colours. Markers and dashes differ too, for a grey printout.
BLUE, RED, GREEN, ORANGE, PURPLE, SKY = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#e69f00",
    "#cc79a7",
    "#56b4e9",
)
BLACK, GREY = "#000000", "#767676"
_COLOURS = (BLUE, RED, GREEN, PURPLE, ORANGE, SKY, BLACK, GREY)
_MARKERS = "osD^vPX*"
_DASHES = ("-", "--", "-.", ":")
MOST_LINES, MOST_ROWS = len(_COLOURS), 30
BARS = "Bars are two Monte Carlo standard errors each way, and may be too short to see."
_FEW_BARS, _MOST_BARS, _MOST_YEARS, _THINNED_YEARS = 12, 70, 300, 70


def colour(at: int) -> str:
    return _COLOURS[at % len(_COLOURS)]


def line_style(at: int) -> dict[str, Any]:
    return {"color": colour(at), "linestyle": _DASHES[at % len(_DASHES)]}


def point_style(at: int) -> dict[str, Any]:
    """Once the colours run out, each comes again with another marker."""
    return {"color": colour(at), "marker": _MARKERS[(at + at // MOST_LINES) % len(_MARKERS)]}


def floats(values: ArrayLike) -> Floats:
    """Numbers to draw, with NaN for whatever is missing or infinite."""
    # NumPy would probe a Series for several attributes that it lacks, each slowly.
    numbers = np.asarray(values.to_numpy() if isinstance(values, pd.Series) else values, float)
    return np.where(np.isfinite(numbers), numbers, np.nan)


def drawn_years(rows: pd.DataFrame) -> pd.DataFrame:
    """A series with a blank row in each gap, which no line then crosses; a long one is thinned."""
    years = rows["year"].to_numpy()
    if len(years) > _MOST_YEARS:
        return rows.iloc[np.linspace(0, len(years) - 1, _THINNED_YEARS).round().astype(int)]
    gaps = years[:-1][np.diff(years) > 1] + 1
    return (
        pd.concat([rows, pd.DataFrame({"year": gaps})]).sort_values("year") if len(gaps) else rows
    )


def thinning_note(rows: pd.DataFrame, source: str) -> str:
    """What `drawn_years` leaves out of these rows."""
    if rows["year"].nunique() <= _MOST_YEARS:
        return ""
    return (
        f" A series of over {_MOST_YEARS} years is drawn at {_THINNED_YEARS} evenly spaced ones; "
        f"{source}.csv has them all."
    )


def _lone(values: Floats) -> Any:
    """Where a value has no neighbour, and so no line or band would show it."""
    known = np.concatenate([[False], ~np.isnan(values), [False]])
    return known[1:-1] & ~known[:-2] & ~known[2:]


def line(axes: Axes, x: ArrayLike, y: ArrayLike, label: str = "", **style: Any) -> None:
    """A line, with a dot for any point that stands alone."""
    values = floats(y)
    if "marker" not in style and _lone(values).any():
        style |= {"marker": "o", "markevery": _lone(values).tolist()}
    axes.plot(floats(x), values, label=label and legend_text(label), **style)


def points(axes: Axes, x: ArrayLike, y: ArrayLike, label: str = "", **style: Any) -> None:
    line(axes, x, y, label, **{"linestyle": "none", "marker": "o", **style})


def band(
    axes: Axes,
    x: ArrayLike,
    low: ArrayLike,
    high: ArrayLike,
    label: str = "",
    color: ColorType = BLUE,
    alpha: float = 0.18,
) -> None:
    """A shaded range about a line; a year that stands alone gets a bar."""
    at, lows, highs = floats(x), floats(low), floats(high)
    text = label and legend_text(label)
    # fill_between does the same in four times as long.
    known = np.flatnonzero(~np.isnan(at + lows + highs))
    shapes = [
        np.column_stack([np.append(at[run], at[run][::-1]), np.append(lows[run], highs[run][::-1])])
        for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1)
        if len(run)
    ]
    fill = PolyCollection(shapes, facecolor=color, alpha=alpha, linewidth=0, label=text)
    axes.add_collection(fill, autolim=False)
    for shape in shapes:
        axes.update_datalim(shape)
    if (alone := _lone(lows + highs)).any():
        axes.vlines(at[alone], lows[alone], highs[alone], color=color, alpha=alpha, linewidth=8)


def spread(axes: Axes, x: ArrayLike, edges: Sequence[ArrayLike], of: str) -> None:
    """The middle 90% and 50%, from the 5th, 25th, 75th and 95th percentiles."""
    band(axes, x, edges[0], edges[3], f"90% of {of}", alpha=0.15)
    band(axes, x, edges[1], edges[2], f"50% of {of}", alpha=0.28)


def sticks(
    axes: Axes, x: ArrayLike, low: ArrayLike, high: ArrayLike, color: str, **style: Any
) -> None:
    """Upright lines. One broken line costs a third of matplotlib's collection of them."""
    at, lows, highs, gaps = np.broadcast_arrays(floats(x), floats(low), floats(high), np.nan)
    heights = np.column_stack([lows, highs, gaps]).ravel()
    look = {"linewidth": 1, "solid_capstyle": "butt", **style}
    axes.plot(np.repeat(at, 3), heights, color=color, **look)


def error_bars(axes: Axes, x: ArrayLike, y: ArrayLike, error: ArrayLike, color: str) -> None:
    """Two standard errors each way; where bars would crowd each other, thin lines."""
    at, centre, margin = floats(x), floats(y), 2 * floats(error)
    if len(at) <= _FEW_BARS:
        sticks(axes, at, centre - margin, centre + margin, color)
    elif len(at) <= _MOST_BARS:  # faint, or they would hide the line that they stand on
        faint = {"linewidth": 0.7, "alpha": 0.5, "zorder": 1.95}
        sticks(axes, at, centre - margin, centre + margin, color, **faint)
    else:
        axes.plot(at, np.array([centre - margin, centre + margin]).T, color=color, linewidth=0.4)


def reference(axes: Axes, value: float, label: str = "", *, upright: bool = False) -> None:
    """A dashed line across the panel, at a target or a limit."""
    draw = axes.axvline if upright else axes.axhline
    draw(value, color=GREY, linestyle="--", linewidth=1, label=label and legend_text(label))


def scale_to(axes: Axes, values: Sequence[Any], low: float = -np.inf, high: float = np.inf) -> None:
    """Fit the vertical scale to 0 and the values, as far as they lie between `low` and `high`."""
    known = np.concatenate([[0.0], *(floats(part).ravel() for part in values)])
    bottom, top = max(float(np.nanmin(known)), low), min(float(np.nanmax(known)), high)
    margin = 0.05 * (top - bottom) or 1.0
    axes.set_ylim(bottom - margin if bottom < 0 or top == 0 else 0, top + margin)


def mark_off_scale(axes: Axes, x: ArrayLike, y: ArrayLike, color: str) -> None:
    """Triangles for what the vertical scale, which must be set by now, leaves out."""
    at, values, (bottom, top) = floats(x), floats(y), axes.get_ylim()
    for beyond, edge, marker in ((values > top, top, "^"), (values < bottom, bottom, "v")):
        if beyond.any():
            style: dict[str, Any] = {"color": color, "markerfacecolor": "white", "clip_on": False}
            edges = np.full(beyond.sum(), edge)
            points(axes, at[beyond], edges, "Off the scale", marker=marker, zorder=5, **style)


def row_panels(
    names: Sequence[str], x_labels: Sequence[str]
) -> tuple[ReportFigure, list[Axes], Floats]:
    """Panels side by side with a named row for each of `names`, and the rows' positions."""
    texts = plain_names(names, 40 if len(x_labels) == 1 else 37, 3)
    lines = max(text.count("\n") + 1 for text in texts)
    height = 0.6 + len(names) * (0.1 + 0.15 * lines)
    count = len(x_labels)
    figure, grid = panels([""] * count, columns=count, height=height, share_y=True)
    positions = np.arange(len(names), dtype=float)
    grid[0].set_yticks(positions, texts)
    grid[0].set_ylim(len(names) - 0.4, -0.6)
    for axes, text in zip(grid, x_labels, strict=True):
        axes.set_xlabel(plain(text, 60 // count))
        axes.tick_params(axis="y", length=0)
        axes.locator_params(axis="x", nbins=max(4, 7 // count))
    return figure, grid, positions


def row_values(
    axes: Axes,
    rows: Floats,
    values: ArrayLike,
    errors: ArrayLike,
    widest: float = np.inf,
    label: str = "",
    color: str = BLUE,
) -> None:
    """A dot with two standard errors in each row. One beyond `widest` is written out instead."""
    centre, margin = floats(values), 2 * floats(errors)
    inside = np.abs(centre) <= widest
    ends = np.clip([centre - margin, centre + margin], -widest, widest)
    axes.hlines(rows[inside], ends[0][inside], ends[1][inside], color=color, linewidth=1.2)
    points(axes, centre[inside], rows[inside], label, color=color)
    for row, value in zip(rows[~inside], centre[~inside], strict=True):
        text = "n/a" if np.isnan(value) else f"{value:.2g} \N{RIGHTWARDS ARROW}"
        across = axes.get_yaxis_transform()
        axes.text(1, row, text, transform=across, ha="right", va="center", size=8, color=GREY)


def crosses(
    axes: Axes, x: pd.Series, y: pd.Series, errors: Sequence[pd.Series], color: str
) -> None:
    """Two standard errors each way about each point; `errors` are those of x and of y."""
    across, up = (2 * floats(error) for error in errors)
    axes.hlines(floats(y), np.maximum(x - across, 0), x + across, color=color, linewidth=1)
    sticks(axes, x, y - up, y + up, color)
