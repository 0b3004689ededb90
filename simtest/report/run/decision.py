"""The decision table."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from simtest.report.kit.content import BEST_MARK, TIED_MARK, TextTable
from simtest.report.kit.selection import (
    label,
    period_title,
    records,
    spawning_units,
    units_of,
    varying,
)
from simtest.report.kit.tables import MOST_ROWS, finished
from simtest.report.kit.wording import (
    MISSING,
    Fields,
    amount,
    left_out,
    statistic_in,
    with_units,
    words,
)
from simtest.scenario.periods import WHOLE
from simtest.study.store.results import Results
from simtest.study.summarise.performance import BY_PERIOD
from simtest.study.summarise.policies.pairs import BEST, TIED

_WIDEST, _WIDEST_IN_SHORT = 9, 6  # columns of numbers in one table
_MARKS = {BEST: BEST_MARK, TIED: TIED_MARK}
_HEADINGS = {
    "yield_mean": "Yield",
    "biomass_mean": "Biomass",
    "kobe_green": "Green, %",
    "catch_variability": "Change, %",
    "closure": "Closed, %",
    **{f"risk_{kind}": f"Risk {kind}, %" for kind in (1, 2, 3)},
}
_MEANINGS = {
    "yield_mean": "Yield is the mean catch, in {units}.",
    "biomass_mean": "Biomass is the mean spawning biomass{spawning}.",
    "risk_1": "Risk 1 is the mean yearly chance of a spawning biomass under {limit}.",
    "risk_2": "Risk 2 is the chance that spawning biomass is ever under {limit}.",
    "risk_3": "Risk 3 is the highest yearly chance of a spawning biomass under {limit}.",
    "kobe_green": "Green is the share of years at or above Bmsy and at or under Fmsy.",
    "catch_variability": "Change is the mean yearly change in catch, over the mean catch.",
}


class _Column(NamedTuple):
    period: str
    statistic: str


def decision_tables(results: Results, *, short: bool = False) -> Iterator[TextTable]:
    """A row for each policy, case by case. Columns that do not fit go on in further tables."""
    if "decision" not in results.tables:  # no policies, or results older than this table
        return
    decision, risk = results.tables["decision"], _main_risk(results)
    figures, rows = _figures(results, risk), _shown_rows(decision)
    cells = {
        (row["case"], row["policy"], row["period"], row["statistic"]): row
        for row in records(figures)
    }
    titles = {name: period_title(own) for name, own in figures.groupby("period", sort=False)}
    terms, meanings = _terms(results, figures, risk), dict(_MEANINGS)
    pages = _pages(_columns(figures, risk, short), _WIDEST_IN_SHORT if short else _WIDEST)
    for page, columns in enumerate(pages):
        texts = {"Policy": [row["policy"] for row in rows]}
        texts |= {} if page else _verdicts(results, rows)
        lines = [
            [own[at] for own in texts.values()]
            + [_cell(cells.get((row["case"], row["policy"], *column))) for column in columns]
            for at, row in enumerate(rows)
        ]
        headings = [*texts, *(_HEADINGS[column.statistic] for column in columns)]
        title = "Decision table, continued" if page else "Decision table"
        table = finished(title, headings, lines, range(len(texts)))
        notes = [meanings.pop(column.statistic, "").format(**terms) for column in columns]
        if not page:
            notes = [table.note, *notes, *_marks_note(results, figures, short)]
            notes.append(left_out(len(rows), len(decision), "rows", "decision", "best").strip())
        periods = itertools.groupby(column.period for column in columns)
        yield replace(
            table,
            note=" ".join(filter(None, notes)),
            spans=[("", len(texts)), *((titles[name], len(list(own))) for name, own in periods)],
            dividers=_dividers(rows) if varying(decision, ["case"]) else {},
        )


def _shown_rows(decision: pd.DataFrame) -> Sequence[Fields]:
    """Of too many, the chosen and then those that meet the limits."""
    order = decision.assign(behind=decision["standing"] == "", out=~decision["limits_met"])
    kept = order.sort_values(["behind", "out"], kind="stable").head(MOST_ROWS)
    return kept.sort_index().to_dict("records")


def _dividers(rows: Sequence[Fields]) -> dict[int, str]:
    return {
        at: label(row, ["case"])
        for at, row in enumerate(rows)
        if at == 0 or row["case"] != rows[at - 1]["case"]
    }


def _main_risk(results: Results) -> Fields:
    """The first limit on a risk."""
    limits = results.tables.get("limits", pd.DataFrame(columns=["statistic", "limit"]))
    rows = limits[limits["statistic"].isin(["risk_1", "risk_2", "risk_3"])].to_dict("records")
    return rows[0] if rows else {"statistic": "risk_1", "threshold": None}


def _figures(results: Results, risk: Fields) -> pd.DataFrame:
    """Of a risk with several thresholds, the rows of the limit's, or else of the lowest."""
    table = results.tables[BY_PERIOD]
    table = table[table["statistic"].isin(list(_HEADINGS))]
    order = (table["threshold"] != risk["threshold"]).sort_values(kind="stable").index
    rows: pd.DataFrame = table.loc[order]
    return rows.drop_duplicates(["case", "policy", "period", "statistic"]).sort_index()


def _columns(figures: pd.DataFrame, risk: Fields, short: bool) -> list[list[_Column]]:
    """Groups of columns that stay together: each period's yield and risk, and then its others."""
    named = [name for name in figures["period"].unique() if name != WHOLE]
    main = ["yield_mean", risk["statistic"]]
    green = ["kobe_green"] if (figures["statistic"] == "kobe_green").any() else []
    others = ["biomass_mean", *green, "catch_variability", *([] if named else ["closure"])]
    if not named:
        groups = [(WHOLE, main + (["biomass_mean", *(green or ["closure"])] if short else others))]
    else:
        groups = [(period, main) for period in (WHOLE, *named)]
        groups += [] if short else [(period, others) for period in (WHOLE, *named)]
    return [[_Column(period, name) for name in names] for period, names in groups]


def _pages(periods: list[list[_Column]], widest: int) -> list[list[_Column]]:
    pages: list[list[_Column]] = [[]]
    for columns in periods:
        starts_again = bool(pages[-1]) and columns[0].period == WHOLE
        if starts_again or len(pages[-1]) + len(columns) > widest:
            pages.append([])
        pages[-1] += columns
    return pages


def _cell(row: Fields | None) -> str:
    """A percentage has its sign in the heading, to keep the table narrow."""
    if row is None:
        return MISSING
    return _MARKS.get(row["standing"], "") + statistic_in(row).replace("%", "")


def _verdicts(results: Results, rows: Sequence[Fields]) -> dict[str, list[str]]:
    """The columns of words. Of several limits, the first that a policy breaks is named."""
    limits, broken = results.tables.get("limits"), dict[tuple[str, str], str]()
    if limits is not None and limits["limit"].nunique() > 1:
        for row in records(limits[~limits["met"]]):
            name = row["limit"].partition("expect.")[2] or words(row["statistic"])
            broken.setdefault((row["case"], row["policy"]), f" ({name})")
    outcomes = [
        ("met" if row["limits_met"] else "NOT met")
        + ("?" if row["close"] else "")
        + broken.get((row["case"], row["policy"]), "")
        for row in rows
    ]
    if results.tables["decision"]["policy"].nunique() == 1:
        return {"Limits": outcomes}
    return {"Limits": outcomes, "Choice": [row["standing"] for row in rows]}


def _terms(results: Results, figures: pd.DataFrame, risk: Fields) -> dict[str, str]:
    units, spawning = units_of(results), spawning_units(results)
    levels = figures.loc[figures["statistic"] == risk["statistic"], "threshold"].unique()
    level = with_units(amount(levels[0], 4), spawning) if len(levels) == 1 else "its case's limit"
    return {
        "units": units or "the input's units",
        "limit": level,
        "spawning": "" if spawning == units else f", in {spawning}",
    }


def _marks_note(results: Results, figures: pd.DataFrame, short: bool) -> Iterator[str]:
    if (figures["standing"] != "").any():
        where = " in its case" if figures["case"].nunique() > 1 else ""
        yield f"{BEST_MARK}is clearly the best of a column{where}, and {TIED_MARK}is tied for that."
        if not short:
            yield (
                "Ties are judged by the differences within each replicate, not by the errors "
                "shown. The choice has the most yield of the policies that meet the limits."
            )
    if results.tables["decision"]["close"].any():
        yield "A ? means that it could be on either side of a limit: raise the replicates."
