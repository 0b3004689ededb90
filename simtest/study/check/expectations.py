"""A scenario's `[expect]`: limits on its measures."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from simtest.data.quantities import QUANTITIES
from simtest.data.status import STANDARD_NAMES
from simtest.files.spec import did_you_mean, key_error
from simtest.scenario.cases import Scenario
from simtest.scenario.periods import WHOLE
from simtest.scenario.spec import Expectation
from simtest.study.check.baselines import KEYS
from simtest.study.store.results import Results
from simtest.study.summarise.measures import COLUMNS as SUMMARY_MEASURES
from simtest.study.summarise.performance import BY_PERIOD, STATISTICS
from simtest.study.summarise.policies.limits import limited_rows, matching
from simtest.study.summarise.summary import AS_USED

COLUMNS = (
    "scenario",
    "expectation",
    "where",
    "measure",
    "value",
    "mcse",
    "above",
    "below",
    "passed",
)
_OF_ESTIMATORS = ("failure_rate", "failed", "n", *SUMMARY_MEASURES)


def check_expectations(scenario: Scenario) -> None:
    """Refuse, before any work, a limit that names something the scenario does not have."""
    specs = [case.spec for case in scenario.cases]
    informers = [c.source_of(p) for c in scenario.cases for p in c.spec.policies.values()]
    choices = {
        "measure": [*_OF_ESTIMATORS, *STATISTICS],
        "case": [case.name for case in scenario.cases],
        "policy": [name for spec in specs for name in spec.policies],
        "estimator": [*(name for spec in specs for name in spec.estimators), *informers],
        "quantity": [*QUANTITIES, AS_USED, *STANDARD_NAMES, *scenario.spec.measured_points],
        "period": [p.name for spec in specs if spec.projection for p in spec.projection.spans()],
    }
    for name, limit in scenario.spec.expect.items():
        for key, known in choices.items():
            if (value := getattr(limit, key)) is not None and value not in known:
                problem = f"there is no {key} '{value}'.{did_you_mean(value, known)}"
                raise key_error(scenario.path, f"expect.{name}.{key}", problem)
        foreign = (
            ("estimator", "quantity", "year")
            if limit.measure in STATISTICS
            else ("threshold", "period")
        )
        for key in limit.model_fields_set.intersection(foreign):
            raise key_error(scenario.path, f"expect.{name}.{key}", f"{limit.measure} has no {key}.")


def judge_expectations(scenario: Scenario, results: Results) -> Iterator[dict[str, Any]]:
    """A row for each value that a limit applies to. A value that is missing fails."""
    for name, limit in scenario.spec.expect.items():
        rows = _picked(limit, results)
        about = {
            "scenario": scenario.name,
            "expectation": name,
            "above": limit.above,
            "below": limit.below,
        }
        about["measure"] = f"abs({limit.measure})" if limit.absolute else limit.measure
        if rows.empty:
            yield about | {"where": "no row of the results fits its keys", "passed": False}
        for row in rows.to_dict("records"):
            value = abs(row["value"]) if limit.absolute else row["value"]
            if row.get("period") == WHOLE:
                del row["period"]
            where = ", ".join(
                f"{k} {row[k]}" for k in KEYS if k != "statistic" and pd.notna(row.get(k))
            )
            yield about | {
                "where": where,
                "value": value,
                "mcse": row["mcse"],
                "passed": limit.allows(value),
            }


def _picked(limit: Expectation, results: Results) -> pd.DataFrame:
    if limit.measure in STATISTICS:
        if BY_PERIOD not in results.tables:
            return pd.DataFrame()
        return limited_rows(results.tables[BY_PERIOD], limit)
    rows = matching(results.tables["summary"], limit, "case", "policy", "estimator")
    rows = rows.assign(failure_rate=rows["failed"] / (rows["n"] + rows["failed"]))
    rows = rows.assign(
        value=rows[limit.measure], mcse=rows.get(f"{limit.measure}_mcse", float("nan"))
    )
    owners = [key for key in ("case", "policy", "estimator") if key in rows]
    of_its_kind = (
        rows
        if limit.quantity is None
        else rows[(rows["quantity"] == AS_USED) == (limit.quantity == AS_USED)]
    )
    rows = matching(rows, limit, "quantity")
    if isinstance(limit.year, int):
        rows = rows[rows["year"] == limit.year]
    elif limit.year is not None:
        years = rows.groupby(["case", "quantity"])["year"]
        rows = rows[rows["year"] == years.transform("min" if limit.year == "first" else "max")]
    # An estimator with no such row gets a blank one, which fails: silence is no pass.
    rows = of_its_kind[owners].drop_duplicates().merge(rows, how="left")
    rows = rows[~(rows["value"].isna() & (rows["true_mean"] == 0))]  # F in a year with no catch
    return rows.astype({"year": "Int64"})
