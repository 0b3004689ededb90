"""The layout that docs/architecture.md describes, and the steps of docs/extending.md."""

import ast
import os
import re
import shutil
import subprocess
import sys
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest

from tests.support import ROOT, rows

PACKAGE = ROOT / "simtest"
TOYS = """
replicates = 50
operating_model = { model = "replay", file = "biomass.txt" }
observation = { sigma = 0.0 }
projection = { years = 6, informed_by = "mean" }
estimators.mean = { model = "mean_index" }
policies.tenth = { rule = "index_share", share = 0.1 }
"""


def test_no_folder_is_crowded():
    for folder in {path.parent for path in PACKAGE.rglob("*.py")}:
        assert len([p for p in folder.glob("*.py") if p.name != "__init__.py"]) <= 15, folder


def test_a_class_or_a_type_s_name_has_one_meaning():
    places = defaultdict(list)
    for path in PACKAGE.rglob("*.py"):
        text = path.read_text(encoding="utf-8")
        for name in re.findall(r"^(?:class )?([A-Z][a-z]\w+)(?:[(:]| = (?!TypeVar))", text, re.M):
            if name in _defined(text):
                places[name].append(path.name)
    assert len(places) > 100
    assert not {name: found for name, found in places.items() if len(found) > 1}


def _defined(text):
    body = ast.parse(text).body
    assigned = {ast.unparse(node.targets[0]) for node in body if isinstance(node, ast.Assign)}
    return assigned | {node.name for node in body if isinstance(node, ast.ClassDef)}


def test_the_tests_mirror_the_package_and_none_imports_another():
    for path in (ROOT / "tests").rglob("test_*.py"):
        assert (PACKAGE / path.parent.relative_to(ROOT / "tests")).is_dir(), path
        assert not re.search(r"^\s*from tests\b.*\btest_", path.read_text(encoding="utf-8"), re.M)


def test_the_twins_share_no_code_with_the_package():
    twins = list((ROOT / "tests" / "twins").glob("*.py"))
    assert len(twins) > 5
    for path in twins:
        assert not re.search(r"(?m)^\s*(from|import) simtest", path.read_text(encoding="utf-8"))


@pytest.mark.slow
def test_an_estimator_a_truth_and_a_rule_are_added_by_the_manual_s_steps(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "simtest")
    manual = (ROOT / "docs" / "extending.md").read_text(encoding="utf-8")
    examples = re.findall(r"`(simtest/\S+)\.py`:\n\n```python\n(.*?)```", manual, re.DOTALL)
    assert len(examples) == 3
    for place, code in examples:
        path = tmp_path / f"{place}.py"
        path.parent.mkdir(exist_ok=True)
        (path.parent / "__init__.py").touch()
        path.write_text(code)
        name = re.search(r"class (\w+)\(\w+Spec\)", code)[1]
        registry = tmp_path.joinpath(*place.split("/")[:2], "registry.py")
        listed = registry.read_text().replace("\n    (", f"\n    ({name}, ", 1)
        registry.write_text(f"from {place.replace('/', '.')} import {name}\n{listed}")
    (tmp_path / "toys.toml").write_text(TOYS)

    def run(biomass):
        (tmp_path / "biomass.txt").write_text(biomass)
        command = [sys.executable, "-m", "simtest", "run", "toys.toml"]
        subprocess.run(command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": ""}, check=True)
        record = (tmp_path / "results/toys/run.json").read_text()
        return re.search(r'"data_hash": "(\w+)"', record)[1]

    assert run("7") != run("100\n200\n300\n")
    summary = rows(pd.read_csv(tmp_path / "results/toys/summary.csv"), quantity="biomass")
    np.testing.assert_allclose(summary["estimate_mean"], [100, 200, 300] * 2)
    quotas = pd.read_parquet(tmp_path / "results/toys/projections.parquet")["quota"]
    np.testing.assert_allclose(quotas, [10, 20, 30] * 100)
