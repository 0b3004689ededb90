"""The speed of fits on one core, in a process that has already started."""

import itertools
import tomllib
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import simtest
from bench.peers import Timing, has_tmb, shared_starts, time_tmb, time_twin
from bench.timing import MAIN_JOB, SCENARIOS, median_seconds, show
from simtest.data.assumptions import Assumptions
from simtest.data.data_sets import DataSets
from simtest.engine.arrays import Floats
from simtest.engine.batches import Workers
from simtest.engine.streams import Draws
from simtest.estimators.production.estimator import Production
from simtest.estimators.smpar.estimator import Smpar
from simtest.operating.observation.observer import Observer
from simtest.scenario.load import ScenarioSource, load_scenario
from simtest.study.simulate.conditioning import condition
from tests.twins.production_fit import NaiveProduction

_DATA_SETS = 2000
_TWIN_DATA_SETS = 5
_SAME_OPTIMUM = 1e-4
_CLOSED_LOOP_FITS = 45_000


class Goal(NamedTuple):
    """A time for each replicate, and how many times quicker than TMB it should be."""

    seconds: float
    times: float


def synthetic_data(scenario: ScenarioSource) -> tuple[Assumptions, DataSets]:
    """A scenario's own first data sets."""
    case = load_scenario(scenario).cases[0]
    assert case.stock is not None
    operating, draws = condition(case), Draws(case.spec.seed, 0, _DATA_SETS)
    observer = Observer(operating.surveys, operating.truth.population(draws), draws, 1.0)
    return case.stock.assumptions, observer.data_through(len(operating.truth.years) - 1)


def against_peers() -> float | None:
    """Time SMPAR, TMB and the twin on the same data; return TMB's seconds per fit, if R is here."""
    print("\nSMPAR on the data sets of high_F_alt_R")
    assumptions, data = synthetic_data(MAIN_JOB)
    estimator = Smpar(assumptions)
    # Through Workers, as in every command: it has the allocator keep its memory between fits.
    (fits,) = Workers(1).map(estimator.fit, [data])
    peers = {"the SciPy twin": time_twin(assumptions, data.rows(slice(_TWIN_DATA_SETS)))}
    if has_tmb():
        starts = {
            "simtest's start": shared_starts(assumptions, data),
            "from the mean optimum": np.tile(fits.parameters.mean(axis=0), (len(data), 1)),
        }
        for tape, (name, start) in itertools.product(("CppAD", "TMBad"), starts.items()):
            peers[f"TMB, {tape}, {name}"] = time_tmb(assumptions, data, start, tape)
    else:
        print("  R with TMB is not installed, so TMB is left out.")
    own = median_seconds(lambda: estimator.fit(data), repeats=21)[0] / len(data)
    show("simtest's fit, with its standard errors", own * 1e6, "us")
    for name, peer in peers.items():
        show(f"{name}, no errors", peer.seconds * 1e6, "us")
        check_optima(name, peer, fits.objective)
    show("times the SciPy twin", peers.pop("the SciPy twin").seconds / own, "x")
    if not peers:
        return None
    tmb = min(peer.seconds for peer in peers.values())
    show("times the fastest TMB", tmb / own, "x", at_least=150)
    return tmb


def against_tmb(peers: dict[str, Timing], objectives: Floats, fit: Goal, command: Goal) -> None:
    """Each form of TMB, and then the fit and the whole command against the fastest."""
    for name, peer in peers.items():
        show(f"{name}, no errors", peer.seconds * 1e6, "us")
        check_optima(name, peer, objectives)
    tmb = min(peer.seconds for peer in peers.values())
    show("the fit, times the fastest TMB", tmb / fit.seconds, "x", at_least=fit.times)
    show("the whole command, times the same", tmb / command.seconds, "x", at_least=command.times)


def check_optima(name: str, peer: Timing, objectives: Floats) -> None:
    gap = peer.objectives - objectives[: len(peer.objectives)]
    same, lower = int((np.abs(gap) < _SAME_OPTIMUM).sum()), int((gap < -_SAME_OPTIMUM).sum())
    print(
        f"    the same optimum in {same:,} of {len(gap):,}; a lower one than simtest's in {lower}"
    )
    if same < 0.99 * len(gap):
        raise SystemExit(
            f"{name} does not reach simtest's optima, so the times cannot be compared."
        )


def other_work(tmb_seconds: float | None) -> None:
    """The bootstrap, the closed loop, a long series, a production model and the chain."""
    print("\nOther work")
    simtest.run(SCENARIOS / "closed_loop.toml", replicates=8)
    bootstrap, loop, plain = median_seconds(
        lambda: simtest.fit("anchovy_1994", bootstrap=2000, jobs=1),
        lambda: simtest.run(SCENARIOS / "closed_loop.toml", jobs=1),
        lambda: simtest.run(MAIN_JOB, replicates=_CLOSED_LOOP_FITS, jobs=1),
    )
    show("fit with 2,000 bootstraps", bootstrap, "s", at_most=1)
    show("closed_loop.toml", loop, "s")
    show("  over as many fits of high_F_alt_R", loop / plain, "x", at_most=3)
    if tmb_seconds is not None:
        show("the bootstrap, times as many of TMB's fits", 2000 * tmb_seconds / bootstrap, "x")
        show(
            "the closed loop, times as many of TMB's fits",
            _CLOSED_LOOP_FITS * tmb_seconds / loop,
            "x",
        )
    _long_series()
    _production()
    chain = tomllib.loads((SCENARIOS / "markov_policies.toml").read_text())
    chain |= {"markov": {"states": 600}, "policies": {"optimal": chain["policies"]["optimal"]}}
    show(
        "a Markov chain of 600 states",
        median_seconds(lambda: simtest.solve_markov(chain))[0],
        "s",
        at_most=1,
    )


def _long_series() -> None:
    assumptions, data = synthetic_data({"stock": "anchovy_1994"})
    years, count = len(data.years), len(data.design)
    design = data.design.select(np.tile(np.arange(count), 10))
    # Each stretch of years has the observations of another data set.
    stretches = [np.roll(data.log_values, shift, axis=0) for shift in range(10)]
    long = DataSets(
        data.years[0] + np.arange(10 * years),
        np.tile(data.catch, 10),
        {name: np.tile(values, 10) for name, values in data.covariates.items()},
        replace(design, year=design.year + years * np.repeat(np.arange(10), count)),
        np.hstack(stretches),
    )
    estimator = Smpar(assumptions)
    assert estimator.fit(long).converged.all()
    short_time, long_time = median_seconds(
        lambda: estimator.fit(data), lambda: estimator.fit(long), repeats=11
    )
    show("a fit with ten times the years costs", long_time / short_time, "x", at_most=12)


def _production() -> None:
    assumptions, data = synthetic_data({"stock": "anchovy_1994"})
    estimator = Production(assumptions, 1.0)
    fits = estimator.fit(data)
    own = median_seconds(lambda: estimator.fit(data), repeats=3)[0] / len(data)
    twins = [
        NaiveProduction(assumptions, data.rows(slice(row, row + 1)), 1.0)
        for row in range(_TWIN_DATA_SETS)
    ]
    # The twin gets one start, and a good one: the optimum of the next data set.
    starts = fits.parameters[fits.converged][1:]
    twin = median_seconds(
        lambda: [t.fit(s) for t, s in zip(twins, starts, strict=False)], repeats=1
    )[0]
    show("Schaefer on the anchovy, from eight starts", own * 1e6, "us")
    show("  times its SciPy twin from one", twin / len(twins) / own, "x")
