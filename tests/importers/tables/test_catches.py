"""`simtest init` counts each fleet's catch once, or says why it cannot."""

import pytest

import simtest
from simtest.stock_files.load import load_stock
from tests.importers.saved_files import FAULTS, catch_of, init_rows

OTHERS = {"cpue": "year,A|2000,4|2001,5", "se": "year,A|2000,0.2|2001,0.2"}


@pytest.mark.parametrize("others", [["cpue"], ["cpue", "se"]])
@pytest.mark.parametrize(
    ("rows", "warns"),
    [
        ("Trawl,Seine|2000,9,4|2001,8,3", True),
        ("Catch (trawl),Catch (seine)|2000,9,4|2001,8,3", True),
        ("Trawl,Total_rec|2000,9,4|2001,8,3", True),
        ("Trawl,Seine,Vessels|2000,9,4,7|2001,8,3,7", True),
        ("Catch (trawl),Total catch|2000,9,13|2001,8,11", True),
        ("Catch_numbers,Catch_weight|2000,90,13|2001,80,11", False),
        ("Trawl,Seine,All|2000,9,4,13|2001,11,NA,11", False),
        ("Sprat,Trawl,Seine|2000,13,9,4|2001,11,8,3", False),
        ("Trawl,Survey,Total|2000,9,4,13|2001,8,3,11", False),
        ("Trawl,Seine,Total|2000,9,1,13|2001,8,1,11", True),
    ],
)
def test_a_file_of_catches(tmp_path, others, rows, warns):
    result = init_rows(tmp_path, catch=f"year,{rows}", **{name: OTHERS[name] for name in others})
    stock = load_stock(result.stock)
    assert stock.data.catch.tolist() == [[13, 11]]
    assert (list(stock.assumptions.indices), stock.units) == (["A"], "")
    assert bool(result.warnings) == warns


@pytest.mark.parametrize(
    "rows",
    [
        "Trawl,Survey,Total_rec|2000,9,4,1|2001,8,3,1",
        "Trawl,Seine,Commercial,Anglers|2000,9,4,13,1|2001,8,3,11,2",
        "Catch_t,Catch_kg|2000,9,9000|2001,8,8000",
        "Trawl (t),Seine (kg)|2000,9,4|2001,8,3",
    ],
)
def test_unclear_fleets_are_refused(tmp_path, rows):
    with pytest.raises(simtest.InputError, match="several columns could be the catch"):
        init_rows(tmp_path, catch=f"year,{rows}", **OTHERS)


def test_fleets_beside_indices_need_a_total(tmp_path):
    with pytest.raises(simtest.InputError, match="none is the sum"):
        init_rows(tmp_path, a="Year,Catch (trawl),Catch (seine),CPUE|2000,9,4,2|2001,8,3,2")
    rows = "Year,Catch (trawl),Catch (seine),Catch (all),CPUE|2000,9,4,13,2|2001,8,3,11,2"
    assert load_stock(init_rows(tmp_path, a=rows).stock).data.catch.tolist() == [[13, 11]]


def test_a_catch_that_may_be_partial_is_a_warning(tmp_path):
    result = init_rows(tmp_path, a="Year,Catch,Catch_rec,CPUE|2000,9,4,2|2001,8,3,2")
    assert "without Catch_rec" in result.warnings[0]


def test_a_fleet_that_takes_nearly_all_is_not_the_total(tmp_path):
    result = simtest.init(*(FAULTS / "total").glob("*.csv"), out=tmp_path)
    assert (catch_of(result)[::11], result.warnings) == ([211, 430], [])


@pytest.mark.parametrize(
    ("headings", "warns"),
    [("Trawl catch,Line,Total", False), ("Landings,Discards,Catches", False), ("A,B,Total", True)],
)
def test_the_exact_sum_is_the_catch_beside_an_index(tmp_path, headings, warns):
    result = init_rows(tmp_path, a=f"Year,{headings},CPUE|2000,900,1,901,2|2001,800,1,801,2")
    assert (catch_of(result), bool(result.warnings)) == ([901, 801], warns)


def test_a_fleets_empty_years_are_zero_with_a_warning(tmp_path):
    result = init_rows(tmp_path, catch="year,Com,Rec|2000,9,|2001,8,3|2002,,", cpue=OTHERS["cpue"])
    assert catch_of(result) == [9, 11]
    assert "'Rec' is empty in 2000" in result.warnings[1]


def test_years_with_landings_but_no_catch_are_a_warning(tmp_path):
    result = init_rows(tmp_path, a="Year,Catches,Landings,CPUE|1999,,7,2|2000,9,8,2|2001,8,7,2")
    assert catch_of(result) == [9, 8]
    assert "1999 left out: 'Catches' is empty there" in result.warnings[0]


def test_a_total_of_empty_cells_may_be_no_catch_yet(tmp_path):
    rows = "year,Trawl,Seine,Total|2000,9,4,13|2001,8,3,11|2002,,,0"
    assert "sum of empty cells" in init_rows(tmp_path, catch=rows, cpue=OTHERS["cpue"]).warnings[0]
