"""The compiled state-space model against its dense twin."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simtest.assessment.real_fit import fit_real
from simtest.assessment.reference_points import with_points
from simtest.data.assumptions import Assumptions, IndexSpec
from simtest.data.data_sets import DataSets, Design
from simtest.data.priors import ProductionAssumptions
from simtest.estimators.state_space.estimator import StateSpace
from simtest.estimators.state_space.folds import MOST_SWELLING
from simtest.estimators.state_space.layout import PointLayout
from simtest.estimators.state_space.search import report
from simtest.stock_files.load import load_stock
from tests.estimators.state_space.stocks import tuna_with_survey
from tests.twins.state_space_fit import NaiveStateSpace, inverse_gamma, lognormal

KEYS = ("r", "K", "initial_depletion", "shape", "process_sigma", "observation_sigma")
ALL_FREE = ProductionAssumptions(**dict.fromkeys(KEYS, "free"))


def twin_of(assumptions, data):
    design = data.design
    columns = (
        design.index,
        design.year - data.years[0],
        design.times(0.0),
        np.exp(data.log_values[0]),
        np.nan_to_num(design.sigma),
        [assumptions.indices[name].weight for name in design.index],
    )
    return NaiveStateSpace(data.catch[0], list(zip(*columns, strict=True)))


def values_of(logs):
    """With everything estimated, and a sigma of its own for the survey."""
    r, capacity, psi, m, sp, shared, own, *q = np.exp(logs)
    so, q = {"cpue": shared, "survey": own}, dict(zip(["cpue", "survey"], q, strict=True))
    return {"r": r, "K": capacity, "psi": psi, "m": m, "sp": sp, "so": so, "q": q}


@given(seed=st.integers(0, 10**6), m=st.sampled_from([0.4, 1.0, 1.01, 2.0, 3.0]))
def test_the_objective_and_its_gradient_on_random_stocks(seed, m):
    random = np.random.default_rng(seed)
    years, capacity = int(random.integers(4, 12)), 10 ** random.uniform(-2, 8)
    year = np.sort(random.integers(0, years, 9))
    index = random.permutation(["cpue"] * 5 + ["survey"] * 4)
    time = np.where(random.random(9) < 0.5, random.random(9), random.choice([0.0, 1.0, np.nan], 9))
    design = Design(index, 2000 + year, time, np.where(index == "survey", 0.2, np.nan))
    catch = capacity * random.uniform(0, 0.08, (1, years)) * (random.random(years) < 0.8)
    data = DataSets(2000 + np.arange(years), catch, {}, design, random.normal(0, 0.2, (1, 9)))
    indices = {"cpue": IndexSpec(weight=0.7), "survey": IndexSpec(observation_sigma="free")}
    assumptions = Assumptions(production=ALL_FREE, indices=indices)
    logs = np.log([0.3, capacity, 0.8, 1.0, 0.1, 0.2, 0.1, 1.5 / capacity, 1.5 / capacity])
    logs += random.uniform(-0.3, 0.3, 9)
    logs[3] = np.log(m)
    estimator, twin = StateSpace(assumptions), twin_of(assumptions, data)
    own = estimator.objective(data, logs[None])[0]
    assert own == pytest.approx(twin.objective(values_of(logs)), abs=1e-7)
    states = estimator.states(data, logs[None])
    best, hessian = twin.best_states(values_of(logs))
    np.testing.assert_allclose(states.log_biomass[0], best, atol=1e-8)
    np.testing.assert_allclose(states.variances()[0], np.diag(np.linalg.inv(hessian)), rtol=1e-6)
    assert_exact_gradient(assumptions, data, logs)


def assert_exact_gradient(assumptions, data, logs):
    model = PointLayout(assumptions, data).arrays()
    report(model, logs[None], errors=True)
    steps = 1e-5 * np.vstack([np.eye(len(logs)), -np.eye(len(logs))])
    copies = data.rows(np.zeros(len(steps), dtype=np.int64))
    above, below = StateSpace(assumptions).objective(copies, logs + steps).reshape(2, -1)
    np.testing.assert_allclose(
        model.gradient[0, :, 0], (above - below) / 2e-5, atol=1e-5, rtol=1e-6
    )


def test_the_gradient_is_exact_where_a_fold_is_penalised():
    """A crash between two surveys may be that of an overfished stock, or of an overgrown one."""
    design = Design(np.array(["s", "s"]), np.array([0, 2]), np.zeros(2), np.full(2, np.nan))
    crashes = np.column_stack([np.zeros(200), -np.linspace(0, 4, 200)])
    data = DataSets(np.arange(3), np.full((1, 3), 0.001), {}, design, crashes)
    assumptions = Assumptions(production=ALL_FREE, indices={"s": IndexSpec()})
    logs = np.log([1.0, 1.0, 1.0, 2.0, 0.5, 0.1, 1.0])
    states = StateSpace(assumptions).states(data, np.tile(logs, (len(data), 1)))
    folded = np.flatnonzero(states.noise_variance.max(axis=1) / 0.5**2 > 1.2 + MOST_SWELLING)
    assert_exact_gradient(assumptions, data.rows(folded[:1]), logs)


def test_a_fit_with_every_kind_of_prior_and_its_errors(tmp_path):
    production = """r = { median = 0.3, sigma = 0.5 }
        K = "free"
        initial_depletion = { median = 0.9, sigma = 0.2 }
        shape = { median = 0.5, sigma = 0.4 }
        process_sigma = { inverse_gamma = [4, 0.02] }
        observation_sigma = "free"
        sigma_ratio = { median = 2, sigma = 1 }"""
    survey = 'observation_sigma = "free"\nweight = 2\ncatchability = { median = 1, sigma = 0.5 }'
    stock = load_stock(tuna_with_survey(tmp_path, production, survey))
    data = stock.data.through(2010)

    def priors(logs):
        r, _, psi, m, sp, shared, own, _, q = logs
        terms = [(r, 0.3, 0.5), (psi, 0.9, 0.2), (m, 1.5, 0.4), (q, 1, 0.5)]
        terms += [(shared - sp, 2, 1), (own - sp, 2, 1)]
        return sum(lognormal(*term) for term in terms) + inverse_gamma(sp, 4, 0.02)

    fit, twin = fit_real(StateSpace(stock.assumptions), data), twin_of(stock.assumptions, data)
    plain = twin.objective(values_of(fit.parameters)) + priors(fit.parameters)
    assert fit.objective == pytest.approx(plain, abs=1e-7)

    def derived(states, v):
        log_b_msy = np.log(v["K"]) - np.log(v["m"]) / (v["m"] - 1)
        return np.array([states, states - log_b_msy, -states - np.log(v["r"] / v["m"])])

    step, covariance, errors = twin.near_optimum(values_of, priors, fit.parameters, derived)
    np.testing.assert_allclose(step, 0, atol=1e-4)
    np.testing.assert_allclose(fit.covariance, covariance, rtol=1e-3, atol=1e-5)
    names = ["b_over_b_msy", "f_over_f_msy"]
    found = with_points(fit.estimator, data, fit.estimates, names, errors=True).quantities
    for name, at in {"biomass": 0, "fishing_mortality": 0, names[0]: 1, names[1]: 2}.items():
        own = found[name].se[0] / found[name].estimate[0]
        np.testing.assert_allclose(own, errors[at, :-1], rtol=1e-3, err_msg=name)


def test_a_change_of_units_changes_nothing_else(tmp_path):
    stock = load_stock(tuna_with_survey(tmp_path))
    data = replace(stock.data, catch=1e6 * stock.data.catch, log_values=stock.data.log_values - 9)
    before, after = (StateSpace(stock.assumptions).fit(one) for one in (stock.data, data))
    assert after.objective == pytest.approx(before.objective, abs=1e-8)
    for part in ("estimate", "se"):
        own, other = (getattr(fit.quantities["biomass"], part) for fit in (after, before))
        np.testing.assert_allclose(own, 1e6 * other, rtol=1e-4)
