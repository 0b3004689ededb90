"""The default search against all eight starts, on stocks with several optima and with one."""

import tomllib

import numpy as np
import pytest

import simtest
from simtest.estimators.smpar import estimator as smpar
from simtest.estimators.smpar.estimator import Smpar
from tests.support import DATA, SCENARIOS, scenario


@pytest.fixture
def simulated(monkeypatch):
    """From a scenario to its default SMPAR, and the data sets that a run gives it."""

    def run(source, replicates):
        given, fit = [], Smpar.fit

        def recorded(estimator, data, **options):
            if len(data) == replicates and not estimator.all_starts:
                given.append((estimator, data))
            return fit(estimator, data, **options)

        with monkeypatch.context() as patch:
            patch.setattr(Smpar, "fit", recorded)
            simtest.run(source, replicates=replicates, jobs=1)
        return given[-1]

    return run


def poorer_share(estimator, data):
    default, thorough = estimator.fit(data), Smpar(estimator.assumptions, True).fit(data)
    some = np.arange(len(data))[::-7]
    apart = estimator.fit(data.rows(some))
    np.testing.assert_array_equal(apart.parameters, default.parameters[some])
    np.testing.assert_array_equal(
        apart.quantities["biomass"].se, default.quantities["biomass"].se[some]
    )
    assert thorough.converged.mean() > 0.9
    return np.mean(~(default.objective < thorough.objective + 1e-6) & thorough.converged)


def test_pacific_sardine_seldom_ends_in_a_poorer_optimum(outside, simulated):
    keys = scenario(stock=str(outside / "pacific_sardine" / "sardine.toml"))
    assert poorer_share(*simulated(keys, 1000)) <= 0.01


def test_nor_does_a_stock_that_has_collapsed(simulated):
    keys = tomllib.loads((DATA / "faults" / "optima_after_collapse.toml").read_text())
    del keys["estimators"]["all"]
    assert poorer_share(*simulated(keys, 200)) <= 0.03


@pytest.mark.parametrize("name", ["low_F_best_R", "high_F_high_R"])
def test_the_paper_s_scenarios_need_only_one_start(monkeypatch, simulated, name):
    estimator, data = simulated(SCENARIOS / f"{name}.toml", 500)
    searches, minimise = [], smpar._minimise

    def counted(model, rows, *rest):
        searches.append(len(rows))
        return minimise(model, rows, *rest)

    monkeypatch.setattr(smpar, "_minimise", counted)
    estimator.fit(data)
    assert sum(searches) <= 1.01 * len(data)
    searches.clear()
    Smpar(estimator.assumptions, all_starts=True).fit(data)
    assert sum(searches) == 8 * len(data)
