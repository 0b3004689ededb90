"""The options that name the catch, the indices and the stock; and files of other kinds."""

import pytest

import simtest
from simtest.stock_files.load import load_stock
from tests.importers.saved_files import FAULTS, catch_of, index_names, init_rows
from tests.support import cli

TABLE = "year,Com (t),Rec (t),cpue,SSB|2001,5,1,7,80|2002,6,2,8,90"
STOCKS = "Species,Year,Catch,CPUE|Hake,2001,5,7|,2002,6,8|Sole,2001,1,2|,2002,3,4"


def test_named_columns_are_used_and_no_others(tmp_path):
    (tmp_path / "a.csv").write_text(TABLE.replace("|", "\n"))
    options = ["--catch", "com", "--catch", "Rec (t)", "--index", "ssb", "--out", tmp_path]
    assert cli("init", tmp_path / "a.csv", *options).code == 0
    stock = load_stock(tmp_path / "a.toml")
    assert (stock.data.catch.tolist(), stock.units) == ([[6, 8]], "t")
    assert list(stock.assumptions.indices) == ["SSB"]
    assert "CONFIRM" not in stock.path.read_text()


@pytest.mark.parametrize(
    "indices",
    [
        {"b": "index,year,value|A,2001,7|B,2001,8"},
        {"cpue": "year,A,B|2001,7,8", "se": "year,A,B|2001,0.2,0.2"},
    ],
)
def test_the_options_serve_every_layout(tmp_path, indices):
    options = {"catch": "B", "index": ["B"]}
    result = init_rows(tmp_path, options, catch="year,A,B|2001,5,1|2002,6,2", **indices)
    assert (catch_of(result), index_names(result), result.warnings) == ([1, 2], ["B"], [])


def test_a_long_table_may_list_what_is_no_index(tmp_path):
    long = "index,year,value|Day trawl,2001,7|Effort,2001,8"
    result = init_rows(tmp_path, a="year,catch|2001,5|2002,6", b=long)
    assert index_names(result) == ["Day trawl"]
    assert "'Effort' are taken for effort" in result.warnings[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"catch": "Comm"}, "--catch: there is no 'Comm' .* Did you mean 'Com'"),
        ({"catch": "Com", "index": "cpu"}, "--index: there is no 'cpu' .* Did you mean 'cpue'"),
        ({"catch": "Com", "index": "Com"}, "'Com' is the catch"),
        ({"stock": "Hake"}, "--stock: no column"),
        ({"index": 3}, "index: should be a name"),
    ],
)
def test_an_option_that_names_nothing_is_refused(tmp_path, options, message):
    with pytest.raises(simtest.InputError, match=message):
        init_rows(tmp_path, options, a=TABLE)


def test_one_of_many_stocks_is_picked(tmp_path):
    with pytest.raises(simtest.InputError, match=r"column 'Stock' has 170 stocks.*--stock"):
        simtest.init(FAULTS / "many_stocks.csv", out=tmp_path)
    result = init_rows(tmp_path, {"stock": "sole"}, a=STOCKS)
    assert (catch_of(result), result.stock.name) == ([1, 3], "sole.toml")
    with pytest.raises(simtest.InputError, match="Did you mean 'Sole'"):
        init_rows(tmp_path, {"stock": "Soles"}, a=STOCKS)


@pytest.mark.parametrize("prefix", ["U", ""])
def test_a_column_of_stocks_is_found_under_any_heading(tmp_path, prefix):
    rows = "|".join(f"{prefix}{n // 50},{1950 + n % 50},{n},7" for n in range(5000))
    with pytest.raises(simtest.InputError, match=r"Column 'unit' parts the rows.*--stock"):
        init_rows(tmp_path, a=f"unit,year,catch,cpue|{rows}")
    result = init_rows(tmp_path, {"stock": f"{prefix}2"}, a=f"unit,year,catch,cpue|{rows}")
    assert catch_of(result) == list(range(100, 150))


def test_the_indices_of_two_stocks_are_not_merged(tmp_path):
    long = "stock,index,year,value|Hake,A,2001,7|Sole,A,2002,8"
    with pytest.raises(simtest.InputError, match="2 stocks"):
        init_rows(tmp_path, a="year,catch|2001,5|2002,6", b=long)


@pytest.mark.parametrize(
    ("rows", "kind"),
    [
        ('ASPIC-V7|# made by hand|"Hake"|FIT 102|LOGISTIC YLD SSE|2 1|2001 7 5', "ASPIC input"),
        ('FIT   ## Run type|"Hake"|LOGISTIC YLD SSE|2 ## years|2001 7 5', "ASPIC input"),
        ("type,time,obs|catch,2001,5|catch,2002,6|index,2001.5,7|index,2002.5,8", "SPiCT"),
        ("timeC,obsC,timeI,obsI|2001,5,2001.5,7|2001.25,6,2002.5,8", "by season, as SPiCT"),
        ("#V3.30|0 # weight at age|1 #_N_Growth_Patterns", "control file"),
        ("#C hake|2001 2002 1 12|1|1 1 1|Trawl%Survey|0.5 0.5", r"Stock Synthesis 3\.24"),
        ("5,7|6,8", "no row of headings"),
        ("length,weight|5,7|6,8", "no column 'year'"),
    ],
)
def test_a_kind_that_is_not_read_is_named_with_those_that_are(tmp_path, rows, kind):
    with pytest.raises(simtest.InputError, match=f"(?s){kind}.*These layouts are read"):
        init_rows(tmp_path, a=rows)


def test_a_broken_table_is_told_where_it_is_broken(tmp_path):
    with pytest.raises(simtest.InputError, match="row 3 has 4 cells") as error:
        init_rows(tmp_path, a="year,catch,cpue|2001,5,7|2002,6,8,9")
    assert "layouts" not in str(error.value)
