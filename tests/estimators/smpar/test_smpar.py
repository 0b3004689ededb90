from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simtest.assessment.real_fit import fit_real
from simtest.data.assumptions import IndexSpec
from simtest.data.data_sets import Design
from simtest.data.quantities import QUANTITIES
from simtest.estimators.interface import Hold
from simtest.estimators.smpar.estimator import Smpar
from simtest.stock_files.load import load_stock
from tests.random_stocks import random_stock
from tests.twins.fitting import hessian, jacobian
from tests.twins.smpar_fit import NaiveSmpar

seeds = st.integers(0, 10**6)


def table(fit, part="estimate"):
    return np.array([getattr(fit.quantities[name], part)[0] for name in QUANTITIES])


def with_indices(assumptions, change):
    indices = dict(change(name, index) for name, index in assumptions.indices.items())
    return assumptions.model_copy(update={"indices": indices})


@given(seeds, st.integers(0, 2))
def test_the_objective_and_predictions_agree_with_the_twin_anywhere(seed, estimated):
    assumptions, data, truth = random_stock(seed, estimated=estimated)
    point = truth + np.random.default_rng(seed).uniform(0, 0.5, len(truth))
    twin, estimator = NaiveSmpar(assumptions, data), Smpar(assumptions)
    assert estimator.objective(data, point[None])[0] == pytest.approx(
        twin.objective(point), rel=1e-10
    )
    np.testing.assert_allclose(
        estimator.log_predict(data, point[None])[0], twin.log_predicted(point), rtol=1e-10
    )


@pytest.mark.parametrize(
    ("seed", "ages", "estimated"),
    [(0, 2, 0), (1, 12, 0), (2, 3, 0), (4, 7, 0), (5, 5, 0), (7, 4, 1), (13, 5, 2)],
)
def test_the_optimum_and_its_errors_agree_with_the_twin(seed, ages, estimated):
    assumptions, data, truth = random_stock(
        seed, years=9, ages=ages, estimated=estimated, noise=0.3
    )
    estimator, twin = Smpar(assumptions), NaiveSmpar(assumptions, data)
    # With two entries one runs to its end, where forward differences are too rough to follow it.
    fit, theirs = estimator.fit(data), twin.fit(truth, "3-point" if estimated == 2 else None)
    best = fit.parameters[0]
    assert fit.objective[0] == pytest.approx(theirs.fun, abs=1e-6)
    np.testing.assert_allclose(table(fit), twin.quantities(theirs.x), rtol=2e-4)
    # The exact derivatives, against finite differences: no slope, and the same curvature.
    assert np.abs(jacobian(twin.objective, best)).max() < 1e-4
    curvature = hessian(twin.objective, best)
    np.testing.assert_allclose(
        np.linalg.inv(estimator.covariance(data, best)), curvature, atol=1e-5 * curvature.max()
    )
    errors = twin.standard_errors(best)
    errors[3, data.catch[0] == 0] = np.nan
    np.testing.assert_allclose(table(fit, "se"), errors, rtol=2e-3)


@given(seeds)
def test_every_random_stock_converges_to_positive_finite_biomass(seed):
    assumptions, data, truth = random_stock(seed)
    fit = Smpar(assumptions).fit(data)
    assert fit.converged[0]
    assert np.isfinite(table(fit)).all()
    assert (table(fit)[:3] > 0).all()
    assert ((table(fit)[3] == 0) == (data.catch[0] == 0)).all()
    assert fit.objective[0] <= Smpar(assumptions).fit(data, start=truth[None]).objective[0] + 1e-6


@pytest.mark.parametrize("seed", [0, 4, 8, 12])
def test_a_long_series_with_growth_above_mortality_converges(seed):
    assumptions, data, truth = random_stock(seed, years=100)
    fit = Smpar(assumptions).fit(data)
    assert fit.converged[0]
    assert fit.objective[0] < NaiveSmpar(assumptions, data).objective(truth)


@given(seeds, st.floats(-6, 6))
def test_a_new_unit_of_biomass_rescales_biomass_and_leaves_fishing(seed, power):
    assumptions, data, _ = random_stock(seed)
    factor, biology = 10**power, assumptions.biology
    fixed = biology.initial_fixed and [factor * value for value in biology.initial_fixed]
    scaled = assumptions.model_copy(
        update={"biology": biology.model_copy(update={"initial_fixed": fixed})}
    )
    rescaled = replace(data, catch=data.catch * factor, log_values=data.log_values + np.log(factor))
    plain, fit = Smpar(assumptions).fit(data), Smpar(scaled).fit(rescaled)
    factors = np.array([[factor], [factor], [factor], [1]])
    np.testing.assert_allclose(table(fit), table(plain) * factors, rtol=1e-6)
    np.testing.assert_allclose(table(fit, "se"), table(plain, "se") * factors, rtol=1e-4)


@given(seeds, st.floats(-20, 20))
def test_a_new_unit_of_a_relative_index_moves_only_its_catchability(seed, shift):
    assumptions, data, _ = random_stock(seed)
    estimator = Smpar(assumptions)
    shifted = replace(data, log_values=data.log_values + shift * (data.design.index == "index_1"))
    plain, fit = estimator.fit(data), estimator.fit(shifted)
    moved = shift * np.equal(estimator.parameter_names(data), "ln_q_index_1")
    np.testing.assert_allclose(fit.parameters[0], plain.parameters[0] + moved, atol=1e-6)


@given(seeds)
def test_the_order_of_indices_and_observations_does_not_matter(seed):
    assumptions, data, _ = random_stock(seed)
    order = np.random.default_rng(seed).permutation(len(data.design))
    new_name = {name: f"z{9 - int(name[-1])}" for name in assumptions.indices}
    design = replace(data.design, index=np.array([new_name[name] for name in data.design.index]))
    shuffled = replace(data, design=design.select(order), log_values=data.log_values[:, order])
    fit = Smpar(with_indices(assumptions, lambda name, index: (new_name[name], index))).fit(
        shuffled
    )
    np.testing.assert_allclose(table(fit), table(Smpar(assumptions).fit(data)), rtol=1e-6)


@given(seeds)
def test_near_exact_data_recover_the_truth(seed):
    assumptions, data, truth = random_stock(seed)
    years, ages = len(data.years), len(assumptions.biology.maturity)
    indices = {
        "adults": IndexSpec(selectivity="maturity", catchability=1.0),
        "all": IndexSpec(selectivity=[1.0] * ages),
    }
    assumptions = assumptions.model_copy(update={"indices": indices})
    times, sigma = np.tile([0.3, 0.8], years), np.full(2 * years, 1e-5)
    data = replace(
        data, design=Design(np.tile(list(indices), years), data.years.repeat(2), times, sigma)
    )
    twin, truth = NaiveSmpar(assumptions, data), np.append(truth[: years + 1], -2.0)
    fit = Smpar(assumptions).fit(replace(data, log_values=twin.log_predicted(truth)[None]))
    np.testing.assert_allclose(table(fit), twin.quantities(truth), rtol=1e-4)


@pytest.fixture(scope="module")
def anchovy():
    stock = load_stock("anchovy_1994")
    return Smpar(stock.assumptions), stock.data


def test_a_fit_does_not_depend_on_its_neighbours_in_the_batch(anchovy):
    estimator, data = anchovy
    random = np.random.default_rng(0)
    noise = random.normal(size=(70, len(data.design))) * np.linspace(0, 2, 70)[:, None]
    noise[5] = np.nan
    batch = replace(
        data, log_values=data.log_values + noise, catch=data.catch * random.uniform(0.1, 9, (70, 1))
    )
    together, order = estimator.fit(batch), random.permutation(70)
    assert together.status[5] != 0
    for rows in (order, order[:1], order[:17]):
        apart = estimator.fit(batch.rows(rows))
        np.testing.assert_array_equal(apart.parameters, together.parameters[rows])
        np.testing.assert_array_equal(
            apart.quantities["biomass"].se, together.quantities["biomass"].se[rows]
        )


def test_each_data_set_may_have_its_own_covariates(anchovy):
    estimator, data = anchovy
    temperature = data.covariates["temperature"] + np.array([[0.0], [1.0], [-1.0]])
    batch = replace(data.rows(np.zeros(3, int)), covariates={"temperature": temperature})
    alone = [estimator.fit(batch.rows(slice(row, row + 1))).objective[0] for row in range(3)]
    np.testing.assert_array_equal(estimator.fit(batch).objective, alone)
    assert len(set(alone)) == 3


@pytest.mark.parametrize("parameter", [0, 20, 31])
def test_a_profile_rises_by_a_half_at_one_standard_error_if_close_enough(anchovy, parameter):
    estimator, data = anchovy
    best = fit_real(estimator, data)
    step = 0.05 * np.sqrt(best.covariance[parameter, parameter])
    values = best.parameters[parameter] + np.array([-step, step])
    held = estimator.fit(best.copies(2), hold=Hold(parameter, values))
    np.testing.assert_allclose(held.parameters[:, parameter], values, atol=1e-6)
    assert (held.objective.mean() - best.objective) / 0.05**2 == pytest.approx(0.5, rel=0.01)


def test_a_fit_that_cannot_be_made_says_why_and_gives_no_numbers(anchovy):
    estimator, data = anchovy
    relative = with_indices(
        estimator.assumptions, lambda n, i: (n, i.model_copy(update={"catchability": None}))
    )
    biology = relative.biology.model_copy(update={"initial_fixed": None})
    unfished = Smpar(relative.model_copy(update={"biology": biology})).fit(
        replace(data, catch=0 * data.catch)
    )
    assert unfished.reasons[unfished.status[0]] == "the data do not fix the scale of the biomass"
    assert np.isnan(table(unfished)).all()
    early = estimator.fit(data.through(1963))
    assert early.reasons[early.status[0]] == "too few observations"
