"""An egg production survey's figures."""

from collections.abc import Iterator, Sequence
from functools import partial

import pandas as pd

from simtest.report.kit import marks
from simtest.report.kit.canvas import MOST_PANELS, ReportFigure, add_legend, panels
from simtest.report.kit.content import Chart
from simtest.report.kit.marks import BLACK, BLUE, RED
from simtest.report.kit.selection import split
from simtest.report.kit.wording import Fields, left_out, words
from simtest.study.store.results import Results

_BIOMASS = "Spawning biomass (t)"


def survey_charts(results: Results) -> Iterator[Chart]:
    """Every figure that the survey's data allow."""
    tables, record = results.tables, results.record
    if "egg_curve" in tables:
        caption = (
            "Dots are weighted mean counts by half day of age, with two standard errors each way. "
            "The curve is fitted to the single counts; its height at age 0 is the stratum's daily "
            "egg production. Strata without eggs are not drawn."
        ) + left_out(MOST_PANELS, tables["egg_curve"]["stratum"].nunique(), "strata", "egg_curve")
        yield Chart("egg_mortality", "Egg mortality", caption, partial(_draw_eggs, results))
    if tables["variance_shares"]["share"].notna().any():
        caption = "The shares add up to 100%. That of the covariances can be negative."
        draw = partial(_draw_shares, tables["variance_shares"])
        yield Chart("variance_shares", "Where the error comes from", caption, draw)
    methods = [("Delta method", record)]
    if "lower" in record.get("bootstrap", {}):
        methods.append(("Bootstrap", {**record, **record["bootstrap"]}))
    yield biomass_chart("spawning_biomass", methods)
    if "larval_curve" in tables:
        caption = "Daily production of larvae at each age, and the fitted curve from hatching on."
        yield Chart("larval_curve", "Larval production", caption, partial(_draw_larvae, results))


def biomass_chart(name: str, estimates: Sequence[tuple[str, Fields]]) -> Chart:
    """Named estimates of spawning biomass with their intervals."""
    shown = estimates[: marks.MOST_ROWS]

    def draw() -> ReportFigure:
        figure, (axes,), at = marks.row_panels([text for text, _ in shown], [_BIOMASS])
        value, lower, upper = (
            marks.floats([record[key] for _, record in shown])
            for key in ("spawning_biomass", "lower", "upper")
        )
        axes.hlines(at, lower, upper, color=BLUE, linewidth=2)
        marks.points(axes, value, at, color=BLUE, markersize=7)
        axes.set_xlim(left=0)
        return figure

    caption = "The estimate and its 95% interval."
    if any("lower_mcse" in record for _, record in shown):
        caption += " The table gives the Monte Carlo errors of the bootstrap's ends."
    caption += left_out(len(shown), len(estimates), "surveys", "each folder's parameters")
    return Chart(name, "Spawning biomass", caption, draw)


def _draw_eggs(results: Results) -> ReportFigure:
    curves, ages = split(results.tables["egg_curve"], ["stratum"]), results.tables["egg_ages"]
    strata = [curve["stratum"].iloc[0] for curve in curves[:MOST_PANELS]]
    unit = results.tables["parameters"]["unit"].iloc[0].capitalize()
    figure, grid = panels([f"Stratum {name}" for name in strata], "Age (days)", unit)
    for axes, name, curve in zip(grid, strata, curves, strict=False):
        own = ages[ages["stratum"] == name]
        marks.points(axes, own["age"], own["observed"], "Mean count", color=BLACK)
        marks.error_bars(axes, own["age"], own["observed"], own["se"], BLACK)
        marks.line(axes, curve["age"], curve["fitted"], "Fitted curve", color=BLUE)
        axes.set(xlim=(0, None), ylim=(0, None))
    add_legend(figure, grid)
    return figure


def _draw_shares(shares: pd.DataFrame) -> ReportFigure:
    names = [words(term).capitalize() for term in shares["term"]]
    figure, (axes,), at = marks.row_panels(names, ["Share of the variance of the biomass (%)"])
    bars = axes.barh(at, 100 * shares["share"], 0.6, color=BLUE)
    axes.bar_label(bars, fmt="%.1f", padding=3, size=9)
    axes.axvline(0, color=BLACK, linewidth=0.8)
    axes.margins(x=0.1)
    return figure


def _draw_larvae(results: Results) -> ReportFigure:
    ages, curve = results.tables["larval_ages"], results.tables["larval_curve"]
    y_label = "Larvae produced a day (the larval table's units)"
    figure, (axes,) = panels([""], "Age (days)", y_label)
    marks.points(axes, ages["age"], ages["observed"], "Observed", color=BLACK, clip_on=False)
    marks.line(axes, curve["age"], curve["fitted"], "Fitted curve", color=RED)
    axes.set(xlim=(0, None), ylim=(0, None))
    add_legend(figure, [axes])
    return figure
