"""Units that the files state: a conflict is refused, and a spelling never is."""

import pytest

import simtest
from simtest import InputError
from simtest.egg_survey.reading.table import SurveyTable
from simtest.egg_survey.spec import TowsSpec
from simtest.files.tables.units import conversion, square_metres_in
from simtest.stock_files.load import load_stock


def load(folder, catch="catch", index="A", units="", section="catchability = 1", long=()):
    (folder / "d.csv").write_text(f"year,{catch},{index}\n2000,9,20\n2001,8,30\n")
    rows = "".join(f"A,{2000 + at},5,{unit}\n" for at, unit in enumerate(long))
    (folder / "o.csv").write_text(f"index,year,value,units\n{rows}")
    tables = 'data = "d.csv"\n' + 'observations = "o.csv"\n' * bool(long)
    (folder / "s.toml").write_text(f'units = "{units}"\n{tables}[indices.A]\n{section}\n')
    return load_stock(folder / "s.toml")


@pytest.mark.parametrize(
    "unit", ["'000 t", "000 t", "kt", "1,000 mt", "Thousands of tons", "10³ t"]
)
def test_spellings_of_one_unit(unit):
    assert conversion(unit, "thousand t") == 1
    assert conversion("tonnes", unit) == 1000


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"catch": "Catch ('000 t)", "index": "A (t)"}, "catchability = 1000"),
        ({"units": "t", "long": ["thousand t"]}, "catchability = 0.001"),
        ({"units": "t", "catch": "Catch (kg)"}, 'write units = "kg"'),
        ({"section": "", "long": ["t", "kg"]}, "row 3, column 'units'"),
    ],
)
def test_a_conflict_is_refused(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, **keys)


@pytest.mark.parametrize(
    ("keys", "notes"),
    [
        ({"index": "A (tonnes)"}, 0),
        ({"index": "A (kg)", "section": ""}, 0),
        ({"index": "A (kg)", "section": "catchability = 1000"}, 0),
        ({"index": "A (kg)", "section": "catchability = 800"}, 1),
        ({"index": "A (kg/h)"}, 1),
    ],
)
def test_what_may_be_right_is_read(tmp_path, keys, notes):
    assert len(load(tmp_path, units="t", **keys).notes) == notes


def test_init_says_that_an_index_has_its_own_unit(tmp_path):
    load(tmp_path, "Catch (kt)", "A (t)", section="")
    result = simtest.init(tmp_path / "d.csv", out=tmp_path)
    assert any("A is in t, and the catch in kt" in note for note in result.notes)
    assert "# catchability = 1000.0" in result.stock.read_text()


@pytest.mark.parametrize(
    ("heading", "area"),
    [("eggs/m²", 1), ("Eggs (m-2)", 1), ("eggs_per_10m2", 10), ("Eggs (per 0.05 m2)", 0.05)],
)
def test_the_area_in_a_heading(heading, area):
    assert square_metres_in(heading) == area


def test_eggs_per_square_metre_need_such_a_sampler(tmp_path):
    (tmp_path / "t.csv").write_text("age,Eggs (per m2)\n1,5\n")
    columns = {"age": [], "eggs": []}
    table = SurveyTable(tmp_path / "s.toml", "tows", TowsSpec(table="t.csv"), columns, [])
    table.check_sampler("eggs", 1)
    with pytest.raises(InputError, match="Write sampler_m2 = 1,"):
        table.check_sampler("eggs", 0.05)
