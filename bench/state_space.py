"""The state-space model against TMB's random effects: `python -m bench.state_space`."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from bench.commands import seconds_per_replicate
from bench.fitting import seconds_per_fit, synthetic_data
from bench.peers import Peer, against_tmb, fastest_tmb, run_tmb
from simtest.data.data_sets import DataSets
from simtest.data.estimates import Estimates
from simtest.estimators.state_space.estimator import StateSpace

_STOCK = "invented_tuna"
_TMB_DATA_SETS = 100
_TMB_FORMS = (("CppAD", "outside"), ("TMBad", "outside"), ("TMBad", "intern"))
_FEW, _MANY = 2000, 82_000


def state_space() -> None:
    """The fit and the whole command, on the self-test of the invented tuna."""
    print(f"\nThe state-space model on the data sets of {_STOCK}'s self-test")
    assumptions, data = synthetic_data({"stock": _STOCK})
    estimator = StateSpace(assumptions)
    fits = estimator.fit(data)
    set_ups = _tmb_set_ups(estimator, data.rows(slice(_TMB_DATA_SETS)), fits)
    tmb = fastest_tmb(set_ups, fits.objective)
    fit = partial(seconds_per_fit, estimator, data)
    against_tmb("the fit, with its standard errors", fit, tmb, at_least=150, rounds=3)
    with tempfile.TemporaryDirectory() as folder:
        scenario = Path(folder, "self_test.toml")
        scenario.write_text(f'stock = "{_STOCK}"\n', encoding="utf-8")
        command = partial(seconds_per_replicate, scenario, _FEW, _MANY)
        against_tmb("the whole command, per extra replicate", command, tmb, at_least=80, rounds=3)


def _tmb_set_ups(estimator: StateSpace, data: DataSets, fits: Estimates) -> dict[str, Peer]:
    """From the mean of the optima, with the best states there: a start that flatters it."""
    starts = np.tile(fits.parameters.mean(axis=0), (len(data), 1))
    priors = [term.prior for term in estimator.priors(data)]
    tables = {
        "log_values": data.log_values,
        "catches": data.catch[0],
        "log_median": np.log([prior.median for prior in priors]),
        "prior_sigma": [prior.sigma for prior in priors],
        "starts": starts,
        "states": estimator.states(data, starts).log_biomass - starts[:, [1]],
    }
    return {
        f"{tape}, Laplace {laplace}": partial(run_tmb, "state_space.R", tables, tape, laplace)
        for tape, laplace in _TMB_FORMS
    }


if __name__ == "__main__":
    state_space()
