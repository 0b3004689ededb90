"""An index of weight 0 changes nothing but its own rows."""

import pandas as pd
import pytest

import simtest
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
