"""The bootstrap, the closed loop, a long series, a production model and the chain, on one core."""

import tomllib
from dataclasses import replace

import numpy as np

import simtest
from bench.fitting import cost_ratio, seconds_per_fit, synthetic_data
from bench.peers import Peer, against_tmb
from bench.timing import MAIN_JOB, SCENARIOS, median_seconds, show
from simtest.data.data_sets import DataSets
from simtest.estimators.production.estimator import Production
from simtest.estimators.smpar.estimator import Smpar

_RESAMPLES, _CLOSED_LOOP_FITS = 2000, 45_000


def other_work(tmb: Peer | None) -> None:
    """Each is a call in a process that has already started; `tmb` fits SMPAR."""
    print("\nOther work")
    simtest.run(SCENARIOS / "closed_loop.toml", replicates=8)

    def bootstrap() -> object:
        return simtest.fit("anchovy_1994", bootstrap=_RESAMPLES, jobs=1)

    def loop() -> object:
        return simtest.run(SCENARIOS / "closed_loop.toml", jobs=1)

    against_tmb(
        "fit with 2,000 bootstraps, for each",
        lambda: median_seconds(bootstrap)[0] / _RESAMPLES,
        tmb,
        rounds=3,
    )
    against_tmb(
        "closed_loop.toml, for each of its 45,000 fits",
        lambda: median_seconds(loop, repeats=1)[0] / _CLOSED_LOOP_FITS,
        tmb,
        rounds=3,
    )
    closed, plain = median_seconds(
        loop, lambda: simtest.run(MAIN_JOB, replicates=_CLOSED_LOOP_FITS, jobs=1), repeats=3
    )
    show("  over as many fits of high_F_alt_R", closed / plain, "x", at_most=3)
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
    ratio = cost_ratio((estimator, long), (estimator, data))
    show("an SMPAR fit with ten times the years costs", ratio, "x", at_most=12)


def _production() -> None:
    assumptions, data = synthetic_data({"stock": "anchovy_1994"})
    schaefer = Production(assumptions, 1.0)
    show("Schaefer on the anchovy, from eight starts", seconds_per_fit(schaefer, data) * 1e6, "us")
    ratio = cost_ratio((schaefer, data), (Smpar(assumptions), data))
    show("  over an SMPAR fit", ratio, "x", at_most=7.5)


if __name__ == "__main__":
    other_work(None)
