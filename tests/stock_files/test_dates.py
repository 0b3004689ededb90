"""A stock file's own tables: decimal years, and years that have no catch."""

import pytest

from simtest.errors import InputError
from simtest.stock_files.load import load_stock
from tests.importers.saved_files import dated_values

CATCHES = "year,catch|2001,5|2002,6"


@pytest.fixture
def load(tmp_path):
    def load(wide=CATCHES, long=None, keys=""):
        text = f'data = "wide.csv"\n[indices.I]\n{keys}'
        (tmp_path / "wide.csv").write_text(wide.replace("|", "\n"))
        if long is not None:
            (tmp_path / "long.csv").write_text(long.replace("|", "\n"))
            text = f'observations = "long.csv"\n{text}'
        (tmp_path / "stock.toml").write_text(text)
        return load_stock(tmp_path / "stock.toml")

    return load


@pytest.mark.parametrize(
    "tables",
    [
        {"wide": "year,catch,year.I,I|2001,5,2001.25,7|2002,6,2002.0,8"},
        {"wide": "year,catch,I,I_time|2001,5,7,0.25|2002,6,8,0"},
        {"wide": "year,catch,I,I_time|2000,4,7,2001.25|2001,5,8,2002|2002,6,,"},
        {"long": "index,year,value|I,2001.25,7|I,2002,8"},
        {"long": "index,time,value|I,2001.25,7|I,2002,8"},
        {"long": "index;year;time;value|I;2001;2001,25;7|I;2001;2002;8"},
    ],
)
def test_a_time_may_be_a_decimal_year(load, tables):
    assert dated_values(load(**tables).data) == [("I", 2001, 0.25, 7), ("I", 2002, 0, 8)]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"long": "index,year,time,value|I,2001,2010.5,7"}, "2010.5 is far from the year"),
        ({"long": "index,year,time,value|I,2001.5,0.25,7"}, "disagrees with the decimal year"),
        ({"long": "index,year,value|I,2001.02,7|I,2002.03,8"}, "looks like a season"),
        ({"wide": "year,catch,I|2001,5,7|2001.5,6,8"}, "row 3.*not a whole year"),
        ({"wide": "year,catch,I,I_time|2001,5,7,2005.5|2002,6,8,"}, "row 3.*needs a decimal year"),
        ({"wide": "year,catch,I|2001,5,7|2002,6,8|,,9"}, "row 4.*the year is missing"),
        ({"wide": "year,catch,I|2001,,7|2002,,8"}, "no year has a catch"),
        ({"long": "index,year,value|I,2005,7"}, "left to fit in the years with a catch"),
    ],
)
def test_an_unclear_date_is_refused(load, tables, message):
    with pytest.raises(InputError, match=message):
        load(**tables)


def test_a_column_that_holds_no_times_is_noted(load):
    stock = load("year,catch,I,I_time|2001,5,7,14.5|2002,6,8,16")
    assert dated_values(stock.data) == [("I", 2001, None, 7), ("I", 2002, None, 8)]
    assert "'I_time' is not used" in stock.notes[0]


def test_years_before_the_first_catch_and_after_the_last_are_left_out(load):
    stock = load(
        "year,catch,I|2004,,0|1990,NA,6|2002,6,8|2001,5,7|2003,,9", keys="exclude = [1990]"
    )
    assert (stock.data.years.tolist(), stock.data.catch.tolist()) == ([2001, 2002], [[5, 6]])
    assert dated_values(stock.data) == [("I", 2001, None, 7), ("I", 2002, None, 8)]
    said = ["no catch for 1990", "no catch yet for 2003 to 2004", "I in 2003 to 2004 is left out"]
    assert all(words in note for words, note in zip(said, stock.notes, strict=True))


def test_an_observation_outside_the_years_of_catch_is_left_out(load):
    stock = load(long="index,year,value|I,2001,7|I,2005,8")
    assert dated_values(stock.data) == [("I", 2001, None, 7)]
    assert "I in 2005 is left out" in stock.notes[0]


def test_an_index_wholly_outside_them_is_left_out(load):
    stock = load(long="index,year,value|I,2001,7|J,2005,8", keys="[indices.J]")
    assert list(stock.assumptions.indices) == ["I"]
    assert "J is not used" in stock.notes[1]
