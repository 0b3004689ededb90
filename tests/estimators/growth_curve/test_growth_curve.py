"""The logistic and Richards fits, against MacCall's Tables 2 and 3 and against known curves."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

import simtest
from simtest.data.assumptions import Assumptions, IndexSpec
from simtest.data.data_sets import DataSets, Design
from simtest.errors import InputError
from simtest.estimators.growth_curve.estimator import GrowthCurve
from simtest.estimators.growth_curve.model import grow, peak_growth
from simtest.estimators.interface import Hold, ParametricEstimator
from simtest.stock_files.load import load_stock
from simtest.stocks import bundled_stocks
from tests.support import published, stock_file
from tests.twins.growth_curve_fit import NaiveLogistic

ABSOLUTE = Assumptions(indices={"A": IndexSpec(catchability=1.0)})


@pytest.fixture(scope="module")
def stock():
    return load_stock(bundled_stocks()["maccall_1980"])


def fitted(stock, **options):
    estimator = GrowthCurve(stock.assumptions, **options)
    estimates = estimator.fit(stock.data)
    assert estimates.converged.all()
    return estimator, estimates.parameters[0]


def described(stock, **options):
    estimator, point = fitted(stock, **options)
    return estimator.describe(stock.data, point)


@pytest.fixture(scope="module")
def tables_without_catches(stock):
    estimator, point = fitted(stock, use_catches=False)
    return estimator.own_tables(stock.data, point)


def series(log_values, catch=0.0):
    log_values = np.atleast_2d(log_values)
    count = log_values.shape[1]
    years, unknown = np.arange(2000, 2000 + count), np.full(count, np.nan)
    design = Design(np.full(count, "A"), years, unknown, unknown)
    return DataSets(years, np.zeros((1, count)) + catch, {}, design, log_values)


def integrated(capacity, rate, initial, shape, catch):
    """The slow twin: Richards' differential equation, with each catch taken at the year's end."""

    def growth(_, biomass):
        return rate / (shape - 1) * biomass * (1 - (biomass / capacity) ** (shape - 1))

    path = [initial]
    for taken in catch[:-1]:
        path.append(solve_ivp(growth, (0, 1), path[-1:], rtol=1e-11, atol=0).y[0, -1] - taken)
    return np.array(path)


def test_the_bundled_stock_is_table_1(stock):
    table = published("maccall1980_table1")
    surveys = table.dropna(subset="spawning_biomass")
    assert stock.estimator == "logistic"
    assert isinstance(GrowthCurve(stock.assumptions), ParametricEstimator)
    assert stock.data.years.tolist() == [1950, *table.year]
    assert stock.data.catch[0].tolist() == [0, *table.equivalent_catch.fillna(0)]
    assert stock.data.design.year.tolist() == surveys.year.tolist()
    assert np.exp(stock.data.log_values[0]) == approx(surveys.spawning_biomass.to_numpy())


def test_the_fit_without_catches_is_the_published_one(stock):
    found = described(stock, use_catches=False)
    assert [found["K"], found["K_arithmetic_mean"]] == approx([3611, 3841], abs=2)
    assert found["r"] == approx(0.3369, abs=0.0002)
    assert found["A"] == approx(3.231, abs=0.002)
    assert found["initial_biomass"] == approx(137.3, abs=0.2)
    assert found["initial_biomass_arithmetic_mean"] == approx(146.0, abs=0.2)
    assert found["rss"] == approx(1.976, abs=0.002)
    assert found["arithmetic_mean_factor"] == approx(1.0637, abs=0.0002)


def test_errors_and_covariances_are_table_3(tables_without_catches):
    errors = tables_without_catches["curve_parameters"].set_index("parameter").se
    covariance = tables_without_catches["curve_covariances"].set_index("parameter")
    assert errors[["K", "r", "A"]].tolist() == approx([638.2, 0.0560, 0.271], rel=0.005)
    assert errors["K_arithmetic_mean"] == approx(678.9, rel=0.005)
    pairs = [covariance.K["r"], covariance.K["A"], covariance.r["A"]]
    assert pairs == approx([-21.71, 53.6, 0.00677], rel=0.005)


def test_the_fit_with_catches_is_near_the_published_one(stock):
    found = described(stock)
    assert [found["K"], found["K_arithmetic_mean"]] == approx([3649, 3888], rel=0.005)
    assert found["r"] == approx(0.3638, abs=0.002)
    assert found["A"] == approx(3.195, abs=0.03)
    initial = [found["initial_biomass"], found["initial_biomass_arithmetic_mean"]]
    assert initial == approx([143.6, 153.1], rel=0.025)
    assert found["rss"] == approx(2.035, abs=0.01)
    assert found["arithmetic_mean_factor"] == approx(1.0657, abs=0.0003)


def test_the_best_shape_is_the_published_one(stock, tables_without_catches):
    found = described(stock, shape=None, use_catches=False)
    profile = tables_without_catches["shape_profile"].set_index("shape").rss
    assert found["shape"] == approx(1.6, abs=0.1)
    assert profile.idxmin() == approx(found["shape"], abs=0.05)
    assert profile.min() >= found["rss"]
    assert profile[2.0] == approx(1.976, abs=0.002)
    assert profile[1.0] == approx((profile[0.95] + profile[1.05]) / 2, abs=0.001)


def test_process_residuals_and_peak_growth_at_the_published_parameters(stock):
    estimator = GrowthCurve(stock.assumptions)
    point = np.log([3649, 0.3638, 143.6])
    point[0] = math.log(3888 / estimator.describe(stock.data, point)["arithmetic_mean_factor"])
    found = estimator.describe(stock.data, point)
    assert found["K_arithmetic_mean"] == approx(3888, abs=1)
    assert [found["process_mean"], found["process_sigma"]] == approx([0.016, 0.496], abs=0.001)
    assert found["msy_arithmetic_mean"] == approx(353, abs=1)


def test_bands_follow_from_table_3_by_hand(tables_without_catches):
    covariance = np.array(
        [[638.2**2, -21.71, 53.6], [-21.71, 0.0560**2, 0.00677], [53.6, 0.00677, 0.271**2]]
    )
    capacity, rate, offset, factor, student = 3611, 0.3369, 3.231, 1.0637, 2.1199
    curve = tables_without_catches["biomass_curve"].set_index("year")
    for time in (1, 10, 25):
        unfilled = 1 / (1 + math.exp(rate * time - offset))
        gradient = np.array([1 / capacity, time * unfilled, -unfilled])
        row = curve.loc[1950 + time]
        assert row.arithmetic_mean == approx(factor * capacity * (1 - unfilled), rel=0.002)
        width = student * math.sqrt(gradient @ covariance @ gradient)
        assert math.log(row.upper / row.lower) / 2 == approx(width, rel=0.01)
    row = tables_without_catches["growth_curve"].iloc[45]
    kept, after = math.exp(-rate), row.biomass + row.growth
    by_capacity = after**2 * (1 - kept) / (factor * capacity**2)
    by_rate = after**2 * kept * (1 / row.biomass - 1 / (factor * capacity))
    gradient = np.array([by_capacity, by_rate, 0])
    assert row.se == approx(math.sqrt(gradient @ covariance @ gradient), rel=0.01)


@pytest.mark.parametrize(
    ("capacity", "rate", "initial", "shape"),
    [(5e9, 0.3, 2e8, 2.0), (0.004, 0.25, 1e-4, 0.6), (800, 0.9, 30, 3.5), (100, 0.2, 400, 1.4)],
)
def test_an_exact_curve_is_recovered_in_any_units(capacity, rate, initial, shape):
    catch = min(initial, capacity) * 0.02 * (np.arange(25) % 4)
    data = series(np.log(integrated(capacity, rate, initial, shape, catch)), catch)
    for given_shape in (shape, None):
        found = np.exp(GrowthCurve(ABSOLUTE, given_shape).fit(data).parameters[0])
        assert found == approx([capacity, rate, initial, shape][: len(found)], rel=1e-5)


def test_a_relative_index_gets_a_catchability_and_may_come_in_mid_year():
    years = np.repeat(np.arange(2000, 2020), 2)
    time, index = np.tile([0.0, 0.5], 20), np.tile(["A", "B"], 20)
    values = np.tile([2.0, 0.01], 20) * 900 / (1 + np.exp(3 - 0.4 * (years - 2000 + time)))
    design = Design(index, years, time, np.full(40, np.nan))
    data = DataSets(years[::2], np.zeros((1, 20)), {}, design, np.log(values)[None])
    indices = {"A": IndexSpec(catchability=2.0), "B": IndexSpec(weight=0.5)}
    estimator = GrowthCurve(Assumptions(indices=indices))
    found = estimator.describe(data, estimator.fit(data).parameters[0])
    assert [found[name] for name in ("K", "r", "A", "q_B")] == approx([900, 0.4, 3, 0.01])


def test_a_survey_within_the_year_sees_that_share_of_the_catch_gone():
    years, catch = np.array([2000, 2001]), np.array([[100.0, 40.0]])
    design = Design(np.full(2, "A"), years, np.array([0.5, 0.25]), np.full(2, np.nan))
    data = DataSets(years, catch, {}, design, np.zeros((1, 2)))
    seen = np.exp(GrowthCurve(ABSOLUTE).log_predict(data, np.log([[900, 0.4, 900]])))
    assert seen[0] == approx([900 - 50, 900 / (1 + (900 / 800 - 1) * math.exp(-0.1)) - 10])


def test_bands_cover_the_true_curve():
    truth = np.log(1000 / (1 + np.exp(3 - 0.5 * np.arange(16))))
    data = series(truth + 0.15 * np.random.default_rng(5).standard_normal((200, 16)))
    starts = np.tile(np.log([1000, 0.5, 50]), (200, 1))
    found = GrowthCurve(ABSOLUTE).fit(data, start=starts).quantities["spawning_biomass"]
    covered = (np.log(found.lower) < truth) & (truth < np.log(found.upper))
    assert covered.mean() == approx(0.95, abs=0.025)


def test_a_held_parameter_stays_and_costs_likelihood(stock):
    estimator, point = fitted(stock)
    best = estimator.objective(stock.data, point[None])[0]
    values = point[0] + np.array([-0.05, 0.0, 0.05])
    held = estimator.fit(stock.data.rows(np.zeros(3, dtype=int)), hold=Hold(0, values))
    assert held.parameters[:, 0].tolist() == values.tolist()
    assert held.objective[1] == approx(best)
    # The curvature is that of the covariance, which has n - p for n and omits second derivatives.
    curvature = (held.objective[0] + held.objective[2] - 2 * best) / 0.05**2
    assert curvature == approx(19 / 16 / estimator.covariance(stock.data, point)[0, 0], rel=0.15)


@pytest.mark.parametrize(
    ("log_values", "reason"),
    [
        ([1.0, 2.0, 2.5], "too few observations"),
        (0.2 * np.arange(12) + 0.002 * np.arange(12) ** 2, "the data do not determine the curve"),
        (np.ones(12), "the data do not determine the curve"),
        ([1.0, 2.0, np.nan, 2.5, 2.6], "the data are not finite"),
    ],
)
def test_a_curve_that_cannot_be_known_is_a_failed_fit(log_values, reason):
    found = GrowthCurve(ABSOLUTE).fit(series(log_values))
    assert found.reasons[found.status[0]] == reason
    assert np.isnan(found.quantities["spawning_biomass"].estimate).all()
    assert np.isnan(found.objective).all()


def test_catches_that_exhaust_the_curve_are_infeasible(stock):
    estimator, point = fitted(stock)
    heavy = replace(stock.data, catch=stock.data.catch * 100)
    assert estimator.objective(heavy, point[None])[0] == math.inf


def test_what_cannot_be_fitted_is_refused(tmp_path):
    with pytest.raises(InputError, match="catchability"):
        simtest.fit(stock_file(tmp_path, ("catchability = 1.0", "")), estimator="logistic")
    with pytest.raises(InputError, match="shape"):
        simtest.fit("maccall_1980", estimator="richards", shape=0.01)


@given(st.floats(0.02, 3), st.just(1.0) | st.floats(0.1, 8))
def test_peak_growth_is_the_peak(rate, shape):
    peak, biomass = peak_growth(100.0, rate, shape)
    growth = [grow(b, 100.0, rate, shape, 1.0) - b for b in biomass * np.array([0.99, 1, 1.01])]
    assert growth[1] == approx(peak)
    # With a tiny m the peak is at next to no biomass, and so flat that doubles cannot tell.
    assert growth[1] > max(growth[0], growth[2]) or (biomass < 1e-4 and np.ptp(growth) < 1e-9)


@pytest.fixture(scope="module")
def noisy(stock):
    """Each with its own catches. One has a gap, and one a series that no curve settles."""
    random, time = np.random.default_rng(8), stock.data.design.year - 1950
    log_values = stock.data.log_values + 0.4 * random.standard_normal((11, len(stock.data.design)))
    log_values[1, 3], log_values[2] = np.nan, 5 + 0.2 * time + 0.002 * time**2
    catch = stock.data.catch * random.uniform(0.5, 1.5, (11, 1))
    return replace(stock.data, log_values=log_values, catch=catch)


def test_a_batch_has_the_optima_that_scipy_finds(stock, noisy):
    fits = GrowthCurve(stock.assumptions).fit(noisy)
    assert np.flatnonzero(~fits.converged).tolist() == [1, 2]
    for row in np.flatnonzero(fits.converged):
        twin = NaiveLogistic(stock.assumptions, noisy.rows(slice(row, row + 1)))
        found = least_squares(twin.residuals, np.log([6000, 0.4, 200]), ftol=1e-14, xtol=1e-14)
        assert fits.parameters[row] == approx(found.x, abs=1e-5)


@pytest.mark.parametrize("shape", [2.0, None])
def test_a_fit_does_not_depend_on_its_batch(stock, noisy, shape):
    estimator = GrowthCurve(stock.assumptions, shape)
    together = estimator.fit(noisy)
    for row in (1, 2, 9):
        alone = estimator.fit(noisy.rows(slice(row, row + 1)))
        assert alone.reasons[alone.status[0]] == together.reasons[together.status[row]]
        errors = [fits.quantities["spawning_biomass"].se for fits in (alone, together)]
        np.testing.assert_array_equal(errors[0][0], errors[1][row])


def test_starts_that_the_catches_exhaust_are_a_failed_fit(stock):
    found = GrowthCurve(stock.assumptions).fit(stock.data, start=np.log([[10.0, 0.1, 10.0]]))
    assert found.reasons[found.status[0]] == "the catches exhaust the stock at the start values"


def test_a_smooth_curve_is_not_said_to_swing_about_at_a_high_r():
    fit = simtest.fit("maccall_1980", estimator="richards", shape=1.05)
    assert fit.parameters["r"] > 2
    assert not any("swings about" in warning for warning in fit.warnings)
