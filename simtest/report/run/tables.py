"""The tables of simulation tests."""

from collections.abc import Iterator

import pandas as pd

from simtest.data.sentences import listed
from simtest.data.status import is_reference_quantity
from simtest.report.kit import selection
from simtest.report.kit.content import Section, TextTable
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
    counted,
    is_known,
    left_out,
    limit,
    percent,
    statistic_in,
)
from simtest.report.reference_points import title_of
from simtest.report.run.decision_text import limit_text
from simtest.scenario.periods import WHOLE
from simtest.study.store.results import Results
from simtest.study.summarise.performance import BY_PERIOD

_ERRORS = ["true_mean", "estimate_mean", "relative_bias", "median_relative_error", "mare"]
_MEASURES = [*_ERRORS, "coverage", "n", "failed"]
_DEFINITIONS = (
    "Bias is the mean of (estimate - truth) / truth, and the typical error is its median size. "
    "Coverage is that of 95% intervals; n is the number of estimates."
)
_SIDE_BY_SIDE, _LATEST_YEARS = 6, 15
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


def error_table(title: str, rows: pd.DataFrame, note: str) -> TextTable:
    """Rows of summary.csv."""
    # What every row shares goes into the title, to keep the table narrow.
    shared = [c for c in ("estimator", "quantity", "year") if not varying(rows, [c])]
    title += f": {group_label(rows, shared)}" if shared else ""
    labels = [*varying(rows), *varying(rows, ["units", "quantity", "year"])]
    return table_of(title, rows, "summary", [*labels, *_MEASURES], f"{_DEFINITIONS} {note}")


def run_tables(results: Results) -> Iterator[TextTable]:
    """The policies' performance, then the estimators' errors."""
    tables, units = results.tables, in_units(results)
    if "performance" in tables:
        source = BY_PERIOD if BY_PERIOD in tables else "performance"
        yield performance_table("Performance of the policies", results, source)
        yield from period_tables(results, BY_PERIOD)
    if "limits" in tables:
        yield _limit_table(tables["limits"])
    every, main = selection.estimator_rows(results), selection.main_rows(results)
    last = selection.last_year(every)
    is_point = last["quantity"].map(is_reference_quantity).astype(bool)
    last, points = last[~is_point], last[is_point]
    if len(last):
        # Each estimator's biomass first, since a long table is cut short.
        order = pd.Series(pd.factorize(last["quantity"])[0], last.index)
        rows = last.loc[
            order.where(~last.index.isin(main.index), -1).sort_values(kind="stable").index
        ]
        yield error_table("Errors in the last year", rows, f"{units} F is per year.")
    if len(points):
        note = f"{units} Each is set against the truth's of the same meaning."
        points = points.assign(quantity=points["quantity"].map(title_of))
        yield error_table("Errors in reference points, and in the last year's status", points, note)
    if len(main) > 1 and not varying(main):
        note = left_out(_LATEST_YEARS, len(main), "years", "summary", "last")
        yield error_table("Errors by year", main.tail(_LATEST_YEARS), units + note)
    if len(used := selection.last_year(selection.used_rows(results))):
        yield error_table("Error of the last figure on which a quota rested", used, units)
    if "ranking" in tables:
        ranking = tables["ranking"]
        rows = ranking[ranking["quantity"] == ranking["quantity"].iloc[0]]
        columns = [*varying(rows), "quantity", "rank", "mean_absolute_error", "tied_with"]
        note = (
            "The mean size of the relative error over the years that an estimator gives. Only a "
            "difference beyond Monte Carlo error, on the same data sets, costs a rank."
        )
        yield table_of("Ranking", rows, "ranking", columns, note)
    if "differences" in tables:
        yield _difference_table(tables["differences"])


def _difference_table(differences: pd.DataFrame) -> TextTable:
    rows = differences[differences["quantity"] == differences["quantity"].iloc[0]]
    keys = [*selection.label_columns(rows), "versus_case", "versus_estimator"]
    rows = rows.groupby(keys, sort=False).tail(1)
    against = ["versus_case"] if (rows["versus_case"] != rows["case"]).any() else []
    cases = ["case"] if against else varying(rows, ["case"])
    columns = [*cases, *varying(rows, ["policy"]), "estimator", *against, "versus_estimator"]
    columns += ["quantity", "year", "bias_difference", "absolute_error_difference"]
    note = (
        "The first minus the second, in percentage points of relative error, on the same random "
        "numbers. A difference under two of its standard errors may be chance."
    )
    return table_of("Paired differences in the last year", rows, "differences", columns, note)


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
    performance, note = results.tables[source], in_units(results)
    if "period" in performance:
        performance = performance[performance["period"] == period]
    elif results.kind == "markov":
        note += (
            " Biomass, yield and closure are those of the long run; the risks and the change in "
            "catch are over the projection's years."
        )
    if reasons := [case["no_msy"] for case in results.record.get("cases", []) if "no_msy" in case]:
        note += f" Statistics of MSY are absent where {listed(dict.fromkeys(reasons))}."
    columns = list(dict.fromkeys([*varying(performance), "policy"]))
    groups = split(performance, columns)
    if len(groups) > _SIDE_BY_SIDE:
        return score_table(title, selection.policy_scores(performance), source, note)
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
    labels = dict.fromkeys([*varying(scores), "policy"])
    columns = [*labels, "units", "yield_mean", "biomass_mean", "closure", "limit", "risk_1"]
    newer = ("rebuilt", "longest_closure", "kobe_green", "yield_over_msy")
    columns += [name for name in newer if scores[name].notna().any()]
    return table_of(title, scores, source, columns, note)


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
    where = label(worst, list(dict.fromkeys([*varying(rows), "policy"])))
    return [
        f"Of the assessments that set a quota, at worst {percent(worst['value'], worst['mcse'])} "
        f"failed ({where}); the fallback then set it."
    ]
