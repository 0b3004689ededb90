"""The forecasts, against their twin and against the truths that they copy."""

import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simtest
from simtest.dynamics.forecast.biomass_at_age import BiomassAtAgeOutlook
from tests.aged_stocks import aged_stock
from tests.policies.applying import applied
from tests.support import SCENARIOS, rows, scenario
from tests.twins import forecast as twin

MATURITY = [0.0, 0.5, 1.0, 1.0, 1.0]


def outlook_of(stock):
    older, maturity = np.array([stock.biomass[1:]]), np.array([stock.maturity])
    ones, height = np.ones(len(stock.biomass)), np.array([stock.recruits])
    return BiomassAtAgeOutlook(older, height, stock.loss, ones, maturity, stock.time)


def test_the_worked_example():
    first = outlook_of(twin.Stock([400, 200, 100, 50, 50], 400.0, 0.602, MATURITY, 0.625))
    year = first.fished(np.array([100.0]), True)
    ahead = outlook_of(twin.Stock([500, *year.following.older[0]], 500.0, 0.602, MATURITY, 0.625))
    assert (year.fishing[0], ahead.mature()[0]) == pytest.approx((0.180196, 274.440), rel=3e-6)
    quota, steps = applied({"rule": "ices", "target": 0.24, "trigger": 400.0}, ahead)
    assert (steps["F"], quota) == pytest.approx((0.164664, 99.5823), rel=3e-6)
    quota, steps = applied({"rule": "escapement", "escapement": 200.0}, ahead)
    assert (steps["F"], quota) == pytest.approx((0.146550, 89.3328), rel=4e-6)


@given(
    biomass=st.lists(st.floats(10, 1000), min_size=5, max_size=5),
    loss=st.floats(0.05, 1.0),
    time=st.floats(0.05, 1.0),
    fishing=st.floats(0.02, 1.5),
    level=st.floats(20, 2000),
)
def test_each_rule_on_a_forecast_agrees_with_its_twin(biomass, loss, time, fishing, level):
    stock = twin.Stock(biomass, biomass[0], loss, MATURITY, time)
    ices = {"rule": "ices", "target": fishing, "trigger": level}
    pairs = [
        (ices, twin.ices(stock, fishing, level)),
        (ices | {"biomass_at": "spawning"}, twin.ices_at_spawning(stock, fishing, level)),
        (
            {"rule": "escapement", "escapement": level, "max_fishing_mortality": fishing},
            twin.escapement(stock, level, fishing),
        ),
        (
            {"rule": "forty_ten", "target": fishing, "unfished": 3 * level},
            twin.forty_ten(stock, fishing, 3 * level, np.exp(-0.5 * 0.12566134685507)),
        ),
        ({"slope": 0.4, "cutoff": level, "solved": True}, twin.solved_slope(stock, 0.4, level)),
    ]
    for keys, expected in pairs:
        assert applied(keys, outlook_of(stock))[0] == pytest.approx(expected, rel=1e-7, abs=1e-6)


def quiet_truth(name, folder):
    """A scenario's keys for each kind of truth, with no noise in its future."""
    still = {"sigma": 0.0, "autocorrelation": 0.0}
    if name == "smpar":
        # A bend that the stock stays over: the anchovy's maturity varies with the sea.
        curve = {"model": "hockey_stick", "bend": 20.0, **still}
        model = {"from_year": 1992, "fishery_selectivity": [0.2, 0.7, 1, 1, 1], "growth": 0.25}
        return {"stock": "anchovy_1994", "operating_model": model}, {"recruitment": curve}
    if name == "logistic":
        keys = tomllib.loads((SCENARIOS / "markov_policies.toml").read_text(encoding="utf-8"))
        return {"operating_model": keys["operating_model"] | {"sigma": 1e-12}}, {}
    if name == "seasons":
        model = {"survival_sigma": 0.0}
        return {"stock": str(aged_stock(folder).path), "operating_model": model}, {
            "recruitment": still
        }
    if name == "li_2021":
        return {"stock": name}, {"recruitment": still}
    model = {"model": name} | ({"sigma": 0.0, "from_year": 2015} if name == "state_space" else {})
    return {"stock": "invented_tuna", "operating_model": model}, {}


TRUTHS = ["smpar", "schaefer", "state_space", "logistic", "seasons", "li_2021"]


@pytest.mark.parametrize("name", TRUTHS)
def test_with_no_noise_and_the_truth_known_each_rule_reaches_its_f(name, tmp_path):
    keys, future = quiet_truth(name, tmp_path)
    ices = {"rule": "ices", "target": 0.07}
    policies = {
        "ices": ices,
        "mostly_females": ices | {"females_per_male": 2.0, "intermediate": "none"},
        "escapement": {"rule": "escapement", "escapement": 0.0, "max_fishing_mortality": 0.07},
        "forty_ten": {"rule": "forty_ten", "target": 0.07, "unfished": 1e-6, "p_star": 0.5},
    }
    keys |= {"projection": {"years": 6, **future}, "policies": policies, "replicates": 2}
    found = simtest.run(keys, out=tmp_path, report=False).projections
    np.testing.assert_allclose(found["fishing_mortality"], 0.07, rtol=1e-7)


@pytest.mark.parametrize("name", ["schaefer", "logistic", "seasons", "li_2021"])
def test_the_biomass_that_a_rule_leaves_is_the_one_that_it_meant_to(name, tmp_path):
    keys, future = quiet_truth(name, tmp_path)
    keys |= {"projection": {"years": 5, **future}, "replicates": 1}

    def course(policy):
        own = keys | {"policies": {"p": policy}}
        return simtest.run(own, out=tmp_path, report=False).projections

    solved = course({"slope": 0.1, "solved": True})
    quota, spawners = solved["quota"].to_numpy(), solved["spawning_biomass"].to_numpy()
    left = spawners[:-1] if name == "seasons" else spawners[1:]
    np.testing.assert_allclose(quota[:-1], 0.1 * left, rtol=1e-7)
    if name != "seasons":  # whose spawners feel the next year's catch too
        level = float(0.95 * spawners[1])
        kept = course({"rule": "escapement", "escapement": level})
        np.testing.assert_allclose(kept["spawning_biomass"][1], level, rtol=1e-7)


@pytest.mark.parametrize(
    ("stock", "model"), [("anchovy_1994", "smpar"), ("invented_tuna", "schaefer")]
)
def test_a_fit_forecasts_as_the_truth_that_is_made_from_it(stock, model):
    rule = {"rule": "escapement", "escapement": 1.0, "max_fishing_mortality": 0.1}
    rule |= {"first_quotas": [20.0]}
    keys = {
        "stock": stock,
        "operating_model": {"model": model},
        "estimators": {"e": {"model": model}},
    }
    policies = {"true": rule, "fitted": rule | {"informed_by": "e"}}
    steps = simtest.advise(keys | {"policies": policies}).steps
    true, fitted = (rows(steps, policy=name)["value"].to_numpy() for name in policies)
    np.testing.assert_allclose(fitted, true, rtol=1e-6)


def test_after_an_intermediate_year_the_biomass_as_used_is_the_forecast_s():
    keys = {
        "stock": "invented_tuna",
        "operating_model": {"model": "schaefer"},
        "observation": {"sigma": 1e-6},
        "estimators": {"e": {"model": "schaefer"}},
        "projection": {"years": 5, "informed_by": "e"},
        "policies": {"p": {"rule": "ices", "target": 0.4}},
    }
    used = rows(simtest.run(keys, replicates=2).summary, quantity="spawning_biomass_as_used")
    assert len(used) == 5 and used["true_mean"].pct_change().min() < -0.1
    np.testing.assert_allclose(used["relative_bias"], 0, atol=1e-4)


def test_a_growth_curve_forecasts_along_itself():
    rule = {"rule": "ices", "target": 0.1, "informed_by": "e"}
    keys = {"stock": "maccall_1980", "estimators": {"e": {"model": "logistic"}}}
    quota = simtest.advise(keys | {"policies": {"p": rule}}).advice["quota"].item()
    fit = simtest.fit("maccall_1980", estimator="logistic")
    last, capacity = fit.estimates["estimate"].iloc[-1], fit.parameters["K"]
    grown = 1 / (1 / capacity + (1 / last - 1 / capacity) * np.exp(-fit.parameters["r"]))
    assert quota == pytest.approx(0.1 * (grown - fit.tables["catches"]["catch"].iloc[-1]))


def test_a_corrected_estimator_forecasts_from_its_corrected_biomass():
    estimators = {"plain": {"model": "smpar"}, "corrected": {"model": "smpar", "bootstrap": 16}}
    policies = {name: {"rule": "ices", "target": 0.2, "informed_by": name} for name in estimators}
    steps = simtest.advise(scenario(estimators=estimators, policies=policies)).steps
    ratio = rows(steps, step="quota")["value"].pct_change().iloc[-1]
    latest = rows(steps, step="latest spawning biomass")["value"].pct_change().iloc[-1]
    assert ratio != 0 and ratio == pytest.approx(latest, abs=0.02)
