import itertools
import json

import numpy as np
import pandas as pd
import pytest

import simtest
from simtest.assessment import peels
from simtest.assessment.bootstrap import bootstrap, correct
from simtest.assessment.peels import mase, mohns_rho, retrospective
from simtest.assessment.real_fit import fit_real
from simtest.assessment.residual_tests import runs_probability
from simtest.engine.batches import Workers
from simtest.estimators.production.estimator import Production
from simtest.stock_files.load import load_stock
from tests.random_stocks import pooled_stock
from tests.support import cli, rows, stock_file


def test_mohns_rho_by_hand():
    # 120/100 - 1, 90/100 - 1 and 75/50 - 1 are 0.2, -0.1 and 0.5.
    assert mohns_rho(np.array([120.0, 90, 75]), np.array([100.0, 100, 50])) == pytest.approx(0.2)


def test_mase_by_hand():
    # The model is out by 1, 0 and 2; repeating the last value is out by 2, 2 and 2.
    assert mase(
        np.array([3.0, 5, 3]), np.array([2.0, 5, 5]), np.array([1.0, 3, 5])
    ) == pytest.approx(0.5)


def test_the_runs_test_by_hand():
    # Of the 70 orders of four signs of each kind, 2 have two runs and 6 have three.
    assert runs_probability(np.array([1, 2, 1, 3, -1, -1, -2, -1.0])) == (2, pytest.approx(2 / 70))
    assert runs_probability(np.array([1, 2, -1, -1, -2, -1, 1, 3.0])) == (3, pytest.approx(8 / 70))


def test_the_runs_test_counts_what_enumeration_counts():
    orders = [
        np.where(np.isin(range(9), plus), 1.0, -1.0) for plus in itertools.combinations(range(9), 3)
    ]
    runs = np.array([runs_probability(order)[0] for order in orders])
    for order, own in zip(orders, runs, strict=True):
        assert runs_probability(order)[1] == pytest.approx((runs <= own).mean())


def test_both_corrections_by_hand():
    best, resampled = np.array([[10.0]]), np.array([[[8.0], [np.nan], [18.0]]])
    biomass, recruitment = (correct(name, best, resampled) for name in ("biomass", "recruitment"))
    assert biomass.corrected.item() == pytest.approx(2 * 10 - 13)
    assert biomass.cv.item() == pytest.approx(np.sqrt(50) / 13)
    assert (biomass.lower.item(), biomass.upper.item()) == pytest.approx((100 / 18, 100 / 8))
    variance = np.log(18 / 8) ** 2 / 2
    assert recruitment.corrected.item() == pytest.approx(100 / 12 * np.exp(variance / 2))
    assert recruitment.cv.item() == pytest.approx(np.sqrt(np.expm1(variance)))


def test_the_bootstrap_is_the_same_for_any_number_of_jobs():
    one, two = (simtest.fit("anchovy_1994", bootstrap=2500, jobs=jobs) for jobs in (1, 2))
    pd.testing.assert_frame_equal(one.estimates, two.estimates, check_exact=True)
    # All relative indices share the scale, so their catchabilities move together either way.
    pair = rows(one.tables["correlations"], first="ln_q_SONAR", second="ln_q_SPOTTER")
    assert pair["bootstrap"].item() == pytest.approx(pair["hessian"].item(), abs=0.2)
    assert pair["hessian"].item() > 0.3


def test_the_hindcast_uses_nothing_from_the_year_that_it_predicts(tmp_path):
    def predicted(path):
        return rows(simtest.fit(path, diagnostics=True, peels=2).tables["hindcast"], index="EPI")

    path = stock_file(tmp_path)
    before = predicted(path)
    table = tmp_path / "anchovy_1994.csv"
    table.write_text(table.read_text().replace("12.1,0.54,,,0.9", "99,0.54,,,9"))
    after = predicted(path)
    np.testing.assert_allclose(after["predicted"], before["predicted"], rtol=1e-6)
    assert after.loc[1991, ["observed", "previous"]].tolist() == pytest.approx([9, 1.8])


def test_a_profile_lies_under_its_section_and_both_touch_the_fit():
    table = simtest.fit("anchovy_1994", diagnostics=True, peels=1).tables["profiles"]
    assert (table["profile"] <= table["section"] + 1e-6).all()
    np.testing.assert_allclose(
        table.groupby("parameter")[["profile", "section"]].min(), 0, atol=1e-6
    )


def test_jittered_starts_report_a_second_optimum(tmp_path):
    # The selectivity of age 0 fits best at 0, and has another optimum at 1.
    change = ("selectivity = [0, 1, 1, 1, 1]", 'selectivity = ["age_0", 1, 1, 1, 1]')
    fit = simtest.fit(
        stock_file(tmp_path, change, extra="\n[estimated.age_0]\n"), diagnostics=True, peels=1
    )
    np.testing.assert_allclose(fit.tables["jitter"]["objective"], [70.207, 73.38], atol=0.01)
    np.testing.assert_allclose(fit.tables["jitter"]["above_fit"], [0, 3.173], atol=0.01)
    assert "second optimum" in rows(fit.diagnostics, diagnostic="jitter")["verdict"].item()


def test_with_no_absolute_index_the_fit_says_that_the_scale_is_in_doubt(tmp_path):
    fit = simtest.fit(stock_file(tmp_path, ("catchability = 1.0", "")))
    assert "only the catches inform the scale" in fit.warnings[-1]


def test_a_parameter_that_no_observation_sees_is_named_and_has_no_error(tmp_path):
    path = stock_file(tmp_path)
    table = pd.read_csv(tmp_path / "anchovy_1994.csv")
    early = pd.DataFrame({"year": range(1923, 1963), "catch": 0.0, "temperature": 14.0})
    pd.concat([early, table]).to_csv(tmp_path / "anchovy_1994.csv", index=False)
    fit = simtest.fit(path)
    assert "ln_initial_biomass" in fit.doubts[0]["message"]
    assert "before 1963" in fit.warnings[1]
    assert np.isnan(rows(fit.estimates, quantity="biomass")["se"][1923])
    assert rows(fit.estimates, quantity="biomass")["se"][1991] > 0
    assert not (fit.estimates["se"] == 0).any()


def test_the_command_writes_the_contract_s_files(tmp_path):
    ran = cli("fit", "anchovy_1994", "--bootstrap", 50, "--no-report", "--out", tmp_path)
    record = json.loads((tmp_path / "anchovy_1994" / "fit.json").read_text())
    columns = pd.read_csv(tmp_path / "anchovy_1994" / "estimates.csv").columns
    assert (ran.code, record["status"]) == (0, "converged")
    assert {"quantity", "year", "estimate", "se", "corrected", "cv", "lower", "upper"} <= set(
        columns
    )
    assert "311.8" in ran.out
    assert simtest.load(tmp_path / "anchovy_1994").objective == record["objective"]


def test_a_failed_fit_exits_1_and_stores_its_reason(tmp_path):
    (tmp_path / "short.csv").write_text("year,catch,cpue\n2000,1,5\n2001,1,4\n2002,1,3\n")
    (tmp_path / "short.toml").write_text('data = "short.csv"\n[indices.cpue]\n')
    ran = cli("fit", tmp_path / "short.toml", "--estimator", "fox", "--out", tmp_path)
    assert ran.code == 1
    assert "too few observations" in ran.err
    assert (
        json.loads((tmp_path / "short" / "fit.json").read_text())["status"]
        == "too few observations"
    )


@pytest.mark.parametrize(
    ("option", "named"),
    [
        (["--estimator", "shaefer"], "'schaefer'"),
        (["--bootstrap", "-1"], "bootstrap"),
        (["--shape", "2"], "shape"),
    ],
)
def test_a_bad_option_exits_2(tmp_path, option, named):
    ran = cli("fit", "anchovy_1994", *option, "--out", tmp_path)
    assert (ran.code, list(tmp_path.iterdir())) == (2, [])
    assert named in ran.err


def test_years_that_no_survey_saw_are_not_passed_off_as_well_known(tmp_path):
    late = ", ".join(map(str, range(1986, 1992)))
    path = stock_file(
        tmp_path, ("[1963, 1979]", f"[1963, 1979, {late}]"), ("[1983]", f"[1983, {late}]")
    )
    fit = simtest.fit(path, bootstrap=300, diagnostics=True)
    assert "Nothing is observed after 1985" in fit.warnings[0]
    assert "far smaller than the Hessian's in 1991, 1990" in " ".join(fit.warnings)
    assert rows(fit.diagnostics, diagnostic="retrospective")["outcome"].item() == "not tested"
    assert not simtest.fit("anchovy_1994", bootstrap=2000).warnings


def test_an_absurd_correction_is_flagged(outside):
    fit = simtest.fit(outside / "pacific_sardine" / "sardine.toml", bootstrap=500)
    assert any("corrected recruitment lies outside" in w and "2009" in w for w in fit.warnings)


def test_no_rho_is_quoted_of_corrections_that_are_negative(tmp_path, monkeypatch):
    def with_a_wild_fit(*arguments):
        fits = bootstrap(*arguments)
        fits.quantities["biomass"].estimate[0] *= 1000
        return fits

    stock = load_stock(pooled_stock(tmp_path))
    fit = fit_real(Production(stock.assumptions, 1.0), stock.data)
    assert "Bias-corrected, it is" in retrospective(fit, 2, 20, 1, Workers(1)).verdict
    monkeypatch.setattr(peels, "bootstrap", with_a_wild_fit)
    found = retrospective(fit, 2, 20, 1, Workers(1))
    assert found.verdict.endswith("The bootstrap cannot correct these estimates for bias.")
    rho = found.tables["mohns_rho"].iloc[0]
    assert np.isfinite(rho["rho"])
    assert rho[["corrected_rho", "corrected_rho_mcse"]].isna().all()
