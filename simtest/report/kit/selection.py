"""The rows of the results that sentences, figures and tables all speak of."""

import re
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any

import numpy as np
import pandas as pd

from simtest.files.csv_text import text_columns
from simtest.report.kit.names import quantity_name
from simtest.report.kit.wording import Fields, estimator_name
from simtest.scenario.periods import WHOLE
from simtest.study.store.results import Results

_Pick = Callable[[Results], pd.DataFrame]
AS_USED = "spawning_biomass_as_used"
# "run" is added when several results are compared.
_LABELS = ("run", "case", "policy", "estimator")
_POLICY_STATISTICS = (
    "yield_mean",
    "biomass_mean",
    "catch_variability",
    "closure",
    "risk_1",
    "rebuilt",
    "longest_closure",
    "kobe_green",
    "yield_over_msy",
)


def units_of(results: Results, quantity: str = "biomass") -> str:
    """The units of biomass and catch, or nothing if the inputs do not name them.

    An assessment may count its spawning biomass otherwise, as in eggs.
    """
    record = results.record
    if quantity == "recruitment" and "at_age" in results.tables:
        return "numbers"
    if "spawning_biomass" in quantity and "spawning_unit" in record:
        return str(record["spawning_unit"])
    model = record.get("scenario", {}).get("operating_model", {}).get("model")
    return "t" if model == "egg_survey" else str(record.get("units") or "")


def spawning_units(results: Results) -> str:
    """The units of spawning biomass, and so of limits and cutoffs."""
    return units_of(results, "spawning_biomass")


def in_units(results: Results) -> str:
    """A sentence for a table's note."""
    units, spawning = units_of(results), spawning_units(results)
    apart = "" if spawning == units else f", and spawning biomass in {spawning}"
    return f"Biomass and catch are in {units or 'the units of the input file'}{apart}."


def label_columns(table: pd.DataFrame) -> list[str]:
    return [column for column in _LABELS if column in table]


def records(table: pd.DataFrame) -> list[Fields]:
    """The rows as dicts; pandas' own way takes ten times as long for a wide table."""
    columns = table.columns.tolist()
    return [dict(zip(columns, row, strict=True)) for row in table.to_numpy(object).tolist()]


def values(table: pd.DataFrame, column: str) -> list[Any]:
    """With None for what is missing. A column of text is slow to step through, or to list."""
    return [value if value == value else None for value in table[column].to_numpy().tolist()]


def keys(table: pd.DataFrame, columns: Sequence[str]) -> list[tuple[object, ...]]:
    """Each row's values in these columns."""
    return list(zip(*(values(table, column) for column in columns), strict=True))


def groups(table: pd.DataFrame, columns: Sequence[str]) -> list[list[int]]:
    """The places of each combination's rows. For tables this small, groupby is mostly overhead."""
    places: dict[object, list[int]] = {}
    for at, key in enumerate(keys(table, columns)):
        places.setdefault(key, []).append(at)
    return list(places.values())


def varying(table: pd.DataFrame, columns: Sequence[str] = _LABELS) -> list[str]:
    """Those of the columns that tell the table's rows apart."""
    return [c for c in columns if c in table and len(set(values(table, c))) > 1]


def split(table: pd.DataFrame, columns: Sequence[str]) -> list[pd.DataFrame]:
    """The rows of each combination of the columns, in the table's own order."""
    if not columns or table.empty:
        return [table] if len(table) else []
    found = groups(table, columns)
    return [table] if len(found) == 1 else [table.take(places) for places in found]


def where(table: pd.DataFrame, is_kept: Sequence[bool] | pd.Series | np.ndarray) -> pd.DataFrame:
    """The rows that are kept, with no copy if all are."""
    return table if all(is_kept) else table.take(np.flatnonzero(is_kept))


def short_keys(text: str) -> str:
    """Keys of the operating model without their section; "true" where one may also be assumed."""
    return re.sub(r"operating_model\.(?=(natural_mortality|growth)\b)", "true ", text).replace(
        "operating_model.", ""
    )


def label(row: Fields, columns: Sequence[str]) -> str:
    """A row's name, from the columns that tell it from others."""
    parts: list[str] = []
    for column in columns:
        if pd.isna(row[column]) or row[column] == "":
            continue
        text = str(row[column])
        if column == "case":
            text = "" if text == "base" else short_keys(text)
        elif column == "estimator":
            text = estimator_name(text)
        elif column == "quantity":
            text = quantity_name(text)
        parts.append(text)
    return ", ".join(filter(None, parts))


def group_label(rows: pd.DataFrame, columns: Sequence[str]) -> str:
    """The name of rows that agree in these columns."""
    return label({column: rows[column].iloc[0] for column in columns}, columns)


def picked_once(pick: _Pick) -> _Pick:
    """For rows that many sentences, tables and figures share, and that none may change."""

    @wraps(pick)
    def rows(results: Results) -> pd.DataFrame:
        if pick.__name__ not in results.picked:
            results.picked[pick.__name__] = pick(results)
        return results.picked[pick.__name__]

    return rows


@picked_once
def _summary(results: Results) -> pd.DataFrame:
    """With its text as Python's own, which is far quicker to pick from than pandas' is."""
    summary = results.tables["summary"].copy()
    for name in text_columns(summary):
        summary[name] = summary[name].astype(object)
    return summary


@picked_once
def estimator_rows(results: Results) -> pd.DataFrame:
    """The summary of the fits to whole data sets."""
    summary = _summary(results)
    return where(summary, [name != AS_USED for name in values(summary, "quantity")])


@picked_once
def used_rows(results: Results) -> pd.DataFrame:
    """The summary of the figures on which quotas rested, under the policies that used them."""
    summary = _summary(results)
    rows = where(summary, [name == AS_USED for name in values(summary, "quantity")])
    users = {case["name"]: case.get("informed_policies") for case in results.record["cases"]}
    if rows.empty:
        return rows
    pairs = zip(rows["case"], rows["policy"], strict=True)
    return where(rows, [users[case] is None or policy in users[case] for case, policy in pairs])


def is_main(rows: pd.DataFrame) -> list[bool]:
    """Whether each row is of its estimator's first quantity: its biomass, if it gives that."""
    firsts: dict[object, str] = {}
    pairs = zip(keys(rows, label_columns(rows)), values(rows, "quantity"), strict=True)
    return [firsts.setdefault(key, name) == name for key, name in pairs]


@picked_once
def main_rows(results: Results) -> pd.DataFrame:
    rows = estimator_rows(results)
    return where(rows, is_main(rows))


def series_places(rows: pd.DataFrame) -> list[list[int]]:
    """The places of the years of each quantity, estimator, case and policy."""
    return groups(rows, [*label_columns(rows), "quantity"])


def last_year(rows: pd.DataFrame) -> pd.DataFrame:
    """The last year of each series."""
    return rows.take(sorted(places[-1] for places in series_places(rows)))


def ends(rows: Sequence[Fields], column: str) -> tuple[Fields, Fields]:
    """The rows with the least and the most."""
    ordered = sorted(rows, key=lambda row: row[column])
    return ordered[0], ordered[-1]


def policy_columns(rows: pd.DataFrame) -> list[str]:
    """The columns that name a policy's rows."""
    return list(dict.fromkeys([*varying(rows), "policy"]))


def policy_scores(performance: pd.DataFrame) -> pd.DataFrame:
    """A row for each case and policy; `risk_1` is that of its lowest `limit`."""
    rows, own = records(performance), ["statistic", "threshold", "value", "mcse"]
    policies, added = groups(performance, label_columns(performance)), []
    for places in policies:
        first = {rows[at]["statistic"]: rows[at] for at in reversed(places)}
        absent = dict.fromkeys(own, np.nan)
        scores = {"limit": first.get("risk_1", absent)["threshold"]}
        for name in _POLICY_STATISTICS:
            row = first.get(name, absent)
            scores |= {name: row["value"], f"{name}_mcse": row["mcse"]}
        added.append(scores)
    labels = performance.take([places[0] for places in policies]).drop(columns=own)
    return pd.concat([labels.reset_index(drop=True), pd.DataFrame(added)], axis=1)


def period_title(rows: pd.DataFrame) -> str:
    """The name of these rows' period, with its years if they are the same in every case."""
    name, spans = rows["period"].iloc[0], rows[["first_year", "last_year"]].drop_duplicates()
    name = "All years" if name == WHOLE else name
    years = "-".join(map(str, dict.fromkeys(spans.iloc[0])))
    return f"{name} ({years})" if len(spans) == 1 else name


def tuned_keys(*tunings: Fields) -> list[str]:
    """The keys that were tuned, from the entries of a record's "tuning"."""
    ranges = (about["settings"].get("ranges") or ("slope", "cutoff") for about in tunings)
    return list(dict.fromkeys(key for own in ranges for key in own))


def fit_count(results: Results, rows: pd.DataFrame) -> int:
    """How many fits stand behind these rows, each of one estimator, case and policy."""
    replicates = {case["name"]: case["replicates"] for case in results.record["cases"]}
    return sum(replicates[case] for case in rows["case"])
