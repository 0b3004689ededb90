"""The state-space model against TMB's random effects: `python -m bench.state_space`."""

import statistics
import tempfile
import time
from pathlib import Path

import numpy as np

from bench.commands import seconds_per_replicate
from bench.fits import Goal, against_tmb, synthetic_data
from bench.peers import Timing, has_tmb, run_tmb
from bench.timing import show
from simtest.data.data_sets import DataSets
from simtest.data.estimates import Estimates
from simtest.engine.batches import Workers
from simtest.estimators.state_space.estimator import StateSpace

_STOCK = "invented_tuna"
_TMB_DATA_SETS = 100
_TMB_FORMS = (("CppAD", "outside"), ("TMBad", "outside"), ("TMBad", "intern"))
_FEW, _MANY = 2000, 82_000


def state_space() -> None:
    """The fit and the whole command, on the self-test of the invented tuna."""
    print(f"\nThe state-space model on the data sets of {_STOCK}'s self-test")
    assumptions, data = synthetic_data({"stock": _STOCK})
    estimator, times = StateSpace(assumptions), []
    for _ in range(11):
        began = time.process_time()
        (fits,) = Workers(1).map(estimator.fit, [data])
        times.append(time.process_time() - began)
    own, command = statistics.median(times) / len(data), _command_seconds()
    show("simtest's fit, with its standard errors", own * 1e6, "us")
    show("the whole command, per extra replicate", command * 1e6, "us")
    if not has_tmb():
        print("  R with TMB is not installed, so TMB is left out.")
        return
    peers = _tmb_fits(estimator, data.rows(slice(_TMB_DATA_SETS)), fits)
    against_tmb(peers, fits.objective, Goal(own, 150), Goal(command, 80))


def _tmb_fits(estimator: StateSpace, data: DataSets, fits: Estimates) -> dict[str, Timing]:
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
        f"TMB, {framework}, Laplace {laplace}": run_tmb("state_space.R", tables, framework, laplace)
        for framework, laplace in _TMB_FORMS
    }


def _command_seconds() -> float:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "self_test.toml")
        path.write_text(f'stock = "{_STOCK}"\n', encoding="utf-8")
        return seconds_per_replicate(path, _FEW, _MANY)


if __name__ == "__main__":
    state_space()
