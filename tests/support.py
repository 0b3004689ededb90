"""Paths and small tools that many tests use."""

import contextlib
import io
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import pandas as pd

ROOT = Path(__file__).resolve().parent.parent
SCENARIOS = ROOT / "scenarios"
SURVEYS = SCENARIOS / "surveys"
DATA = ROOT / "tests" / "data"
FAULTS = DATA / "faults" / "numbers"  # inputs that once gave wrong numbers


def published(name):
    """One of the papers' tables, or a reference result."""
    return pd.read_csv(DATA / f"{name}.csv")


def stock_file(folder, *changes, name="anchovy_1994", extra=""):
    """A copy of a bundled stock, with each (old, new) text replaced and `extra` added."""
    source = ROOT / "simtest" / "stocks"
    text = (source / f"{name}.toml").read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    (folder / f"{name}.csv").write_bytes((source / f"{name}.csv").read_bytes())
    (folder / f"{name}.toml").write_text(text + extra)
    return folder / f"{name}.toml"


def fault_stock(folder, name, *, top="", extra=""):
    """A copy of a stock file of `data/faults/`, with keys added at its top and at its end."""
    source = DATA / "faults" / name
    text = source.read_text().replace('data = "', f'data = "{source.parent.as_posix()}/')
    (folder / source.name).write_text(top + text + extra)
    return folder / source.name


def scenario(**keys):
    """A small self-test of the 1994 stock, as `simtest.run` takes it."""
    return {"stock": "anchovy_1994", "replicates": 64, "seed": 5, **keys}


def rows(table, **wanted):
    """The rows that have these values, indexed by year if there is one."""
    for column, value in wanted.items():
        table = table[table[column] == value]
    return table.set_index("year") if "year" in table else table


def wait_until(condition):
    """Wait for something that another process does. The limit only keeps a failure from hanging."""
    for _ in range(3000):
        if condition():
            return
        time.sleep(0.02)
    raise AssertionError("it never happened")


def is_running(pid):
    """Whether a POSIX process is alive; one that has ended but is not yet reaped is not."""
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True).stdout
    return state.strip()[:1] not in (b"", b"Z")


def codes(result):
    """The codes of a result's doubts."""
    return {doubt["code"] for doubt in result.doubts}


def statistic(result, name, **wanted):
    """One value of a run's performance."""
    return rows(result.performance, statistic=name, **wanted)["value"].item()


def production_stock(folder, outside, name):
    """A stock file for one of the outside tables of catch and CPUE."""
    table = (outside / "production" / f"{name}.csv").as_posix()
    (folder / f"{name}.toml").write_text(
        f'data = "{table}"\nestimator = "schaefer"\n[indices.cpue]'
    )
    return str(folder / f"{name}.toml")


def cli(*arguments):
    """Run the command line in this process: its exit `code`, `out` and `err`."""
    from simtest.cli.main import main

    out, err, code = io.StringIO(), io.StringIO(), 0
    with (
        mock.patch.object(sys, "argv", ["simtest", *map(str, arguments)]),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        try:
            main()
        except SystemExit as stop:
            code = stop.code or 0
    return SimpleNamespace(code=code, out=out.getvalue(), err=err.getvalue())
