"""SMPAR's fit and its whole command, against TMB and the SciPy twin: `python -m bench.smpar`."""

import itertools
import time
from functools import partial

import numpy as np

from bench.commands import seconds_per_replicate
from bench.fitting import seconds_per_fit, synthetic_data
from bench.peers import TAPES, Peer, Timing, against_tmb, fastest_tmb, has_same_optima, run_tmb
from bench.timing import MAIN_JOB, show
from simtest.data.age_profiles import age_profile, initial_ages, selectivity_entries
from simtest.data.assumptions import Assumptions
from simtest.data.data_sets import DataSets
from simtest.data.estimates import Estimates
from simtest.engine.arrays import Floats
from simtest.estimators.interface import free_indices
from simtest.estimators.smpar.estimator import Smpar
from simtest.estimators.smpar.starts import starting_values
from tests.twins.smpar_fit import NaiveSmpar

_TMB_DATA_SETS, _TWIN_DATA_SETS = 500, 3
_FEW, _MANY = 2000, 402_000
_SEARCHES = {"plain": "nlminb", "nlminb": "preconditioned nlminb", "BFGS": "preconditioned BFGS"}


def smpar() -> Peer | None:
    """Returns TMB's fastest set-up, if R is here."""
    print("\nSMPAR on the data sets of high_F_alt_R")
    assumptions, data = synthetic_data(MAIN_JOB)
    estimator = Smpar(assumptions)
    fits = estimator.fit(data)
    twin = _time_twin(assumptions, data.rows(slice(_TWIN_DATA_SETS)))
    show("the SciPy twin", twin.seconds, "s")
    if not has_same_optima(twin, fits.objective):
        raise SystemExit("The twin does not reach simtest's optima.")
    set_ups = _tmb_set_ups(assumptions, data.rows(slice(_TMB_DATA_SETS)), fits)
    tmb = fastest_tmb(set_ups, fits.objective)
    fit = partial(seconds_per_fit, estimator, data, repeats=21)
    against_tmb("the fit, with its standard errors", fit, tmb, at_least=150, rounds=9)
    command = partial(seconds_per_replicate, MAIN_JOB, _FEW, _MANY)
    against_tmb("the whole command, per extra replicate", command, tmb, at_least=100)
    return tmb


def _shared_starts(assumptions: Assumptions, data: DataSets) -> Floats:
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


def _tmb_set_ups(assumptions: Assumptions, data: DataSets, fits: Estimates) -> dict[str, Peer]:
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
    starts = {
        "simtest's start": _shared_starts(assumptions, data),
        "the mean optimum": np.tile(fits.parameters.mean(axis=0), (len(data), 1)),
    }
    return {
        f"{tape}, {_SEARCHES[search]}, from {start}": partial(
            run_tmb, "smpar.R", tables | {"starts": starts[start]}, tape, search
        )
        for tape, search, start in itertools.product(TAPES, _SEARCHES, starts)
    }


def _time_twin(assumptions: Assumptions, data: DataSets) -> Timing:
    """Fit with the tests' plain NumPy and SciPy model."""
    starts, began = _shared_starts(assumptions, data), time.perf_counter()
    objectives = [
        NaiveSmpar(assumptions, data.rows(slice(row, row + 1))).fit(start).fun
        for row, start in enumerate(starts)
    ]
    return Timing((time.perf_counter() - began) / len(starts), np.array(objectives))


if __name__ == "__main__":
    smpar()
