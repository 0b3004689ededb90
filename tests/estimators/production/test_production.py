from dataclasses import replace

import numpy as np
import pytest

import simtest
from simtest.engine.newton import FINISHED, STALLED
from simtest.estimators.production import search
from simtest.estimators.production.estimator import Production
from simtest.estimators.production.objective import FREE_HEADROOM
from simtest.estimators.production.starts import starting_points
from simtest.stock_files.load import load_stock
from simtest.stocks import bundled_stocks
from tests.random_stocks import pooled_stock
from tests.support import cli, rows
from tests.twins.fitting import hessian, jacobian
from tests.twins.production_fit import NaiveProduction


@pytest.mark.parametrize("shape", [1.0, 0.0, 2.5, None])
def test_the_optimum_and_its_errors_agree_with_the_twin(tmp_path, shape):
    stock = load_stock(pooled_stock(tmp_path, 1.5 if shape is None else shape))
    estimator, twin = (
        Production(stock.assumptions, shape),
        NaiveProduction(stock.assumptions, stock.data, shape),
    )
    fit = estimator.fit(stock.data)
    best = fit.parameters[0]
    assert fit.objective[0] == pytest.approx(twin.objective(best), abs=1e-8)
    assert twin.fit(best).fun > fit.objective[0] - 1e-7
    curvature = hessian(twin.objective, best, step=2e-6)
    np.testing.assert_allclose(
        np.linalg.inv(estimator.covariance(stock.data, best)),
        curvature,
        atol=1e-4 * curvature.max(),
    )
    slopes = jacobian(twin.quantities, best, step=1e-6)[0]
    variance = np.einsum("yi,ij,yj->y", slopes, estimator.covariance(stock.data, best), slopes)
    np.testing.assert_allclose(fit.quantities["biomass"].se[0], np.sqrt(variance), rtol=1e-4)


@pytest.mark.parametrize(
    ("name", "shape", "msy"),
    [("schaefer", 1, 100), ("fox", 0, 400 / np.e), ("pella_tomlinson", 2, 400 / 3**1.5)],
)
def test_near_exact_data_recover_the_parameters(tmp_path, name, shape, msy):
    found = simtest.fit(pooled_stock(tmp_path, shape, noise=2e-4), estimator=name).parameters
    wanted = {
        "r": 0.4,
        "K": 1000,
        "initial_biomass": 900,
        "msy": msy,
        "shape": shape,
        "q_cpue": 0.01,
    }
    assert {key: found[key] for key in wanted} == pytest.approx(wanted, rel=0.005)


@pytest.mark.parametrize(
    ("name", "model", "wanted", "objective", "tolerance"),
    [
        ("yellowfin", "schaefer", (0.2349, 2_106_824, 2_257_885, 123_734), -7.934055, 1e-3),
        ("abalone", "schaefer", (0.38948, 9128.5, 3384.98), -41.37511, 1e-3),
        ("abalone", "fox", (0.206, 11_300, 3230.8, 856), None, 3e-3),
        (
            "albacore",
            "schaefer",
            (0.30824, 251.54, 289.50, 19.384),
            11.5 * (np.log(2 * np.pi * 0.2666322 / 23) + 1),
            1e-3,
        ),
    ],
)
def test_other_people_s_fits_are_reproduced(
    outside, tmp_path, name, model, wanted, objective, tolerance
):
    data = (outside / "production" / f"{name}.csv").resolve().as_posix()
    (tmp_path / "stock.toml").write_text(f'data = "{data}"\n[indices.cpue]\n')
    fit = simtest.fit(tmp_path / "stock.toml", estimator=model)
    found = [fit.parameters[key] for key in ("r", "K", "initial_biomass", "msy")]
    assert found[: len(wanted)] == pytest.approx(wanted, rel=tolerance)
    assert objective is None or fit.objective == pytest.approx(objective, abs=1e-5)


def test_fit_gives_biomass_alone_with_its_bootstrap_and_diagnostics(tmp_path):
    fit = simtest.fit(pooled_stock(tmp_path), estimator="schaefer", bootstrap=400, diagnostics=True)
    assert set(fit.estimates["quantity"]) == {"biomass"}
    assert (fit.estimates["bootstrap_se"] / fit.estimates["se"]).between(0.8, 1.6).all()
    assert len(fit.diagnostics) == 8
    assert rows(fit.diagnostics, diagnostic="profiles")["outcome"].item() == "pass"
    assert "only the catches inform the scale" in fit.warnings[0]


def test_a_stock_with_no_biology_is_tested_against_a_production_truth(tmp_path):
    path = pooled_stock(tmp_path, noise=0.02)
    result = simtest.run(
        {"stock": str(path), "replicates": 500, "estimators": {"s": {"model": "schaefer"}}}
    )
    summary = rows(result.summary)
    assert set(summary["quantity"]) == {"biomass"}
    np.testing.assert_allclose(
        summary["true_mean"], simtest.fit(path, estimator="schaefer").estimates["estimate"]
    )
    assert summary["relative_bias"].abs().max() < 0.01
    assert summary["failed"].max() == 0


def test_smpar_on_a_stock_with_no_biology_names_the_way_out(tmp_path):
    ran = cli("fit", pooled_stock(tmp_path), "--out", tmp_path / "out")
    assert ran.code == 2
    assert "biology" in ran.err
    assert "schaefer" in ran.err


@pytest.fixture(scope="module")
def anchovies():
    """Their catches take nearly all the growth, which makes the objective a narrow valley."""
    stock = load_stock(bundled_stocks()["anchovy_1994"])
    noise = 0.2 * np.random.default_rng(4).standard_normal((20, len(stock.data.design)))
    return stock.assumptions, replace(stock.data, log_values=stock.data.log_values + noise)


def searched(estimator, data, start, plain_passes):
    model = estimator._model(data, concentrate=True)[0]._replace(plain_passes=plain_passes)
    starts = starting_points(estimator._curve, data, model)[start]
    return search.minimise(model, np.arange(len(data)), starts, search.MAX_PASSES)


@pytest.mark.parametrize("shape", [1.0, 0.0, 2.5])
def test_bent_steps_reach_the_same_optima_in_far_fewer_passes(anchovies, shape):
    estimator, data = Production(anchovies[0], shape), anchovies[1]
    bent, straight = (searched(estimator, data, 3, plain) for plain in (16.0, np.inf))
    assert (bent.outcome == FINISHED).all()
    np.testing.assert_allclose(bent.objective, straight.objective, rtol=0, atol=1e-6)
    assert bent.passes.sum() < straight.passes.sum() / 2
    alone = searched(estimator, data.rows(slice(7, 8)), 3, 16.0)
    np.testing.assert_array_equal(alone.points[0], bent.points[7])


@pytest.mark.parametrize("shape", [1.0, 0.0])
def test_what_is_reported_does_not_depend_on_bent_steps(anchovies, monkeypatch, shape):
    estimator, data = Production(anchovies[0], shape), anchovies[1]
    fits = estimator.fit(data)
    monkeypatch.setattr(search, "PLAIN_PASSES", np.inf)
    bent, straight = fits.quantities["biomass"], estimator.fit(data).quantities["biomass"]
    has_ceiling = fits.parameters[:, 1] - fits.parameters[:, 2] < FREE_HEADROOM
    np.testing.assert_array_equal(bent.se[has_ceiling], straight.se[has_ceiling])
    # Where only the penalty stops K, rounding alone moves Fox's errors by parts in 10,000.
    np.testing.assert_allclose(bent.se, straight.se, rtol=1e-3)
    np.testing.assert_allclose(bent.estimate, straight.estimate, rtol=1e-5)


def test_a_search_that_presses_on_the_largest_r_soon_ends_there(anchovies):
    ends = searched(Production(anchovies[0], 1.0), anchovies[1], 5, np.inf)
    stalled = ends.outcome == STALLED
    assert stalled.sum() > 10
    np.testing.assert_allclose(np.exp(ends.points[stalled, 0]), 2.0, rtol=1e-4)
    assert ends.passes[stalled].mean() < 60
