"""The catch-at-age model against TMB: `python -m bench.catch_at_age`."""

import itertools
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import tomlkit
from scipy.special import xlogy

from bench.commands import seconds_per_replicate
from bench.fitting import cost_ratio, seconds_per_fit, synthetic_data
from bench.peers import TAPES, Peer, against_tmb, fastest_tmb, run_tmb
from bench.timing import show
from simtest.data.data_sets import DataSets
from simtest.data.estimates import Estimates
from simtest.estimators.catch_at_age.estimator import CatchAtAge
from simtest.estimators.catch_at_age.layout import AgeLayout
from simtest.estimators.catch_at_age.model import AgeProblem
from simtest.version import PACKAGE

_STOCK = PACKAGE / "stocks" / "li_2021.toml"
_TMB_DATA_SETS, _LONG_DATA_SETS = 200, 256
_FEW, _MANY = 2000, 42_000
_SCENARIO = 'stock = "stock.toml"\n[estimators.caa]\nmodel = "catch_at_age"\n'


def catch_at_age() -> None:
    """The fit and the whole command, on NOAA's case C1."""
    print("\nThe catch-at-age model on NOAA's comparison stock, with a sigma_R of 0.4")
    with tempfile.TemporaryDirectory() as folder:
        scenario = _write_case(Path(folder, "usual"), 1)
        estimator, data = _estimator_and_data(scenario)
        fits = estimator.fit(data)
        set_ups = _tmb_set_ups(estimator, data.rows(slice(_TMB_DATA_SETS)), fits)
        tmb = fastest_tmb(set_ups, fits.objective)
        fit = partial(seconds_per_fit, estimator, data)
        against_tmb("the fit, with its standard errors", fit, tmb, at_least=80)
        command = partial(seconds_per_replicate, scenario, _FEW, _MANY)
        against_tmb("the whole command, per extra replicate", command, tmb, at_least=50)
        long, long_data = _estimator_and_data(_write_case(Path(folder, "long"), 10))
    ratio = cost_ratio((long, long_data.rows(slice(_LONG_DATA_SETS))), (estimator, data))
    show("a fit with ten times the years costs", ratio, "x", at_most=12)


def _write_case(folder: Path, times: int) -> Path:
    """The stock, with each year's F lasting `times` years; returns the path of its self-test."""
    keys = tomlkit.parse(_STOCK.read_text(encoding="utf-8")).unwrap()
    truth, fleet = keys["truth"], keys["truth"]["fleets"]["fishery"]
    keys["at_age"]["recruitment"]["sigma"] = truth["recruitment"]["sigma"] = 0.4
    fleet["fishing_mortality"] = np.repeat(fleet["fishing_mortality"], times).tolist()
    truth["years"] = [1, len(fleet["fishing_mortality"])]
    folder.mkdir()
    (folder / "stock.toml").write_text(tomlkit.dumps(keys), encoding="utf-8")
    (folder / "self_test.toml").write_text(_SCENARIO, encoding="utf-8")
    return folder / "self_test.toml"


def _estimator_and_data(scenario: Path) -> tuple[CatchAtAge, DataSets]:
    assumptions, data = synthetic_data(scenario)
    return CatchAtAge(assumptions), data


def _tmb_set_ups(estimator: CatchAtAge, data: DataSets, fits: Estimates) -> dict[str, Peer]:
    """From the mean of the optima: a start that flatters it."""
    problem = AgeProblem(AgeLayout(estimator.assumptions, data))
    start = fits.parameters.mean(axis=0)
    stock = estimator.fitted_stock(data.rows(slice(1)), start[None])
    counts = np.hstack([data.compositions[name].counts for name in ("fishery", "survey")])
    size, counts = counts[0, 0].sum(), counts.reshape(len(data), -1)
    sigmas = problem.catch_sigma("fishery"), data.design.sigma[0]
    tables = {
        "observed": np.hstack([np.log(problem.catch("fishery")), data.log_values, counts]),
        "saturated": xlogy(counts, counts / size).sum(axis=1),
        "start": start,
        "weight": problem.weight[0],
        "fecundity": problem.fecundity[0],
        "constants": [
            problem.natural[0, 0],
            stock.steepness[0],
            stock.unfished_spawning_biomass[0] / stock.unfished_recruits[0],
            size,
            *sigmas,
            problem.layout.at_age.recruitment.sigma,
        ],
    }
    return {
        f"{tape}, preconditioned {search}": partial(run_tmb, "catch_at_age.R", tables, tape, search)
        for tape, search in itertools.product(TAPES, ("nlminb", "BFGS"))
    }


if __name__ == "__main__":
    catch_at_age()
