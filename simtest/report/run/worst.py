"""The quantity that is estimated worst.

Quantities are ranked by their typical error, the median size of the relative error. It grows with
bias and with scatter alike, and a few wild estimates do not move it. Intervals are judged apart.
Two kinds of quantity are named but not ranked: one whose truth means something else, and one whose
truth is so near 0 that a small miss is over 100%.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from simtest.data.sentences import listed
from simtest.dynamics.equilibrium.points import parse_point
from simtest.report.kit import selection
from simtest.report.kit.names import quantity_name
from simtest.report.kit.selection import label, records, varying
from simtest.report.kit.wording import (
    Fields,
    counted,
    dated,
    is_known,
    joined,
    number_in,
    percent,
    percent_of,
    with_error,
    words,
)
from simtest.report.run.bias import few, has_wild_mean, is_biased, skew_clause
from simtest.study.store.results import Results

HALF_AS_DOUBLE = "An estimate of half the truth counts as one of double"
_UNLIKE, _NEAR_ZERO = "unlike", "near zero"
_NEAR_ZERO_SHARE = 0.02  # of the truth's mean over the years
_POOR_COVERAGE = 0.9
_FAR_WORSE = 1.5  # times the last year's worst; and the error must be twofold
_TIE = 1e-6  # sizes this close differ only by rounding


@selection.picked_once
def judged_rows(results: Results) -> pd.DataFrame:
    """The estimators' rows of the summary, each with its `size` of error.

    A row that is not ranked has no size, and `aside` says why.
    """
    rows = selection.estimator_rows(results)
    truth, is_main = rows["true_mean"].abs().to_numpy(float), selection.is_main(rows)
    names = selection.keys(rows, ["case", "estimator", "quantity"])
    typical, aside = rows["mare"].to_numpy(float), np.full(len(rows), "", dtype=object)
    for places in selection.series_places(rows):
        own = np.nan_to_num(truth[places])
        is_small = (truth[places] <= _NEAR_ZERO_SHARE * own.mean()) & ~(typical[places] <= 1)
        # The error in a collapsed stock's last biomass is just what a test is for.
        is_small[-1] &= not is_main[places[-1]] or own[-1] == 0
        aside[places] = np.where(is_small, _NEAR_ZERO, "")
        if _is_unlike(results.record, *names[places[0]]):
            aside[places] = _UNLIKE
    median = rows["median_relative_error"].to_numpy(float)
    # An estimate of half the truth is as wrong as one of double.
    size = np.fmax(typical, 1 / np.maximum(1 + median, _TIE) - 1)
    return rows.assign(aside=aside, size=np.where(aside == "", size, np.nan), is_main=is_main)


def _is_unlike(record: Fields, case: object, estimator: object, quantity: object) -> bool:
    """Only the doubt's message says which quantities it is about."""
    opening = f"{estimator} is scored against"
    return any(
        found["code"] == "unlike_quantities"
        and found["message"].removeprefix(f"Case {case}: ").startswith(opening)
        and f"its {words(str(quantity))} is " in found["message"]
        for found in record.get("doubts", [])
    )


def worst_of_each(last: pd.DataFrame) -> pd.DataFrame:
    """Of the last year's judged rows, the worst of each run, case, policy and estimator."""
    sizes, worst = last["size"].to_numpy(float), []
    for places in selection.groups(last, selection.label_columns(last)):
        if not np.isnan(sizes[places]).all():
            worst.append(places[_largest(sizes[places])])
    return last.take(worst)


def _largest(sizes: Sequence[float] | np.ndarray) -> int:
    """Of equals the first, which is the main quantity."""
    return int(np.argmax(np.asarray(sizes) >= np.nanmax(sizes) - _TIE))


def worst_sentences(judged: pd.DataFrame) -> list[str]:
    """The last year's worst quantity, the poorest intervals, worse years, and what is set aside."""
    last = records(selection.last_year(judged))
    columns, ranked = varying(judged), [row for row in last if not math.isnan(row["size"])]
    found = []
    if len(ranked) > 1:
        worst = ranked[_largest([row["size"] for row in ranked])]
        found.append(_worst_sentence(worst, ranked, columns))
        found += _coverage_sentence(worst, ranked, columns)
        found += _earlier_sentence(worst, judged, columns)
    return [*found, *_aside_sentences(last, columns)]


def _subject(row: Fields, columns: Sequence[str]) -> str:
    name = quantity_name(row["quantity"])
    subject = name if parse_point(row["quantity"]) else dated(row["year"], name)
    where = label(row, columns)
    return f"{subject} ({where})" if where else subject


def _worst_sentence(worst: Fields, ranked: Sequence[Fields], columns: Sequence[str]) -> str:
    opening = f"The quantity estimated worst is {_subject(worst, columns)}"
    # The sentences before it have the figures of a lone estimator's main quantity.
    sentence = (
        f"{opening}." if worst["is_main"] and not columns else f"{opening}: {_errors(worst)}."
    )
    if any(row["mare"] > worst["mare"] + _TIE for row in ranked):
        sentence += (
            f" {HALF_AS_DOUBLE}, and here the truth is typically "
            f"{with_error(1 + worst['size'], _blur(worst))} times the estimate."
        )
    rivals = [
        quantity_name(row["quantity"])
        for row in ranked
        if label(row, columns) == label(worst, columns)
        and _TIE < worst["size"] - row["size"] < 2 * math.hypot(_blur(worst), _blur(row))
    ]
    if rivals:
        sentence += f" Within Monte Carlo error, that is no worse than {joined(rivals, 'or', 3)}."
    return sentence


def _blur(row: Fields) -> float:
    """The Monte Carlo error of a row's size."""
    if row["size"] == row["mare"]:
        return float(row["mare_mcse"])
    return float(row["median_relative_error_mcse"] * (1 + row["size"]) ** 2)


def _errors(row: Fields) -> str:
    """A row's bias, typical error and coverage."""
    bias, mean = row["relative_bias"], percent_of(row, "relative_bias", sign=True)
    if row["n"] == 1:
        return f"the one estimate is off by {percent(bias, sign=True)}"
    if has_wild_mean(row):
        median = percent_of(row, "median_relative_error", sign=True)
        text = f"its median error is {median}, and some estimates are wild"
    elif is_biased(row):
        size, side = percent(abs(bias), row["relative_bias_mcse"]), "high" if bias > 0 else "low"
        text = f"it is {size} too {side} on average{skew_clause(row)}"
    else:
        text = f"it shows no clear bias{few([row])} (mean error {mean})"
    return (
        f"{text}; half of the estimates are off by {percent_of(row, 'mare')} or more, and "
        f"{coverage_clause(row)}"
    )


def coverage_clause(row: Fields) -> str:
    """How often a row's intervals hold the truth."""
    if not row["intervals"]:
        return "it has no intervals, so there is no coverage to test"
    if row["coverage"] in (0, 1):
        share = f"{'all' if row['coverage'] else 'none'} of {counted(row['intervals'], 'fit')}"
        return f"its 95% interval holds the truth in {share}"
    return f"its 95% intervals hold the truth {percent_of(row, 'coverage')} of the time"


def _coverage_sentence(
    worst: Fields, ranked: Sequence[Fields], columns: Sequence[str]
) -> Iterator[str]:
    """A small error can come with an interval that is smaller still."""
    tested = [row for row in ranked if row["intervals"] and row["n"] > 1]
    if not tested:
        return
    poorest = tested[_largest([-row["coverage"] for row in tested])]
    # Agresti and Coull's error, which is not 0 when a few intervals all miss.
    count = poorest["intervals"] + 4
    share = (poorest["coverage"] * poorest["intervals"] + 2) / count
    at_best = share + 2 * math.sqrt(share * (1 - share) / count)
    told = [worst, *(row for row in ranked if row["is_main"] and not columns)]
    if at_best < _POOR_COVERAGE and not any(row["coverage"] <= at_best for row in told):
        yield f"Coverage is poorest for {_subject(poorest, columns)}: {coverage_clause(poorest)}."


def _earlier_sentence(worst: Fields, judged: pd.DataFrame, columns: Sequence[str]) -> Iterator[str]:
    (row,) = records(judged.take([_largest(judged["size"].to_numpy(float))]))
    # The largest of many years' errors is partly luck, so it has a wide margin to clear.
    if row["size"] - 3 * _blur(row) > max(_FAR_WORSE * worst["size"], 1):
        yield f"In earlier years, the worst is {_subject(row, columns)}: {_errors(row)}."


def _aside_sentences(last: Sequence[Fields], columns: Sequence[str]) -> Iterator[str]:
    if unlike := [row for row in last if row["aside"] == _UNLIKE and is_known(row["mare"])]:
        row = max(unlike, key=lambda row: row["mare"])
        yield (
            f"Not ranked, since the truth's means something else: {_names(unlike)}. The mean error "
            f"in {_subject(row, columns)} is {percent_of(row, 'relative_bias', sign=True)}, "
            "partly by definition."
        )
    small = [row for row in last if row["aside"] == _NEAR_ZERO and row["rmse"] > 0]
    if small:
        row = max(small, key=lambda row: row["mare"] if is_known(row["mare"]) else math.inf)
        yield (
            f"Not ranked, since percentages of a truth near 0 mislead: {_names(small)}. For "
            f"{_subject(row, columns)}, the truth is {number_in(row, 'true_mean')} and the mean "
            f"estimate {number_in(row, 'estimate_mean')}."
        )


def _names(rows: Sequence[Fields]) -> str:
    return listed(dict.fromkeys(quantity_name(row["quantity"]) for row in rows))
