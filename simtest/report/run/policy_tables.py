"""The tables of what policies do."""

from collections.abc import Iterator

import pandas as pd

from simtest.data.sentences import listed
from simtest.report.kit import selection
from simtest.report.kit.content import TextTable
from simtest.report.kit.selection import (
    group_label,
    in_units,
    label,
    period_title,
    records,
    split,
    varying,
)
from simtest.report.kit.tables import MOST_ROWS, finished, table_of
from simtest.report.kit.wording import (
    Fields,
    is_known,
    left_out,
    limit,
    statistic_in,
)
from simtest.report.run.decision_text import limit_text
from simtest.scenario.periods import WHOLE
from simtest.study.store.results import Results
from simtest.study.summarise.performance import BY_PERIOD

_SIDE_BY_SIDE = 6
_STATISTICS = {
    "biomass_mean": "Spawning biomass: mean",
    "biomass_sd": "Spawning biomass: standard deviation",
    "biomass_median": "Spawning biomass: median",
    "biomass_below": "Years with spawning biomass under {}",
    "yield_mean": "Yield: mean",
    "yield_sd": "Yield: standard deviation",
    "yield_median": "Yield: median",
    "yield_below": "Years with yield under {}",
    "closure": "Years closed",
    "catch_variability": "Yearly change in catch, over mean catch",
    "risk_1": "Risk 1: mean yearly chance of being under {}",
    "risk_2": "Risk 2: chance of ever being under {}",
    "risk_3": "Risk 3: highest yearly chance of being under {}",
    "quota_mean": "Quota: mean",
    "fishing_capped": "Years at the cap on F",
    "failed_assessments": "Assessments that failed",
    "closure_length": "Length of a closure, in years: mean",
    "longest_closure": "Length of a replicate's longest closure: mean",
    "years_to_rebuild": "Years until spawning biomass is {}: median",
    "rebuilt": "Chance of reaching {}",
    "above_b_msy": "Years at or above Bmsy",
    "under_f_msy": "Years at or under Fmsy",
    "kobe_green": "Years with both (Kobe green)",
    "yield_over_msy": "Yield over MSY: mean",
    "years_to_b_msy": "Years until Bmsy: median",
    "reached_b_msy": "Chance of reaching Bmsy",
}


def policy_tables(results: Results) -> Iterator[TextTable]:
    """The performance over all years and in each period, and the limits."""
    tables = results.tables
    if "performance" in tables:
        source = BY_PERIOD if BY_PERIOD in tables else "performance"
        yield performance_table("Performance of the policies", results, source)
        yield from period_tables(results, BY_PERIOD)
    if "limits" in tables:
        yield _limit_table(tables["limits"])


def policy_overview(results: Results) -> Iterator[TextTable]:
    """Several policies' main figures, where there is no decision table."""
    if len(scores := selection.policy_scores(results.tables["performance"])) > 1:
        note = _performance_note(results, "performance")
        yield score_table("Performance of the policies", scores, "performance", note)


def _limit_table(limits: pd.DataFrame) -> TextTable:
    shown = limits.sort_values("met", kind="stable") if len(limits) > MOST_ROWS else limits
    names = [*varying(limits, ["case"]), "policy"]
    rows = [
        [
            label(row, names),
            limit_text(row),
            limit(row["threshold"]) if is_known(row["threshold"]) else "",
            statistic_in(row),
            ("met" if row["met"] else "NOT met") + (", but it is close" if row["close"] else ""),
        ]
        for row in records(shown.head(MOST_ROWS))
    ]
    note = left_out(len(rows), len(limits), "rows, the unmet first", "limits")
    headings = ["Policy", "Limit", "Threshold", "Value", "Outcome"]
    return finished("The limits", headings, rows, [0, 1, 4], note)


def period_tables(results: Results, source: str) -> Iterator[TextTable]:
    """The performance in each named period."""
    for rows in split(results.tables.get(source, pd.DataFrame()), ["period"]):
        if (name := rows["period"].iloc[0]) != WHOLE:
            yield performance_table(f"In {period_title(rows)}", results, source, name)


def performance_table(title: str, results: Results, source: str, period: str = WHOLE) -> TextTable:
    """Every statistic of a few policies side by side; of many, a row for each."""
    performance, note = results.tables[source], _performance_note(results, source)
    if "period" in performance:
        performance = performance[performance["period"] == period]
    if len(selection.groups(performance, selection.policy_columns(performance))) > _SIDE_BY_SIDE:
        return score_table(title, selection.policy_scores(performance), source, note)
    return statistics_table(title, performance, note)


def _performance_note(results: Results, source: str) -> str:
    note = in_units(results)
    if results.kind == "markov" and "period" not in results.tables[source]:
        note += (
            " Biomass, yield and closure are those of the long run; the risks and the change in "
            "catch are over the projection's years."
        )
    if reasons := [case["no_msy"] for case in results.record.get("cases", []) if "no_msy" in case]:
        note += f" Statistics of MSY are absent where {listed(dict.fromkeys(reasons))}."
    return note


def statistics_table(title: str, performance: pd.DataFrame, note: str) -> TextTable:
    """A row for each statistic, and a column for each policy."""
    columns = selection.policy_columns(performance)
    groups = split(performance, columns)
    cells: dict[str, list[str]] = {}
    for at, rows in enumerate(groups):
        for row in records(rows):
            name, value = _statistic(row)
            cells.setdefault(name, [""] * len(groups))[at] = value
    headings = ["Statistic", *(group_label(rows, columns) for rows in groups)]
    return finished(title, headings, [[name, *row] for name, row in cells.items()], [0], note)


def _statistic(row: Fields) -> tuple[str, str]:
    name: str = row["statistic"]
    text = _STATISTICS.get(name, name)
    return text.format(limit(row["threshold"])), statistic_in(row)


def score_table(title: str, scores: pd.DataFrame, source: str, note: str) -> TextTable:
    """A row for each policy, from `selection.policy_scores`."""
    labels = selection.policy_columns(scores)
    columns = [*labels, "units", "yield_mean", "biomass_mean", "closure", "limit", "risk_1"]
    newer = ("rebuilt", "longest_closure", "kobe_green", "yield_over_msy")
    columns += [name for name in newer if scores[name].notna().any()]
    return table_of(title, scores, source, columns, note)
