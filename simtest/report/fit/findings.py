"""An assessment's results in plain sentences."""

import pandas as pd

from simtest.data.estimates import CONVERGED
from simtest.data.sentences import listed
from simtest.data.status import STATUS
from simtest.report.kit.names import quantity_name
from simtest.report.kit.selection import last_year, records, units_of
from simtest.report.kit.wording import (
    Fields,
    amount,
    counted,
    estimator_name,
    interval,
    with_error,
    with_units,
    words,
)
from simtest.report.reference_points import status_findings
from simtest.study.store.results import Results

_ABOUT = 0.97
_RATIOS = {"fishing_mortality", *STATUS}


def fit_findings(results: Results) -> list[str]:
    """The latest biomass, its bootstrap, the least certain estimate, and any failed diagnostic."""
    record = results.record
    name = estimator_name(record["estimator"])
    if record["status"] != CONVERGED:
        failure = record.get("failure", f"{record['status']}.")
        return [f"The {name} fit failed, and gives no estimates: {failure}"]
    rows = records(main_estimates(results))
    last, peak = rows[-1], max(rows, key=lambda row: row["estimate"])
    unit = f" {record['units']}" if record["units"] else ""
    standing = "the highest of the series"
    if last["estimate"] < peak["estimate"]:
        standing = (
            f"{amount(100 * last['estimate'] / peak['estimate'], 2)}% of the peak in {peak['year']}"
        )
    found = [
        f"The {name} fit puts {last['year']} {words(last['quantity'])} at "
        f"{amount(last['estimate'])}{unit} ({interval(last)}), {standing}."
    ]
    if "bootstrap" in record:
        found.append(_bootstrap_sentence(last, record["bootstrap"], unit))
    found += status_findings(results)
    found += _least_certain(results)
    if "diagnostics" in results.tables:
        found.append(_diagnostics_sentence(results.tables["diagnostics"]))
    return found


def _least_certain(results: Results) -> list[str]:
    """With no truth to be wrong about, the worst estimate is that with the widest interval."""
    tables = [results.tables[name] for name in ("estimates", "status") if name in results.tables]
    rows = [row for table in tables for row in records(last_year(table))]
    known = [
        row for row in rows if row["estimate"] > 0 and row["hessian_upper"] >= row["hessian_lower"]
    ]
    if len(known) < 2:
        return []
    widths = [(row["hessian_upper"] - row["hessian_lower"]) / row["estimate"] for row in known]
    # Of those that are about as wide, the first is the best known by name.
    row = next(r for r, w in zip(known, widths, strict=True) if w >= _ABOUT * max(widths))
    name = quantity_name(row["quantity"])
    opening = f"Of the estimates for {row['year']}, the least certain is {name}"
    if row is rows[0]:
        return [f"{opening}."]
    units = "" if row["quantity"] in _RATIOS else units_of(results, row["quantity"])
    value = with_units(amount(row["estimate"]), "recruits" if units == "numbers" else units)
    return [f"{opening}, at {value} ({interval(row)})."]


def main_estimates(results: Results) -> pd.DataFrame:
    """The estimator's first quantity: its biomass."""
    estimates = results.tables["estimates"]
    return pd.DataFrame(estimates[estimates["quantity"] == estimates["quantity"].iloc[0]])


def _bootstrap_sentence(last: Fields, counts: Fields, unit: str) -> str:
    corrected, lower, upper = (
        with_error(last[name], last[f"{name}_mcse"]) for name in ("corrected", "lower", "upper")
    )
    opening = f"The bootstrap corrects that for bias to {corrected}{unit}"
    if not last["corrected"] > 0:
        opening = "The bootstrap's bias exceeds that estimate, and cannot correct it"
    return (
        f"{opening} (95% interval {lower} to {upper}); {counts['failed']:,} of "
        f"{counts['resamples']:,} bootstrap fits failed."
    )


def _diagnostics_sentence(diagnostics: pd.DataFrame) -> str:
    failed, untested = (
        [words(name) for name in diagnostics.loc[diagnostics["outcome"] == outcome, "diagnostic"]]
        for outcome in ("fail", "not tested")
    )
    tested = counted(len(diagnostics) - len(untested), "diagnostic")
    sentence = f"The fit passes all {tested}."
    if failed:
        sentence = f"The fit fails {len(failed)} of {tested}: {', '.join(failed)}."
    return sentence + (f" The data allow no test of: {listed(untested)}." if untested else "")
