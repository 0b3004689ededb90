"""A simulation test's results in plain sentences, and the tables that stand with them."""

from collections.abc import Iterator

import pandas as pd

from simtest.data.sentences import listed
from simtest.report.kit import selection
from simtest.report.kit.content import TextTable
from simtest.report.kit.selection import ends, label, records, varying, where
from simtest.report.kit.wording import (
    Fields,
    amount,
    counted,
    estimator_name,
    is_known,
    percent_of,
    with_error,
    with_units,
    words,
)
from simtest.report.run.bias import bias_clause
from simtest.report.run.decision_text import decision_sentences
from simtest.report.run.error_tables import last_year_tables, overview_tables, used_table
from simtest.report.run.policy_tables import policy_overview
from simtest.report.run.worst import coverage_clause, judged_rows, worst_sentences
from simtest.study.store.results import Results

_MOST_NAMED = 4


def run_findings(results: Results) -> list[str]:
    """What the policies did, how wrong the estimators are, and which is the most accurate."""
    found = []
    if "performance" in results.tables:
        found += policy_findings(results) + decision_sentences(results)
    if len(used := selection.last_year(selection.used_rows(results))):
        found.append(f"As used for the quota, {bias_clause(_name(used, 'the figure'), used)}.")
    if len(judged := judged_rows(results)):
        last = selection.last_year(where(judged, judged["is_main"]))
        found += error_findings(judged, selection.fit_count(results, last))
    if "ranking" in results.tables:
        found.append(_ranking_sentence(results.tables["ranking"]))
    return found


def run_overview(results: Results) -> Iterator[TextTable]:
    """A row for each of several policies, estimators or cases; or else for each quantity."""
    if "performance" in results.tables and "decision" not in results.tables:
        yield from policy_overview(results)
    if len(used := selection.last_year(selection.used_rows(results))) > 1:
        yield used_table(results, used)
    if varying(selection.estimator_rows(results)):
        yield from overview_tables(judged_rows(results), selection.in_units(results))
    else:
        yield from last_year_tables(results)


def _name(rows: pd.DataFrame, of_several: str) -> str:
    is_one = not varying(rows, ["estimator"])
    return estimator_name(rows["estimator"].iloc[0]) if is_one else of_several


def error_findings(judged: pd.DataFrame, fits: int) -> list[str]:
    """The main quantity's errors, and then the worst; from `judged_rows` of one run or several."""
    last = selection.last_year(where(judged, judged["is_main"]))
    name = _name(last, "The assessment")
    found = [f"{bias_clause(name, last)}; {_failures(last, fits)}."]
    row = records(last)[0]
    if len(last) == 1 and row["n"] > 1 and is_known(row["mare"]):
        found.append(
            f"Half of its {row['n']:,} estimates are off by {percent_of(row, 'mare')} or more, "
            f"and {coverage_clause(row)}."
        )
    return found + worst_sentences(judged)


def _failures(last: pd.DataFrame, fits: int) -> str:
    total = int(last["failed"].sum())
    text = f"{total:,} of {counted(fits, 'fit')} failed"
    if not total or not varying(last, ["estimator"]):
        return text
    counts = last.groupby("estimator", sort=False)["failed"].sum()
    most = "all" if counts.max() == total else f"{int(counts.max()):,}"
    return f"{text}, {most} of them by {estimator_name(str(counts.idxmax()))}"


def _ranking_sentence(ranking: pd.DataFrame) -> str:
    quantity = ranking["quantity"].iloc[0]
    rows = ranking[ranking["quantity"] == quantity]
    opening = f"By mean absolute error in {words(quantity)}"
    keys = [column for column in ("case", "policy") if column in rows]
    leaders = rows.drop_duplicates(keys)
    is_alone = (leaders["tied_with"].fillna("") == "") & (leaders["rank"] == 1)
    if len(leaders) == 1:
        best = records(leaders)[0]
        name, score = estimator_name(best["estimator"]), percent_of(best, "mean_absolute_error")
        if is_alone.all():
            return f"{opening} over all years, {name} is the most accurate ({score})."
        rivals = best["tied_with"] if len(rows) <= _MOST_NAMED else "others (see ranking.csv)"
        return (
            f"{opening} over all years, no estimator is clearly the most accurate: {name} "
            f"({score}) is tied with {rivals}."
        )
    wins = leaders.loc[is_alone, "estimator"].value_counts()
    if wins.empty:
        every = "both" if len(leaders) == 2 else f"all {len(leaders):,}"
        return f"{opening}, the best estimators are tied in {every} comparisons."
    winners = listed((f"{estimator_name(str(n))} in {c:,}" for n, c in wins.items()), _MOST_NAMED)
    ties = f"; the best are tied in {(~is_alone).sum():,}" if not is_alone.all() else ""
    return (
        f"{opening} over all years, the most accurate is {winners} of {len(leaders):,} "
        f"comparisons{ties}."
    )


def policy_findings(results: Results) -> list[str]:
    """A policy's yield and risk; of several, the range."""
    scores = selection.policy_scores(results.tables["performance"])
    columns, rows = selection.policy_columns(scores), records(scores)

    def mean_yield(row: Fields) -> str:
        mean = with_error(row["yield_mean"], row["yield_mean_mcse"])
        return with_units(mean, selection.units_of(results))

    def risk(row: Fields) -> str:
        is_unseen = row["risk_1"] == 0 and results.kind == "run"
        share = "none of the simulated" if is_unseen else f"{percent_of(row, 'risk_1')} of"
        limit = with_units(amount(row["limit"], 4), selection.spawning_units(results))
        return f"below {limit} in {share} years"

    if len(rows) == 1:
        return [
            f"Under {label(rows[0], columns)}, the mean yield is {mean_yield(rows[0])}, and the "
            f"spawning biomass is {risk(rows[0])}."
        ]
    (least, most), (safest, riskiest) = ends(rows, "yield_mean"), ends(rows, "risk_1")
    things = "policies" if len(columns) == 1 else "combinations of case and policy"
    risks = f"Under each of them, the spawning biomass is {risk(safest)}."
    if len({risk(row) for row in rows}) > 1:
        risks = (
            f"At best the spawning biomass is {risk(safest)} ({label(safest, columns)}); at worst "
            f"it is {risk(riskiest)} ({label(riskiest, columns)})."
        )
    return [
        f"Over {len(rows):,} {things}, the mean yield runs from {mean_yield(least)} "
        f"({label(least, columns)}) to {mean_yield(most)} ({label(most, columns)}).",
        risks,
    ]
