"""`simtest init`, from each kind of data to a stock file that loads."""

import re
import tomllib
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import simtest
from simtest.data.checks import require_age_structure
from simtest.scenario.load import load_scenario
from simtest.stock_files.load import load_stock
from simtest.stocks import bundled_stocks
from tests.support import cli

SYNTHESIS = """\
#V3.30.21
2001 2003 # years
2 3 9 # seasons
2 4 2 20 1 # sub-seasons, spawning month, sexes, ages, areas
5 # fleets
1 -1 1 1 0 Trawl
1 -1 1 2 0 Anglers
2 -1 1 1 0 Shrimpers
3 1 1 1 0 Acoustic
3 1 1 1 0 Larvae
3 1 1 2001 2003 0 # the bycatch fleet
-999 1 1 50 0.01
2001 1 1 10.1 0.01
2001 2 1 20.2 0.01
2003 1 1 40 0.01
2003 1 2 7 0.01
2004 1 1 99 0.01
-9999 0 0 0 0
1 1 -1 0
2 1 0 0
3 2 0 0
4 1 0 0
5 0 0 0
2001 7 1 200 50
2001 7 4 1.5e+003 0.2
2002 7 -4 900 0.2
2003 1 4 800 0.3
2002 7 5 12 0.2
-9999 1 1 1 1
"""


@pytest.fixture
def start(tmp_path):
    def start(**files):
        for name, text in files.items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        return simtest.init(*(tmp_path / f"{name}.csv" for name in files), out=tmp_path / "new")

    return start


def fill_in(path, **values):
    text = path.read_text(encoding="utf-8")
    for key, value in values.items():
        text = text.replace(f'\n{key} = "FILL IN"', f"\n{key} = {value}")
    path.write_text(text, encoding="utf-8")
    return load_stock(path)


def still_marked(stock):
    with pytest.raises(simtest.InputError) as error:
        require_age_structure(stock.assumptions, stock.data, stock.path)
    return re.search(r'"FILL IN": (.*)\.', str(error.value))[1].split(", ")


def observations(stock):
    design, values = stock.data.design, np.exp(stock.data.log_values[0]).round(9)
    return list(zip(design.index.tolist(), design.year.tolist(), values.tolist(), strict=True))


def test_the_marks_are_named_until_all_are_filled_in(start):
    result = start(hake="year,catch,effort,cpue\n2001,5,9,1.5\n2002,6,8,1.25\n")
    stock = load_stock(result.stock)
    assert observations(stock) == [("cpue", 2001, 1.5), ("cpue", 2002, 1.25)]
    assert stock.assumptions.biology is None
    assert len(still_marked(stock)) == 7
    stock = fill_in(result.stock, natural_mortality=0.4, maturity=[0, 1], selectivity=[0, 1])
    rest = ["biology.growth", "biology.recruitment_sigma", "biology.spawning_time"]
    assert still_marked(stock) == [*rest, "indices.cpue.cv"]
    stock = fill_in(result.stock, growth=0.1, recruitment_sigma=0.6, spawning_time=0, cv=0.3)
    require_age_structure(stock.assumptions, stock.data, stock.path)
    assert stock.assumptions.biology.natural_mortality == 0.4
    assert "FILL IN" not in result.stock.read_text()


def test_a_filled_value_is_checked_before_the_rest_are_filled(start):
    with pytest.raises(simtest.InputError, match=r"biology\.spawning_time"):
        fill_in(start(hake="year,catch,cpue\n2001,5,1\n2002,6,2\n").stock, spawning_time=7)


def test_the_remedies_in_the_stock_file_work_as_written(start):
    path = start(hake="year,catch,cpue\n2000,4,\n2001,5,1\n2002,6,2\n").stock
    remedies = r"(?m)^# (first_year|\[production\]|initial_depletion|catchability = \{)"
    path.write_text(re.sub(remedies, r"\1", path.read_text()))
    stock = load_stock(path)
    assert (stock.data.years[0], stock.assumptions.initial_depletion) == (2001, 1)
    assert stock.assumptions.indices["cpue"].catchability.sigma == 0.3


def test_anchovy_comes_through_whole(tmp_path):
    table = bundled_stocks()["anchovy_1994"].with_suffix(".csv")
    result = simtest.init(table, out=tmp_path)
    pd.testing.assert_frame_equal(pd.read_csv(result.tables[0]), pd.read_csv(table))
    indices = load_stock(result.stock).assumptions.indices
    assert list(indices) == ["SPOTTER", "HEP", "EPI", "SONAR", "DEP"]


def test_an_untidy_table_becomes_a_clean_one(start):
    result = start(
        hake="Hake\n\nSeason;Total landings (t);Trawl survey (kg);CV (%);SST;SST_sd;Notes\n"
        "2002/03;1.200,5;3,5;250;14;1;gale\n2001/02;900;4,25;20;15;1;\n"
    )
    assert result.tables[0].read_text().splitlines() == [
        "year,catch,SST,Trawl survey (kg),Trawl survey_cv",
        "2001,900,15,4.25,20%",
        "2002,1200.5,14,3.5,250%",
    ]
    assert load_stock(result.stock).units == "t"
    assert any(note.endswith("SST_sd, Notes.") for note in result.notes)


def test_a_name_that_looks_like_a_formula_stays_text(start):
    result = start(c="year,catch\n1,5\n2,6\n", s="index,year,value\n=1+1,1,3\n=1+1,2,4\n")
    assert "\n'=1+1," in result.tables[1].read_text()
    assert observations(load_stock(result.stock)) == [("=1+1", 1, 3), ("=1+1", 2, 4)]


def test_catches_and_a_long_table_on_two_sheets(tmp_path):
    surveys = {"survey": "a", "year": [2001, 2001, 1990], "time": [0.5, 0, 0], "value": [3, 4, 5]}
    with pd.ExcelWriter(tmp_path / "hake.xlsx") as book:
        pd.DataFrame({"year": [2001, 2002], "catch": [5, 6]}).to_excel(book, sheet_name="C")
        pd.DataFrame(surveys).to_excel(book, sheet_name="S")
    result = simtest.init(tmp_path / "hake.xlsx", out=tmp_path)
    assert observations(load_stock(result.stock)) == [("a", 2001, 4), ("a", 2001, 3)]
    assert any("a in 1990" in note for note in result.notes)


@pytest.mark.parametrize("names", [("catchX", "cpueX", "seX"), ("one", "two", "three")])
def test_jabbas_files_in_any_order(start, names):
    texts = [
        "Yr,Line,Net\n2001,5,1\n2002,6,2\n",
        "Yr,A,B\n2001,7,\n2002,8,0.9\n",
        "Yr,B,A\n2002,0.3,0.2\n2001,NA,0.1\n",
    ]
    for files in permutations(zip(names, texts, strict=True)):
        stock = load_stock(start(**dict(files)).stock)
        assert stock.data.catch.tolist() == [[6, 8]]
        assert observations(stock) == [("A", 2001, 7), ("A", 2002, 8), ("B", 2002, 0.9)]
        assert stock.data.design.sigma.tolist() == [0.1, 0.2, 0.3]


def test_a_users_standard_errors_are_not_guessed(start):
    result = start(hake="year,catch,cpue,cpue_se\n2001,5,2,0.2\n2002,6,4,0.2\n")
    assert "indices.cpue.se" in still_marked(load_stock(result.stock))
    assert fill_in(result.stock, se='"log"').data.design.sigma.tolist() == [0.2, 0.2]


def test_zeros_and_missing_cvs_are_left_to_the_user(start):
    result = start(hake="year,catch,a,a_cv\n2001,5,0,\n2002,6,4,0.2\n2003,6,5,\n")
    assert [re.search(r"hake.csv: row (\d)", text)[1] for text in result.warnings] == ["2", "4"]
    with pytest.raises(simtest.InputError, match="zeros"):
        load_stock(result.stock)
    assert len(fill_in(result.stock, zeros='"missing"', cv=0.3).data.design) == 2


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"a": "year,catch,i\n2001,5,1\n2003,6,2\n"}, "a.csv: row 3, column 'year'"),
        ({"a": "year,catch,i,i_cv\n2001,5,1,30\n2002,6,2,25\n"}, "row 2, column 'i_cv'"),
        ({"a": "year,catch,effort\n2001,5,1\n2002,6,2\n"}, "no index of biomass"),
        ({"a": "year,cpue\n2001,5\n2002,6\n"}, "no column 'catch'"),
        ({"a": "year,us_catch,mx_catch,i\n2001,5,1,1\n2002,6,2,1\n"}, "several columns"),
        (
            {"a": "year,catch\n1,5\n2,6\n", "b": "year,i\n1,0.9\n", "c": "year,i\n1,0.2\n"},
            "nothing shows which",
        ),
        ({"a": SYNTHESIS.replace("2 4 2 20", "0 4 2 20")}, "line 4: '0' cannot be"),
        ({"a": SYNTHESIS[: SYNTHESIS.index("-9999")]}, "cut short"),
    ],
)
def test_bad_data_write_nothing(start, tmp_path, files, message):
    with pytest.raises(simtest.InputError, match=message):
        start(**files)
    assert not (tmp_path / "new").exists()


def test_stock_synthesis_gives_catches_and_indices(start):
    result = start(model=SYNTHESIS)
    stock = load_stock(result.stock)
    assert stock.data.catch.tolist() == [[30.3, 0, 40]]
    expected = [("Acoustic", 2001, 1500), ("Trawl", 2001, 200), ("Larvae", 2002, 12)]
    assert observations(stock) == [*expected, ("Acoustic", 2003, 800)]
    assert stock.assumptions.indices["Larvae"].measures == "numbers"
    assert stock.assumptions.indices["Larvae"].weight == 0
    assert stock.data.design.time.tolist() == [0.5, 7.5 / 12, 0.5, 0]
    assert_allclose(stock.data.design.sigma, [0.2, np.sqrt(np.log(1 + 0.25**2)), 0.2, 0.3])
    assert tomllib.loads(result.stock.read_text())["biology"]["spawning_time"] == 0.25
    for left_out in ("equilibrium", "Larvae counts fish", "switched off by"):
        assert left_out in " ".join(result.notes)
    assert "Anglers is in numbers" in result.warnings[0]


def test_sardine_from_stock_synthesis(outside, tmp_path):
    folder = outside / "pacific_sardine"
    data = load_stock(simtest.init(folder / "data.ss", out=tmp_path).stock).data
    reference = load_stock(folder / "sardine.toml").data
    # The reference catches are sums of a report's figures, which have six digits.
    assert_allclose(data.catch, reference.catch, rtol=5e-6)
    assert data.log_values.tolist() == reference.log_values.tolist()
    for name in ("year", "time", "sigma"):
        assert getattr(data.design, name).tolist() == getattr(reference.design, name).tolist()


def test_swordfish_from_jabba(outside, tmp_path):
    folder = outside / "jabba_swordfish"
    inputs = [path for path in folder.glob("*.csv") if "results" not in path.stem]
    data = load_stock(simtest.init(*inputs, out=tmp_path).stock).data
    assert_allclose(data.catch[0], pd.read_csv(folder / "CatchSWO_SA.csv").Catch)
    for file, found in [("cpue", np.exp(data.log_values[0])), ("se", data.design.sigma)]:
        table = pd.read_csv(folder / f"{file}SWO_SA.csv").melt("Year").dropna()
        assert_allclose(found, table.sort_values(["Year", "variable"]).value)


def test_the_command_overwrites_nothing_and_prints_what_comes_next(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = {"hake.csv": "year,catch,cpue\n2001,5,1\n2002,6,2\n", "hake.toml": "mine"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    done = cli("init", "hake.csv")
    assert done.code == 0
    assert {name: (tmp_path / name).read_text() for name in files} == files
    assert "simtest fit hake_2.toml --estimator state_space" in done.out
    assert "simtest run hake_2_self_test.toml" in done.out
    scenario = tomllib.loads((tmp_path / "hake_2_self_test.toml").read_text())
    assert scenario["stock"] == "hake_2.toml"
    assert scenario["estimators"] == {"smpar": {"model": "smpar"}}
    assert "Catches for 2001 to 2002, from 5 to 6." in done.out
    assert "simtest run hake_2_production_test.toml" in done.out
    (case,) = load_scenario("hake_2_production_test.toml").cases
    assert case.spec.operating_model.model == "state_space"
    assert cli("init", "hakke.csv").code == 2
    assert cli("init", "hake.csv", "--out", "hake.toml").code == 2
