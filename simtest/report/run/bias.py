"""Whether estimates are biased, in words."""

import math
from collections.abc import Sequence
from statistics import NormalDist

import pandas as pd

from simtest.report.kit.selection import ends, label, records, varying
from simtest.report.kit.wording import Fields, counted, dated, percent, percent_of, words

_FALSE_ALARMS = 0.05
_ROUNDING = 1e-7
_FEW_REPLICATES = 30
_SKEWED = 0.3  # of the truth, or of a larger median estimate: a mean this far from it misleads
# With more replicates than this, Student's t is as good as normal, and SciPy need not be loaded.
_MANY_REPLICATES = 200
_PLURALS = {"run": "runs", "case": "cases", "policy": "policies", "estimator": "estimators"}


def is_biased(row: Fields, tries: int = 1) -> bool:
    """Whether a mean error is further from 0 than chance would take any of `tries` such means."""
    count, error = row["n"], row["relative_bias_mcse"]
    if count < 2 or not math.isfinite(error):
        return False
    level = 1 - _FALSE_ALARMS / (2 * tries)
    if count > _MANY_REPLICATES:
        critical = NormalDist().inv_cdf(level)
    else:
        from scipy.special import stdtrit

        critical = float(stdtrit(count - 1, level))
    return bool(abs(row["relative_bias"]) > max(critical * error, _ROUNDING))


def has_wild_mean(row: Fields) -> bool:
    """A normal sample's standard deviation is 0.3 of the range that holds 90% of it."""
    return bool(
        row["cv"] > max(2 * (row["relative_error_p95"] - row["relative_error_p05"]), 0.5)
    ) or bool(row["relative_error_p95"] > 10 * max(row["relative_error_p75"], 1))


def skew_clause(row: Fields) -> str:
    """To follow a mean error that is far from the median; otherwise nothing."""
    median = row["median_relative_error"]
    if abs(row["relative_bias"] - median) > _SKEWED * max(1, 1 + median):
        return f", but its median error is {percent_of(row, 'median_relative_error', sign=True)}"
    return ""


def bias_clause(name: str, rows: pd.DataFrame) -> str:
    """The bias of `name`, from a row for each run, case, policy or estimator; with no full stop."""
    every = records(rows)
    known = [row for row in every if not math.isnan(row["relative_bias"])]
    if not known:
        return f"{name} gave no estimate whose relative error can be measured"
    if len(every) == 1:
        return _one_bias(name, known[0])
    columns, target = varying(rows), _target(known)
    if len(known) == 1:
        where = f"{label(known[0], columns)}, the only one of {len(every):,} with an estimate"
        return f"{_one_bias(name, known[0])} (under {where})"
    is_wild = any(map(has_wild_mean, known))
    measure = "median_relative_error" if is_wild else "relative_bias"
    span = " to ".join(
        f"{percent_of(row, measure, sign=True)} ({label(row, columns)})"
        for row in ends(known, measure)
    )
    things = _PLURALS[columns[0]] if len(columns) == 1 else "combinations"
    where = f"{len(known):,} {things}"
    if len(known) < len(every):
        where = f"{len(known):,} of {len(every):,} {things} with an estimate"
    if is_wild:
        return (
            f"{name} has some wild estimates of {target}, which sway its mean error. Over the "
            f"{where}, its median error runs from {span}"
        )
    if any(is_biased(row, len(known)) for row in known):
        return f"{name} has a bias in {target} that runs, over the {where}, from {span}"
    which = "either" if len(known) == 2 else "any"
    return (
        f"{name} shows no clear bias in {target} in {which} of the {where}{few(known)}: its mean "
        f"error runs from {span}"
    )


def _target(rows: Sequence[Fields]) -> str:
    names = dict.fromkeys(words(row["quantity"]).removesuffix(" as used") for row in rows)
    quantity, years = " or ".join(names), {row["year"] for row in rows}
    return dated(years.pop(), quantity) if len(years) == 1 else f"the last year's {quantity}"


def _one_bias(name: str, row: Fields) -> str:
    target, bias = _target([row]), row["relative_bias"]
    if row["n"] == 1:
        return (
            f"{name} has one estimate of {target}, off by {percent(bias, sign=True)}, which "
            "cannot tell bias from chance"
        )
    mean = percent_of(row, "relative_bias", sign=True)
    if has_wild_mean(row):
        return (
            f"{name} has a median error of {percent_of(row, 'median_relative_error', sign=True)} "
            f"in {target}, and some wild estimates take its mean error to {mean}"
        )
    if not is_biased(row):
        return (
            f"{name} shows no clear bias in {target}{few([row])} (mean error {mean})"
            f"{skew_clause(row)}"
        )
    verb = "overestimates" if bias > 0 else "underestimates"
    size = percent(abs(bias), row["relative_bias_mcse"])
    return f"{name} {verb} {target} by {size}{skew_clause(row)}"


def few(rows: Sequence[Fields]) -> str:
    """A short run can miss even a large bias."""
    least, most = ends(rows, "n")
    if least["n"] >= _FEW_REPLICATES:
        return ""
    each = " in one" if least["n"] < most["n"] else " each" if len(rows) > 1 else ""
    return f", from only {counted(least['n'], 'estimate')}{each}"
