"""The section on failed fits."""

from collections.abc import Iterator

import pandas as pd

from simtest.report.kit import selection
from simtest.report.kit.content import Section
from simtest.report.kit.selection import (
    label,
    records,
    varying,
)
from simtest.report.kit.tables import table_of
from simtest.report.kit.wording import (
    counted,
    percent,
)
from simtest.study.store.results import Results


def failure_section(results: Results, level: int = 2) -> Iterator[Section]:
    """Failed fits by reason, for the kinds of result that fit many data sets."""
    record, sentences = results.record, []
    counts = pd.DataFrame()
    if results.kind == "run":
        series = selection.last_year(selection.main_rows(results))
        counts = results.tables["failures"]
        if len(series):
            fits = counted(selection.fit_count(results, series), "fit")
            sentences.append(f"{sum(counts['count']):,} of {fits} failed.")
        sentences += _failed_assessments(results)
    elif "bootstrap" in record:
        resampled = record["bootstrap"]
        sentences.append(
            f"{resampled['failed']:,} of {resampled['resamples']:,} bootstrap fits failed."
        )
        reasons = resampled.get("failures", {})
        counts = pd.DataFrame({"reason": list(reasons), "count": list(reasons.values())})
    if not sentences:
        return
    tables = []
    if len(counts):
        sentences.append("A failed fit is left out of every measure, and is never drawn again.")
        keys = [column for column in ("estimator", "reason") if column in counts]
        totals = counts.groupby(keys, sort=False)[["count"]].sum().reset_index()
        totals = totals.sort_values("count", ascending=False, kind="stable")
        note = (
            "failures.csv has them by case and policy."
            if varying(counts, ["case", "policy"])
            else ""
        )
        tables.append(table_of("Failed fits by reason", totals, "failures", note=note))
    yield Section("Failed fits", level, sentences=sentences, tables=tables)


def _failed_assessments(results: Results) -> list[str]:
    if "performance" not in results.tables:
        return []
    performance = results.tables["performance"]
    rows = performance[performance["statistic"] == "failed_assessments"].dropna(subset="value")
    if rows.empty:
        return []
    worst = records(rows.sort_values("value"))[-1]
    if worst["value"] == 0:
        return ["None of the assessments that set a quota failed."]
    where = label(worst, selection.policy_columns(rows))
    return [
        f"Of the assessments that set a quota, at worst {percent(worst['value'], worst['mcse'])} "
        f"failed ({where}); the fallback then set it."
    ]
