"""A simulation test's results in plain sentences."""

import math
from collections.abc import Sequence
from statistics import NormalDist

import pandas as pd

from simtest.data.sentences import listed
from simtest.report.kit import selection
from simtest.report.kit.selection import label, records, split, varying
from simtest.report.kit.wording import (
    Fields,
    amount,
    counted,
    estimator_name,
    is_known,
    percent,
    percent_of,
    with_error,
    words,
)
from simtest.report.run.decision_text import decision_sentences
from simtest.study.store.results import Results

_MOST_NAMED = 4
_FALSE_ALARMS = 0.05
_ROUNDING = 1e-7
_FEW_REPLICATES = 30
_SKEWED = 0.3  # a mean error this far from the median would mislead alone
# With more replicates than this, Student's t is as good as normal, and SciPy need not be loaded.
_MANY_REPLICATES = 200


def run_findings(results: Results) -> list[str]:
    """What the policies did, how wrong each estimator is, and which is the most accurate."""
    found = []
    if "performance" in results.tables:
        found += policy_findings(results) + decision_sentences(results)
    used = selection.last_year(selection.used_rows(results))
    if len(used):
        found += map(_used_sentence, split(used, ["estimator"])[:_MOST_NAMED])
    last = selection.last_year(selection.main_rows(results))
    estimators = split(last, ["estimator"])
    for rows in estimators[:_MOST_NAMED]:
        failed, fits = int(rows["failed"].sum()), selection.fit_count(results, rows)
        name = estimator_name(rows["estimator"].iloc[0])
        found.append(f"{bias_clause(name, rows)}; {failed:,} of {counted(fits, 'fit')} failed.")
    if len(estimators) > _MOST_NAMED:
        rest = pd.concat(estimators[_MOST_NAMED:])
        found.append(
            f"summary.csv has {counted(len(estimators) - _MOST_NAMED, 'more estimator')}; "
            f"{int(rest['failed'].sum()):,} of those {selection.fit_count(results, rest):,} fits "
            "failed."
        )
    if len(last) == 1 and last["n"].iloc[0] > 1 and is_known(last["mare"].iloc[0]):
        found.append(_accuracy_sentence(records(last)[0]))
    if "ranking" in results.tables:
        found.append(_ranking_sentence(results.tables["ranking"]))
    return found


def is_clear(value: float, error: float, count: int, tries: int = 1) -> bool:
    """Whether a mean is further from 0 than chance would take any of `tries` such means."""
    if count < 2 or not math.isfinite(error):
        return False
    level = 1 - _FALSE_ALARMS / (2 * tries)
    if count > _MANY_REPLICATES:
        critical = NormalDist().inv_cdf(level)
    else:
        from scipy.special import stdtrit

        critical = float(stdtrit(count - 1, level))
    return bool(abs(value) > max(critical * error, _ROUNDING))


def bias_clause(name: str, rows: pd.DataFrame) -> str:
    """An estimator's bias, from a row for each case, policy or run; without the full stop."""
    known = rows[rows["relative_bias"].notna()].to_dict("records")
    if not known:
        return f"{name} gave no estimate whose relative error can be measured"
    if len(rows) == 1:
        return _one_bias(name, known[0])
    columns, target = varying(rows), _target(rows)
    if len(known) == 1:
        where = f"{label(known[0], columns)}, the only one of {len(rows):,} with an estimate"
        return f"{_one_bias(name, known[0])} (under {where})"
    is_wild = any(map(_has_wild_mean, known))
    measure = "median_relative_error" if is_wild else "relative_bias"
    low, high = _ends(known, measure)
    span = " to ".join(
        f"{percent_of(row, measure, sign=True)} ({label(row, columns)})" for row in (low, high)
    )
    kinds = {"run": "runs", "case": "cases", "policy": "policies"}
    where = f"{len(known):,} {kinds.get(columns[0] if len(columns) == 1 else '', 'combinations')}"
    if len(known) < len(rows):
        where = f"{where.replace(' ', f' of {len(rows):,} ')} with an estimate"
    if is_wild:
        return (
            f"{name} has some wild estimates of {target}, which sway its mean error. Over the "
            f"{where}, its median error runs from {span}"
        )
    tests = ((row[measure], row[f"{measure}_mcse"], row["n"], len(known)) for row in known)
    if any(is_clear(*test) for test in tests):
        return f"{name} has a bias in {target} that runs, over the {where}, from {span}"
    return (
        f"{name} shows no clear bias in {target} in any of the {where}{_few(known)}: its mean "
        f"error runs from {span}"
    )


def _ends(rows: Sequence[Fields], column: str) -> tuple[Fields, Fields]:
    ordered = sorted(rows, key=lambda row: row[column])
    return ordered[0], ordered[-1]


def _target(rows: pd.DataFrame) -> str:
    years, quantities = rows["year"].unique(), rows["quantity"].unique()
    quantity = " or ".join(words(q).removesuffix(" as used") for q in quantities)
    return _dated(years[0], quantity) if len(years) == 1 else f"the last year's {quantity}"


def _dated(year: int, quantity: str) -> str:
    """A model with no stock numbers its years from 1."""
    return f"{year} {quantity}" if year >= 1000 else f"the {quantity} of year {year}"


def _has_wild_mean(row: Fields) -> bool:
    """A normal sample's standard deviation is 0.3 of the range that holds 90% of it."""
    return bool(
        row["cv"] > max(2 * (row["relative_error_p95"] - row["relative_error_p05"]), 0.5)
    ) or bool(row["relative_error_p95"] > 10 * max(row["relative_error_p75"], 1))


def _one_bias(name: str, row: Fields) -> str:
    target, bias, error = (
        _target(pd.DataFrame([row])),
        row["relative_bias"],
        row["relative_bias_mcse"],
    )
    if row["n"] == 1:
        return (
            f"The one estimate of {target} by {name} is off by {percent(bias, sign=True)}, "
            "which cannot tell bias from chance"
        )
    mean = percent(bias, error, sign=True)
    median = percent_of(row, "median_relative_error", sign=True)
    if _has_wild_mean(row):
        return (
            f"{name} has a median error of {median} in {target}, and some wild estimates take "
            f"its mean error to {mean}"
        )

    skew = ""
    if abs(bias - row["median_relative_error"]) > _SKEWED:
        skew = f", but its median error is {median}"
    if not is_clear(bias, error, row["n"]):
        return f"{name} shows no clear bias in {target}{_few([row])} (mean error {mean}){skew}"
    verb = "overestimates" if bias > 0 else "underestimates"
    return f"{name} {verb} {target} by {percent(abs(bias), error)}{skew}"


def _few(rows: Sequence[Fields]) -> str:
    """A short run can miss even a large bias."""
    least, most = _ends(rows, "n")
    if least["n"] >= _FEW_REPLICATES:
        return ""
    each = " in one" if least["n"] < most["n"] else " each" if len(rows) > 1 else ""
    return f", from only {counted(least['n'], 'estimate')}{each}"


def _accuracy_sentence(row: Fields) -> str:
    sentence = f"Half of its {row['n']:,} estimates are off by {percent_of(row, 'mare')} or more"
    if not row["intervals"]:
        return f"{sentence}. It gives no intervals, so there is no coverage to test."
    if row["coverage"] in (0, 1):
        share = f"{'all' if row['coverage'] else 'none'} of {counted(row['intervals'], 'fit')}"
        return f"{sentence}, and its 95% interval holds the truth in {share}."
    coverage = percent_of(row, "coverage")
    return f"{sentence}, and its 95% intervals hold the truth {coverage} of the time."


def _used_sentence(rows: pd.DataFrame) -> str:
    name = estimator_name(rows["estimator"].iloc[0])
    return f"{bias_clause(f'As used for the quota, {name}', rows)}."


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
        return f"{opening}, the best estimators are tied in all {len(leaders):,} comparisons."
    winners = listed((f"{estimator_name(str(n))} in {c:,}" for n, c in wins.items()), _MOST_NAMED)
    ties = f"; the best are tied in {(~is_alone).sum():,}" if not is_alone.all() else ""
    return (
        f"{opening} over all years, the most accurate is {winners} of {len(leaders):,} "
        f"comparisons{ties}."
    )


def policy_findings(results: Results) -> list[str]:
    """Each policy's yield and risk; of many, the range."""
    scores = selection.policy_scores(results.tables["performance"])
    columns = list(dict.fromkeys(["policy", *varying(scores)]))
    rows, units = records(scores), selection.units_of(results)
    unit = f" {units}" if units else ""

    def mean_yield(row: Fields) -> str:
        return with_error(row["yield_mean"], row["yield_mean_mcse"]) + unit

    def risk(row: Fields) -> str:
        is_unseen = row["risk_1"] == 0 and results.kind == "run"
        share = "none of the simulated" if is_unseen else f"{percent_of(row, 'risk_1')} of"
        limit = f"{amount(row['limit'], 4)} {selection.spawning_units(results)}".rstrip()
        return f"below {limit} in {share} years"

    if len(rows) <= _MOST_NAMED:
        return [
            f"Under {label(row, columns)}, the mean yield is {mean_yield(row)}, and the spawning "
            f"biomass is {risk(row)}."
            for row in rows
        ]
    least, most = _ends(rows, "yield_mean")
    safest, riskiest = _ends(rows, "risk_1")
    things = "policies" if len(columns) == 1 else "combinations of case and policy"
    return [
        f"Over {len(rows):,} {things}, the mean yield runs from {mean_yield(least)} "
        f"({label(least, columns)}) to {mean_yield(most)} ({label(most, columns)}).",
        f"At one end of the risks, the spawning biomass is {risk(safest)} "
        f"({label(safest, columns)}); at the other it is {risk(riskiest)} "
        f"({label(riskiest, columns)}).",
    ]
