"""The state-space model's forecast, and the rules that use it."""

import re
import tomllib
from dataclasses import replace

import numpy as np
import pytest

import simtest
from simtest.assessment.real_fit import fit_real
from simtest.assessment.reference_points import with_points
from simtest.estimators.state_space.estimator import StateSpace
from simtest.stock_files.load import load_stock
from tests.estimators.state_space.stocks import tuna_with_survey
from tests.support import ROOT, rows

CATCHES = [15.0, 22.0]


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    path = tuna_with_survey(tmp_path_factory.mktemp("s"), "shape = { median = 0.5, sigma = 0.4 }")
    stock = load_stock(path)
    return fit_real(StateSpace(stock.assumptions), stock.data)


@pytest.mark.parametrize("ahead", [-1, 0, 1])
def test_a_forecast_and_its_errors_are_those_of_a_fit_with_more_years_and_no_more_data(fit, ahead):
    data, year = fit.data, len(fit.data.years) + ahead
    # K's default prior follows the largest catch, which these do not reach.
    years = np.arange(data.years[0], data.years[-1] + 3)
    longer = replace(data, years=years, catch=np.hstack([data.catch, [CATCHES]]))
    whole = fit.estimator.fit(longer)
    whole = with_points(fit.estimator, longer, whole, ["f_over_f_msy"], errors=True)
    outlook = fit.estimator.outlook(data, fit.estimates, min(year, len(data.years)))
    for catch in CATCHES[: max(ahead, 0)]:
        outlook = outlook.fished(np.array([catch]), True).following
    biomass, pressure = whole.quantities["biomass"], whole.quantities["f_over_f_msy"]
    assert outlook.mature() == pytest.approx(biomass.estimate[0, year], rel=1e-5)
    # F / Fmsy is a known catch over Fmsy times the biomass.
    for point, series in ((None, biomass), ("f_msy", pressure)):
        error = series.se[0, year] / series.estimate[0, year]
        assert outlook.log_catch_error(point) == pytest.approx(error, rel=1e-3)


@pytest.fixture
def scenario():
    """The manual's, with the same rule at its best estimate beside it."""
    manual = (ROOT / "docs" / "state-space.md").read_text(encoding="utf-8")
    keys = tomllib.loads(re.findall(r"```toml\n(stock.*?)```", manual, re.DOTALL)[0])
    best = {key: value for key, value in keys["policies"]["msy"].items() if key != "percentile"}
    keys["policies"]["best"] = best
    return keys | {"replicates": 100, "operating_model": {"sigma": 0.1}}


def test_the_advice_is_a_percentile_of_the_catch_at_the_fit_s_own_fmsy(scenario):
    stock = load_stock("invented_tuna")
    data = replace(
        stock.data, years=np.arange(1996, 2022), catch=np.append(stock.data.catch, 1)[None]
    )
    estimator = StateSpace(stock.assumptions)
    fits = with_points(estimator, data, estimator.fit(data), ["f_over_f_msy"], errors=True)
    pressure = fits.quantities["f_over_f_msy"]  # of a catch of 1 in 2021
    catch, error = 1 / pressure.estimate[0, -1], pressure.se[0, -1] / pressure.estimate[0, -1]
    quotas = simtest.advise(scenario).tables["advice"].set_index("policy")["quota"]
    assert quotas["best"] == pytest.approx(catch, rel=1e-5)
    assert quotas["msy"] == pytest.approx(catch * np.exp(-0.38532 * error), rel=1e-4)


def test_in_the_closed_loop_the_rule_keeps_the_stock_near_bmsy_and_a_percentile_above(scenario):
    result = simtest.run(scenario)
    last = rows(result.summary, quantity="biomass").loc[2040].set_index("policy")["true_mean"]
    assert last["best"] == pytest.approx(
        simtest.fit("invented_tuna").parameters["biomass_msy"], rel=0.1
    )
    assert last["msy"] > 1.02 * last["best"] and not result.doubts
