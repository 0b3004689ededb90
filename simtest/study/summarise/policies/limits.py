"""The limits that a scenario sets its policies, and the rows to which each applies."""

import pandas as pd

from simtest.scenario.periods import WHOLE
from simtest.scenario.spec import Expectation
from simtest.study.summarise.performance import MSY_STATISTICS


def matching(rows: pd.DataFrame, limit: Expectation, *keys: str) -> pd.DataFrame:
    """The rows that have the limit's value of each key that it gives."""
    for key in keys:
        if (wanted := getattr(limit, key)) is not None:
            rows = rows[rows[key] == wanted] if key in rows else rows.iloc[:0]
    return rows


def limited_rows(by_period: pd.DataFrame, limit: Expectation) -> pd.DataFrame:
    """The rows of performance_by_period.csv that a limit on a statistic picks."""
    rows = by_period[by_period["period"] == (limit.period or WHOLE)]
    rows = matching(rows, limit, "case", "policy")
    own = rows[rows["statistic"] == limit.measure]
    if limit.measure in MSY_STATISTICS:
        # A case with no MSY gets a blank row, which fails: silence is no pass.
        own = rows[["case", "policy", "period"]].drop_duplicates().merge(own, how="left")
    return matching(own, limit, "threshold")
