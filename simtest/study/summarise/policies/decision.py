"""limits.csv and decision.csv: which policies keep the limits, and which of those is the best."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from simtest.scenario.cases import Case
from simtest.scenario.periods import WHOLE
from simtest.scenario.spec import Expectation
from simtest.study.summarise.performance import STATISTICS
from simtest.study.summarise.policies.limits import limited_rows
from simtest.study.summarise.policies.pairs import Paired
from simtest.study.summarise.summary import ResultRow

_PRECAUTIONARY = "risk_3", 0.05  # ICES's criterion, for a file that sets none
_CLOSE = 2.0  # standard errors from a limit


def limit_rows(case: Case, by_period: pd.DataFrame) -> list[ResultRow]:
    """A row for each policy of the case, and each value of it that has a limit."""
    rows = []
    for source, limit in _limits(case, by_period):
        for row in limited_rows(by_period, limit).to_dict("records"):
            value = abs(row["value"]) if limit.absolute else row["value"]
            ends = [end for end in (limit.above, limit.below) if end is not None]
            # As in `tune`, a risk may be at its limit; as in `check`, any other must be within.
            is_at = not source.startswith("expect.") and value == limit.below
            is_close = any(abs(value - end) < _CLOSE * row["mcse"] for end in ends)
            if limit.measure.startswith("risk_") and value == 0 and limit.below:
                # A risk that no replicate met has no error, and may still be 3 in so many.
                is_close = limit.below * case.spec.replicates < 3
            rows.append(
                {
                    "case": case.name,
                    **case.swept,
                    "policy": row["policy"],
                    "limit": source,
                    "period": row["period"],
                    "statistic": limit.measure,
                    "threshold": row["threshold"],
                    "above": math.nan if limit.above is None else limit.above,
                    "below": math.nan if limit.below is None else limit.below,
                    "value": value,
                    "mcse": row["mcse"],
                    "met": limit.allows(value) or is_at,
                    "close": is_close,
                }
            )
    return rows


def _limits(case: Case, by_period: pd.DataFrame) -> Iterator[tuple[str, Expectation]]:
    stated = {
        f"expect.{name}": limit
        for name, limit in case.spec.expect.items()
        if limit.measure in STATISTICS and len(limited_rows(by_period, limit))
    }
    tune = case.spec.tune
    lowest = float(by_period.loc[by_period["statistic"] == "risk_1", "threshold"].min())
    if tune.changed_keys():
        yield (
            "tune",
            Expectation(
                measure=tune.risk, below=tune.max_risk, period=tune.period, threshold=lowest
            ),
        )
    elif not any(one.measure.startswith("risk_") and not one.policy for one in stated.values()):
        risk, most = _PRECAUTIONARY
        yield "default", Expectation(measure=risk, below=most, threshold=lowest)
    yield from stated.items()


def decision_rows(
    case: Case, limits: Sequence[ResultRow], yields: Mapping[str, Paired]
) -> list[ResultRow]:
    """A row for each policy. The best has the most yield of those that meet every limit."""
    names, period = list(case.spec.policies), case.spec.tune.yield_years or WHOLE
    broken = {row["policy"] for row in limits if not row["met"]}
    clearly_broken = {row["policy"] for row in limits if not (row["met"] or row["close"])}
    close = {row["policy"] for row in limits if row["close"]} - clearly_broken
    pair = yields[period]
    standings = pair.standings([at for at, name in enumerate(names) if name not in broken])
    gaps = errors = np.full(len(names), np.nan)
    if standings:
        leader = max(standings, key=lambda at: pair.values[at])
        gaps, errors = pair.values[leader] - pair.values, pair.errors[leader]
    return [
        {
            "case": case.name,
            **case.swept,
            "policy": name,
            "limits_met": name not in broken,
            "close": name in close,
            "standing": standings.get(at, ""),
            "period": period,
            "yield_mean": pair.values[at],
            "yield_mean_mcse": pair.own_errors[at],
            "yield_gap": gaps[at],
            "yield_gap_mcse": errors[at],
        }
        for at, name in enumerate(names)
    ]
