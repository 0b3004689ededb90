"""SMPAR against the 1994 paper, the 1993 report, and an independent implementation."""

import numpy as np
import pandas as pd
import pytest

import simtest
from simtest.estimators.smpar.estimator import Smpar
from simtest.estimators.smpar.starts import starting_values
from simtest.stock_files.load import load_stock
from tests.support import SCENARIOS, published, rows, stock_file

QUANTITIES = ["biomass", "spawning_biomass", "recruitment", "fishing_mortality"]
KEEP_OUTLIERS = [("exclude = [1963, 1979]", "exclude = [1963]"), ("exclude = [1983]", "")]


def wide(fit, column="estimate"):
    return fit.estimates.pivot(index="year", columns="quantity", values=column)


@pytest.fixture(scope="module")
def fit_1994():
    return simtest.fit("anchovy_1994", bootstrap=20_000, diagnostics=True)


@pytest.fixture(scope="module")
def fit_1993():
    return simtest.fit("anchovy_1993", bootstrap=20_000)


def test_the_1994_fit_matches_the_reference(fit_1994):
    reference = published("smpar_reference_fit_1994").set_index("year")
    assert fit_1994.objective == pytest.approx(70.20712, abs=1e-4)
    np.testing.assert_allclose(wide(fit_1994)[QUANTITIES[:3]], reference[QUANTITIES[:3]], rtol=1e-3)
    # The reference's F has four decimals.
    np.testing.assert_allclose(
        wide(fit_1994)["fishing_mortality"], reference["fishing_mortality"], atol=5.1e-5
    )


def test_table_3_goodness_of_fit(fit_1994):
    table = (
        fit_1994.tables["goodness_of_fit"]
        .set_index("index")
        .loc[["DEP", "EPI", "SPOTTER", "HEP", "SONAR"]]
    )
    assert list(table["n"]) == [6, 12, 27, 14, 16]
    np.testing.assert_allclose(table["rms_residual"], [0.19, 0.48, 0.49, 0.50, 0.53], atol=0.01)


def test_the_two_outliers_and_what_omitting_them_does(fit_1994, tmp_path):
    fit = simtest.fit(stock_file(tmp_path, *KEEP_OUTLIERS), diagnostics=True)
    outliers = fit.tables["outliers"].query("outlier")
    assert list(zip(outliers["index"], outliers["year"], strict=True)) == [
        ("EPI", 1983),
        ("SPOTTER", 1979),
    ]
    np.testing.assert_allclose(outliers["standardised"], [3.6, 3.5], atol=0.1)
    assert outliers["limit"].iloc[0] == pytest.approx(3.41, abs=0.005)
    assert len(fit.tables["residuals"]) == 77
    rise = wide(fit_1994)["biomass"] / wide(fit)["biomass"] - 1
    assert rise.mean() == pytest.approx(0.24, abs=0.02)
    assert (rise < 0).sum() == 3


def test_table_4(fit_1994):
    paper = published("jacobson1994_table4").set_index("year")
    corrected, cv = wide(fit_1994, "corrected"), wide(fit_1994, "cv")
    np.testing.assert_allclose(wide(fit_1994)["fishing_mortality"], paper["F"], atol=0.004)
    for quantity, share, points in (
        ("biomass", 0.06, 4),
        ("spawning_biomass", 0.06, 4),
        ("recruitment", 0.07, 5),
    ):
        np.testing.assert_allclose(corrected[quantity], paper[quantity], rtol=share)
        np.testing.assert_allclose(100 * cv[quantity], paper[f"{quantity}_cv_pct"], atol=points)


def test_the_sizes_of_both_corrections(fit_1994):
    log_transform = np.sqrt(1 + wide(fit_1994, "cv")["recruitment"] ** 2) - 1
    np.testing.assert_allclose(
        log_transform.agg(["min", "max", "mean"]), [0.01, 0.22, 0.09], atol=0.015
    )
    bias = (wide(fit_1994, "bootstrap_mean") / wide(fit_1994) - 1)["biomass"]
    np.testing.assert_allclose([bias.min(), bias.max()], [-0.15, 0.27], atol=0.04)


def test_table_5_sensitivity_to_the_weights(fit_1994):
    paper = published("jacobson1994_table5")
    paper = paper.query(
        "not (component == 'DEP' and weight == 0)"
        " and not (component == 'recruitment' and weight in [0, 10])"
    )
    both = paper.merge(
        fit_1994.tables["sensitivity"],
        left_on=["component", "weight"],
        right_on=["component", "factor"],
    )
    assert len(both) == 21
    np.testing.assert_allclose(both["last_change"], both["change_in_1991_biomass"], atol=16)
    np.testing.assert_allclose(
        both["recent_change"], both["change_in_mean_1985_1991_biomass"], atol=16
    )


def test_the_retrospective_pattern_that_the_paper_called_negligible(fit_1994):
    peels = rows(fit_1994.tables["retrospective"], quantity="biomass")
    ends = [rows(peels.reset_index(), peel=p).loc[1991 - p, "estimate"] for p in range(1, 6)]
    full = wide(fit_1994)["biomass"].loc[1990:1986:-1]
    np.testing.assert_allclose(ends / full - 1, [0.188, 0.361, 0.465, 0.149, 0.042], atol=0.001)
    assert fit_1994.tables["mohns_rho"]["rho"][0] == pytest.approx(0.241, abs=0.001)


def test_hessian_and_bootstrap_errors_are_about_equal(fit_1994):
    table = fit_1994.tables["parameters"].query("parameter != 'ln_recruitment_1991'")
    assert (table["se"] / table["bootstrap_se"]).mean() == pytest.approx(1.02, abs=0.02)


def test_the_selectivity_of_age_0_comes_out_near_zero(fit_1994, tmp_path):
    change = ("selectivity = [0, 1, 1, 1, 1]", 'selectivity = ["age_0", 1, 1, 1, 1]')
    fit = simtest.fit(stock_file(tmp_path, change, extra="\n[estimated.age_0]\n"))
    assert fit.parameters["age_0"] < 0.01
    assert fit.objective == pytest.approx(fit_1994.objective, abs=1e-4)
    assert "logit_age_0" in " ".join(fit.warnings)
    assert np.isnan(rows(fit.tables["parameters"], parameter="logit_age_0")["se"]).all()


def test_the_1993_estimates(fit_1993):
    paper, corrected = published("jacobson1993_table4").set_index("year"), wide(fit_1993)
    assert fit_1993.objective == pytest.approx(104.13095, abs=1e-4)
    assert corrected["spawning_biomass"][1992] == pytest.approx(282, rel=0.01)
    np.testing.assert_allclose(corrected[QUANTITIES[:2]], paper[QUANTITIES[:2]], rtol=0.025)
    residuals = fit_1993.tables["residuals"]
    assert rows(residuals, index="EPI")["standardised"][1983] == pytest.approx(4.17, abs=0.05)


def test_the_1993_parameters_and_fishing_project_to_its_biomass():
    from simtest.dynamics.age_structure import AgeHistory, age_year

    parameters = np.exp(published("jacobson1993_table3").set_index("parameter")["estimate"])
    paper = published("jacobson1993_table4")
    history = AgeHistory(np.zeros((1, 31, 5)), np.zeros((1, 30, 5)), *np.zeros((2, 1, 30)))
    history.biomass[0, 0, 1:] = [parameters["ln_initial_biomass"], 1, 1, 1]
    history.biomass[0, :30, 0] = parameters.filter(like="recruitment")
    for year, fishing in enumerate(paper["F"]):
        age_year(history, year, np.ones(5), np.array([0.602]), np.array([fishing]), False, 20.0)
    biomass = (history.biomass[0, :30] * np.exp(-0.625 * history.loss[0]))[:, 1:].sum(axis=1)
    np.testing.assert_allclose(biomass, paper["biomass"], rtol=0.005)


@pytest.mark.parametrize("fishing", ["low", "high"])
@pytest.mark.parametrize("recruitment", ["low", "best", "high", "alt"])
def test_the_eight_scenarios_match_the_reference(fishing, recruitment):
    name = f"{fishing}_F_{recruitment}_R"
    reference = rows(published("smpar_reference_scenarios"), scenario=name)
    summary = rows(
        simtest.run(SCENARIOS / f"{name}.toml", replicates=20_000).summary, quantity="biomass"
    )
    np.testing.assert_allclose(
        summary.loc[1985:, "true_mean"], reference["true_biomass"], rtol=0.001
    )
    np.testing.assert_allclose(
        summary.loc[1985:, "estimate_mean"], reference["estimate_mean"], rtol=0.015
    )
    assert summary["failed"].max() <= 20


def test_pacific_sardine(outside):
    fit = simtest.fit(outside / "pacific_sardine" / "sardine.toml")
    theirs = pd.read_csv(outside / "pacific_sardine" / "stock_synthesis.csv")["biomass_age_1_plus"]
    assert fit.objective <= 22.429
    assert np.corrcoef(np.log(wide(fit)["biomass"]), np.log(theirs))[0, 1] > 0.965


def test_all_starts_never_ends_higher_than_the_first_alone(outside):
    from dataclasses import replace

    stock = load_stock(outside / "pacific_sardine" / "sardine.toml")
    noise = np.random.default_rng(0).normal(0, 0.6, (1000, len(stock.data.design)))
    data = replace(stock.data, log_values=stock.data.log_values + noise)
    estimator = Smpar(stock.assumptions, all_starts=True)
    first = starting_values(stock.assumptions, data, len(estimator.parameter_names(data)), [0])[0]
    gain = estimator.fit(data, start=first).objective - estimator.fit(data).objective
    assert np.nanmin(gain) >= -1e-6
    assert np.nanmax(gain) > 0.01
