"""Comparing a run with its baseline, allowing for rounding, or for Monte Carlo error too.

The statistical comparison divides a 1% chance of a false alarm equally among all the values that
it tests (Bonferroni). It takes the larger of the two runs' spreads for both, which keeps a skewed
error, or a share with few cases, from being trusted too far.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from simtest.scenario.periods import WHOLE
from simtest.study.check.baselines import KEYS
from simtest.study.store.results import Results
from simtest.study.summarise.measures import MEASURES
from simtest.study.summarise.performance import BY_PERIOD

FALSE_ALARMS = 0.01
FEWEST_REPLICATES = 10  # for the statistical comparison
_SHARES = ("coverage", "failure_rate", "risk_2", "risk_3", "rebuilt", "reached_b_msy")
# Chance moves these by jumps: a median of whole years, and a mean of perhaps very few closures.
# `rebuilt`, `reached_b_msy` and `longest_closure` stand for them in the statistical comparison.
_JUMPY = ("years_to_rebuild", "years_to_b_msy", "closure_length")
COLUMNS = ("scenario", "where", "measure", "baseline", "value", "change", "allowed", "passed")
# Rounding moves an optimum by about 1e-8 of its size, and so moves a figure by far less than this.
_OF_VALUE, _OF_MCSE, _OF_SCALE = 1e-6, 1e-4, 1e-7
_IN_UNITS = ("true_mean", "estimate_mean", "rmse", "empirical_se", "model_se")


def compare(pairs: Sequence[tuple[Results, Results]], *, statistical: bool) -> pd.DataFrame:
    """A row for each value of each (baseline, new run). A value that one side lacks fails."""
    table = pd.concat(
        [part for pair in pairs for part in _side_by_side(*pair, statistical)], ignore_index=True
    )
    table["change"] = table["value"] - table["baseline"]
    if statistical:
        from scipy.special import stdtrit

        table = table[~(table["in_both"] & table["measure"].isin(_JUMPY))]
        # Too few fits to judge a measure by; their failure rate is still compared.
        table = table[~table["in_both"] | (table["freedom"] >= FEWEST_REPLICATES - 1)].copy()
        is_random = table["spread"] > 0
        critical = -stdtrit(
            table["freedom"].clip(lower=1), FALSE_ALARMS / (2 * max(is_random.sum(), 1))
        )
        table["allowed"] += (critical * table["spread"]).where(is_random, 0.0)
    both_blank = table["value"].isna() & table["baseline"].isna() & table["in_both"]
    table["passed"] = (
        both_blank
        | (np.isfinite(table["change"]) & (table["change"].abs() <= table["allowed"]))
        | (table["value"] == table["baseline"])
    )
    return table[list(COLUMNS)]


def _side_by_side(old: Results, new: Results, statistical: bool) -> Iterator[pd.DataFrame]:
    if BY_PERIOD in new.tables and BY_PERIOD not in old.tables:
        # The baseline is older than these statistics. It is not older than a period of the file.
        named = new.tables[BY_PERIOD].loc[lambda rows: rows["period"] != WHOLE]
        others = {name: table for name, table in new.tables.items() if name != BY_PERIOD}
        new = replace(new, tables=others | ({BY_PERIOD: named} if len(named) else {}))
    for name in dict.fromkeys([*old.tables, *new.tables]):
        before, after = (_long(side, name, statistical) for side in (old, new))
        rows = before.merge(
            after, on=["where", "measure"], how="outer", suffixes=("_old", ""), indicator=True
        )
        in_both = rows["_merge"] == "both"

        def larger(column: str, rows: pd.DataFrame = rows) -> pd.Series:
            return rows[[column, f"{column}_old"]].abs().max(axis=1).fillna(0.0)

        rows["sd"], rows["sd_old"] = (
            rows[f"mcse{s}"] * np.sqrt(rows[f"n{s}"]) for s in ("", "_old")
        )
        # A share of 0 or 1 shows no spread of its own, so the two runs' pooled share has a say.
        pooled = (rows["value"] * rows["n"] + rows["value_old"] * rows["n_old"]) / (
            rows["n"] + rows["n_old"]
        )
        binomial = np.sqrt(
            (pooled * (1 - pooled)).where(rows["measure"].isin(_SHARES)).clip(lower=0)
        )
        rows["sd"] = np.fmax(rows["sd"], binomial)
        found = pd.DataFrame(
            {
                "scenario": new.name,
                "where": rows["where"],
                "measure": rows["measure"],
                "baseline": rows["value_old"],
                "value": rows["value"],
                "allowed": _OF_VALUE * larger("value")
                + _OF_MCSE * larger("mcse")
                + _OF_SCALE * larger("scale"),
                "spread": larger("sd")
                * np.sqrt(1 / rows["n"].clip(lower=1) + 1 / rows["n_old"].clip(lower=1)),
                "freedom": rows[["n", "n_old"]].min(axis=1) - 1,
                "in_both": in_both,
            }
        )
        # A row that only one side has is one finding, not one for each of its values.
        yield found[in_both | ~found["where"].duplicated()]


def _long(results: Results, name: str, statistical: bool) -> pd.DataFrame:
    """A table as rows of where, measure, value, mcse, n and scale."""
    columns = ["where", "measure", "value", "mcse", "n", "scale"]
    if name not in results.tables:
        return pd.DataFrame(columns=columns).astype(dict.fromkeys(columns[2:], float))
    table = results.tables[name]
    keys = [key for key in KEYS if key in table and key != "statistic"]
    where = [
        ", ".join(f"{k} {_plain(v)}" for k, v in zip(keys, row, strict=True) if v == v and v != "")
        for row in table[keys].itertuples(index=False)
    ]
    if name in ("performance", BY_PERIOD):
        replicates = table["case"].map(
            {c: about["replicates"] for c, about in results.record["cases"].items()}
        )
        rows = table.assign(where=where, measure=table["statistic"], n=replicates, scale=0.0)
        return rows[columns]
    total = table["n"] + table["failed"]
    share = table["failed"] / total.clip(lower=1)
    measures: dict[str, tuple[object, ...]] = {
        "failure_rate": (share, np.sqrt(share * (1 - share) / total.clip(lower=1)), total, 0.0)
    }
    for measure in MEASURES:
        scale = table["true_mean"] if measure in _IN_UNITS else 1.0
        count = table["intervals" if measure in ("coverage", "model_se") else "n"]
        measures[measure] = table[measure], table[f"{measure}_mcse"], count, scale
        if not statistical:
            measures[f"{measure}_mcse"] = (
                table[f"{measure}_mcse"],
                table[f"{measure}_mcse"],
                table["n"],
                scale,
            )
    if not statistical:
        measures["n"] = table["n"], 0.0, table["n"], 0.0
    return pd.concat(
        pd.DataFrame(dict(zip(columns, (where, measure, *values), strict=True)))
        for measure, values in measures.items()
    )


def _plain(key: object) -> str:
    return f"{key:.8g}" if isinstance(key, float) else str(key)
