"""Layouts that would put a number in the wrong column or year, and their harmless look-alikes."""

import pytest

import simtest
from simtest import InputError
from simtest.stock_files.load import load_stock


@pytest.fixture(params=["fit", "init"])
def load(request, tmp_path):
    def load(rows):
        (tmp_path / "d.csv").write_text(rows.replace("|", "\n") + "\n")
        if request.param == "init":
            return load_stock(simtest.init(tmp_path / "d.csv", out=tmp_path).stock)
        (tmp_path / "s.toml").write_text('data = "d.csv"\n[indices.CPUE]\n')
        return load_stock(tmp_path / "s.toml")

    return load


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("Year,Catch,CPUE|2000,9,2||Year,CPUE,Catch|2001,2,9", "row 4 is a second header"),
        ("Year,Catch (t),CPUE|2000,9,2|Year,Catch (kg),CPUE|2001,9,2", "second header"),
        ("Year,Catch,CPUE|2000,9,2|Year,Effort|2001,9", "second header"),
        ("Year,Catch,,Survey year,CPUE|2000,9,,2001,2|2001,9,,,", "beside 2001"),
        ("Year,Catch,Year.1,CPUE|2000,9,2001,2|2001,9,,", "beside 2001"),
        ("Year,Catch,,CPUE,Yr|2000,9,,2,2001|2001,9,,,", "beside 2001"),
        ("Yr,CPUE,Year,Catch|2001,2,2000,9|,,2001,9", "beside 2001"),
        ("Year,Catch,Year,CPUE|2000,9,2001,2|2001,9,,", "could both be"),
        ("Year,Catch,CPUE,CPUE_cv,Notes|2000,900,2.5,0.2|2001,1,250,2.5,0.2", "is 1,250 one"),
        ("Year,Catch,CPUE,Notes|2000,1,100,2.5|2001,1,250,2.5", "is 1,100 one"),
        ("Year,Catch,CPUE,Sonar|2000,900,2.5|2001,900,2,400|2002,1,250,2.5", "is 1,250 one"),
        ("Year,2000,2001,2002|Catch,1,2,3|CPUE,3,3,2", "Transpose"),
        (",2000,2001,2002|Catch,1,2,3|CPUE,3,3,2", "Transpose"),
        pytest.param("Year,Catch,CPUE" + "|1,2,3" * 5000, "5,000 rows are above", id="long"),
    ],
)
def test_a_slip_is_refused(load, rows, message):
    with pytest.raises(InputError, match=message):
        load(rows)


@pytest.mark.parametrize(
    "rows",
    [
        "Year,Catch (t),CPUE|2000,900,250||YEAR,catch,cpue,|2001,800,240",
        "Year,Catch,CPUE|year,t,kg/h|2000,900,250|2001,800,240",
        "Year,Catch,Survey year,CPUE|2000,900,2000,250|2001,800,2001,240",
        "Year,Survey year,Catch,CPUE|2000,2001,900,250|2001,2002,800,240",
        "Year,Catch,CPUE,Survey year|2000,900,250,2001|2001,800,240,2002",
        "Year,Catch,CPUE,Notes|2000,900,250|2001,800,240,gale",
        "Year,Catch,CPUE,Notes|2000,900,250|2001,800,240,1",
        "Year,Catch,log_CPUE,CPUE|2000,900,5.5,250|2001,800,5.4,240",
    ],
)
def test_a_look_alike_is_read(load, rows):
    data = load(rows).data
    assert data.catch.tolist() == [[900, 800]]
    assert data.design.index.tolist() == ["CPUE", "CPUE"]
    assert data.design.year.tolist() == [2000, 2001]


def test_catches_that_look_like_years_are_catches(load):
    stock = load("Year,Catch (t/year),CPUE|2000,1900,2|2001,2100,3")
    assert stock.data.catch.tolist() == [[1900, 2100]]


def test_a_folder_is_named_once(tmp_path):
    with pytest.raises(InputError) as error:
        load_stock(tmp_path)
    assert str(error.value) == f"{tmp_path}: this is a folder; name a file in it."


def test_the_year_in_which_a_season_ends_moves_no_index(load, tmp_path):
    lines = [f"{year},9,{year + 1},{year % 7 + 1}" for year in range(2000, 2006)]
    stock = load("|".join(["Year,Catch,season_end,CPUE", *lines]))
    assert stock.data.design.year.tolist() == list(range(2000, 2006))
    said = " ".join([*stock.notes, *stock.path.read_text().replace("#", "").split()])
    assert "'season_end' is a year off" in said
