"""`simtest init` counts each fleet's catch once, or says why it cannot."""

import pytest

import simtest
from simtest.stock_files.load import load_stock

OTHERS = {"cpue": "year,A|2000,4|2001,5", "se": "year,A|2000,0.2|2001,0.2"}


def start(folder, **files):
    for name, rows in files.items():
        (folder / f"{name}.csv").write_text(rows.replace("|", "\n") + "\n")
    return simtest.init(*(folder / f"{name}.csv" for name in files), out=folder)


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
    result = start(tmp_path, catch=f"year,{rows}", **{name: OTHERS[name] for name in others})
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
        start(tmp_path, catch=f"year,{rows}", **OTHERS)


def test_fleets_beside_indices_need_a_total(tmp_path):
    with pytest.raises(simtest.InputError, match="none is the sum"):
        start(tmp_path, a="Year,Catch (trawl),Catch (seine),CPUE|2000,9,4,2|2001,8,3,2")
    rows = "Year,Catch (trawl),Catch (seine),Catch (all),CPUE|2000,9,4,13,2|2001,8,3,11,2"
    assert load_stock(start(tmp_path, a=rows).stock).data.catch.tolist() == [[13, 11]]


def test_a_catch_that_may_be_partial_is_a_warning(tmp_path):
    result = start(tmp_path, a="Year,Catch,Catch_rec,CPUE|2000,9,4,2|2001,8,3,2")
    assert "without Catch_rec" in result.warnings[0]
