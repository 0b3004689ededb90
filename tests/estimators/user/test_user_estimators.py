import shutil
import textwrap
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simtest
from simtest.estimators.user.tables import read_estimates
from simtest.plugins import processes
from simtest.stock_files.load import load_stock
from tests.support import SCENARIOS, rows, scenario

pytestmark = pytest.mark.slow
WRAPPED = str(Path(__file__).with_name("wrapped_smpar.py"))
SMPAR = {"smpar": {"model": "smpar"}}
PICKY = """
import os, sys, time
import pandas as pd

def estimate(catches, observations, settings):
    print("chatter that must not disturb the study")
    if observations["value"].iloc[0] > settings["options"]["above"]:
        {}
    return pd.DataFrame({{"quantity": ["biomass"], "year": 1991, "estimate": 300.0}})
"""


def with_own(folder, source, section, replicates=8):
    (folder / "own.py").write_text(textwrap.dedent(source))
    (folder / "s.toml").write_text(
        f'stock = "anchovy_1994"\nreplicates = {replicates}\n'
        f'[estimators.smpar]\nmodel = "smpar"\n[estimators.own]\n{section}\n'
    )
    return simtest.run(folder / "s.toml", out=folder, save_data=True, report=False)


def statuses(result):
    return rows(result.replicates, estimator="own").loc[1991].set_index("replicate")["status"]


def first_values(result):
    return (
        pd.read_csv(result.folder / "synthetic_observations.csv")
        .groupby("replicate")["value"]
        .first()
    )


def test_smpar_behind_either_interface_gives_the_built_in_s_summary():
    estimators = {
        **SMPAR,
        "function": {"model": "python", "function": f"{WRAPPED}:estimate", "batch": True},
        "program": {"model": "command", "command": ["{python}", WRAPPED]},
    }
    summary = simtest.run(
        scenario(estimators=estimators, operating_model={"recruitment": {}})
    ).summary
    tables = [rows(summary, estimator=name).drop(columns="estimator") for name in estimators]
    for table in tables[1:]:
        pd.testing.assert_frame_equal(table, tables[0], rtol=1e-6)


@pytest.mark.parametrize(
    ("trouble", "reason"),
    [
        ("raise ValueError('no good')", "ValueError: no good"),
        ("sys.exit(3)", "SystemExit: 3"),
        ("os._exit(9)", "Python crashed with code 9"),
        ("time.sleep(60)", "no answer within the time limit of 0.5 s"),
        ("return 5", "TypeError: the function must return a table, not int"),
    ],
)
def test_a_function_s_trouble_fails_only_that_data_set(tmp_path, trouble, reason):
    section = (
        'model = "python"\nfunction = "own.py:estimate"\ntimeout = 0.5\noptions = { above = 2.5 }'
    )
    result = with_own(tmp_path, PICKY.format(trouble), section, replicates=6)
    is_troubled = first_values(result) > 2.5
    assert 0 < is_troubled.sum() < 6
    assert list(statuses(result)) == list(np.where(is_troubled, reason, "converged"))
    assert list(rows(result.summary, estimator="own").index) == [1991]
    assert not processes._running


def test_a_function_that_cannot_be_loaded_fails_every_fit_and_the_study_goes_on(tmp_path):
    result = with_own(
        tmp_path,
        "import no_such_module\ndef estimate(): pass",
        'model = "python"\nfunction = "own.py:estimate"',
    )
    assert "No module named 'no_such_module'" in result.failures["reason"].item()
    assert (rows(result.summary, estimator="own")["failed"] == 8).all()
    assert (rows(result.summary, estimator="smpar")["n"] == 8).all()


def test_a_function_from_python_can_inform_a_quota():
    level = 400.0

    def guess(catches, observations, settings):
        return {
            "quantity": ["spawning_biomass"],
            "year": [catches["year"].max()],
            "estimate": [level],
        }

    source = scenario(
        replicates=3,
        projection={"years": 2, "informed_by": "guess"},
        policies={"p": {"slope": 0.1}},
    )
    assert (simtest.run(source, estimators={"guess": guess}).projections["quota"] == 40).all()


@pytest.mark.parametrize(("truth", "time"), [("smpar", 0.625), ("schaefer", 0.0)])
def test_a_function_is_told_when_the_truth_was_observed(truth, time):
    def when(catches, observations, settings):
        return {"quantity": ["biomass"], "year": [1991], "estimate": [observations["time"].max()]}

    result = simtest.run(
        scenario(replicates=2, operating_model={"model": truth}), estimators={"when": when}
    )
    assert result.summary["estimate_mean"].item() == time


@pytest.mark.parametrize(
    "trouble",
    [
        "raise ValueError(said)",
        "return {'status': ['ValueError: ' + said]}",
        "return {'status': [b'ValueError: caf\\xe9 \\0']}",
    ],
)
def test_an_undecodable_byte_in_a_reason_is_replaced(tmp_path, trouble):
    source = f"""
        def estimate(*_):
            said = b"caf\\xe9 \\0".decode(errors="surrogateescape")
            print(said)
            {trouble}
    """
    with_own(tmp_path, source, 'model = "python"\nfunction = "own.py:estimate"', replicates=2)
    assert simtest.load(tmp_path / "s").failures["reason"].item() == "ValueError: caf\ufffd \ufffd"


COMMAND = 'model = "command"\ncommand = ["{python}", "own.py"]\n'


def test_a_program_that_crashes_on_one_data_set_fails_only_that_one(tmp_path):
    source = """
        import csv, sys
        first = {}
        for row in csv.DictReader(open(sys.argv[1] + "/observations.csv")):
            first.setdefault(row["replicate"], float(row["value"]))
        if max(first.values()) > 3:
            sys.exit("too large")
        with open(sys.argv[1] + "/estimates.csv", "w") as file:
            print("replicate;quantity;year;estimate", file=file)
            for replicate, value in first.items():
                print(f"{replicate};biomass;1991;{value}".replace(".", ","), file=file)
    """
    result = with_own(tmp_path, source, COMMAND)
    first = first_values(result)
    assert 0 < (first > 3).sum() < 8
    assert list(statuses(result)) == list(
        np.where(first > 3, "the program ended with code 1: too large", "converged")
    )
    np.testing.assert_allclose(
        rows(result.replicates, estimator="own").loc[1991, "biomass"], first.where(first <= 3)
    )


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ("import time; time.sleep(60)", "no answer within the time limit of 1 s"),
        ("pass", "the program wrote no estimates.csv"),
        ("import sys; open(sys.argv[1] + '/estimates.csv', 'w')", "estimates.csv is no table"),
        (
            "import sys; open(sys.argv[1] + '/estimates.csv', 'wb').write(b'\\x80a,b\\n1,2')",
            "no column 'replicate'",
        ),
    ],
)
def test_a_program_s_trouble_becomes_failed_rows(tmp_path, source, reason):
    result = with_own(tmp_path, source, COMMAND + "timeout = 1.0")
    assert reason in result.failures["reason"].item()
    assert result.failures["count"].item() == 8
    assert not processes._running


@pytest.mark.parametrize(
    ("source", "section"),
    [
        ("raise OSError(28, 'No space left on device')", COMMAND),
        ("print('Warning: Problem closing connection: No space left on device')", COMMAND),
        (
            "def f(*_): raise OSError(122, 'Disk quota exceeded')",
            'model = "python"\nfunction = "own.py:f"',
        ),
    ],
)
def test_code_that_has_no_room_to_write_stops_the_run_and_fails_no_fit(tmp_path, source, section):
    with pytest.raises(simtest.SimtestError, match="had no room to write"):
        with_own(tmp_path, source, section)
    assert not list(tmp_path.rglob("*.batch"))
    assert not processes._running


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"quantity": "biomas"}, "unknown quantity 'biomas'. Did you mean 'biomass'?"),
        ({"year": 2050}, "a year is outside the data"),
        ({"estimate": "lots"}, "a value of 'estimate' is not a number"),
        ({"estimate": -1.0}, "negative or infinite"),
        ({"estimate": np.nan}, "no estimate was returned"),
        ({"se": -1.0}, "an error is negative"),
        ({"status": "hessian not invertible"}, "hessian not invertible"),
        ({"replicate": 1}, "an estimate is given twice"),
    ],
)
def test_malformed_rows_carry_their_reason(change, reason):
    good = {"replicate": 1, "quantity": "biomass", "year": 1991, "estimate": 5.0, "se": 1.0}
    table = pd.DataFrame([good, good | {"replicate": 2} | change, good | {"replicate": 3}])
    found = read_estimates(table, load_stock("anchovy_1994").data.rows(np.zeros(3, int)))
    assert reason in " ".join(found.reasons)
    assert np.isnan(found.quantities["biomass"].estimate[1]).all()
    assert found.quantities["biomass"].estimate[2, -1] == 5


@pytest.mark.skipif(shutil.which("Rscript") is None, reason="R is not installed")
def test_the_r_example_gives_what_the_python_example_gives():
    python, r = (
        simtest.run(SCENARIOS / "own_estimator" / f"in_{name}.toml", replicates=12)
        for name in ("python", "r")
    )
    assert python.failures.empty
    pd.testing.assert_frame_equal(r.summary, python.summary, rtol=1e-8)
