"""Baselines: a scenario's summaries as they were when someone last accepted them."""

import json
from pathlib import Path

import pandas as pd

from simtest.errors import InputError
from simtest.files.csv_text import read_own_csv, write_csv
from simtest.study.store.results import FORMAT_VERSION, Results, library_versions, refuse_newer
from simtest.study.summarise.measures import MEASURES
from simtest.study.summarise.performance import BY_PERIOD, is_plain

TEXT_KEYS = ("case", "policy", "period", "estimator", "quantity", "statistic")
KEYS = (*TEXT_KEYS, "year", "threshold")
_VALUES = {
    "summary": (
        "n",
        "failed",
        "intervals",
        *(name + suffix for name in MEASURES for suffix in ("", "_mcse")),
    ),
    "performance": ("value", "mcse"),
    BY_PERIOD: ("value", "mcse"),
}
_NEEDED_KEYS = {
    "summary": ("case", "estimator", "quantity", "year"),
    "performance": ("case", "policy", "statistic", "threshold"),
    BY_PERIOD: ("case", "policy", "period", "statistic", "threshold"),
}
# Enough to leave the comparison's own allowance for rounding a hundred times wider.
_DIGITS = 9
_RECORD = "baseline.json"


def baseline_of(results: Results) -> Results:
    """The part of a run's results that a baseline holds."""
    tables = {
        name: table[[*(key for key in KEYS if key in table), *columns]]
        for name, columns in _VALUES.items()
        if len(table := results.tables.get(name, pd.DataFrame()))
    }
    if BY_PERIOD in tables:  # each value once
        tables[BY_PERIOD] = tables[BY_PERIOD][~is_plain(tables[BY_PERIOD])]
    cases = {
        c["name"]: {"seed": c["seed"], "replicates": c["replicates"]}
        for c in results.record["cases"]
    }
    return Results("run", results.name, {"cases": cases, "versions": library_versions()}, tables)


def write_baseline(baseline: Results, folder: Path) -> None:
    """Write a baseline into its own folder. No file is replaced until all are written."""
    record = {"format_version": FORMAT_VERSION, **baseline.record, "tables": list(baseline.tables)}
    record["rows"] = {name: len(table) for name, table in baseline.tables.items()}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, table in baseline.tables.items():
            write_csv(table, folder / f"{name}.csv.partial", digits=_DIGITS)
        text = json.dumps(record, indent=2) + "\n"
        (folder / f"{_RECORD}.partial").write_text(text, encoding="utf-8", newline="\n")
        for name in [*(f"{table}.csv" for table in baseline.tables), _RECORD]:
            (folder / f"{name}.partial").replace(folder / name)
    except OSError as error:
        raise InputError(f"{folder}: the baseline cannot be written: {error.strerror}.") from None


def read_baseline(folder: Path) -> Results:
    """Open a baseline's folder."""
    if not (folder / _RECORD).is_file():
        raise InputError(f"{folder}: there is no baseline here. Create it with --update.")
    try:
        record = json.loads((folder / _RECORD).read_text(encoding="utf-8-sig"))
        refuse_newer(record, folder / _RECORD)
        tables = {}
        for name in record["tables"]:
            columns, table = list(_VALUES[name]), read_own_csv(folder / f"{name}.csv", TEXT_KEYS)
            if lacking := [key for key in _NEEDED_KEYS[name] if key not in table]:
                raise ValueError(f"{name}.csv has no column {lacking[0]}")
            is_ended = (folder / f"{name}.csv").read_bytes().endswith(b"\n")
            if len(table) != record.get("rows", {}).get(name, len(table)):
                raise ValueError(f"{name}.csv has {len(table)} of its {record['rows'][name]} rows")
            if not is_ended and table[columns[-1]].iloc[-1:].isna().all():
                raise ValueError(f"{name}.csv is cut short")
            tables[name] = table.astype(dict.fromkeys(columns, float))
        cases = {
            name: {key: int(c[key]) for key in ("seed", "replicates")}
            for name, c in record["cases"].items()
        }
        versions = dict(record.get("versions", {}))  # the first release wrote none
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{folder}: the baseline is damaged ({error}). Restore it, or use --update."
        ) from None
    return Results("run", folder.name, {"cases": cases, "versions": versions}, tables)
