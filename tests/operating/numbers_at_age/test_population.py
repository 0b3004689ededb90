"""The numbers-at-age truth against its twin, and what holds for any such stock."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simtest.engine.streams import Draws
from simtest.scenario.load import load_scenario
from simtest.study.simulate.conditioning import condition
from tests.aged_stocks import SURVEY_TIME, aged_stock
from tests.twins import numbers_at_age as twin

PAST, YEARS, LIMIT = 12, 4, 5.0
SHAPES = {
    "two sexes, seasons and fleets": {},
    "plain": {"sexes": 1, "seasons": [1.0], "fleets": 1, "spawning_time": 0.0},
    "no plus group": {"plus_group": False, "fleets": 3, "first_age": 2},
    "late recruits": {"first_age": 0, "recruitment_season": 2, "spawning_time": 0.1},
    "recruits before their spawning": {"first_age": 0, "seasons": [0.2, 0.3, 0.5]},
    "process error": {"process_error": 0.2, "sexes": 1},
}


def truth_of(stock, recruitment=None, **model):
    keys = {
        "stock": str(stock.path),
        "operating_model": model,
        "projection": {"years": YEARS, "recruitment": recruitment or {"sigma": 0.0}},
        "policies": {"p": {"catch": 1.0}},
    }
    return condition(load_scenario(keys).cases[0]).truth


def projected(truth, target, by_catch=True, count=2, limit=LIMIT):
    population = truth.population(Draws(1, 0, count))
    for year in range(truth.past_years, len(truth.years)):
        population.fish(year, np.full(count, target), by_catch, limit)
    return population


def series(truth, population):
    return {quantity.name: population.measure(quantity) for quantity in truth.quantities}


def recent_catches(stock):
    return np.mean([year["catch"] for year in stock.lived[-3:]], axis=0)


def twin_future(stock, biology, curve, catches=None, fishing=None):
    lived, lag = list(stock.lived), stock.ages[0]
    for _ in range(YEARS):
        spawners = lived[-max(lag, 1)]["spawning"]
        for _ in range(1 if lag else 12):
            recruits = curve(spawners, 0.8, 1100.0, 700.0)
            start = stock.calendar, biology, lived[-1]["older"], recruits
            rates = fishing if catches is None else twin.fishing_for(*start, catches)
            year = twin.one_year(*start, rates) | {"F": (rates * stock.calendar["seasons"]).sum()}
            spawners = year["spawning"]
        lived.append(year)
    return lived


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
def test_the_past_and_a_projection_under_a_quota_are_the_twin_s(tmp_path, shape):
    stock = aged_stock(tmp_path, 3, **shape)
    truth, catches = truth_of(stock, survival_sigma=0.0), recent_catches(stock)
    population, future = projected(truth, catches.sum()), stock.mean_biology()
    lived = twin_future(stock, future, twin.beverton_holt, catches)
    biology, found = stock.biology + [future] * YEARS, series(truth, population)
    pairs = list(zip(lived, biology, strict=True))
    expected = {
        "spawning_biomass": [year["spawning"] for year in lived],
        "biomass": [(year["numbers"][0] * own["weight"][0]).sum() for year, own in pairs],
        "recruitment": [
            year["numbers"][stock.calendar["recruitment_season"] - 1][:, 0].sum() for year in lived
        ],
        "fishing_mortality": [(f * stock.calendar["seasons"]).sum() for f in stock.fishing]
        + [year["F"] for year in lived[PAST:]],
    }
    for name, values in expected.items():
        np.testing.assert_allclose(found[name][1], values, rtol=1e-8, err_msg=name)
    every = np.arange(PAST + YEARS)
    index = population.log_index("survey", every, np.full(len(every), SURVEY_TIME))
    np.testing.assert_allclose(np.exp(index[1]), [stock.index(*pair) for pair in pairs], rtol=1e-8)
    for at, (name, removal) in enumerate(population.fleet_removal.items()):
        np.testing.assert_allclose(removal[1], [y["catch"][at].sum() for y in lived], rtol=1e-8)
        caught = population.ages_seen(name, PAST + 1, 0.0)[1]
        np.testing.assert_allclose(caught, lived[PAST + 1]["caught"][at], rtol=1e-8)
    numbers = twin.at_time(stock.calendar, lived[-1], 0.3)[1]
    seen = population.ages_seen("survey", PAST + YEARS - 1, 0.3)[1]
    np.testing.assert_allclose(seen, numbers.sum(axis=0) * stock.survey, rtol=1e-8)


def test_a_constant_f_with_changed_mortality_and_selectivity_on_ricker_s_curve(tmp_path):
    stock, chosen = aged_stock(tmp_path, 4, mean_f_ages=[2, 4]), [0.1, 0.9, 1.0, 0.7, 0.4, 0.2]
    truth = truth_of(
        stock,
        {"model": "ricker", "steepness": 0.8, "sigma": 0.0},
        from_year=2013,
        recent_years=5,
        natural_mortality_multiplier=1.3,
        fishery_selectivity={"fleet2": chosen},
    )
    future, fishing = stock.mean_biology(5), np.mean(stock.fishing[-5:], axis=0)
    future["M"] *= 1.3
    future["selectivity"][1] = chosen
    exposure = (fishing * stock.calendar["seasons"])[..., None, None]
    fishing *= 0.3 / (exposure * future["selectivity"]).sum(axis=(0, 1))[:, 1:4].mean()
    lived = twin_future(stock, future, twin.ricker, fishing=fishing)
    found = series(truth, projected(truth, 0.3, by_catch=False))
    np.testing.assert_allclose(found["spawning_biomass"][0], [y["spawning"] for y in lived])
    np.testing.assert_allclose(found["fishing_mortality"][0, PAST:], 0.3)


@pytest.mark.parametrize("by_catch", [True, False])
def test_stated_shares_hold_under_a_quota_and_under_a_constant_f(tmp_path, by_catch):
    shares = {"fleet1": [0.1, 0.6], "fleet2": 0.3}
    truth = truth_of(aged_stock(tmp_path), {"sigma": 0.5}, quota_shares=shares)
    population = projected(truth, 200.0 if by_catch else 0.4, by_catch)
    last = population.lived[-1].lived
    np.testing.assert_allclose(last.fleet_catch[:, :, 0] / last.removal[:, None], [[0.1, 0.6]] * 2)
    np.testing.assert_allclose(last.removal if by_catch else last.fishing, 200 if by_catch else 0.4)


def test_a_fleet_that_cannot_take_its_share_does_not_hold_back_the_others(tmp_path):
    truth = truth_of(
        aged_stock(tmp_path),
        from_year=2013,
        fishery_selectivity={"fleet1": [0.01, 0, 0, 0, 0, 0]},
        quota_shares={"fleet1": 0.5, "fleet2": 0.5},
    )
    population = projected(truth, 200.0)
    np.testing.assert_allclose(population.fleet_removal["fleet2"][:, PAST:], 100.0)
    assert (population.fleet_removal["fleet1"][:, PAST:] < 20).all()
    np.testing.assert_allclose(population.fishing[:, PAST:], LIMIT)


@pytest.fixture(scope="module")
def varied_truths(tmp_path_factory):
    return [
        truth_of(aged_stock(tmp_path_factory.mktemp("aged"), **shape), {"sigma": 1.0})
        for shape in SHAPES.values()
    ]


@settings(max_examples=60)
@given(st.integers(0, len(SHAPES) - 1), st.floats(-3, 6), st.floats(0.05, 20))
def test_numbers_stay_positive_and_the_catch_is_the_quota_unless_f_is_at_its_limit(
    varied_truths, which, log_quota, limit
):
    quota = 10**log_quota
    population = projected(varied_truths[which], quota, count=8, limit=limit)
    for year in population.lived[PAST:]:
        lived = year.lived
        assert (year.first_numbers() > 0).all() and (lived.fishing <= limit).all()
        np.testing.assert_allclose(lived.fleet_catch.sum(axis=(1, 2)), lived.removal, rtol=1e-8)
        is_short = lived.removal != quota
        assert (lived.removal[is_short] < quota).all()
        np.testing.assert_allclose(lived.fishing[is_short], limit, rtol=1e-6)


def test_two_like_sexes_equal_one(tmp_path_factory):
    found = []
    for sexes in (1, 2):
        stock = aged_stock(tmp_path_factory.mktemp("sexes"), sexes=sexes, like_sexes=True)
        truth = truth_of(stock, {"sigma": 0.5})
        found.append(series(truth, projected(truth, 150.0)))
    for name, table in found[0].items():
        np.testing.assert_allclose(found[1][name], table, rtol=1e-9)


def test_units_rescale(tmp_path_factory):
    found = []
    for unit in (1.0, 1e-7):
        truth = truth_of(aged_stock(tmp_path_factory.mktemp("units"), unit=unit), {"sigma": 0.5})
        found.append(series(truth, projected(truth, 150.0 * unit)))
    for name, table in found[0].items():
        unit = 1e-7 if "biomass" in name else 1.0
        np.testing.assert_allclose(found[1][name], unit * table, rtol=1e-9)
