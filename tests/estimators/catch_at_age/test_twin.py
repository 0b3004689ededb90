"""The compiled model against its twin, on random stocks with fleets, domes, blocks and gaps."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from simtest.estimators.interface import Hold
from simtest.estimators.search import NO_SCALE
from tests.random_catch_at_age import YEARS, random_case
from tests.twins.fitting import jacobian

SEEDS = st.integers(0, 10**6)
FEWER = settings(max_examples=settings.default.max_examples // 4)


def converged_fit(estimator, data):
    """Twelve years do not always fix the scale. No other failure is allowed."""
    fit = estimator.fit(data)
    assume(fit.status[0] != NO_SCALE)
    assert fit.converged[0]
    return fit


@given(SEEDS, st.sampled_from([1, 2]))
def test_the_objective_and_the_series_are_the_twin_s_anywhere(seed, fleets):
    estimator, data, twin = random_case(seed, fleets=fleets)
    point = estimator.first_guesses(data)[0]
    point += np.random.default_rng(seed).normal(0, 0.05, len(point))
    assert estimator.objective(data, point[None])[0] == pytest.approx(twin.objective(point), 1e-9)
    series = np.vstack(list(estimator.series_at(data, point[None]).values()))
    np.testing.assert_allclose(series, twin.quantities(point), rtol=1e-10, atol=1e-14)


@FEWER
@given(SEEDS)
def test_a_fit_is_the_twin_s_optimum_and_has_its_errors(seed):
    estimator, data, twin = random_case(seed)
    fit = converged_fit(estimator, data)
    point = fit.parameters[0]
    covariance = np.linalg.inv(twin.information(point))
    gradient = jacobian(lambda at: np.array(twin.objective(at)), point, 1e-6)
    along = [twin.objective(point - 0.5**k * covariance @ gradient) for k in range(8)]
    assert min(along) > fit.objective[0] - 1e-5
    errors = np.sqrt(covariance.diagonal())
    scale = np.outer(errors, errors)
    np.testing.assert_allclose(
        estimator.covariance(data, point) / scale, covariance / scale, atol=1e-4
    )
    slopes = jacobian(twin.quantities, point)
    expected = np.sqrt(np.einsum("qyi,ij,qyj->qy", slopes, covariance, slopes))
    found = np.vstack([series.se for series in fit.quantities.values()])
    np.testing.assert_allclose(found, expected, rtol=1e-4)


def test_a_year_with_no_catch_has_no_fishing():
    estimator, data, _ = random_case(1, fleets=1)
    fishing = estimator.fit(data).quantities["fishing_mortality"]
    assert ((fishing.estimate == 0) == (data.catch == 0)).all() and (data.catch == 0).any()


@pytest.mark.parametrize("name", ["ln_unfished_recruits", "ln_recruitment_2010", "ln_F_line_2012"])
def test_a_profile_rises_as_the_standard_error_says(name):
    estimator, data, _ = random_case(2)
    best, at = estimator.fit(data), estimator.parameter_names(data).index(name)
    error = np.sqrt(estimator.covariance(data, best.parameters[0])[at, at])
    copies = data.rows(np.zeros(2, dtype=int))
    hold = Hold(at, best.parameters[0, at] + error * np.array([-1, 1]))
    held = estimator.fit(copies, start=best.parameters[[0, 0]], hold=hold)
    rise = estimator.objective(copies, held.parameters) - best.objective
    assert rise.mean() == pytest.approx(0.5, abs=0.1)


@FEWER
@given(SEEDS)
def test_the_forecast_continues_the_stock_and_settles_at_its_reference_points(seed):
    estimator, data, twin = random_case(seed)
    fit = converged_fit(estimator, data)
    points = estimator.equilibrium(data, fit.parameters).points(["f_spr60", "yield_spr60"]).values
    year = estimator.outlook(data, fit, len(YEARS)).fished(points["f_spr60"], False)
    last = twin.live(dict(zip(twin.names, fit.parameters[0], strict=True)))[YEARS[-1]]
    survivors = estimator.fitted_stock(data, fit.parameters).survivors[0]
    np.testing.assert_allclose(survivors[1:-1], (last["numbers"] * np.exp(-last["loss"]))[:-2])
    for _ in range(400):
        year = year.following.fished(points["f_spr60"], False)
    assert year.catch[0] == pytest.approx(points["yield_spr60"][0], rel=1e-4)


def test_a_forecast_from_the_last_year_has_that_year_s_recruits():
    estimator, data, _ = random_case(3, weight=1.0, spawning_time=0.0)
    fit = estimator.fit(data)
    mature = estimator.outlook(data, fit, len(YEARS) - 1).mature()
    assert mature == pytest.approx(fit.quantities["spawning_biomass"].estimate[:, -1])


@pytest.mark.parametrize("seed", range(6))
def test_with_no_catch_the_same_deviations_give_the_unfished_history(seed):
    """Of the twin's stock, with each F at 0 and the recruits that then keep their deviations."""
    estimator, data, twin = random_case(seed, initial_numbers="unfished", spawning_time=0.0)
    point = estimator.fit(data).parameters
    named = dict(zip(twin.names, point[0], strict=True))
    deviations = twin.recruitment(named, twin.live(named))
    named |= {name: -99.0 for name in named if name.startswith("ln_F_")}
    for _ in range(20):
        now = twin.recruitment(named, twin.live(named))
        for at, year in enumerate(YEARS):
            named[f"ln_recruitment_{year}"] += (deviations[at] - now[at]) * 0.4
    expected = [year["spawners"] for year in twin.live(named).values()]
    np.testing.assert_allclose(estimator.unfished(data, point)[0], expected, rtol=1e-4)


@pytest.mark.parametrize("seed", [17, 89, 204])
def test_an_optimum_where_two_ages_tie_for_an_index_s_peak_is_reached(seed):
    estimator, data, _ = random_case(seed)
    fit = estimator.fit(data)
    assert fit.converged[0]
    peaks = estimator.fitted_stock(data, fit.parameters).selectivity["survey"].max(axis=2)
    assert (peaks >= 1).all() and (peaks < 1.02).all()
