"""The rows that a run's tables must have, by its record and by each other."""

import itertools
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from simtest.study.store.first_release.layouts import AS_USED, QUANTITIES

StoredTables = Mapping[str, pd.DataFrame]
Verdicts = Iterator[tuple[str, bool]]  # a table's name, and whether it passes one test
_WITNESSES = 8  # the replicates that show which rows a summary had
_AGED = "smpar"
_POOLED = ("schaefer", "fox", "pella_tomlinson")


def keys_of(table: pd.DataFrame, *columns: str) -> list[tuple[Any, ...]]:
    """Each row's values. A scenario without policies has "" for its policy."""
    return list(table.reindex(columns=columns, fill_value="").itertuples(index=False, name=None))


def blocks_of(table: pd.DataFrame, *columns: str) -> list[tuple[Any, ...]]:
    """The values of each run of rows that are alike in these columns."""
    return [key for key, _ in itertools.groupby(keys_of(table, *columns))]


def follows(found: Iterable[Any], order: Sequence[Any]) -> bool:
    """Whether those that `order` knows come in its order."""
    places = [order.index(item) for item in found if item in order]
    return places == sorted(places)


def has_statistics(rows: pd.DataFrame, projection: Mapping[str, Any], *, is_chain: bool) -> bool:
    """Whether one policy's statistics are all there, in order."""
    given = [projection["biomass_limit"]] if projection.get("biomass_limit") else []
    biomass = projection.get("biomass_thresholds", [])
    below = {"biomass": {*biomass, *given}, "yield": set(projection.get("yield_thresholds", []))}
    names = []
    for of, levels in below.items():
        names += [f"{of}_mean", f"{of}_sd", f"{of}_median", *[f"{of}_below"] * len(levels)]
    risks = ["risk_1", "risk_2", "risk_3"] * (len(given) or len(set(biomass)) or 1)
    names += ["closure", "catch_variability", *(sorted(risks) if is_chain else risks)]
    if not is_chain:
        names += ["quota_mean", "fishing_capped"]
        names += ["failed_assessments"] if _is_assessed(projection) else []
    known = rows[rows["statistic"].isin(names)]
    is_rising = not (known.groupby("statistic")["threshold"].diff() <= 0).any()
    return is_rising and known["statistic"].tolist() == names


def run_verdicts(record: Mapping[str, Any], tables: StoredTables, folder: Path) -> Verdicts:
    """The tests of a run's tables. Each may rely on those before it."""
    cases = {case["name"]: case for case in record["cases"]}
    settings = {name: _settings(record["scenario"], case["swept"]) for name, case in cases.items()}
    simulations = [(name, p) for name, own in settings.items() for p in own["policies"] or [""]]
    for name in ("performance", "trajectories"):
        if name in tables:
            yield (
                name,
                blocks_of(tables[name], "case", "policy") == [s for s in simulations if s[1]],
            )
    summary = tables["summary"]
    yield "summary", follows(blocks_of(summary, "case", "policy"), simulations)
    yield "summary", not summary.duplicated(_cell_columns(summary)).any()
    yield "summary", _fitted_cells(folder) <= set(keys_of(summary, *_CELL))
    parts = {name: _by_simulation(table) for name, table in tables.items()}
    for simulation in simulations:
        own = {name: parts[name].get(simulation, table[:0]) for name, table in tables.items()}
        case = simulation[0]
        if simulation[1]:
            yield from _projected(settings[case], cases[case]["first_projected_year"], own)
        yield from _estimated(settings[case], cases[case]["replicates"], own)
    for name in ("ranking", "differences"):
        if name in tables:
            yield name, follows(blocks_of(tables[name], "case", "policy"), simulations)


_CELL = ("case", "policy", "estimator", "quantity", "year")


def _cell_columns(table: pd.DataFrame) -> list[str]:
    return [column for column in _CELL if column in table]


def _is_assessed(projection: Mapping[str, Any]) -> bool:
    return bool(projection.get("informed_by", "truth") != "truth")


def _by_simulation(table: pd.DataFrame) -> dict[Any, pd.DataFrame]:
    keys = table.reindex(columns=["case", "policy"], fill_value="")
    return dict(list(table.groupby([keys["case"], keys["policy"]], sort=False)))


def _settings(scenario: Mapping[str, Any], swept: Mapping[str, Any]) -> dict[str, Any]:
    """A case's scenario, as far as it decides the rows. The record has only the first case's."""
    own: dict[str, Any] = json.loads(json.dumps(scenario))
    for key, value in swept.items():
        if isinstance(value, str) and value.startswith(("[", "{")):
            value = json.loads(value)
        section, _, rest = key.partition(".")
        if not rest:
            own[section] = value
        elif section in ("projection", "operating_model") or rest in own.get(section, {}):
            own[section][rest] = value
    # Which estimators a case has, and of what model, is then not in the record.
    deciding = ("stock", "operating_model", "estimators")
    if any(key in deciding or key.endswith(".model") for key in swept):
        own["estimators"] = {}
    return own


def _fitted_cells(folder: Path) -> set[tuple[Any, ...]]:
    """The cells that the first few replicates have estimates for, if their file is still there."""
    import pyarrow as pa

    try:
        fits = pd.read_parquet(
            folder / "replicates.parquet", filters=[("replicate", "<=", _WITNESSES)]
        )
    except (OSError, ValueError, pa.ArrowException):
        return set()
    return {
        cell
        for quantity in QUANTITIES
        if quantity in fits and f"true_{quantity}" in fits
        for cell in keys_of(
            fits[(fits[quantity] - fits[f"true_{quantity}"]).abs() < float("inf")].assign(
                quantity=quantity
            ),
            *_CELL,
        )
    }


def _projected(settings: Mapping[str, Any], first_year: int, own: StoredTables) -> Verdicts:
    projection = settings["projection"]
    yield "performance", has_statistics(own["performance"], projection, is_chain=False)
    last_year = first_year + projection["years"] - 1
    years = own["trajectories"].groupby("quantity")["year"]
    is_whole = (years.max() == last_year) & (years.size() == last_year + 1 - years.min())
    yield "trajectories", len(is_whole) >= 3 and bool(is_whole.all())
    if _is_assessed(projection) and projection.get("informed_after", 0) < projection["years"]:
        # A quota rests on the year before, except under the logistic model.
        delay = 0 if settings["operating_model"].get("model") == "logistic" else 1
        used = own["summary"].loc[own["summary"]["quantity"] == AS_USED, "year"]
        failing = own["performance"].set_index("statistic")["value"]["failed_assessments"]
        yield "summary", (used.empty and failing == 1) or used.max() >= last_year - delay
        is_listed = own["failures"]["reason"].str.startswith("in the closed loop").any()
        is_fitted = projection["informed_by"] in settings["estimators"]
        yield "failures", bool(is_listed or not is_fitted or not failing > 0)


def _estimated(settings: Mapping[str, Any], replicates: int, own: StoredTables) -> Verdicts:
    rows, failures = own["summary"][own["summary"]["quantity"] != AS_USED], own["failures"]
    failures = failures[~failures["reason"].str.startswith("in the closed loop")]
    failed = failures.groupby("estimator")["count"].sum()
    yield "summary", follows(rows["estimator"], list(settings["estimators"]))
    for name, fits in rows.groupby("estimator"):
        yield "summary", follows(fits["quantity"], QUANTITIES)
        yield "failures", bool((fits["failed"] == failed.get(name, 0)).all())
    for name, spec in settings["estimators"].items():
        if failed.get(name, 0) < replicates:
            fits = rows[rows["estimator"] == name]
            yield "summary", _has_all_years(fits, spec["model"], settings["operating_model"])
    if "ranking" in own:
        ranking = own["ranking"]
        yield "ranking", follows(ranking["quantity"], QUANTITIES)
        for quantity, fits in rows[rows["n"] > 0].groupby("quantity"):
            ranked, names = ranking[ranking["quantity"] == quantity], set(fits["estimator"])
            if len(names) > 1:
                order = keys_of(ranked.fillna(float("inf")), "rank", "mean_absolute_error")
                yield "ranking", names <= set(ranked["estimator"]) and order == sorted(order)
    if "differences" in own:
        pairs = own["differences"][own["differences"]["versus_case"] == own["differences"]["case"]]
        found = pairs.groupby(["quantity", "year"]).size()
        whole = rows[(rows["n"] == replicates) & rows["relative_bias"].notna()]
        count = whole.groupby(["quantity", "year"]).size()
        least = count * (count - 1) // 2
        yield "differences", bool((found.reindex(least.index, fill_value=0) >= least).all())


def _has_all_years(fits: pd.DataFrame, model: str, truth: Mapping[str, Any]) -> bool:
    """What can be told with no replicates.parquet: a built-in model gives every year."""
    if fits.empty or model not in (_AGED, *_POOLED):
        return not fits.empty
    years = fits.groupby("quantity", sort=False)["year"].agg(["min", "max", "size"])
    is_unbroken = (years["size"] == years["max"] + 1 - years["min"]).all()
    quantities = 1 if model in _POOLED else 4 if truth.get("model") == _AGED else 3
    return bool(is_unbroken) and len(years) >= quantities and len(years.drop_duplicates()) == 1
