"""What `load` returns, when it runs and to a type checker."""

import subprocess
import sys
from typing import get_args

import pytest

import simtest
from simtest.api import load
from simtest.study.store.results import Kind
from tests.support import DATA, ROOT

# Under --strict, an ignore that is not needed is itself an error.
PROGRAM = """\
from typing import assert_type

import pandas as pd

import simtest

result = simtest.load("results/study")
assert_type(result.summary, pd.DataFrame)
assert_type(result.estimates, pd.DataFrame)
assert_type(result.best, pd.DataFrame)
assert_type(result.transition_matrix("rule"), pd.DataFrame)
assert_type(result.spawning_biomass, float)
fit: simtest.FitResult = simtest.load("results/stock")
assert_type(fit.parameters, dict[str, float])
result.sumary  # type: ignore[attr-defined]
simtest.lode  # type: ignore[attr-defined]
"""


def test_stored_results_are_of_their_commands_class():
    assert type(simtest.load(DATA / "format_1" / "small")) is simtest.RunResult
    assert type(simtest.load(DATA / "format_1" / "anchovy_1994")) is simtest.FitResult


def test_every_kind_of_result_has_a_class_that_is_public_and_known_to_editors():
    assert set(load._CLASSES) == set(get_args(Kind))
    for kind in load._CLASSES.values():
        assert getattr(simtest, kind.__name__) is kind
        assert issubclass(load.LoadedResult, kind)


@pytest.mark.slow
def test_a_type_checker_finds_the_members_of_what_is_loaded(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    command = [sys.executable, "-m", "mypy", "--strict", tmp_path / "program.py"]
    checked = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert checked.returncode == 0, checked.stdout
