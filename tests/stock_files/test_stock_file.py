"""Stock files: what they load as, and what is said of their problems."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from simtest.data.checks import check_assumptions, require_age_structure
from simtest.errors import InputError
from simtest.files import limits
from simtest.stock_files import spec as stock_spec
from simtest.stock_files.load import load_stock

TABLE = """\
year,catch,Temp,sonar,sonar_cv,eggs,eggs_sigma,ripe,remark
2001,10,14,5,0.3,,,0.5,x
2002,0,15,6,0.4,2,0.2,0.6,
2003,30,13,,,3,0.25,0.7,?
2004,40,12,8,0.5,4,0.1,0.8,
"""
STOCK = """\
data = "table.csv"
[biology]
natural_mortality = 0.8
growth = 0.2
recruitment_sigma = 0.7
spawning_time = 0.5
maturity = [0, "ripe", 1]
[curves.warm]
covariate = "temp"
intercept = -3
slope = 0.2
[indices.sonar]
selectivity = [0, "warm", 1]
[indices.eggs]
selectivity = "maturity"
"""
LONG = """\
index,year,time,value,cv,sigma
sonar,2004,,8,0.5,
EGGS,2004,,4,,0.1
eggs,2003,,3,,0.25
eggs ,2002,,2,,0.2
sonar,2003,,NA,,
sonar,2002,,6,40%,
sonar,2001,,5,0.3,
"""
MINIMAL = 'data = "table.csv"\n[indices.sonar]\n'


@pytest.fixture
def load(tmp_path):
    def load(stock=STOCK, table=TABLE, long=None, **others):
        if long is not None:
            stock = 'observations = "long.csv"\n' + stock
        for name, text in {"table": table, "long": long or "", **others}.items():
            (tmp_path / f"{name}.csv").write_text(text)
        (tmp_path / "stock.toml").write_text(stock)
        return load_stock("stock.toml", relative_to=tmp_path)

    return load


def sigma(cv):
    return math.sqrt(math.log(1 + cv**2))


def assert_same_data(first, second):
    for name in ("index", "year", "time", "sigma"):
        assert_array_equal(getattr(first.design, name), getattr(second.design, name))
    for name in ("years", "catch", "log_values"):
        assert_array_equal(getattr(first, name), getattr(second, name))
    np.testing.assert_equal(first.covariates, second.covariates)


def test_a_stock_has_the_numbers_of_its_files(load):
    stock = load()
    data, design = stock.data, stock.data.design
    assert (stock.name, stock.notes) == ("stock", ())
    assert data.catch.tolist() == [[10, 0, 30, 40]]
    assert {name: column.tolist() for name, column in data.covariates.items()} == {
        "temp": [[14, 15, 13, 12]],
        "ripe": [[0.5, 0.6, 0.7, 0.8]],
    }
    assert design.index.tolist() == ["sonar", "eggs", "sonar", "eggs", "eggs", "sonar"]
    assert design.year.tolist() == [2001, 2002, 2002, 2003, 2004, 2004]
    assert_allclose(np.exp(data.log_values), [[5, 2, 6, 3, 4, 8]])
    assert_allclose(design.sigma, [sigma(0.3), 0.2, sigma(0.4), 0.25, 0.1, sigma(0.5)])
    require_age_structure(stock.assumptions, data, stock.path)


def test_the_form_and_order_of_the_tables_do_not_matter(load):
    header, *rows = TABLE.splitlines()
    assert_same_data(load(table="\n".join([header, *rows[::-1]])).data, load().data)
    assert_same_data(load(long=LONG).data, load().data)


def test_the_bundled_anchovy_has_the_papers_counts():
    names, counts = np.unique(load_stock("anchovy_1994").data.design.index, return_counts=True)
    expected = {"DEP": 6, "EPI": 12, "HEP": 14, "SONAR": 16, "SPOTTER": 27}
    assert dict(zip(names, counts, strict=True)) == expected
    with pytest.raises(InputError, match="Did you mean 'anchovy_1994'"):
        load_stock("anchovy1994")


def test_sardine_has_two_surveys_in_a_year(outside):
    design = load_stock(outside / "pacific_sardine" / "sardine.toml").data.design
    assert len(design) == 21
    assert design.time[design.year == 2012].tolist() == [0, 0.75]


def test_a_section_supplies_what_the_table_lacks(load):
    long = "index,year,time,value,cv\nsonar,2001,0.75,5,0.3\nsonar,2001,,6,\nsonar,2002,0,0,\n"
    design = load(MINIMAL + 'time = 0.25\ncv = "20%"\nexclude = [2002]', long=long).data.design
    assert design.time.tolist() == [0.25, 0.75]
    assert_allclose(design.sigma, [sigma(0.2), sigma(0.3)])


def test_a_zero_index_is_the_users_choice(load):
    table = TABLE.replace("15,6,", "15,0,")
    with pytest.raises(InputError, match=r"row 3, column 'sonar'.*zeros = \"missing\".*floor"):
        load(MINIMAL, table)
    dropped, floored = (load(f"{MINIMAL}zeros = {zeros}", table) for zeros in ('"missing"', 0.5))
    assert_allclose(np.exp(dropped.data.log_values), [[5, 8]])
    assert_allclose(np.exp(floored.data.log_values), [[5, 0.5, 8]])
    assert dropped.notes == ("sonar is 0 in 2002: treated as missing.",)
    assert "floor of 0.5" in floored.notes[0]


def test_standard_errors_count_once_their_scale_is_given(load):
    table = TABLE.replace("sonar_cv", "sonar_se")
    unsaid = load(MINIMAL, table)
    assert np.isnan(unsaid.data.design.sigma).all()
    assert 'se = "log"' in unsaid.notes[0]
    assert load(MINIMAL + 'se = "log"', table).data.design.sigma[0] == 0.3
    assert_allclose(load(MINIMAL + 'se = "absolute"', table).data.design.sigma[0], sigma(0.3 / 5))


def test_production_models_need_less_than_smpar(load):
    stock = load(MINIMAL, TABLE.replace("sonar_cv", "other"))
    assert np.isnan(stock.data.design.sigma).all()
    with pytest.raises(InputError) as error:
        require_age_structure(stock.assumptions, stock.data.through(2003), stock.path)
    for part in ("biology:", "indices.sonar.selectivity", "table.csv: row 2, column 'sonar_cv'"):
        assert part in str(error.value)


def test_decimal_settles_a_number(load):
    table = "year;catch;sonar\n2001;1.234;5\n2002;7;6\n"
    assert load('decimal = ","\n' + MINIMAL, table).data.catch.tolist() == [[1234, 7]]


def test_growth_from_weights_is_a_plain_number(load):
    weights = f"age,weight\n1,2\n3,{2 * math.exp(0.5)}\n"
    stock = load(STOCK.replace("growth = 0.2", 'growth = { weight_at_age = "w.csv" }'), w=weights)
    assert type(stock.assumptions.biology) is stock_spec.Biology
    assert stock.assumptions.biology.growth == pytest.approx(0.25)
    assert "growth is 0.25" in stock.notes[0]


def test_an_index_can_combine_two_columns(load):
    table = "year,catch,a,a_cv,b,b_cv\n2001,1,10,0.1,20,0.2\n2002,1,,,30,0.3\n2003,1,,,,\n"
    stock = load(MINIMAL + 'combine = ["a", "b"]', table)
    assert_allclose(np.exp(stock.data.log_values), [[0.8 * 10 + 0.2 * 20, 30]])
    assert_allclose(stock.data.design.sigma, [sigma(math.hypot(0.8, 0.8) / 12), sigma(0.3)])
    assert stock.assumptions.indices == {"sonar": stock_spec.IndexSpec()}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2001,", "1999,", "row 3, column 'year': .*2000 to 2001 are missing"),
        ("2003,", "2002,", "row 4, column 'year': 2002 is also in row 3"),
        ("2003,30", "2003,NA", "row 4, column 'catch': the catch is missing"),
        ("2003,30", "2003,-30", "row 4, column 'catch': the catch is negative"),
        ("30,13", "30,", "row 4, column 'Temp': the value is missing"),
        ("6,0.4", "-6,0.4", "row 3, column 'sonar': -6 is negative"),
        ("6,0.4", "6,", "row 3, column 'sonar_cv': this observation has no CV"),
        ("6,0.4", "6,0", "row 3, column 'sonar_cv': 0 would make"),
        ("6,0.4", "6,40", "row 3, column 'sonar_cv': .*percentage"),
        ("2,0.2,", "2,20,", "row 3, column 'eggs_sigma': 20 is too large"),
    ],
)
def test_a_problem_in_the_wide_table(load, old, new, message):
    with pytest.raises(InputError, match=f"table.csv: {message}"):
        load(table=TABLE.replace(old, new))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("sonar,2001,,5,0.3,", "'year': this is a duplicate of the observation in row 8"),
        ("sonar,2001,7,1,0.2,", "'time': 7 is not a fraction"),
        (",2001,,1,0.2,", "'index': the index's name is missing"),
        ("sonar,2003,,1,0.2,0.6", "'sigma': 0.6 disagrees"),
    ],
)
def test_a_problem_in_the_long_table(load, row, message):
    with pytest.raises(InputError, match=f"long.csv: row 9, column {message}"):
        load(long=LONG + row)


def test_an_index_with_no_section_is_noted(load):
    notes = load(long=LONG + "sonnar,2003,,1,0.2,").notes
    assert any("having no section in the stock file: sonnar" in note for note in notes)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("table.csv", "tabel.csv", "data: there is no file .*Did you mean 'table.csv'"),
        ("indices.eggs", "indices.egg", "indices.egg: .*no column 'egg'. Did you mean 'eggs'"),
        ("indices.eggs", "indices.SONAR", "indices.SONAR: names the same data"),
        ("growth =", "grwth =", "biology.grwth: unknown key. Did you mean 'growth'"),
        ("growth = 0.2", "growth = -0.2", "biology.growth: should be greater"),
        ("growth = 0.2", "growth = 0.8", "biology.initial_shares: is needed"),
        ("[curves", "initial_fixed = [1]\n[curves", "biology.initial_fixed: has 1 entries"),
        ("[curves", "initial_shares = [0, 0]\n[curves", "biology.initial_shares: at least one"),
        ("[curves", "biomass_from_age = 3\n[curves", "biology.biomass_from_age: is above"),
        ('"ripe"', '"temp"', "biology.maturity: the column 'temp' is 14 in 2001"),
        ('"ripe", 1]', '"p", 1]\n[estimated.p]', "biology.maturity: 'p' is estimated"),
        ('"ripe", 1', "0, 0", "biology.maturity: is 0 at every age"),
        ("[curves", "[estimated.p]\n[curves", "estimated.p: no selectivity uses it"),
        ('"warm", 1', '"wram", 1', "indices.sonar.selectivity: .*Did you mean 'warm'"),
        ('"warm", 1', "1", "indices.sonar.selectivity: has 2 entries and needs 3"),
        ('"warm", 1', "0, 0", "indices.sonar.selectivity: is 0 at every age"),
        ("slope", 'at_most = "warm"\nslope', "curves.warm.at_most: .*warm -> warm"),
        ("slope", 'at_most = "cold"\nslope', "curves.warm.at_most: there is no curve"),
        ('"maturity"', '"maturity"\nexclude = [1999]', "indices.eggs.exclude: 1999 is outside"),
        ('"maturity"', '"maturity"\nexclude = [2002, 2003, 2004]', "indices.eggs: no observation"),
        ('"maturity"', '"maturity"\ncv = 28', "indices.eggs.cv: .*percentage"),
    ],
)
def test_a_problem_in_the_stock_file(load, old, new, message):
    with pytest.raises(InputError, match=f"stock.toml: {message}"):
        load(STOCK.replace(old, new))


def test_changed_assumptions_are_checked_against_the_data(load):
    stock = load()
    index = stock_spec.IndexSpec(selectivity=[0, "cold", 1], exclude=[1900])
    changed = stock.assumptions.model_copy(update={"indices": {"sonar": index}})
    with pytest.raises(InputError, match=r"(?s)here: .*'cold' is no curve.*here: .*1900"):
        check_assumptions(changed, stock.data, "here")


def test_the_limits(load):
    def table(years):
        return "year,catch,sonar\n" + "".join(f"{year},1,2\n" for year in range(years))

    assert len(load(MINIMAL, table(limits.MAX_YEARS)).data.years) == limits.MAX_YEARS
    with pytest.raises(InputError, match="limit of 2,000 years"):
        load(MINIMAL, table(limits.MAX_YEARS + 1))
    with pytest.raises(InputError, match="201 ages, above the limit"):
        load(STOCK.replace('"ripe", ', "1, " * (limits.MAX_AGES - 1)))
    with pytest.raises(InputError, match="indices: there are 201, above the limit"):
        load(MINIMAL + "".join(f"[indices.i{n}]\n" for n in range(limits.MAX_INDICES)))
