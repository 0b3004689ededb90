import pytest

from simtest.errors import InputError
from simtest.scenario.cases import data_hash
from simtest.stock_files.load import load_stock

HEADER = "year,catch,a,b,old,warmth\n"
# A gap in the years, a missing catch and covariate, and a zero: none matters once it is left out.
EARLY = "1990,,0,1,5,\n1995,3,2,1,6,\n"
LATE = "2000,4,3,2,,15\n2001,5,4,3,,16\n2002,6,5,4,,17\n"
CURVE = '[curves.c]\ncovariate = "warmth"\nintercept = 0.0\nslope = 0.1\n'


def load(folder, keys, table=EARLY + LATE):
    (folder / "s.csv").write_text(HEADER + table)
    (folder / "long.csv").write_text("index,year,value\nl,2001,2\n")
    (folder / "longer.csv").write_text("index,year,value\nl,1980,1\nl,2001,2\n")
    (folder / "s.toml").write_text(f'data = "s.csv"\n{keys}')
    return load_stock(folder / "s.toml")


def test_it_is_the_same_as_deleting_the_earlier_rows(tmp_path):
    indices = CURVE + '[indices.l]\n[indices.both]\ncombine = ["b", "old"]\ncv = 0.2\n[indices.a]\n'
    cut = load(tmp_path, f'observations = "long.csv"\n{indices}exclude = [2001]', LATE)
    keys = f'first_year = 2000\nobservations = "longer.csv"\n{indices}exclude = [1970, 1995, 2001]'
    stock = load(tmp_path, keys)
    assert data_hash(stock) == data_hash(cut)
    assert stock.assumptions == cut.assumptions
    assert stock.notes == (
        "first_year is 2000: the catches and observations of 1990 to 1999 are left out.",
        *(note.replace("long.csv", "longer.csv") for note in cut.notes),
    )


def test_an_index_that_ended_earlier_is_left_out_with_a_note(tmp_path):
    stock = load(tmp_path, "first_year = 2000\n[indices.a]\n[indices.old]\n")
    assert list(stock.assumptions.indices) == ["a"]
    assert "old is not used: it has no observation from 2000 on." in stock.notes


def test_the_table_s_own_first_year_changes_nothing(tmp_path):
    stock = load(tmp_path, "first_year = 2000\n[indices.a]\n", LATE)
    assert (stock.notes, stock.data.years[0]) == ((), 2000)


@pytest.mark.parametrize(
    ("year", "index", "message"),
    [
        (1989, "a", "first_year: should be from 1990 to 2001"),
        (2002, "a", "first_year: should be from 1990 to 2001"),
        (1997, "a", "no row for 1997. The next year in it is 2000"),
        (2000, "old", "first_year: no observation is left from 2000 on"),
    ],
)
def test_a_year_that_cannot_be_the_first_is_refused(tmp_path, year, index, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, f"first_year = {year}\n[indices.{index}]\n")
