"""Picquelle and Hewitt (1983), against the corrected value where the paper is wrong."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import simtest
from simtest.egg_survey.larvae import standing_stock
from simtest.report.egg_survey.findings import survey_findings
from simtest.study.store.results import read_results
from tests.support import DATA, SURVEYS, cli, published

SHORT_TON = 0.90718


@pytest.fixture(scope="module")
def table_1():
    return simtest.survey(SURVEYS / "egg_survey_1982.toml")


@pytest.fixture(scope="module")
def from_strata():
    return simtest.survey(SURVEYS / "egg_survey_1982_larvae.toml")


def test_egg_production_from_the_strata(from_strata):
    production = from_strata.parameters.iloc[0]
    assert production["mean"] == approx(3.023, abs=0.002)
    assert production["variance"] == approx(0.5119, abs=0.002)
    assert production["variance"] == approx((1 + 1 / 992) * 24190 / 59229 * 1.25)
    assert from_strata.record["sampling_units"] == approx(4.068e12, rel=0.002)


def test_the_textbook_variance(from_strata):
    result = simtest.survey(SURVEYS / "egg_survey_1982_larvae.toml", variance="textbook")
    assert result.parameters["variance"][0] == approx(0.209, abs=0.0005)
    assert result.cv == approx(0.18, abs=0.005)
    assert result.cv == from_strata.record["cv_other_formula"]


def test_biomass_and_its_variance(table_1):
    assert table_1.record["daily_egg_production"] == approx(12.30e12, rel=0.002)
    assert table_1.record["daily_fecundity"] == approx(32.53e6, rel=0.006)
    assert table_1.spawning_biomass == approx(378_000, rel=0.006)
    assert table_1.spawning_biomass / SHORT_TON == approx(417_000, rel=0.007)
    assert table_1.variance == approx(9.45e9, rel=0.02)
    assert table_1.record["se"] == approx(97_200, rel=0.01)
    assert table_1.cv == approx(0.257, abs=0.0015)
    assert table_1.warnings == []


def test_the_covariance_terms(table_1):
    """The published variance cannot test these: leaving them out comes closer to it."""
    assert table_1.variance == approx(9.3155e9, rel=0.0005)
    shares = table_1.tables["variance_shares"].set_index("term")["share"]
    terms = -110 / (18.83 * 10845) - 0.00271 / (18.83 * 0.472) + 1.57 / (0.472 * 10845)
    assert shares["covariances"] == approx(2 * terms / table_1.cv**2)
    assert shares["egg_production"] == approx(0.5119 / 3.023**2 / table_1.cv**2)
    assert shares.sum() == approx(1)


def test_the_interval_is_on_the_log_scale(table_1):
    factor = math.exp(1.959964 * math.sqrt(math.log(1 + 0.25603**2)))
    assert table_1.interval == approx((376_979 / factor, 376_979 * factor), rel=1e-4)


def test_the_command_writes_what_the_report_needs(tmp_path):
    ran = cli("survey", SURVEYS / "egg_survey_1982_larvae.toml", "--out", tmp_path, "--no-report")
    assert ran.code == 0
    assert "85.4%" in ran.out
    record_file = tmp_path / "egg_survey_1982_larvae" / "survey.json"
    record = json.loads(record_file.read_text())
    assert record["cv"] == approx(record["variance"] ** 0.5 / record["spawning_biomass"])
    text = " ".join(survey_findings(read_results(record_file)))
    for part in ("376,000 t", "25.6%", "egg production, with 85.4%", "gives 18%", "1,940,000 t"):
        assert part in text


def survey_file(folder, production, daily_fecundity, rest):
    """A survey with a given P0 A and q."""
    path = folder / "survey.toml"
    path.write_text(f"""
        area = 1e12
        [parameters]
        egg_production = {{ mean = {production / 1e12}, cv = 0.2 }}
        female_weight = {{ mean = 20, cv = 0 }}
        sex_ratio = {{ mean = 0.5, cv = 0 }}
        batch_fecundity = {{ mean = {daily_fecundity * 20e-6 / 0.05}, cv = 0 }}
        spawning_fraction = {{ mean = 0.1, cv = 0 }}
        [larvae]
        max_age = 30
        annual_factor = 2.12
        tonnes_per_larva = 8.9e-8
        {rest}
    """)
    return path


@pytest.mark.parametrize("from_catches", [False, True])
def test_table_2(tmp_path, from_catches):
    table = published("picquelle1983_table2")
    unused = ["production_per_m2_day"] if from_catches else []
    table.drop(columns=unused).to_csv(tmp_path / "larvae.csv", index=False)
    rest = 'hatch_age = 2.91\negg_mortality = 0.158\n[larval_catches]\ntable = "larvae.csv"'
    result = simtest.survey(survey_file(tmp_path, 12.3e12, 32.53e6, rest))
    larvae, observed = result.record["larvae"], result.tables["larval_ages"]["observed"]
    assert list(observed) == approx(list(table["production_per_m2_day"]), abs=0.01)
    assert larvae["beta"] == approx(1.7085, abs=0.003)
    assert larvae["retention"] == approx(0.4, abs=0.01)


def test_the_larval_curve_agrees_with_scipy(from_strata):
    from scipy.optimize import curve_fit

    table = pd.read_csv(DATA / "picquelle1983_table2.csv")
    best, covariance = curve_fit(
        lambda age, start, beta: start * (age / 2.91) ** -beta,
        table["age_days"],
        table["production_per_m2_day"],
    )
    larvae = from_strata.record["larvae"]
    assert [larvae["production_at_hatching"], larvae["beta"]] == approx(best, rel=1e-5)
    assert larvae["beta_se"] == approx(covariance[1, 1] ** 0.5, rel=1e-3)
    assert from_strata.tables["larval_curve"]["fitted"][0] == approx(42.66, abs=0.01)


@pytest.fixture(scope="module")
def four_surveys(tmp_path_factory):
    """Table 3's inputs. Table 4 adjusts the observed census, and in 1982 the printed projection."""
    results = []
    for row in published("picquelle1983_table3").itertuples():
        census = np.nan_to_num(row.larval_census_biomass_t, nan=row.projected_biomass_t)
        rest = f"""
            hatch_age = {row.hatch_age_days}
            egg_mortality = {row.egg_mortality_per_day}
            beta = {row.beta}
            retention = {row.retention}
            census_biomass = {census}
            reference_survival = [0.65, 0.30, 1]
        """
        folder = tmp_path_factory.mktemp("survey")
        path = survey_file(folder, row.egg_production_per_day, row.daily_fecundity_per_t, rest)
        results.append(simtest.survey(path))
    return results


def test_table_3(four_surveys):
    larvae = pd.DataFrame([result.record["larvae"] for result in four_surveys])
    assert list(larvae["egg_survival"]) == approx([0.293, 0.684, 1, 0.631], abs=0.001)
    # The paper prints 1,866,000 t and 20,966e9 larvae for 1982, which its inputs do not give.
    assert list(larvae["equivalent_biomass"] / 1e3) == approx([1533, 3126, 2746, 1945], rel=0.001)
    assert larvae["annual_census"][3] == approx(21_856e9, rel=0.001)
    assert larvae["ratio_to_census"][:3].mean() == approx(1.09, abs=0.005)
    biomass = [result.spawning_biomass / 1e3 for result in four_surveys]
    assert biomass == approx([792, 577, 339, 378], abs=0.5)


@pytest.mark.parametrize(
    ("row", "thousand_tonnes", "ratios"),
    [
        (0, [3573, 2417, 1654, 1922], [4.5, 4.2, 4.9, 5.1]),
        (1, [1649, 1117, 763, 886], [2.08, 1.9, 2.3, 2.3]),  # 1980's printed factor is upside down
        (2, [5498, 3719, 2544, 2957], [6.9, 6.4, 7.5, 7.8]),
    ],
)
def test_table_4(four_surveys, row, thousand_tonnes, ratios):
    table = pd.DataFrame([result.tables["larval_adjustment"].iloc[row] for result in four_surveys])
    assert list(table["adjusted_biomass"] / 1e3) == approx(thousand_tonnes, rel=0.002)
    assert list(table["ratio_to_egg_biomass"]) == approx(ratios, abs=0.05)


def test_the_standing_stock_is_continuous_at_a_beta_of_one():
    for beta in (1.0, 1 + 1e-12, 1 - 1e-12):
        assert standing_stock(100, beta, 3, 30) == approx(300 * math.log(10), rel=1e-9)


def test_snapper(outside, tmp_path):
    regions = pd.read_csv(outside / "snapper_egg_production.csv")
    assert len(regions) == 4
    for row in regions.itertuples():
        (tmp_path / "snapper.toml").write_text(f"""
            area = {row.A}
            units = {{ area = "m2", sampler_m2 = 1 }}
            [parameters]
            egg_production = {{ mean = {row.P0}, se = {row.P0_se} }}
            female_weight = {{ mean = {row.W}, variance = {row.W_var} }}
            sex_ratio = {{ mean = {row.R}, variance = {row.R_var} }}
            batch_fecundity = {{ mean = {row.F}, variance = {row.F_var} }}
            spawning_fraction = {{ mean = {row.S}, variance = {row.S_var} }}
        """)
        result = simtest.survey(tmp_path / "snapper.toml")
        assert result.spawning_biomass * 1000 == approx(row.biomass_kg, rel=0.002)
        assert result.warnings == []
