"""A stock's catch-at-age fit as the truth is that fit."""

from pathlib import Path

import numpy as np
import pytest

import simtest
from simtest.engine.streams import Draws
from simtest.scenario.load import load_scenario
from simtest.study.simulate.conditioning import condition
from tests.aged_stocks import sampled_stock
from tests.support import codes, rows


@pytest.mark.parametrize(
    "at_age",
    [
        {},
        {"mean_f_ages": [4, 7], "natural_mortality_sigma": 0.2, "plus_group": False},
        {
            "recruitment": {"model": "mean", "sigma": 0.4, "mean_equilibrium": True},
            "initial_numbers": "free",
        },
    ],
)
def test_the_truth_has_the_fit_s_series_predictions_and_reference_points(tmp_path, at_age):
    stock = sampled_stock(tmp_path, **at_age)
    fit = simtest.fit(stock)
    truth = condition(load_scenario({"stock": stock}).cases[0]).truth
    population = truth.population(Draws(1, 0, 2))
    for quantity in truth.quantities:
        fitted = rows(fit.estimates, quantity=quantity.name)["estimate"]
        np.testing.assert_allclose(population.measure(quantity)[0], fitted, rtol=1e-9)
    predicted = fit.tables["residuals"]["predicted"]
    np.testing.assert_allclose(np.exp(truth.assessment.log_predicted), predicted, rtol=1e-9)
    for fleet, removal in population.fleet_removal.items():
        fitted = rows(fit.tables["catch_fits"], fleet=fleet)["predicted"]
        np.testing.assert_allclose(removal[0], fitted, rtol=1e-9)
    points = fit.reference_points.set_index("name")["value"]
    true = truth.equilibrium().points(list(points.index)).values
    np.testing.assert_allclose([true[name][0] for name in points.index], points, rtol=1e-6)


def test_a_self_test_and_a_closed_loop_need_no_more_keys(tmp_path):
    stock = sampled_stock(tmp_path)
    result = simtest.run({"stock": stock, "replicates": 200})
    last = rows(result.summary, estimator="catch_at_age", quantity="spawning_biomass").loc[2024]
    assert abs(last["median_relative_error"]) < 0.05 and last["coverage"] > 0.88
    assert not result.doubts
    loop = {
        "stock": stock,
        "replicates": 8,
        "estimators": {"e": {"model": "catch_at_age"}},
        "projection": {"years": 4, "informed_by": "e", "history": "real"},
        "policies": {"p": {"rule": "ices", "target": "f_msy"}},
    }
    assert not codes(simtest.run(loop))


def test_a_stock_that_the_model_cannot_fit_is_refused_with_the_reason(tmp_path):
    stock = Path(sampled_stock(tmp_path))
    stock.write_text(stock.read_text().replace('compositions = "ages.csv"', ""))
    with pytest.raises(simtest.InputError, match="is estimated from age compositions"):
        simtest.run({"stock": str(stock), "estimators": {"e": {"model": "fox"}}})
    with pytest.raises(simtest.InputError, match="no real index to which catch_at_age"):
        simtest.run({"stock": "li_2021", "operating_model": {"model": "catch_at_age"}})
