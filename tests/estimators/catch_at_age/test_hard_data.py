"""How often fits fail, on NOAA's stock with ample data and with thin."""

from dataclasses import replace

import numpy as np
import pytest
import tomlkit

from simtest.engine.streams import Draws
from simtest.estimators.catch_at_age.estimator import CatchAtAge
from simtest.operating.observation.observer import Observer
from simtest.scenario.load import load_scenario
from simtest.study.simulate.conditioning import condition
from simtest.version import PACKAGE

FLEET_DOME = {"a50": 4.0, "slope": 1.0, "falling_a50": 11.0, "falling_slope": 0.7}
SURVEY_DOME = {"a50": 2.0, "slope": 1.5, "falling_a50": 12.0, "falling_slope": 0.37}


def simulated(folder, count, sigma, *, thin=False, domes=False):
    """The estimator, and its data sets."""
    keys = tomlkit.parse((PACKAGE / "stocks/li_2021.toml").read_text(encoding="utf-8")).unwrap()
    fleet, survey = keys["truth"]["fleets"]["fishery"], keys["truth"]["indices"]["survey"]
    keys["at_age"]["recruitment"]["sigma"] = keys["truth"]["recruitment"]["sigma"] = sigma
    if thin:
        fleet["sample_size"] = survey["sample_size"] = 25
        keys["indices"]["survey"]["cv"] = 0.4
        del keys["at_age"]["initial_numbers"]
    if domes:
        fleet["selectivity"], survey["selectivity"] = FLEET_DOME, SURVEY_DOME
        for source in (keys["fleets"]["fishery"], keys["indices"]["survey"]):
            source["selectivity"] = "dome"
    (folder / "stock.toml").write_text(tomlkit.dumps(keys), encoding="utf-8")
    scenario = {"stock": str(folder / "stock.toml"), "estimators": {"e": {"model": "catch_at_age"}}}
    case, draws = load_scenario(scenario).cases[0], Draws(1, 0, count)
    operating = condition(case)
    observer = Observer(operating.surveys, operating.truth.population(draws), draws, 1.0)
    return CatchAtAge(case.assumptions["e"]), observer.data_through(29)


@pytest.mark.parametrize("domes", [False, True])
def test_at_most_one_fit_in_a_thousand_fails_on_ample_data(tmp_path, domes):
    estimator, data = simulated(tmp_path, 1000, 0.6, domes=domes)
    assert (~estimator.fit(data).converged).sum() <= 1


@pytest.mark.parametrize("aged_from", [1, 21])
def test_at_most_three_in_a_hundred_fail_on_thin_data(tmp_path, aged_from):
    estimator, data = simulated(tmp_path, 300, 0.8, thin=True)
    samples = {name: own.samples(own.years >= aged_from) for name, own in data.compositions.items()}
    fits = estimator.fit(replace(data, compositions=samples))
    assert fits.converged.mean() >= 0.97
    spawners = fits.quantities["spawning_biomass"]
    assert np.isfinite([spawners.estimate[fits.converged], spawners.se[fits.converged]]).all()


def test_with_given_selectivities_it_needs_no_ages(tmp_path):
    estimator, data = simulated(tmp_path, 64, 0.2)
    ages = np.arange(1, 13)
    fleet = estimator.assumptions.fleets["fishery"]
    given = {"selectivity": (1 / (1 + np.exp(2 - ages))).tolist()}
    survey = {"survey": (1 / (1 + np.exp(3 - 2 * ages))).tolist()}
    changed = {"selectivity": survey, "initial_numbers": "unfished"}
    at_age = estimator.assumptions.at_age.model_copy(update=changed)
    assumptions = estimator.assumptions.model_copy(
        update={"at_age": at_age, "fleets": {"fishery": fleet.model_copy(update=given)}}
    )
    bare = replace(data, compositions={})
    assert estimator.fit(bare).reasons[estimator.fit(bare).status[0]] == "too few observations"
    fits = CatchAtAge(assumptions).fit(bare)
    assert fits.converged.all()
    unfished = CatchAtAge(assumptions).fitted_stock(bare, fits.parameters).unfished_recruits
    assert np.median(unfished) == pytest.approx(1e6, rel=0.05)
