"""What a user is told when a survey's data cannot be used, or should be doubted."""

import pytest
from pytest import approx

import simtest
from simtest import InputError
from tests.egg_survey.small_surveys import BY_FISH, estimate, moments, write_survey
from tests.support import SCENARIOS, SURVEYS, cli

TOWS = "tow,age,eggs 1,0.5,9 1,1.5,5 2,0.2,12 2,1.2,6"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mean = 0.120", "mean = 0", "spawning fraction of zero"),
        ("mean = 0.472", "mean = 47.2", r"sex_ratio.mean: 47.2 is more than 1"),
        ("mean = 18.83", "mean = -1", "female_weight.mean: this must be greater than zero"),
        ("variance = 9.47e-5", "cv = 8.1", "write a CV of 8% as 0.08"),
        ("variance = 0.5119", "variance = 0.5, se = 0.7", "exactly one of variance, se and cv"),
        ("= 110", "= 1100", "female_weight.batch_fecundity: 1100 cannot be a covariance"),
        ("= 1.57", "= -8", "together they cannot be a covariance matrix"),
        ("= 1.57", "= 1.57\nbatch_fecundity.sex_ratio = 2", "the same covariance"),
        ("sex_ratio.batch", "sexratio.batch", "Did you mean 'sex_ratio'"),
        ("sex_ratio.batch_fecundity", "sex_ratio.sex_ratio", "this is a variance"),
        ("area = 4.068e12", "", "area: give the survey's area"),
        ("area = 4.068e12", 'area = 5.0\nunits.area = "km2"', "needs sampler_m2"),
        ("area = 4.068e12", "area = 4e12\nbootstrap = 100", "names no table"),
        ("spawning_fraction = {", "# {", "spawning_fraction: nothing gives this parameter"),
        ("egg_production = {", "# {", "egg_production: nothing gives this parameter"),
    ],
)
def test_a_summary_that_cannot_be_used(tmp_path, old, new, message):
    text = (SURVEYS / "egg_survey_1982.toml").read_text()
    assert old in text
    (tmp_path / "mine.toml").write_text(text.replace(old, new))
    with pytest.raises(InputError, match=f"mine.toml: .*{message}"):
        simtest.survey(tmp_path / "mine.toml")


@pytest.mark.parametrize(
    ("name", "section", "table", "message"),
    [
        (
            "spawning_fraction",
            "fish",
            BY_FISH.replace(",1\n", ",0\n").replace(",1 ", ",0 "),
            "is zero",
        ),
        ("spawning_fraction", "fish", "haul,spawning a,1 a, b,1", "write 0 for a female"),
        ("spawning_fraction", "fish", "haul,spawning a,1 b, a,0", "single haul has spawning"),
        ("spawning_fraction", "fish", "haul,spawning a,1 b,2", "row 3, column 'spawning'"),
        ("spawning_fraction", "hauls", "n,spawning_fraction 9,12 9,8", "row 2.*more than 1"),
        ("female_weight", "fish", "haul,weight a,10 a,12", "only a single haul"),
        ("female_weight", "fish", "haul,weight a,10 b,0", "row 3, column 'weight'.*cannot be 0"),
        ("female_weight", "fish", "haul,weight(kg) a,1 b,2", "is in kg, but units.weight"),
        ("female_weight", "fish", "haul,weight_kg a,1 b,2", "is in kg, but units.weight"),
        ("female_weight", "fish", "haul,Weight[lb] a,1 b,2", "is in lb, but units.weight"),
        ("female_weight", "fish", "set,weight a,1 b,2", "no column 'haul'"),
        ("female_weight", "fish", "replicate,haul,weight 0,a,1 1,b,2", "one replicate"),
        ("female_weight", "hauls", "haul,female_weight a,1 a,2", "row 3.*has a row already"),
        ("female_weight", "hauls", "females,female_weight 3,10 ,12", "size of its sample"),
        ("sex_ratio", "fish", "haul,sex,weight a,F,1 b,F,2", "no males"),
        ("sex_ratio", "fish", "haul,sex,weight a,F,1 b,F,2 b,M,", "never weighed"),
        ("sex_ratio", "fish", "haul,sex,weight a,1,10 b,2,12", "Write F or M"),
        ("batch_fecundity", "fish", "haul,ovary_free_weight,fecundity a,9,80 b,8,", "too few"),
        ("egg_production", "tows", TOWS + " 3,,0", "row 6, column 'age'.*zeros belong"),
        ("egg_production", "tows", TOWS + " 2,1.2,6", "row 6.*two counts of the same age"),
        ("egg_production", "tows", TOWS + " 3,1.2,-6", "row 6, column 'eggs'.*negative"),
        ("egg_production", "tows", "tow,age,eggs 1,0.5,0 2,1.5,0", "no eggs were caught"),
        ("egg_production", "tows", "tow,age,eggs 1,1,3 2,1,4 3,1,0", "all of one age"),
        ("egg_production", "tows", "tow,age,eggs 1,0,9 1,1,4 1,2,1", "at least two tows"),
        ("egg_production", "tows", "tow,weight,age,eggs 1,1,0,9 1,2,1,4", "row 3.*differs"),
        ("egg_production", "tows", TOWS.replace("age", "age_hours"), "is in hours"),
    ],
)
def test_a_table_that_cannot_be_used(tmp_path, name, section, table, message):
    with pytest.raises(InputError, match=f"{section}.csv.*{message}"):
        estimate(tmp_path, [name], **{section: table})


@pytest.mark.parametrize(("line", "key"), [('weight = "g"', "weight"), ('area = "km2"', "area")])
def test_raw_tables_need_their_units(tmp_path, line, key):
    path = write_survey(tmp_path, ["egg_production", "female_weight"], tows=TOWS, fish=BY_FISH)
    text = path.read_text().replace(line, "")
    path.write_text(text.replace("sampler_m2 = 0.05", "") if key == "area" else text)
    with pytest.raises(InputError, match=f"units.{key}: "):
        simtest.survey(path)


def test_a_stratum_needs_its_area(tmp_path):
    tows = "tow,stratum,age,eggs 1,north,0.5,9 2,nrth,0.2,12"
    with pytest.raises(InputError, match=r"row 3.*Did you mean 'north'"):
        estimate(tmp_path, ["egg_production"], tows=tows, rest="[strata]\nnorth.area = 1000")


def test_areas_in_the_table_are_not_passed_over_in_silence(tmp_path):
    tows = "tow,stratum,stratum_area,age,eggs 1,1,90,0,9 1,1,90,1,5 2,1,90,0.5,8 3,0,910,,0"
    result = estimate(tmp_path, ["egg_production"], tows=tows)
    assert "'stratum_area' is not read: the strata's areas" in " ".join(result.warnings)


def test_rising_egg_counts_hold_mortality_at_zero(tmp_path):
    tows = "tow,age,eggs 1,0.5,2 1,1.5,5 2,0.2,1 2,1.2,8"
    result = estimate(tmp_path, ["egg_production"], tows=tows)
    assert result.record["egg_mortality"] == 0
    assert moments(result, "egg_production")[0] == approx(4)
    assert "Egg counts rise with age" in result.warnings[0]


@pytest.mark.parametrize(
    ("name", "section", "table", "message"),
    [
        ("egg_production", "tows", TOWS + " 3,0.4,", "If they mean no eggs, write 0"),
        ("egg_production", "tows", TOWS + " 1,2.5,2 3,0.4,7", "ages without eggs were left out"),
        ("egg_production", "tows", "tow,age,eggs 1,0,9 1,0.2,8 2,0,9 2,0.2,7", "0.2 days apart"),
        (
            "egg_production",
            "tows",
            TOWS.replace(" ", ",1 ").replace("eggs,1", "eggs,w") + ",1",
            "Not read: w",
        ),
        ("female_weight", "fish", "haul,weight a,0.02 b,0.03", "eggs per gram"),
        ("female_weight", "fish", "haul,weight,maturity a,20,1 b,30,0", "'maturity' is not read"),
        ("female_weight", "fish", BY_FISH, "Only 3 hauls"),
        ("female_weight", "hauls", "haul,female_weight a,20 b,22", "every haul counts alike"),
    ],
)
def test_a_doubtful_table_gets_a_warning(tmp_path, name, section, table, message):
    assert message in " ".join(estimate(tmp_path, [name], **{section: table}).warnings)


def test_resamples_without_a_spawner_are_counted(tmp_path):
    fish = "haul,spawning a,1 a,0 b,0 c,0"
    result = simtest.survey(write_survey(tmp_path, ["spawning_fraction"], fish=fish))
    failed = result.record["bootstrap"]["failed"]
    assert failed == result.tables["bootstrap"]["spawning_biomass"].isna().sum()
    assert failed / 1000 == approx((2 / 3) ** 3, abs=0.045)  # three standard errors
    assert f"{failed} of 1000" in " ".join(result.warnings)


def test_exit_codes(tmp_path):
    tows = "tow,age,eggs 1,0.5,9 1,1.5,0 2,0.5,12 2,1.5,0"
    no_fit = cli("survey", write_survey(tmp_path, ["egg_production"], tows=tows), "--out", tmp_path)
    assert (no_fit.code, "no best fit" in no_fit.err) == (1, True)
    scenario = cli("survey", SCENARIOS / "egg_survey_design.toml", "--out", tmp_path)
    assert (scenario.code, "simtest run" in scenario.err) == (2, True)
    option = cli("survey", SURVEYS / "egg_survey_raw.toml", "--bootstrap", 3, "--out", tmp_path)
    assert (option.code, "bootstrap: give 0" in option.err) == (2, True)
