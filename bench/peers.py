"""The same data sets, fitted by TMB and by the SciPy twin."""

import shutil
import subprocess
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from simtest.data.age_profiles import age_profile, initial_ages, selectivity_entries
from simtest.data.assumptions import Assumptions
from simtest.data.data_sets import DataSets
from simtest.engine.arrays import Floats
from simtest.estimators.interface import free_indices
from simtest.estimators.smpar.estimator import Smpar
from simtest.estimators.smpar.starts import starting_values
from tests.twins.smpar_fit import NaiveSmpar

_HERE = Path(__file__).parent


class Timing(NamedTuple):
    """Seconds per fit, and the optimum that each fit reached."""

    seconds: float
    objectives: Floats


def has_tmb() -> bool:
    """Whether R and its TMB package are installed."""
    if shutil.which("Rscript") is None:
        return False
    probe = subprocess.run(["Rscript", "-e", "library(TMB)"], capture_output=True, check=False)
    return probe.returncode == 0


def shared_starts(assumptions: Assumptions, data: DataSets) -> Floats:
    """simtest's own first start, with each ln q at its mean residual there."""
    estimator = Smpar(assumptions)
    names = estimator.parameter_names(data)
    starts = starting_values(assumptions, data, len(names), [0])[0]
    residuals = data.log_values - estimator.log_predict(data, starts)
    for name in free_indices(assumptions, data):
        starts[:, names.index(f"ln_q_{name}")] = residuals[:, data.design.index == name].mean(
            axis=1
        )
    return starts


def time_tmb(assumptions: Assumptions, data: DataSets, starts: Floats, framework: str) -> Timing:
    """Fit with TMB's "CppAD" or "TMBad" tape. Compiling and taping are not timed."""
    biology, design = assumptions.biology, data.design
    assert biology is not None
    free, year = free_indices(assumptions, data), design.year - data.years[0]
    profiles = {
        name: age_profile(
            selectivity_entries(assumptions, name),
            assumptions.curves,
            data.covariates,
            {},
            len(data.years),
        )[0]
        for name in assumptions.indices
    }
    fixed_log_q = np.log([assumptions.indices[name].catchability or 1.0 for name in design.index])
    tables = {
        "log_values": data.log_values - fixed_log_q,
        "starts": starts,
        "selectivity": [profiles[name][at] for name, at in zip(design.index, year, strict=True)],
        "catches": data.catch[0],
        "sigma": design.sigma,
        "year": year,
        "catchability": [free.index(name) if name in free else -1 for name in design.index],
        **dict(zip(("initial_shares", "initial_fixed"), initial_ages(biology), strict=True)),
        "loss": [biology.natural_mortality - biology.growth],
        "time": [biology.spawning_time],
        "recruitment_sigma": [biology.recruitment_sigma],
    }
    return run_tmb("tmb.R", tables, framework)


def run_tmb(script: str, tables: Mapping[str, object], *arguments: str) -> Timing:
    """Run one of the R peers on these tables."""
    with tempfile.TemporaryDirectory() as folder:
        for name, table in tables.items():
            np.savetxt(Path(folder, f"{name}.txt"), np.asarray(table))
        done = subprocess.run(
            ["Rscript", script, folder, *arguments],
            cwd=_HERE,
            capture_output=True,
            text=True,
            check=False,
        )
        if done.returncode:
            raise RuntimeError(f"TMB failed:\n{done.stderr[-2000:]}")
        found = np.loadtxt(Path(folder, "tmb.txt"))
    return Timing(float(found[0]), found[1:])


def time_twin(assumptions: Assumptions, data: DataSets) -> Timing:
    """Fit with the tests' plain NumPy and SciPy model."""
    starts, began = shared_starts(assumptions, data), time.perf_counter()
    objectives = [
        NaiveSmpar(assumptions, data.rows(slice(row, row + 1))).fit(start).fun
        for row, start in enumerate(starts)
    ]
    return Timing((time.perf_counter() - began) / len(starts), np.array(objectives))
