"""The tables of assessments and of their diagnostics."""

from collections.abc import Iterator, Mapping

import pandas as pd

from simtest.report.kit.content import TextTable
from simtest.report.kit.selection import in_units, records, split, units_of
from simtest.report.kit.tables import MOST_ROWS, finished, table_of
from simtest.report.kit.wording import amount, is_known, left_out, measured, objective
from simtest.study.store.results import Results

_ESTIMATES = ["year", "estimate", "se", "hessian_lower", "hessian_upper"]
_BOOTSTRAP = ["corrected", "cv", "lower", "upper"]
_CV = {"cv": "Bootstrap CV"}
_LATEST_YEARS, _LARGEST_RESIDUALS = 7, 8


def fit_tables(results: Results) -> Iterator[TextTable]:
    """The estimates and the parameters. A failed fit has neither."""
    tables = results.tables
    if "parameters" not in tables:
        return
    for at, rows in enumerate(split(tables["estimates"], ["quantity"])):
        count = _LATEST_YEARS if at else MOST_ROWS
        note = left_out(count, len(rows), "years", "estimates", "last")
        quantity, columns = rows["quantity"].iloc[0], [*_ESTIMATES, *_BOOTSTRAP]
        if quantity == "fishing_mortality":
            columns.remove("corrected")  # the bootstrap leaves F as it is
        title = quantity_title(results, quantity)
        yield table_of(title, rows.tail(count), "estimates", columns, note, headings=_CV)
    if "curve_parameters" in tables:
        curve = tables["curve_parameters"]
        yield table_of("The curve's parameters", curve, "curve_parameters", note=in_units(results))
    elif natural := list(results.record["parameters"].items())[:MOST_ROWS]:
        if len(natural) < len(results.record["parameters"]):
            note = f"Shown: the first {MOST_ROWS}; fit.json has them all."
        else:
            note = ""
        cells = [[name, amount(value, 4)] for name, value in natural]
        headings = ["Parameter", "Estimate"]
        yield finished("Parameters", headings, cells, [0], f"{in_units(results)} {note}")
    yield from assumption_tables(tables)
    note = f"The objective is {objective(results.record['objective'])}."
    yield table_of("Parameters as fitted", tables["parameters"], "parameters", note=note)


def quantity_title(results: Results, quantity: str) -> str:
    """With its units. A production model's F is a harvest rate."""
    if quantity == "fishing_mortality" and "process_errors" in results.tables:
        return "Harvest rate (catch / biomass)"
    return measured(quantity, units_of(results, quantity))


def assumption_tables(tables: Mapping[str, pd.DataFrame]) -> Iterator[TextTable]:
    """What a production model assumed of each parameter, beside what it found."""
    if "priors" not in tables:
        return
    rows = []
    for row in records(tables["priors"].head(MOST_ROWS)):
        assumed = row["assumed"] + (" (default)" if row["source"] == "default" else "")
        numbers = [amount(row[column], 4) for column in ("estimate", "lower", "upper")]
        if assumed.startswith("fixed"):
            numbers = ["", "", ""]
        share = f"{row['se_over_prior']:.0%}" if is_known(row["se_over_prior"]) else ""
        rows.append([row["parameter"], assumed, *numbers, share])
    headings = ["Parameter", "Assumed", "Estimate", "95% from", "to", "Error / prior's"]
    yield finished("Priors and estimates", headings, rows, [0, 1])


def diagnostic_tables(results: Results, name: str) -> list[TextTable]:
    """The table in which the diagnostic `name` ends."""
    source = {"retrospective": "mohns_rho", "hindcast": "mase"}.get(name, name)
    rows = results.tables.get(source)
    if rows is None or rows.empty:
        return []
    if name == "outliers":
        largest = rows.loc[rows["standardised"].abs().nlargest(_LARGEST_RESIDUALS).index]
        note = left_out(len(largest), len(rows), "residuals", source, "largest")
        columns = ["index", "year", "standardised", "limit", "outlier"]
        return [table_of("", largest, source, columns, note)]
    if name == "profiles":
        return [_profile_table(rows)]
    if name == "jitter":
        rows = rows.assign(above_fit=rows["above_fit"].round(5))
    if name == "sensitivity":
        headings = {
            "last_relative_change": "Change in the last biomass",
            "recent_relative_change": "Change in the recent years' biomass",
        }
        columns = ["component", "factor", "status", *headings]
        return [table_of("", rows, source, columns, headings=headings)]
    if name == "age_weights":
        headings = {
            "factor_lower": "95% from",
            "factor_upper": "to",
            "francis_weight": "Francis's weight",
            "last_relative_change": "Change in the last biomass",
        }
        return [table_of("", rows, source, headings=headings)]
    if "p" in rows and len(rows) > MOST_ROWS:
        return [table_of("", rows.sort_values("p"), source, which="worst")]
    return [table_of("", rows, source)]


def _profile_table(profiles: pd.DataFrame) -> TextTable:
    rows = []
    for own in split(profiles, ["parameter"]):
        fitted = own.dropna(subset="profile")
        ends = (fitted if len(fitted) else own).iloc[[0, -1]]
        rows.append(
            {
                "parameter": own["parameter"].iloc[0],
                "lowest_value": ends["value"].iloc[0],
                "rise_at_lowest": ends["profile"].iloc[0],
                "highest_value": ends["value"].iloc[1],
                "rise_at_highest": ends["profile"].iloc[1],
            }
        )
    note = "The ends of each profile. A rise of 1.92 in the objective marks a 95% limit."
    return table_of("", pd.DataFrame(rows), "profiles", note=note)
