"""Which columns `simtest init` takes for indices, and when it says that it has guessed."""

import pytest

import simtest
from simtest.stock_files.load import load_stock
from tests.importers.saved_files import FAULTS, catch_of, dated_values, index_names, init_rows
from tests.support import cli

NEVER = [
    *(
        "records",
        "n",
        "Sample size",
        "Nobs",
        "nsamples",
        "Fmean",
        "SpawnBio",
        "tows",
        "effort",
        "Fishing days",
        "F",
        "Fbar",
    ),
    *("F(2-6)", "Mean F", "Harvest rate", "Exploitation rate", "F/Fmsy", "B/Bmsy", "SSB"),
    *("Recruitment", "TBiomass", "StockSize", "FishingPressure", "Low", "upper95", "q97.5", "TAC"),
]
OF_CPUE = [
    *(
        "cpue_n",
        "cpue_N_obs",
        "cpue_lower",
        "High CPUE",
        "cpue (upper)",
        "cpue_fit",
        "cpue_ci",
        "cpue_hauls",
    ),
    *("cpue_effort", "cpue_month", "cpue_q975", "log_cpue", "NAO index", "price per kg"),
]


@pytest.mark.parametrize("heading", NEVER)
def test_what_is_never_an_index_is_not_guessed(tmp_path, heading):
    with pytest.raises(simtest.InputError, match=r"no index of biomass.*--index"):
        init_rows(tmp_path, a=f"year,catch,{heading}|2001,5,70|2002,6,90")


@pytest.mark.parametrize("heading", [*OF_CPUE, "geom"])
def test_beside_a_plain_index_no_other_is_taken(tmp_path, heading):
    result = init_rows(tmp_path, a=f"year,catch,cpue,{heading}|2001,5,1.5,7|2002,6,2.5,9")
    assert (index_names(result), result.warnings) == (["cpue"], [])
    assert heading.split(" (")[0] in " ".join(result.notes)


@pytest.mark.parametrize(
    "heading",
    [
        *("Catch rate", "kg per tow", "catch/effort", "SSB index", "Upper Bay survey", "CPUE_LL"),
        *("CPUE_N", "Survey F", "Quarter 1 survey", "std_cpue"),
    ],
)
def test_a_plain_index_has_many_names(tmp_path, heading):
    result = init_rows(tmp_path, a=f"year,catch,{heading},cpue_S|2001,5,1.5,3|2002,6,2.5,4")
    assert (set(index_names(result)), result.warnings) == ({heading, "cpue_S"}, [])
    assert "CONFIRM" not in result.stock.read_text()


def test_bounds_are_known_by_where_they_lie(tmp_path):
    result = init_rows(tmp_path, a="year,catch,cpue_a,cpue,cpue_b|2001,5,1,2,3|2002,6,3,4,5")
    assert index_names(result) == ["cpue"]


def test_a_cv_outweighs_a_word_like_total(tmp_path):
    result = init_rows(tmp_path, a="year,catch,Total biomass,CV|2001,5,80,0.2|2002,6,90,0.2")
    assert index_names(result) == ["Total biomass"]


@pytest.mark.parametrize(
    ("headings", "guess"), [("effort,sonar", "sonar"), ("cpue,cpue_std", "cpue_std")]
)
def test_a_guess_is_a_warning_and_is_marked(tmp_path, headings, guess):
    result = init_rows(tmp_path, a=f"year,catch,{headings}|2001,5,7,1.5|2002,6,9,2.5")
    assert f"guess that these are indices of abundance: {guess}." in result.warnings[0]
    assert f"remove the section.\n[indices.{guess}]" in result.stock.read_text()
    assert "First settle the warnings" in cli("init", tmp_path / "a.csv", "--out", tmp_path).out


def test_a_result_with_a_cv_is_left_out_aloud(tmp_path):
    result = init_rows(tmp_path, a="year,catch,cpue,SSB,SSB_cv|2001,5,7,80,0.2|2002,6,9,90,0.2")
    assert index_names(result) == ["cpue"]
    assert "'SSB' is taken to hold results" in result.warnings[0]


@pytest.mark.parametrize(
    ("file", "index", "last_catch"),
    [
        ("sample_sizes.csv", "cpue", 230),
        ("time_column.csv", "index1", 230),
        ("short_headings.csv", "bt", 230),
        ("catches_and_landings.csv", "Survey", 230),
        ("no_last_catch.csv", "Survey", 230),
        ("hidden_column.xlsx", "cpue", 170),
        ("styled_last_column.xlsx", "cpue", 170),
    ],
)
def test_an_ordinary_file_needs_no_guess(tmp_path, file, index, last_catch):
    result = simtest.init(FAULTS / file, out=tmp_path)
    assert (index_names(result), catch_of(result)[-1], result.warnings) == ([index], last_catch, [])


@pytest.mark.parametrize(
    "files",
    [
        {"a": "year,catch,year.I,I,I_cv|2001,5,2001.25,7,0.2|2002,6,2002.75,8,0.2"},
        {"a": "year,catch,when,I,I_cv|2001,5,2001.25,7,0.2|2002,6,2002.75,8,0.2"},
        {"a": "year,catch,I,I_cv,I_time|2001,5,7,0.2,0.25|2002,6,8,0.2,0.75"},
        {"a": "year;catch;I;I_cv;time|2001;5;7;0,2;2001,25|2002;6;8;0,2;2002,75"},
        {"a": "timeC,obsC,timeI,obsI|2000,4,2001.25,7|2001,5,2002.75,8|2002,6,NA,NA"},
        {"a": "timeC,obsC,timeI,obsI|2001,5,1999.5,1|2002,6,2001.25,7|NA,NA,2002.75,8"},
        {"a": "time,catch,index|2001,5,|2001.25,,7|2002,6,|2002.75,,8"},
        {"a": "year,catch|2001,5|2002,6", "b": "year,cpue|2001.25,7|2002.75,8"},
        {"a": "year,catch|2001,5|2002,6", "b": "index,time,value|I,2001.25,7|I,2002.75,8"},
        {"a": "year,catch|2001,5|2002,6", "b": "survey,year,obs|I,2001.25,7|I,2002.75,8"},
    ],
)
def test_a_time_may_be_a_decimal_year(tmp_path, files):
    result = init_rows(tmp_path, **files)
    found = [row[1:] for row in dated_values(load_stock(result.stock).data)]
    assert (found, result.warnings) == ([(2001, 0.25, 7), (2002, 0.75, 8)], [])


def test_times_that_name_no_index_go_to_their_neighbours_with_a_warning(tmp_path):
    rows = "year,catch,t1,cpue,t2,survey|2001,5,2001.5,7,2001.75,3|2002,6,2002.5,8,,"
    result = init_rows(tmp_path, a=rows)
    assert dated_values(load_stock(result.stock).data) == [
        ("cpue", 2001, 0.5, 7),
        ("cpue", 2002, 0.5, 8),
        ("survey", 2001, 0.75, 3),
    ]
    assert "guess that 't2' has the times of survey" in result.warnings[1]


def test_values_near_the_years_are_never_an_index(tmp_path):
    result = init_rows(tmp_path, a="year,catch,index1,index2|2001,5,2002,7|2002,6,2003,8")
    assert index_names(result) == ["index2"]


def test_an_observation_with_no_catch_yet_counts_once_it_has_one(tmp_path):
    result = simtest.init(FAULTS / "no_last_catch.csv", out=tmp_path)
    assert "no catch yet for 2013" in " ".join(result.notes)
    assert load_stock(result.stock).data.years[-1] == 2012
    table = result.tables[0]
    table.write_text(table.read_text().replace("2013,,", "2013,200,"))
    assert dated_values(load_stock(result.stock).data)[-1] == ("Survey", 2013, None, 6.1)
