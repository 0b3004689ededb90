"""Surveys from raw tables: small cases worked by hand, and the forms that tables come in."""

import math
import shutil

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import simtest
from simtest.stock_files.load import load_stock
from tests.egg_survey.small_surveys import BY_FISH, estimate, moments, write_survey
from tests.support import SURVEYS


def covariance(result, first, second):
    return result.tables["covariances"].set_index(["first", "second"])["covariance"][first, second]


BY_HAUL = "haul,females,female_weight,spawning_fraction a,2,10,0.5 b,4,20,0.25 c,6,16,0"


@pytest.mark.parametrize("tables", [{"fish": BY_FISH}, {"hauls": BY_HAUL}])
def test_equations_6_and_7_by_hand(tmp_path, tables):
    result = estimate(tmp_path, ["female_weight", "spawning_fraction"], **tables)
    # m / mean(m) is 1/2, 1, 3/2. W = 196/12 = 49/3, with deviations -19/3, 11/3, -1/3.
    variance = (361 / 4 + 121 + 9 / 4) / 9 / (3 * 2)
    assert moments(result, "female_weight") == approx((49 / 3, variance))
    # S = 1/6, with deviations 1/3, 1/12, -1/6.
    assert moments(result, "spawning_fraction") == approx((1 / 6, (1 / 36 + 1 / 144 + 1 / 16) / 6))
    expected = (-19 / 36 + 11 / 36 + 1 / 8) / 6
    assert covariance(result, "female_weight", "spawning_fraction") == approx(expected)


def test_a_missing_value_is_dropped_for_its_own_parameter_alone(tmp_path):
    fish = BY_FISH.replace("a,9,1  a,11,0", "a,9,NA a,11,")
    result = estimate(tmp_path, ["female_weight", "spawning_fraction"], fish=fish)
    assert moments(result, "female_weight")[0] == approx(49 / 3)
    # Two hauls are left: m / mean(m) is 0.8 and 1.2, and the deviations are 0.15 and -0.1.
    assert moments(result, "spawning_fraction") == approx((0.1, (0.12**2 + 0.12**2) / 2))
    assert any("unscored: 2" in warning for warning in result.warnings)


LINE = """[fecundity_regression]
    intercept = 0
    slope = 500
    residual_variance = 20000
    slope_variance = 1000
    females = 4
    mean_ovary_free_weight = 13"""
# About the line 500 w these miss by 100 each: s^2 = 40000 / 2, and the squares of w - 13 sum to 20.
HYDRATED = "ovary_free_weight,batch_fecundity 10,5100 12,5900 14,6900 16,8100"


@pytest.mark.parametrize("line", [{"rest": LINE}, {"hydrated_females": HYDRATED}])
def test_equation_10_by_hand(tmp_path, line):
    hauls = "haul,females,ovary_free_weight a,5,10 b,15,14"
    result = estimate(tmp_path, ["batch_fecundity"], hauls=hauls, **line)
    first = 0.5**2 * (1500**2 / 1 + 20000 / 4 + 3**2 * 1000)
    second = 1.5**2 * (500**2 / 1 + 20000 / 4 + 1**2 * 1000)
    assert moments(result, "batch_fecundity") == approx((6500, (first + second) / 2))


def test_the_bootstrap_carries_the_regression_error_and_given_variances(tmp_path):
    hauls = "haul,females,ovary_free_weight a,5,15 b,15,15"
    path = write_survey(tmp_path, ["batch_fecundity"], hauls=hauls, rest=LINE)
    path.write_text(path.read_text().replace("mean = 3.0, cv = 0", "mean = 3.0, cv = 0.01"))
    resampled = simtest.survey(path, bootstrap=4000).record["bootstrap"]
    expected = math.hypot(math.sqrt(5000 + 4 * 1000) / 7500, 0.01)
    assert resampled["cv"] == approx(expected, abs=3 * resampled["cv_mcse"])
    assert resampled["cv_mcse"] == approx(expected / math.sqrt(2 * 4000), rel=0.1)


MIXED = """haul,sex,mature,hydrated,weight,ovary_free_weight
    a,F,yes,no,12,10  a,F,yes,no,23,20  a,F,yes,yes,50,30  a,M,,,31,
    b,F,yes,no,45,40  b,female,no,no,5,  b,M,,,20,  b,m,,,30,  b,U,,,2,"""


def test_hydrated_weights_and_the_sex_ratio_by_hand(tmp_path):
    result = estimate(tmp_path, ["female_weight", "sex_ratio"], fish=MIXED)
    # The line is 1 + 1.1 w, so the hydrated female counts as 34 g. Each haul weighs 100 g.
    assert moments(result, "female_weight")[0] == approx((12 + 23 + 34 + 45) / 4)
    assert moments(result, "sex_ratio") == approx((0.595, 0.095**2))
    stated = "[weight_regression]\nintercept = 0\nslope = 1.0"
    result = estimate(tmp_path, ["female_weight"], fish=MIXED, rest=stated)
    assert moments(result, "female_weight")[0] == approx((12 + 23 + 30 + 45) / 4)


def test_the_sex_ratio_from_counts_and_a_weighed_subsample(tmp_path):
    counts = "haul,sexed_females,sexed_males b,10,40 a,30,20"
    result = estimate(tmp_path, ["sex_ratio"], fish=MIXED, hauls=counts)
    females, males = 30 * 23 + 10 * 25, 20 * 31 + 40 * 25
    assert moments(result, "sex_ratio")[0] == approx(females / (females + males))


@pytest.fixture
def tows():
    return pd.read_csv(SURVEYS / "egg_survey_raw_tows.csv")


def test_the_mortality_fit_agrees_with_scipy(tmp_path, tows):
    from scipy.optimize import curve_fit

    inside = tows[tows["stratum"] == 1]
    (start, rate), errors = curve_fit(
        lambda age, start, rate: start * np.exp(-rate * age),
        inside["age"],
        inside["eggs"],
        sigma=inside["station_weight"] ** -0.5,
        ftol=1e-14,
    )
    stations = tows.drop_duplicates("tow")
    share = np.average(stations["stratum"], weights=stations["station_weight"])
    result = estimate(tmp_path, ["egg_production"], tows=tows)
    variance = (1 + 1 / len(stations)) * share * errors[0, 0]
    assert moments(result, "egg_production") == approx((share * start, variance), rel=1e-5)
    assert result.record["egg_mortality"] == approx(rate, rel=1e-5)
    assert result.record["egg_mortality_se"] == approx(errors[1, 1] ** 0.5, rel=1e-5)
    first_bin = inside[inside["age"] < 0.5]
    observed = np.average(first_bin["eggs"], weights=first_bin["station_weight"])
    assert result.tables["egg_ages"]["observed"][0] == approx(observed)
    assert result.tables["egg_curve"]["fitted"][0] == approx(start, rel=1e-5)


def test_several_strata_share_a_mortality(tmp_path):
    rows = [
        (f"{name}{tow}", name, age, start * math.exp(-0.7 * age))
        for name, start in [("North", 40), ("South", 4)]
        for tow in (1, 2)
        for age in (0.3 * tow, 0.3 * tow + 1, 0.3 * tow + 2)
    ]
    table = pd.DataFrame(
        [*rows, ("far", "sea", None, 0)], columns=["tow", "stratum", "age", "eggs"]
    )
    areas = "[strata]\nsea.area = 500\nsouth.area = 400\nnorth.area = 100"
    result = estimate(tmp_path, ["egg_production"], top="", rest=areas, tows=table)
    assert result.record["egg_mortality"] == approx(0.7)
    assert result.record["daily_egg_production"] == approx((40 * 100 + 4 * 400) * 1e6 / 0.05)


def test_a_stratum_split_in_two_keeps_its_textbook_variance(tmp_path, tows):
    twin = tows.assign(tow=tows["tow"] + 1000, stratum=tows["stratum"] * 2)
    split = pd.concat([tows, twin])
    whole = split.assign(stratum=split["stratum"].clip(upper=1))
    top = 'area = 1000\nvariance = "textbook"'
    one, two = (estimate(tmp_path, ["egg_production"], top=top, tows=t) for t in (whole, split))
    # The split costs one degree of freedom in about 380.
    assert moments(two, "egg_production") == approx(moments(one, "egg_production"), rel=0.004)


def test_a_row_for_each_tow_reads_like_a_row_for_each_count(tmp_path, tows):
    days = tows.assign(day=tows.groupby("tow").cumcount())
    wide = days.pivot(index=["tow", "stratum", "station_weight"], columns="day")
    wide.columns = [f"{name}_{day}" for name, day in wide.columns]
    long, wide = (
        estimate(tmp_path, ["egg_production"], tows=t) for t in (tows, wide.reset_index())
    )
    assert (wide.spawning_biomass, wide.cv) == approx((long.spawning_biomass, long.cv))
    assert wide.warnings == []


def test_the_age_limits_leave_counts_out(tmp_path, tows):
    limited = estimate(tmp_path, ["egg_production"], tows=tows, rest="min_age = 0.2\nmax_age = 2.2")
    cut = estimate(tmp_path, ["egg_production"], tows=tows.query("0.2 <= age < 2.2"))
    assert limited.spawning_biomass == approx(cut.spawning_biomass)


def test_other_units_headings_and_formats_give_the_same_biomass(tmp_path, tows):
    fish = pd.read_csv(SURVEYS / "egg_survey_raw_fish.csv")
    fish[["weight", "ovary_free_weight"]] /= 1000
    fish = fish.rename(columns={"weight": "Weight (kg)", "haul": "Lance"})
    fish.to_excel(tmp_path / "fish.xlsx", sheet_name="adults", index=False)
    tows = tows.assign(age=tows["age"] * 24, eggs=tows["eggs"] * 20).rename(columns=str.upper)
    tows.to_csv(tmp_path / "tows.csv", sep=";", decimal=",", index=False, encoding="utf-8-sig")
    (tmp_path / "survey.toml").write_text(f"""
        area = {20000 / 1.852**2}
        units = {{ area = "nmi2", sampler_m2 = 1, weight = "kg", age = "hours" }}
        tows.table = "tows.csv"
        fish = {{ table = "fish.xlsx", sheet = "adults", columns = {{ haul = "Lance" }} }}
    """)
    theirs, ours = map(simtest.survey, [tmp_path / "survey.toml", SURVEYS / "egg_survey_raw.toml"])
    assert (theirs.spawning_biomass, theirs.cv) == approx((ours.spawning_biomass, ours.cv))
    assert theirs.record["egg_mortality"] == approx(ours.record["egg_mortality"])
    assert theirs.record["bootstrap"] == approx(ours.record["bootstrap"])
    assert theirs.warnings == ours.warnings == []


def test_the_bootstrap_follows_its_seed():
    path = SURVEYS / "egg_survey_raw.toml"
    first, again, other = (
        simtest.survey(path, bootstrap=100, seed=seed).record["bootstrap"] for seed in (5, 5, 6)
    )
    assert first == again
    assert first["se"] != other["se"]


def test_the_result_loads_as_a_stocks_observation(tmp_path):
    result = simtest.survey(SURVEYS / "egg_survey_raw.toml", out=tmp_path, report=False)
    shutil.copy(result.folder / "observation.csv", tmp_path)
    (tmp_path / "catch.csv").write_text(
        "year,catch\n" + "".join(f"{year},900\n" for year in range(2010, 2022))
    )
    (tmp_path / "stock.toml").write_text(
        'units = "t"\ndata = "catch.csv"\nobservations = "observation.csv"\n'
        'estimator = "schaefer"\n[indices.EPM]\n'
    )
    data = load_stock(tmp_path / "stock.toml").data
    assert (data.design.year[0], data.design.time[0]) == (2020, 0.15)
    assert math.exp(data.log_values[0, 0]) == approx(result.spawning_biomass)
    assert data.design.sigma[0] == approx(math.sqrt(math.log1p(result.cv**2)))
    row = result.observation(index="EPM", year=np.int64(2020), time=0, units="thousand short tons")
    assert row["value"][0] == approx(result.spawning_biomass / 907.18474)
