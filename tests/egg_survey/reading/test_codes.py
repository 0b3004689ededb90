"""A fish table's own codes for sex and maturity."""

import shutil

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import simtest
from simtest.egg_survey.reading.table import SurveyTable
from simtest.egg_survey.spec import FishSpec
from tests.importers.saved_files import FAULTS

SEX = 'codes.sex = { 1 = "M", 2 = "F" }\n'
STAGES = 'columns = { mature = "Mat" }\ncodes.mature = { 1 = "no", 3 = "yes", 4 = true }\n'


@pytest.fixture
def survey(tmp_path):
    def survey(file, keys=""):
        path = shutil.copytree(FAULTS / "fish_codes", tmp_path / "files") / file
        path.write_text(path.read_text() + keys)
        return simtest.survey(path, out=tmp_path)

    return survey


def test_declared_codes_give_the_weight_of_mature_females(survey):
    result = survey("coded.toml", SEX + STAGES)
    assert result.parameters.set_index("parameter")["mean"]["female_weight"] == pytest.approx(310)
    assert not any("taken as mature" in warning for warning in result.warnings)


def test_a_maturity_column_that_is_not_read_is_noted(survey):
    warnings = survey("mat_ignored.toml").warnings
    assert any("every female is taken as mature" in text and "(Mat)" in text for text in warnings)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("", r"'2' is not understood.*codes\.sex = "),
        # Stage 1 must not fall back on 1 for yes.
        (SEX + STAGES.replace('1 = "no", ', ""), r"'1' is not understood.*fish\.codes\.mature"),
        (SEX + 'codes.hydrated = { 5 = "yes" }', "there is no column 'hydrated'"),
        ('codes.sex = { 1 = "mail" }', r"fish\.codes\.sex\.1: .*Did you mean 'male'"),
    ],
)
def test_a_code_that_is_not_declared_is_refused(survey, keys, message):
    with pytest.raises(simtest.InputError, match=message):
        survey("coded.toml", keys)


@pytest.mark.parametrize("code", ["-", "None", "NA"])
def test_a_declared_code_is_not_a_missing_value(tmp_path, code):
    (tmp_path / "fish.csv").write_text(f"haul,spawning\n1,D1\n1,{code}\n1,\n")
    spec = FishSpec.model_validate(
        {"table": "fish.csv", "codes": {"spawning": {"D1": "yes", code: "no"}}}
    )
    table = SurveyTable(tmp_path / "a.toml", "fish", spec, {"haul": [], "spawning": []}, [])
    assert_array_equal(table.flags("spawning"), [1, 0, np.nan])
