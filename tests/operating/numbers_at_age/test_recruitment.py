"""The future's recruits, process error and biology, against what each is said to be."""

import numpy as np
import pytest

from simtest.engine.streams import Draws
from simtest.errors import InputError
from simtest.scenario.load import load_scenario
from simtest.study.simulate.conditioning import condition
from tests.aged_stocks import aged_stock
from tests.twins import numbers_at_age as twin

PAST = 12


def project(stock, recruitment, count=1, years=3, **model):
    keys = {
        "stock": stock.save(),
        "operating_model": model,
        "projection": {"years": years, "recruitment": recruitment},
        "policies": {"p": {"catch": 0.0}},
    }
    truth = condition(load_scenario(keys).cases[0]).truth
    population = truth.population(Draws(1, 0, count))
    for year in range(PAST, PAST + years):
        population.fish(year, np.full(count, 0.2), False, 5.0)
    spawners, recruits = (population.measure(quantity) for quantity in truth.quantities[1:3])
    return truth, population, spawners, recruits


def codes(truth):
    return [caution["code"] for caution in truth.cautions if not isinstance(caution, str)]


@pytest.mark.parametrize("centre", ["median", "mean"])
def test_the_noise_carries_on_from_the_last_residual_about_the_stock_s_curve(tmp_path, centre):
    stock = aged_stock(tmp_path, first_age=2)
    stock.keys["truth"]["recruitment"] |= {"autocorrelation": 0.7, "centre": centre}
    truth, _, spawners, recruits = project(stock, {}, 20_000)
    shift = 0.4**2 / 2 * (centre == "mean")
    noise = np.log(recruits[:, 2:] / twin.beverton_holt(spawners[:, :-2], 0.8, 1100, 700)) + shift
    last = noise[0, PAST - 3]
    assert abs(last) > 0.1 and not codes(truth)
    for ahead in (1, 2, 3):
        assert noise[:, PAST - 3 + ahead].mean() == pytest.approx(last * 0.7**ahead, abs=0.01)
        spread = 0.4 * np.sqrt(1 - 0.49**ahead)
        assert noise[:, PAST - 3 + ahead].std() == pytest.approx(spread, rel=0.02)


def test_the_future_may_have_a_curve_of_its_own(tmp_path):
    stock = aged_stock(tmp_path, future_recruitment={"unfished_spawning_biomass": 900.0})
    *_, spawners, recruits = project(stock, {"sigma": 0.0})
    expected = twin.beverton_holt(spawners[0, PAST - 1 : -1], 0.8, 1100, 900)
    np.testing.assert_allclose(recruits[0, PAST:], expected)


def test_resampled_recruits_are_those_of_the_stated_years_and_raise_a_doubt(tmp_path):
    stock = aged_stock(tmp_path)
    truth, *_, recruits = project(stock, {"model": "resampled", "fitted_years": [2008, 2012]}, 500)
    drawn, counts = np.unique(recruits[:, PAST:].round(6), return_counts=True)
    np.testing.assert_allclose(drawn, sorted(stock.recruits[-5:]))
    assert counts.min() > 250 and codes(truth) == ["no_stock_recruit_curve"]


def test_a_hockey_stick_goes_through_the_median_of_the_assessment_s_recruits(tmp_path):
    stock = aged_stock(tmp_path)
    stock.keys["truth"]["recruitment"]["centre"] = "mean"
    *_, spawners, recruits = project(stock, {"model": "hockey_stick", "bend": 1e4}, 20_000, 1)
    ratios = np.log(recruits[:, 1:] / spawners[:, :-1])
    assert ratios[:, -1].mean() == pytest.approx(ratios[0, :-1].mean(), abs=0.01)


def test_a_steepness_alone_is_given_the_level_that_fits_the_past(tmp_path):
    stock = aged_stock(tmp_path, recruitment={"model": "beverton_holt", "steepness": 0.6})
    truth, _, spawners, recruits = project(stock, {"sigma": 0.0})
    biology, older = stock.biology[0], np.zeros((2, 6))
    for _ in range(120):
        unfished = twin.one_year(stock.calendar, biology, older, 1.0, np.zeros((2, 2)))
        older = unfished["older"]
    level = truth.resting.height * 2 / 2.4
    curve = twin.beverton_holt(spawners[0, :-1], 0.6, level, level * unfished["spawning"])
    np.testing.assert_allclose(recruits[0, PAST:], curve[PAST - 1 :])
    assert np.log(recruits[0, 1:PAST] / curve[: PAST - 1]).mean() == pytest.approx(0, abs=1e-9)


def test_a_substitute_curve_and_too_small_a_sigma_are_doubts(tmp_path):
    stock = aged_stock(tmp_path)
    stock.keys["truth"]["recruitment"] |= {"in_place_of": "Shepherd", "sigma": 0.1}
    assert codes(project(stock, {})[0]) == ["noise_understated", "curve_not_identified"]
    assert not codes(project(stock, {"bend": 200.0, "sigma": 0.5})[0])


def test_process_error_goes_on_at_its_past_size(tmp_path):
    stock = aged_stock(tmp_path, process_error=0.2)
    errors = [
        np.log(year["numbers"][0] / np.maximum(before["older"], 1e-9))[:, 1:]
        for before, year in zip(stock.lived, stock.lived[1:], strict=False)
    ]
    before, last = project(stock, {}, 5000)[1].lived[-2:]
    drawn = np.log(last.first_numbers()[:, 1:6] / before.lived.survivors[:, 1:6])
    assert drawn.std() == pytest.approx(np.sqrt(np.mean(np.square(errors))), rel=0.02)
    assert abs(np.corrcoef(drawn.T)[0, 1]) < 0.05


def test_resampled_biology_is_that_of_one_whole_recent_year(tmp_path):
    stock = aged_stock(tmp_path)
    population = project(stock, {}, 90, future_biology="resampled", recent_years=[2002, 2004])[1]
    year, met = population.lived[-1], []
    for numbers, fishing, spawners, removal in zip(
        year.first_numbers().reshape(-1, 2, 6),
        year.lived.fleet_fishing,
        *year.lived[4::2],
        strict=True,
    ):
        for at, biology in enumerate(stock.biology):
            lived = twin.one_year(stock.calendar, biology, numbers, numbers[:, 0].sum(), fishing.T)
            if np.allclose([lived["spawning"], lived["catch"].sum()], [spawners, removal], 1e-10):
                met.append(at)
    assert len(met) == 90 and np.bincount(met)[1:].min() > 15 and set(met) == {1, 2, 3}


@pytest.mark.parametrize("model", ["beverton_holt", "ricker"])
def test_a_steepness_that_cannot_reach_the_recruits_is_refused_and_one_that_barely_can_is_doubted(
    tmp_path, model
):
    stock = aged_stock(tmp_path, recruitment={"model": "hockey_stick"})
    older = np.zeros((2, 6))
    for _ in range(120):
        unfished = twin.one_year(stock.calendar, stock.biology[0], older, 1.0, np.zeros((2, 2)))
        older = unfished["older"]
    *_, spawners, recruits = project(stock, {})
    slope = np.exp(np.log(recruits[0, 1:PAST] / spawners[0, : PAST - 1]).mean())
    slope *= unfished["spawning"]
    least = slope**0.8 / 5 if model == "ricker" else slope / (4 + slope)
    with pytest.raises(InputError, match=f"need a steepness above {least:.3g}"):
        project(stock, {"model": model, "steepness": 0.99 * least})
    barely, ample = (
        project(stock, {"model": model, "steepness": h})[0] for h in (1.01 * least, 0.95)
    )
    assert codes(barely) == ["curve_not_identified"] and not codes(ample)
