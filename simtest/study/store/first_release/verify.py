"""Holding tables that have no checksums to their layouts, their record and each other.

That shows a table that was sorted, cut short or rounded, wherever a finding rests on it. A number
that was typed over cannot be told.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from simtest.study.store.first_release.layouts import QUANTITIES, layout_problems
from simtest.study.store.first_release.simulated import (
    StoredTables,
    Verdicts,
    blocks_of,
    has_statistics,
    keys_of,
    run_verdicts,
)
from simtest.study.store.tables import changed

_DIAGNOSTICS = (
    *("goodness_of_fit", "outliers", "runs_test", "retrospective"),
    *("hindcast", "sensitivity", "profiles", "jitter"),
)
_SURVEY_PARAMETERS = (
    *("egg_production", "female_weight", "sex_ratio", "batch_fecundity", "spawning_fraction"),
)
_CURVES = ("growth", "yield", "yield_without_prespawners")
_CURVE_POINTS = 200


def verify_tables(kind: str, record: Mapping[str, Any], tables: StoredTables, folder: Path) -> None:
    """Raise an InputError that names the first table that is not as it was written."""
    # With no rows, a column of numbers is read as text.
    tables = {name: _as_numbers(table) if table.empty else table for name, table in tables.items()}
    for name, table in tables.items():
        for problem in layout_problems(name, table):
            raise changed(folder / f"{name}.csv", problem)
    if kind == "run":
        verdicts = run_verdicts(record, tables, folder)
    else:
        by_kind = {"fit": _fit, "markov": _markov, "tune": _tune, "survey": _survey}
        verdicts = by_kind[kind](record, tables)
    for name, passed in verdicts:
        if not passed:
            raise changed(folder / f"{name}.csv", "rows are missing, or in another order")


def _as_numbers(empty: pd.DataFrame) -> pd.DataFrame:
    return empty.astype({name: float for name in empty if name != "reason"})


def _fit(record: Mapping[str, Any], tables: StoredTables) -> Verdicts:
    if record["status"] != "converged":
        return
    estimates, years = tables["estimates"], tables["catches"]["year"].tolist()
    quantities = estimates["quantity"].unique().tolist()
    yield "catches", set(estimates["year"]) <= set(years)
    yield "estimates", quantities == list(QUANTITIES) or record["estimator"] != "smpar"
    cells = [(quantity, year) for quantity in quantities for year in years]
    yield "estimates", bool(cells) and keys_of(estimates, "quantity", "year") == cells
    if "bootstrap" in record:
        needed = {name + end for name in ("corrected", "lower", "upper") for end in ("", "_mcse")}
        yield "estimates", needed <= set(estimates)
    if "correlations" in tables:
        pairs = tables["correlations"].dropna(subset="hessian")
        yield (
            "parameters",
            {*pairs["first"], *pairs["second"]} <= {*tables["parameters"]["parameter"]},
        )
        count = len(tables["parameters"])
        yield "correlations", len(tables["correlations"]) >= count * (count - 1) // 2
    yield "residuals", len(tables["residuals"]) > 0
    if "diagnostics" in tables:
        yield "diagnostics", tuple(tables["diagnostics"]["diagnostic"][:8]) == _DIAGNOSTICS


def _markov(record: Mapping[str, Any], tables: StoredTables) -> Verdicts:
    chains = {about["case"]: about for about in record["chains"]}
    policies = [(case, policy) for case, about in chains.items() for policy in about["policies"]]
    for name, table in tables.items():
        if "policy" in table:
            yield name, blocks_of(table, "case", "policy") == policies
    for name in ("performance", "projection_performance"):
        for (case, _), rows in tables[name].groupby(["case", "policy"]):
            yield name, has_statistics(rows, chains[case]["projection"], is_chain=True)
    states = {case: about["markov"]["states"] for case, about in chains.items()}
    years = sum(chains[case]["projection"]["years"] for case, _ in policies)
    for name, count in {
        "stationary_distribution": sum(states[case] for case, _ in policies),
        "transitions": sum(states[case] ** 2 for case, _ in policies),
        "trajectories": years,
        "yearly_summary": years,
        "negative_recruitment": sum(states.values()),
        "equilibrium_yield": _CURVE_POINTS * len(chains),
    }.items():
        yield name, name not in tables or len(tables[name]) == count
    peaks = [(case, curve) for case in chains for curve in _CURVES]
    yield "equilibrium_peaks", keys_of(tables["equilibrium_peaks"], "case", "curve") == peaks


def _tune(record: Mapping[str, Any], tables: StoredTables) -> Verdicts:
    cases = [(about["case"],) for about in record["tuning"]]
    yield "best_rule", keys_of(tables["best_rule"], "case") == cases
    yield "frontier", blocks_of(tables["frontier"], "case") == cases
    rivals = []
    for about in record["tuning"]:
        rule, tried = about["best"] or about["safest"], tables["frontier"]
        tried = tried[tried["case"] == about["case"]]
        is_whole = len(tried) >= about["settings"]["steps"] and tried["on_frontier"].any()
        yield "frontier", bool(is_whole) and tried["best"].sum() == bool(about["best"])
        if about["settings"]["method"] == "chain":
            names = ["tuned"] if about["best"] else []
            names += ["optimal_within_maximum"] if rule.get("maximum") is not None else []
            rivals += [(about["case"], name) for name in [*names, "optimal"]]
    for name in ("yardstick", "optimal_policy") if rivals else ():
        yield name, blocks_of(tables[name], "case", "policy") == rivals


def _survey(record: Mapping[str, Any], tables: StoredTables) -> Verdicts:
    yield "parameters", tuple(tables["parameters"]["parameter"]) == _SURVEY_PARAMETERS
    terms = tuple(tables["variance_shares"]["term"])
    yield "variance_shares", terms == (*_SURVEY_PARAMETERS, "covariances")
    if "bootstrap" in tables:
        yield "bootstrap", len(tables["bootstrap"]) == record["bootstrap"]["resamples"]
