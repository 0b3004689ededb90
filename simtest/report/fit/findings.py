"""An assessment's results in plain sentences."""

import pandas as pd

from simtest.data.estimates import CONVERGED
from simtest.data.sentences import listed
from simtest.report.kit.selection import records
from simtest.report.kit.wording import (
    Fields,
    amount,
    counted,
    estimator_name,
    is_known,
    with_error,
    words,
)
from simtest.report.reference_points import status_findings
from simtest.study.store.results import Results


def fit_findings(results: Results) -> list[str]:
    """The latest biomass, what the bootstrap makes of it, and the diagnostics that fail."""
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
    interval = "no interval can be computed"
    if is_known(last["hessian_lower"]) and is_known(last["hessian_upper"]):
        interval = (
            f"95% interval {amount(last['hessian_lower'])} to {amount(last['hessian_upper'])}"
        )
    found = [
        f"The {name} fit puts {last['year']} {words(last['quantity'])} at "
        f"{amount(last['estimate'])}{unit} ({interval}), {standing}."
    ]
    if "bootstrap" in record:
        found.append(_bootstrap_sentence(last, record["bootstrap"], unit))
    found += status_findings(results)
    if "diagnostics" in results.tables:
        found.append(_diagnostics_sentence(results.tables["diagnostics"]))
    return found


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
