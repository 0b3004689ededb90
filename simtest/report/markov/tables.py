"""The tables of the chain and of tuning."""

from collections.abc import Iterator

import pandas as pd

from simtest.report.kit.content import TextTable
from simtest.report.kit.selection import in_units, tuned_keys, varying
from simtest.report.kit.tables import table_of
from simtest.report.kit.wording import left_out, words
from simtest.report.run.policy_tables import performance_table, period_tables
from simtest.study.store.results import Results

_RULES_SHOWN = 15


def markov_tables(results: Results) -> Iterator[TextTable]:
    yield performance_table("Performance of the policies", results, "performance")
    yield from period_tables(results, "performance_by_period")
    peaks = results.tables["equilibrium_peaks"]
    columns = [*varying(peaks), "curve", "value", "biomass", "fishing_mortality"]
    note = f"{in_units(results)} Fishing mortality is per year."
    yield table_of("Peaks of the equilibrium curves", peaks, "equilibrium_peaks", columns, note)


def _in_words(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(status=rows["status"].str.replace("_", " "))


def _rule_tables(results: Results) -> Iterator[TextTable]:
    tables, units = results.tables, in_units(results)
    best, keys = _in_words(tables["best_rule"]), tuned_keys(*results.record["tuning"])
    columns = [*varying(best), "status", *keys, "yield_mean", "risk"]
    columns += ["fresh_yield_mean", "fresh_risk", "max_risk"]
    yield table_of("The best rule", best, "best_rule", columns, units, exact=keys)
    if "by_case" in tables:
        columns = ["case", "status", "fresh_yield_mean", "fresh_risk", "biomass_limit"]
        rows = _in_words(tables["by_case"])
        yield table_of("The rule in each case", rows, "by_case", columns, units)


def _yardstick_tables(results: Results) -> Iterator[TextTable]:
    if (rows := results.tables.get("yardstick")) is not None:
        columns = [*varying(rows, ["case"]), "policy", "discounted_yield", "yield_mean", "risk"]
        rows = rows.assign(policy=rows["policy"].map(words))
        title = "Against the best quotas of any shape"
        yield table_of(title, rows, "yardstick", columns, in_units(results))


def tune_overview(results: Results) -> Iterator[TextTable]:
    """The cases of a sweep, and the rule beside the best quotas."""
    yield from (table for table in _rule_tables(results) if len(table.rows) > 1)
    yield from _yardstick_tables(results)


def tune_tables(results: Results) -> Iterator[TextTable]:
    tables, units = results.tables, in_units(results)
    keys = tuned_keys(*results.record["tuning"])
    yield from _rule_tables(results)
    if "confirmation" in tables:
        source = "confirmation_by_period" if "confirmation_by_period" in tables else "confirmation"
        yield performance_table("The rule on fresh replicates", results, source)
        yield from period_tables(results, "confirmation_by_period")
    edge = tables["frontier"][tables["frontier"]["on_frontier"]].reset_index(drop=True)
    step = max(1, -(-len(edge) // _RULES_SHOWN))
    rows = edge[(edge.index % step == 0) | edge["best"]]
    note = units + left_out(len(rows), len(edge), "rules", "frontier", "evenly spaced")
    columns = [*varying(edge), *keys, "yield_mean", "risk", "meets_limit", "best"]
    yield table_of("The frontier", rows, "frontier", columns, note, exact=keys)
    yield from _yardstick_tables(results)
