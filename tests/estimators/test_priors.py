"""Priors on catchability, and a production model's initial depletion."""

from dataclasses import replace

import numpy as np
import pytest

import simtest
from simtest.assessment.real_fit import fit_real
from simtest.data.priors import LognormalPrior
from simtest.estimators.growth_curve.estimator import GrowthCurve
from simtest.estimators.interface import Hold
from simtest.estimators.production.estimator import Production
from simtest.estimators.smpar.estimator import Smpar
from simtest.estimators.user.tables import settings
from simtest.scenario.load import load_scenario
from simtest.stock_files.load import load_stock
from tests.random_stocks import pooled_stock, random_stock
from tests.support import fault_stock, rows, scenario, stock_file
from tests.twins.fitting import hessian, jacobian
from tests.twins.growth_curve_fit import NaiveLogistic
from tests.twins.production_fit import NaiveProduction
from tests.twins.smpar_fit import NaiveSmpar

PRIOR = "catchability = { median = 1.0, sigma = 0.3 }\n"
NEAR_ONE = LognormalPrior(median=1.3, sigma=0.2)


def with_catchability(assumptions, **given):
    indices = {
        name: index.model_copy(update={"catchability": given.get(name, index.catchability)})
        for name, index in assumptions.indices.items()
    }
    return assumptions.with_indices(indices)


def assert_agrees(estimator, twin, data, step):
    fit = estimator.fit(data)
    best = fit.parameters[0]
    assert fit.objective[0] == pytest.approx(twin.objective(best), abs=1e-8)
    away = best + np.linspace(0.01, 0.03, len(best))
    assert estimator.objective(data, away[None])[0] == pytest.approx(twin.objective(away))
    assert twin.fit(away).fun > fit.objective[0] - 1e-7
    curvature, covariance = hessian(twin.objective, best, step), estimator.covariance(data, best)
    np.testing.assert_allclose(np.linalg.inv(covariance), curvature, atol=1e-4 * curvature.max())
    gradient = jacobian(twin.objective, best, step=1e-7)
    assert (
        gradient @ np.linalg.solve(curvature, gradient) < 1e-8
    )  # Newton's step would gain nothing
    slopes = jacobian(twin.quantities, best, step=1e-6)[0]
    variance = np.einsum("yi,ij,yj->y", slopes, covariance, slopes)
    np.testing.assert_allclose(fit.quantities["biomass"].se[0], np.sqrt(variance), rtol=1e-4)


@pytest.mark.parametrize(("seed", "estimated"), [(2, 0), (4, 0), (7, 1)])
def test_smpar_with_priors_agrees_with_its_twin(seed, estimated):
    assumptions, data, _ = random_stock(seed, years=8, ages=4, estimated=estimated, noise=0.3)
    wide = LognormalPrior(median=0.5, sigma=1.0)
    assumptions = with_catchability(assumptions, index_0=NEAR_ONE, index_2=wide)
    assert "ln_q_index_0" in Smpar(assumptions).parameter_names(data)
    assert_agrees(Smpar(assumptions), NaiveSmpar(assumptions, data), data, 3e-4)


@pytest.mark.parametrize(
    ("shape", "depletion", "priors"),
    [
        (1.0, "free", {"survey": NEAR_ONE}),
        (0.0, "free", {"cpue": LognormalPrior(median=0.008, sigma=0.05)}),
        (1.0, 0.8, {}),
        (None, 1.0, {"survey": NEAR_ONE}),
        (None, LognormalPrior(median=0.7, sigma=0.05), {"survey": NEAR_ONE}),
    ],
)
def test_a_production_model_with_priors_agrees_with_its_twin(tmp_path, shape, depletion, priors):
    stock = load_stock(pooled_stock(tmp_path, 1.5 if shape is None else shape))
    assumptions = with_catchability(stock.assumptions, **priors).with_initial_depletion(depletion)
    twin = NaiveProduction(assumptions, stock.data, shape)
    assert_agrees(Production(assumptions, shape), twin, stock.data, 2e-6)


def test_a_growth_curve_with_a_prior_agrees_with_its_twin():
    stock = load_stock("maccall_1980")
    data, (name,) = stock.data, stock.assumptions.indices
    assumptions = with_catchability(stock.assumptions, **{name: NEAR_ONE})
    estimator, twin = GrowthCurve(assumptions), NaiveLogistic(assumptions, data)
    fit = estimator.fit(data)
    best = fit.parameters[0]
    theirs = twin.fit(best + 0.05)
    assert fit.objective[0] == pytest.approx(theirs.fun, abs=1e-8)
    np.testing.assert_allclose(best, theirs.x, atol=1e-4)
    slopes = jacobian(twin.residuals, best)
    variance = np.sum(twin.residuals(best) ** 2) / (len(data.design) - 3)
    information = slopes.T @ slopes / variance + np.diag([0, 0, 0, 0.2**-2])
    np.testing.assert_allclose(
        estimator.covariance(data, best), np.linalg.inv(information), rtol=1e-5
    )


@pytest.fixture(params=["smpar", "schaefer", "tied", "logistic"])
def with_prior(request, tmp_path):
    """A function from the catchability of a stock's absolute index to an estimator; the data."""
    kinds = {
        "smpar": ("anchovy_1994", "DEP", Smpar),
        "schaefer": (pooled_stock(tmp_path), "survey", lambda a: Production(a, 1.0)),
        "tied": (
            pooled_stock(tmp_path),
            "survey",
            lambda a: Production(a.with_initial_depletion(0.9), None),
        ),
        "logistic": ("maccall_1980", None, GrowthCurve),
    }
    reference, index, build = kinds[request.param]
    stock = load_stock(reference)
    index = index or next(iter(stock.assumptions.indices))
    return lambda q: build(with_catchability(stock.assumptions, **{index: q})), stock.data, index


def test_a_very_narrow_prior_is_a_fixed_catchability(with_prior):
    build, data, _ = with_prior
    fixed, narrow = (
        fit_real(build(q), data).biomass for q in (1.1, LognormalPrior(median=1.1, sigma=1e-5))
    )
    np.testing.assert_allclose(narrow.estimate, fixed.estimate, rtol=1e-4)
    np.testing.assert_allclose(narrow.se, fixed.se, rtol=1e-3)


def test_the_profile_of_a_catchability_includes_its_prior(with_prior):
    build, data, index = with_prior
    fit = fit_real(build(LognormalPrior(median=1.0, sigma=0.01)), data)
    at = fit.names.index(f"ln_q_{index}")
    values = fit.parameters[at] + np.sqrt(fit.covariance[at, at]) * np.array([-0.1, 0.1])
    held = fit.estimator.fit(fit.copies(2), hold=Hold(at, values))
    np.testing.assert_allclose(held.parameters[:, at], values, atol=1e-5)
    rise = fit.estimator.objective(fit.copies(2), held.parameters).mean() - fit.objective
    assert rise / 0.1**2 == pytest.approx(0.5, rel=0.02)


def test_each_resample_has_its_own_median_whatever_its_batch(with_prior):
    build, data, index = with_prior
    medians = np.array([0.8, 1.0, 1.25])
    batch = replace(data.rows(np.zeros(3, int)), log_medians={f"q_{index}": np.log(medians)})
    together = build(NEAR_ONE).fit(batch)
    stated = build(LognormalPrior(median=1.25, sigma=0.2)).fit(data)
    np.testing.assert_allclose(together.parameters[2], stated.parameters[0], atol=1e-5)
    apart = build(NEAR_ONE).fit(batch.rows(np.array([2])))
    np.testing.assert_array_equal(apart.parameters[0], together.parameters[2])


def test_the_bootstrap_is_as_unsure_of_the_scale_as_the_prior(tmp_path):
    path = stock_file(tmp_path, ("catchability = 1.0\n", PRIOR))
    fit = simtest.fit(path, bootstrap=400)
    of_q = rows(fit.tables["parameters"], parameter="ln_q_DEP").iloc[0]
    assert of_q["se"] == pytest.approx(0.3, rel=0.15)
    assert of_q["bootstrap_se"] == pytest.approx(of_q["se"], rel=0.15)
    assert not any("scale" in warning for warning in fit.warnings)


def test_a_prior_that_the_data_overrule_is_warned_of(tmp_path):
    path = pooled_stock(tmp_path)
    path.write_text(path.read_text() + PRIOR.replace("1.0", "5.0"))
    fit = simtest.fit(path, estimator="schaefer")
    assert fit.parameters["q_survey"] == pytest.approx(1, rel=0.2)
    assert any("overrules the prior on q_survey" in warning for warning in fit.warnings)


def test_an_unfished_start_rescues_a_long_history(tmp_path):
    section = "[production]\ninitial_depletion = 1\n"
    path = fault_stock(tmp_path, "long_history/b1.toml", extra=section)
    fit, stock = simtest.fit(path, estimator="schaefer"), load_stock(path)
    last = fit.estimates.iloc[-1]
    assert fit.parameters["initial_biomass"] == pytest.approx(fit.parameters["K"])
    assert fit.estimates["estimate"].iloc[0] == pytest.approx(fit.parameters["K"])
    assert last["estimate"] / fit.parameters["K"] == pytest.approx(0.72, abs=0.08)
    twin = NaiveProduction(stock.assumptions, stock.data, 1.0)
    assert twin.fit(np.log([0.2, 80_000, 1])).fun == pytest.approx(fit.objective, abs=1e-6)


@pytest.mark.parametrize("file", ["impossible_stock/stock.toml", "long_history/stock.toml"])
def test_a_prior_on_catchability_rescues_smpar(tmp_path, file):
    fit = simtest.fit(fault_stock(tmp_path, file, extra=PRIOR))
    last = rows(fit.estimates, quantity="biomass").iloc[-1]
    assert last["hessian_lower"] < 35_025 < last["hessian_upper"] < 80_000


@pytest.mark.parametrize("depletion", ["0.9", "{ median = 0.9, sigma = 0.1 }"])
@pytest.mark.parametrize("model", ["schaefer", "smpar"])
def test_a_truth_with_priors_and_a_first_year_is_its_fit(tmp_path, model, depletion):
    extra = f"{PRIOR}[production]\ninitial_depletion = {depletion}\n"
    first = 1996 if model == "smpar" else 1940
    path = fault_stock(tmp_path, "long_history/b1.toml", top=f"first_year = {first}\n", extra=extra)
    keys = scenario(stock=str(path), operating_model={"model": model}, observation={"sigma": 1e-3})
    found = rows(simtest.run(keys, replicates=4).summary, quantity="biomass")
    fitted = rows(simtest.fit(path, estimator=model).estimates, quantity="biomass")
    assert found.index[0] == first
    np.testing.assert_allclose(found["true_mean"], fitted["estimate"], rtol=1e-9)
    assert abs(found["relative_bias"].iloc[-1]) < 0.15


def test_a_scenario_s_estimator_overrides_the_stock_s_priors(tmp_path):
    extra = f"{PRIOR}[production]\ninitial_depletion = 1.0\n"
    path = fault_stock(tmp_path, "long_history/b1.toml", extra=extra)
    prior = {"median": 2, "sigma": 0.1}
    estimators = {
        "same": {"model": "fox"},
        "free": {
            "model": "fox",
            "initial_depletion": "free",
            "catchability": {"survey": "estimated"},
        },
        "other": {"model": "fox", "initial_depletion": prior, "catchability": {"survey": prior}},
    }
    assumed = load_scenario(scenario(stock=str(path), estimators=estimators)).cases[0].assumptions
    found = {n: (a.initial_depletion, a.indices["survey"].catchability) for n, a in assumed.items()}
    assert found == {
        "same": (1.0, LognormalPrior(median=1.0, sigma=0.3)),
        "free": (None, None),
        "other": (LognormalPrior(**prior),) * 2,
    }
    given = settings(assumed["other"], {})
    assert given["indices"]["survey"]["catchability"] == prior
    assert given["production"] == {"initial_depletion": prior}


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ("[production]\ninitial_depletion = 80", "initial_depletion: should be from 0.001 to 2"),
        ("[production]\ninitial_depletion = { median = 80, sigma = 0.2 }", "over K"),
        ('[production]\ninitial_depletion = "fre"', "Did you mean 'free'"),
        ("catchability = { median = 1 }", "catchability.sigma: this key is required"),
        ("catchability = { median = 1, sigma = 0 }", "catchability.sigma: should be greater"),
    ],
)
def test_an_impossible_prior_or_depletion_is_refused(tmp_path, extra, message):
    with pytest.raises(simtest.InputError, match=message):
        load_stock(fault_stock(tmp_path, "long_history/b1.toml", extra=extra))


def test_the_units_of_a_prior_s_median_are_checked(tmp_path):
    (tmp_path / "s.csv").write_text("year,catch (kt),egg (t)\n2000,1,5000\n2001,2,6000\n")
    path = tmp_path / "s.toml"
    path.write_text(f'data = "s.csv"\n[indices.egg]\n{PRIOR}')
    with pytest.raises(simtest.InputError, match=r"catchability = \{ median = 1000, sigma = 0.3"):
        load_stock(path)
    path.write_text(path.read_text().replace("1.0", "1000"))
    assert load_stock(path).notes == ()
