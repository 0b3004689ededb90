"""What the decision table comes to, in words."""

from collections.abc import Iterator

import pandas as pd

from simtest.data.sentences import listed
from simtest.report.kit.selection import records, units_of
from simtest.report.kit.wording import (
    Fields,
    is_known,
    joined,
    statistic_limit,
    with_error,
    with_units,
    words,
)
from simtest.scenario.periods import WHOLE
from simtest.study.store.results import Results


def decision_sentences(results: Results) -> list[str]:
    """The limits, the policies that meet them, and the best of those."""
    if "decision" not in results.tables:
        return []
    decision = results.tables["decision"]
    outcome = _of_one_case(results) if decision["case"].nunique() == 1 else _of_sweep(decision)
    return [*_limit_sentences(results), outcome]


def limit_text(row: Fields) -> str:
    """A row of limits.csv, as what it asks for."""
    ends = [
        f"{side} {statistic_limit(row['statistic'], row[key])}"
        for side, key in (("over", "above"), ("under", "below"))
        if is_known(row[key])
    ]
    return f"{words(row['statistic'])} {' and '.join(ends)}{_in_period(row)}"


def _in_period(row: Fields) -> str:
    return "" if row["period"] == WHOLE else f" in the period {row['period']}"


def _limit_sentences(results: Results) -> Iterator[str]:
    if "limits" not in results.tables:
        return
    sources = {"default": "ICES's criterion; [tune] or [expect] can set others", "tune": "[tune]"}
    rows = results.tables["limits"].drop_duplicates(["limit", "statistic", "below", "period"])
    texts = [
        f"{limit_text(row)} ({sources.get(row['limit'], row['limit'])})" for row in records(rows)
    ]
    opening = "The limit is" if len(texts) == 1 else "The limits are"
    yield f"{opening} {' and '.join(texts) if len(texts) == 2 else listed(texts)}."


def _of_one_case(results: Results) -> str:
    decision = results.tables["decision"]
    passing, leaders = decision[decision["limits_met"]], decision[decision["standing"] != ""]
    unsure = _unsure(results)
    if len(decision) == 1:
        verb = "meets" if len(passing) else "does NOT meet"
        return f"The policy {decision['policy'].iloc[0]} {verb} the limits.{unsure}"
    if passing.empty:
        none = "Neither policy" if len(decision) == 2 else f"None of the {len(decision):,} policies"
        return f"{none} meets the limits.{unsure}"
    best = records(leaders.sort_values("yield_mean"))[-1]
    mean = with_units(with_error(best["yield_mean"], best["yield_mean_mcse"]), units_of(results))
    mean += _in_period(best)
    if len(passing) == 1:
        return f"Only {best['policy']} meets the limits, with a mean yield of {mean}.{unsure}"
    count = f"{len(passing):,} of the {len(decision):,}"
    if len(passing) == len(decision):
        count = "Both" if len(decision) == 2 else f"All {len(decision):,}"
    opening = f"{count} policies meet the limits. Of those,"
    if len(leaders) == 1:
        second = passing[passing["standing"] == ""].sort_values("yield_gap").iloc[0]
        gap = with_error(second["yield_gap"], second["yield_gap_mcse"])
        return (
            f"{opening} {best['policy']} has the most yield, {mean}: {gap} more than "
            f"{second['policy']}, which is beyond chance.{unsure}"
        )
    tied = joined(leaders["policy"])
    return (
        f"{opening} {tied} are tied for the most yield: {best['policy']} has {mean}, and chance "
        f"could explain its lead.{unsure}"
    )


def _unsure(results: Results) -> str:
    """A risk of 0 is not near its limit, but a short run can miss a rare event."""
    decision = results.tables["decision"]
    unsure = decision.loc[decision["close"], "policy"]
    if unsure.empty:
        return ""
    limits = results.tables["limits"]
    is_unseen = limits["statistic"].str.startswith("risk_") & (limits["value"] == 0)
    is_near = unsure.isin(limits.loc[limits["close"] & ~is_unseen, "policy"])
    text = ""
    if is_near.any():
        text += f" The result for {joined(unsure[is_near])} is too close to a limit to be sure."
    if not is_near.all():
        text += (
            f" There are too few replicates to trust a risk of 0 for {joined(unsure[~is_near])}."
        )
    return text


def _of_sweep(decision: pd.DataFrame) -> str:
    cases = decision["case"].nunique()
    met = decision.groupby("policy", sort=False)["limits_met"].sum()
    robust = [str(name) for name, count in met.items() if count == cases]
    every = "both cases" if cases == 2 else f"all {cases:,} cases"
    text = f"No policy meets the limits in {every}."
    if robust:
        text = f"The limits are met in {every} by {joined(robust)}."
    leads = decision.loc[decision["standing"] != "", "policy"].value_counts()
    if len(met) > 1 and len(leads):
        counts = listed((f"{name} in {count:,}" for name, count in leads.items()))
        text += f" Case by case, the choice, alone or tied, is {counts}."
    if close := decision.loc[decision["close"], "case"].nunique():
        text += f" In {close:,} of the cases, there are too few replicates to be sure of a policy."
    return text
