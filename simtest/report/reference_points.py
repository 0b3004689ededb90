"""Reference points and stock status in a report, of a run or of a fit."""

from collections.abc import Iterator, Mapping

import pandas as pd

from simtest.data.sentences import listed
from simtest.data.status import B_STATUS, DEPLETION, DYNAMIC_UNFISHED, F_STATUS
from simtest.report.kit.content import TextTable
from simtest.report.kit.names import quantity_name, title_of
from simtest.report.kit.selection import in_units, last_year, records, varying
from simtest.report.kit.tables import table_of
from simtest.report.kit.wording import amount, interval, is_known
from simtest.study.store.results import Results


def point_tables(results: Results) -> Iterator[TextTable]:
    """The table of the truth's points, or of the fit's. Results of older versions have none."""
    if results.kind == "fit":
        yield from _of_fit(results)
    elif results.kind == "run":
        yield from _of_truth(results)


def _of_truth(results: Results) -> Iterator[TextTable]:
    cases = [case for case in results.record["cases"] if "absent_reference_points" in case]
    if not cases:
        return
    rows = _titled(results.tables.get("reference_points"))
    if (dynamic := results.tables.get("dynamic_unfished")) is not None:
        last = dynamic.groupby("case", sort=False).tail(1)
        rows = _joined(rows, _dated(last.assign(quantity=DYNAMIC_UNFISHED)))
    absent = {n: why for case in cases for n, why in case["absent_reference_points"].items()}
    is_shared = all(case["absent_reference_points"] == absent for case in cases)
    note = (
        f"{in_units(results)} An equilibrium is that of the truth as it is in its last year, with "
        f"no noise. {absences(absent, '' if is_shared else ' in some cases')}"
    )
    if "p05" in rows:
        note += " Each replicate has its own truth: the value is that of the best fit."
    rows = rows.rename(columns={"mcse": "value_mcse"})
    columns = [*varying(rows), "name", "value", "p05", "p95"]
    headings = {"name": "Reference point", "p05": "90% of the replicates from", "p95": "to"}
    title = "Reference points of the truth"
    yield table_of(title, rows, "reference_points", columns, note, headings=headings)


def _of_fit(results: Results) -> Iterator[TextTable]:
    if "absent_reference_points" not in results.record:
        return
    rows = _titled(results.tables.get("fit_reference_points"))
    status = results.tables.get("status")
    if status is not None:
        rows = _joined(rows, _dated(last_year(status).rename(columns={"estimate": "value"})))
    columns = ["name", "value", "se", "hessian_lower", "hessian_upper", "lower", "upper"]
    note = f"{in_units(results)} {absences(results.record['absent_reference_points'])}"
    if "fishing_mortality" not in set(results.tables["estimates"]["quantity"]):
        note += " In this model F is catch over biomass, and all the biomass counts as spawning."
    if rows.get("se", pd.Series()).isna().any():
        note += (
            " A value with no error follows from the assumptions, is not fixed by the data, or has "
            "none computed in this model."
        )
    headings = {"name": "Reference point", "value": "Estimate"}
    title = "Reference points and stock status"
    yield table_of(title, rows, "fit_reference_points", columns, note, headings=headings)


def _titled(table: pd.DataFrame | None) -> pd.DataFrame:
    if table is None:
        return pd.DataFrame(columns=["name", "value"])
    return table.assign(name=table["name"].map(title_of))


def _dated(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(name=rows["quantity"].map(title_of) + ", in " + rows["year"].astype(str))


def _joined(points: pd.DataFrame, more: pd.DataFrame) -> pd.DataFrame:
    rows = pd.concat([points, more], ignore_index=True) if len(points) else more
    if "case" not in rows:
        return rows
    return rows.iloc[pd.factorize(rows["case"])[0].argsort(kind="stable")]


def absences(absent: Mapping[str, str], where: str = "") -> str:
    """A sentence for each reason why some points do not exist."""
    by_reason: dict[str, list[str]] = {}
    for name, reason in absent.items():
        by_reason.setdefault(reason, []).append(quantity_name(name))
    return " ".join(
        f"Absent{where}, because {reason}: {listed(names, len(names))}."
        for reason, names in by_reason.items()
    )


def status_findings(results: Results) -> list[str]:
    """Where the fitted stock stands against MSY, or else against its unfished size."""
    if "status" not in results.tables:
        return []
    last = {row["quantity"]: row for row in records(last_year(results.tables["status"]))}
    shown = [last[name] for name in (B_STATUS, F_STATUS) if name in last]
    if not shown and DEPLETION in last:
        shown = [last[DEPLETION]]
    clauses = []
    for row in shown:
        clause = f"{title_of(row['quantity']).rpartition(', ')[2]} is {amount(row['estimate'], 2)}"
        if is_known(row["hessian_lower"]):
            clause += f" ({interval(row, 2)})"
        clauses.append(clause)
    return [f"In {shown[0]['year']}, {' and '.join(clauses)}."] if shown else []
