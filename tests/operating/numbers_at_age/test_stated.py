"""Truths from stated parameters, among them those of Li et al. (2021)."""

import re
import tomllib

import numpy as np
import pandas as pd
import pytest
import tomlkit

import simtest
from simtest.engine.streams import Draws
from simtest.scenario.load import load_scenario
from simtest.stocks import bundled_stocks
from simtest.study.simulate.conditioning import condition
from tests.support import ROOT

DOMES = {
    "fleets": {"a50": 4, "slope": 1, "falling_a50": 11, "falling_slope": 0.7},
    "indices": {"a50": 2, "slope": 1.5, "falling_a50": 12, "falling_slope": 0.37},
}
RECRUITMENT = {
    10: {"sigma": 0.6, "mean_equilibrium": True},
    11: {"sigma": 0.6, "centre": "mean"},
}
PER_RECRUIT = 0.0102562502962


def truth_of(folder, stock, **keys):
    (folder / "stock.toml").write_text(tomlkit.dumps(stock))
    return condition(load_scenario({"stock": str(folder / "stock.toml"), **keys}).cases[0]).truth


def measured(truth, count=1):
    population = truth.population(Draws(1, 0, count))
    return {quantity.name: population.measure(quantity) for quantity in truth.quantities}


@pytest.fixture
def noaa():
    return tomllib.loads(bundled_stocks()["li_2021"].read_text())


@pytest.fixture
def example():
    page = (ROOT / "docs" / "numbers-at-age.md").read_text(encoding="utf-8")
    return tomllib.loads(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1])


@pytest.mark.parametrize("case", range(13))
def test_the_stored_truths_of_the_published_cases_come_back(outside, tmp_path, noaa, case):
    folder, section = outside / "noaa_mcp" / f"C{case}", noaa["truth"]
    curve = pd.read_csv(folder / "true_msy.csv").iloc[0]
    section["recruitment"] |= {"unfished_recruits": curve["R0"], "steepness": curve["h"]}
    section["recruitment"] |= RECRUITMENT.get(case, {})
    section["start"] = "unfished" if case == 12 else "equilibrium"
    for kind, dome in DOMES.items() if case == 8 else ():
        next(iter(section[kind].values()))["selectivity"] = dome
    for _, stored in pd.read_csv(folder / "truth.csv").groupby("replicate"):
        section["fleets"]["fishery"]["fishing_mortality"] = stored["F"].tolist()
        section["recruitment"]["deviations"] = stored["rec_dev"].tolist()
        population = truth_of(tmp_path, noaa).population(Draws(1, 0, 1))
        numbers = np.vstack([year.first_numbers() for year in population.lived])
        np.testing.assert_allclose(numbers, stored.filter(regex=r"N\d"), rtol=1e-9)
        spawners = [population.spawning_biomass(year)[0] for year in range(30)]
        np.testing.assert_allclose(spawners, stored["ssb"], rtol=1e-9)
        np.testing.assert_allclose(population.removal[0], stored["catch"], rtol=1e-9)
        index = np.exp(population.log_index("survey", np.arange(30), np.zeros(30))[0])
        np.testing.assert_allclose(index / index.mean(), stored["index"], rtol=1e-9)


def test_an_unfished_stock_stays_at_its_unfished_biomass(tmp_path, noaa):
    changes = {"fishing_mortality": 0.0, "recruitment": {"sigma": 0.0}}
    found = measured(truth_of(tmp_path, noaa, operating_model=changes))
    np.testing.assert_allclose(found["spawning_biomass"], 1e6 * PER_RECRUIT, rtol=1e-10)


def test_each_replicate_starts_in_equilibrium_with_its_own_first_f(tmp_path, noaa):
    changes = {"fishing_mortality": 0.2, "fishing_sigma": 0.3}
    truth = truth_of(tmp_path, noaa, operating_model=changes)
    population = truth.population(Draws(1, 0, 400))
    first, second = (year.first_numbers() for year in population.lived[:2])
    np.testing.assert_allclose(second[:, 1:], first[:, 1:], rtol=1e-12)
    assert first[:, -1].std() > 0.2 * first[:, -1].mean()
    assert np.log(population.fishing / 0.2).std() == pytest.approx(0.3, rel=0.03)


@pytest.mark.parametrize("start", ["unfished", "equilibrium"])
@pytest.mark.parametrize("first_age", [0, 2])
def test_a_depletion_is_reached_with_no_noise(tmp_path, example, start, first_age):
    example["truth"]["recruitment"]["unfished_spawning_biomass"] = 3e4  # not that at rest
    example["truth"] |= {"start": start, "first_age": first_age, "spawning_time": 0.3}
    quiet = {"recruitment": {"sigma": 0.0}}
    fished = measured(truth_of(tmp_path, example, operating_model=quiet))
    unfished = measured(
        truth_of(tmp_path, example, operating_model=quiet | {"fishing_mortality": 0.0})
    )
    depletion = fished["spawning_biomass"][0] / unfished["spawning_biomass"][0]
    assert depletion[-1] == pytest.approx(0.3, rel=1e-8)
    assert (depletion[0] > 0.9) == (start == "unfished")


def test_the_manual_s_example_runs_and_its_past_is_random(tmp_path, example):
    recruits = measured(truth_of(tmp_path, example), 2000)["recruitment"]
    assert np.log(recruits[:, 0] / 5e4).std() == pytest.approx(0.5, rel=0.05)
    result = simtest.run({"stock": str(tmp_path / "stock.toml"), "replicates": 16})
    assert set(result.summary["estimator"]) == {"schaefer"}


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"depletion": 0.001}, "truth.depletion: cannot be reached"),
        ({"years": [2000, 2000]}, "truth.years: should span"),
        ({"recruitment": {"model": "ricker", "sigma": 0.3}}, "unfished_recruits: this key is req"),
        ({"tolerance": 0.01}, "tolerance: belongs to a fitted assessment"),
        ({"maturity": [1.0, 1.0]}, "has 2 entries and needs 10, for ages 1 to 10"),
        ({"maturity": 0.0}, "gives no spawning biomass"),
        ({"natural_mortality": 0}, "is 0 in the plus group"),
        ({"seasons": [0.5, 0.6]}, "should add up to 1"),
        ({"indices": {}}, "truth.indices.survey: add this section"),
    ],
)
def test_stated_parameters_that_make_no_stock_are_refused(tmp_path, example, changes, complaint):
    example["truth"] |= changes
    if "depletion" in changes:
        example["truth"]["fleets"]["trawl"]["selectivity"]["a50"] = 9.0
    with pytest.raises(simtest.InputError, match=complaint):
        truth_of(tmp_path, example)


@pytest.mark.parametrize(
    "keys",
    [
        {"observation": {"sigma": "residuals"}},
        {"operating_model": {"model": "schaefer"}},
        {"projection": {"years": 2, "history": "real"}, "policies": {"p": {"catch": 1.0}}},
    ],
)
def test_nothing_treats_the_expected_data_as_real(keys):
    with pytest.raises(simtest.InputError, match="no real"):
        simtest.run({"stock": "li_2021", **keys})
    with pytest.raises(simtest.InputError, match="no real data to fit"):
        simtest.fit("li_2021")
