"""Reference points by simulation, against ICES's eqsim and against their own definitions."""

import numpy as np
import pytest
from pytest import approx

import simtest
from simtest.engine.streams import Draws
from simtest.scenario.load import load_scenario
from simtest.study.reference_points.stochastic import stochastic_points
from simtest.study.simulate.conditioning import condition
from tests.support import scenario, statistic, stock_file

STEADY = ('maturity = [0, "mature_at_1", 1, 1, 1]', "maturity = [0, 0.5, 1, 1, 1]")
POOL = scenario(stock="maccall_1980", operating_model={"model": "schaefer", "sigma": 0.15})


def truth_of(keys):
    return condition(load_scenario(keys).cases[0]).truth


@pytest.mark.slow
def test_eqsim_s_points_come_back(tmp_path):
    model = {"recruitment": {"model": "hockey_stick", "bend": 150.0, "sigma": 0.71}}
    keys = scenario(stock=str(stock_file(tmp_path, STEADY)), operating_model=model)
    unfished = truth_of(keys).equilibrium().points().values["unfished_spawning_biomass"].item()
    model["recruitment_multiplier"] = 321.640 / unfished  # which makes the curve's height 500
    # It takes 4,000 replicates for 1% of the yield to be three standard errors.
    one, two = (stochastic_points(truth_of(keys), 150.0, seed, 2000)[0] for seed in (1, 2))
    value = {name.removeprefix("stochastic_"): (one[name][0] + two[name][0]) / 2 for name in one}
    ends = [value["f_msy"], value["f_msy_lower"], value["f_msy_upper"]]
    assert ends == approx([0.240, 0.201, 0.263], abs=0.01)
    assert value["msy"] == approx(140.9, rel=0.01)
    assert value["f_p05"] == approx(0.1052, abs=0.003)


def test_with_no_noise_they_are_the_equilibrium_s():
    truth = truth_of(POOL | {"operating_model": {"model": "schaefer"}})
    exact = {name: v.item() for name, v in truth.equilibrium().points().values.items()}
    found = stochastic_points(truth, 0.6 * exact["unfished_spawning_biomass"], 1, 2)[0]
    f, width = exact["f_msy"], 0.05**0.5  # Schaefer's yield is a parabola in F
    expected = [f, exact["msy"], f * (1 - width), f * (1 + width)]
    assert [value for value, _ in found.values()][:4] == approx(expected, rel=1e-3)
    assert found["f_p05"][0] == approx(0.8 * f, rel=0.035)  # the risk jumps between two rungs


@pytest.mark.slow
def test_the_errors_are_the_spread_between_seeds():
    truth = truth_of(POOL)
    figures = np.array([[*stochastic_points(truth, 1000.0, s, 100)[0].values()] for s in range(12)])
    ratios = figures[:, :, 0].std(axis=0, ddof=1) / figures[:, :, 1].mean(axis=0)
    assert len(ratios) == 5 and ((ratios > 0.5) & (ratios < 1.7)).all()


def test_a_policy_at_f_p05_runs_that_risk():
    projection = {"years": 150, "burn_in": 100, "biomass_limit": 1000.0}
    keys = POOL | {"replicates": 400, "projection": projection}
    asked = {"policies": {"p": {"catch": 0.0}}, "reference_points": {"stochastic": True}}
    own = simtest.run(keys | asked).reference_points.set_index("name")
    assert own.loc["biomass_limit", "value"] == 1000 and own.loc["f_p05", "mcse"] > 0
    policy = {"fishing_mortality": own.loc["f_p05", "value"]}
    risk = statistic(simtest.run(keys | {"policies": {"p": policy}}), "risk_1")
    assert risk == approx(0.05, abs=0.015)


def test_a_trend_stops_at_the_scenario_s_last_year(tmp_path):
    curve = {"model": "beverton_holt", "bend": 150.0, "sigma": 0.0}
    model = {"recruitment": curve, "natural_mortality": {"mean": 0.6, "trend": 0.01}}
    truth = truth_of(scenario(stock=str(stock_file(tmp_path, STEADY)), operating_model=model))
    longer = truth.lengthened(200)
    population = longer.population(Draws(1, 0, 1))
    for year in range(longer.past_years, len(longer.years)):
        population.fish(year, np.zeros(1), False, 1.0)
    unfished = truth.equilibrium().points().values["unfished_spawning_biomass"]
    assert population.spawning_biomass(len(longer.years) - 1) == approx(unfished)


def test_those_that_do_not_exist_say_why():
    found, absent = stochastic_points(truth_of(scenario()), 100.0, 1, 8)
    assert not found and "no model of its future" in absent["f_p05"]
    no_curve = truth_of(scenario(operating_model={"recruitment": {}}))
    found, absent = stochastic_points(no_curve, 5000.0, 1, 8)
    assert not found and "no stock-recruit curve" in absent["stochastic_f_msy"]
    assert "even with no fishing" in absent["f_p05"]


def test_a_slow_stock_is_given_time_to_settle():
    def slow(rate):
        model = {"model": "logistic", "capacity": 4.0, "growth_rate": rate, "loss_rate": 0.05}
        model |= {"sigma": 1e-6, "floor": 0.001}
        policies = {"p": {"catch": 0.0}}
        return truth_of(
            {"operating_model": model, "projection": {"years": 1}, "policies": policies}
        )

    found, exact = stochastic_points(slow(0.02), 1.0, 1, 2)[0], slow(0.02).equilibrium().points()
    assert found["stochastic_msy"][0] == approx(exact.values["msy"].item(), rel=0.005)
    assert "too slowly" in stochastic_points(slow(0.005), 1.0, 1, 2)[1]["stochastic_msy"]
