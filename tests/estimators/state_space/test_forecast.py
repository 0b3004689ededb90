"""The state-space model's forecast, and the rules that use it."""

from dataclasses import replace

import numpy as np
import pytest

from simtest.assessment.real_fit import fit_real
from simtest.assessment.reference_points import with_points
from simtest.estimators.state_space.estimator import StateSpace
from simtest.stock_files.load import load_stock
from tests.estimators.state_space.stocks import tuna_with_survey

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
