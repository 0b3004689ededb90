"""An index of weight 0 changes nothing but its own rows."""

import pandas as pd
import pytest

import simtest
from simtest.assessment.real_fit import fit_real
from simtest.assessment.surface import jitter
from simtest.estimators.registry import built_in
from simtest.estimators.spec import Context
from simtest.stock_files.load import load_stock
from tests.random_stocks import pooled_stock
from tests.support import DATA, rows

FOLDER = DATA / "faults" / "zero_weight"
WITH_OWN_ROWS = {"parameters", "correlations", "residuals", "curve_parameters", "curve_covariances"}


def assert_alike(fit, control):
    assert fit.warnings == control.warnings
    assert fit.record["bootstrap"] == control.record["bootstrap"]
    for name in control.tables.keys() - WITH_OWN_ROWS:
        pd.testing.assert_frame_equal(fit.tables[name], control.tables[name], atol=1e-4, rtol=1e-4)
    assert rows(fit.tables["residuals"], index="cpue")["residual"].mean() == pytest.approx(
        0, abs=1e-6
    )


def test_it_does_not_hide_a_retrospective_pattern():
    fit, control = (
        simtest.fit(FOLDER / name, diagnostics=True, bootstrap=50)
        for name in ("stock.toml", "control.toml")
    )
    assert fit.tables["mohns_rho"]["rho"][0] == pytest.approx(0.429, abs=5e-4)
    assert_alike(fit, control)


@pytest.mark.parametrize(("estimator", "diagnostics"), [("schaefer", True), ("logistic", False)])
def test_the_other_models_ignore_it_too(tmp_path, estimator, diagnostics):
    path, fits = pooled_stock(tmp_path), []
    for unweighted in ("[indices.cpue]\nweight = 0\n", ""):
        path.write_text(f'data = "pool.csv"\n{unweighted}[indices.survey]\ncatchability = 1.0\n')
        fits.append(simtest.fit(path, estimator=estimator, diagnostics=diagnostics, bootstrap=4))
    assert_alike(*fits)


@pytest.mark.parametrize("estimator", ["schaefer", "state_space"])
def test_its_prior_is_no_part_of_the_objective_that_diagnostics_compare(tmp_path, estimator):
    path = pooled_stock(tmp_path)
    path.write_text(
        'data = "pool.csv"\n[indices.survey]\ncatchability = 1.0\n'
        "[indices.cpue]\nweight = 0\ncatchability = { median = 0.01, sigma = 0.1 }\n"
    )
    stock = load_stock(path)
    fit = fit_real(built_in({"model": estimator}).build(stock.assumptions, Context()), stock.data)
    assert jitter(fit.weighted, seed=1).tables["jitter"]["above_fit"].abs().min() < 1e-5


def test_it_needs_no_cvs_where_the_others_have_no_further_error(tmp_path):
    path = pooled_stock(tmp_path)
    path.write_text(
        'data = "pool.csv"\n[production]\nobservation_sigma = 0\n'
        "[indices.survey]\ncv = 0.05\n[indices.cpue]\nweight = 0\n"
    )
    own = rows(simtest.fit(path, estimator="state_space").tables["residuals"], index="cpue")
    assert (own["standardised"] ** 2).mean() == pytest.approx(1)
