"""Tables as databases give them, and surveys that have a file or a sheet each."""

import numpy as np
import pandas as pd
import pytest

import simtest
from tests.importers.imported import Imported, assert_refused

YEARS = range(2001, 2007)
CATCH = [50, 60, 72, 65, 58, 61]
SMALL = [1.2, 1.1, 0.9, 0.95, 0.7, 0.8]
LARGE = [3000, 2500, 2800, 2100, 1900, 2300]
OTHER = [14, 31, 22, 18, 40, 27]
CVS = [0.2] * 6


def yearly(**columns):
    return pd.DataFrame({"year": YEARS, **columns})


def stacked(*parts):
    return pd.concat([yearly(**part) for part in parts])


@pytest.fixture
def saved(tmp_path):
    def saved(**tables):
        for name, table in tables.items():
            table.to_csv(tmp_path / f"{name}.csv", index=False)
        return [tmp_path / f"{name}.csv" for name in tables]

    return saved


@pytest.fixture
def read(tmp_path, saved):
    return lambda **tables: Imported(tmp_path / "new", *saved(**tables))


def indices(new):
    values, owners = np.exp(new.data.log_values[0]).round(9), new.data.design.index
    return {name: values[owners == name].tolist() for name in new.stock.assumptions.indices}


@pytest.mark.parametrize(
    ("one", "other", "first", "errors"),
    [
        ("cpue", "survey", SMALL, {}),
        ("acoustic", "trawl", SMALL, {"cv": CVS}),
        ("spring", "autumn", OTHER, {}),
    ],
)
def test_a_file_for_each_survey_is_not_jabbas(read, one, other, first, errors):
    surveys = {one: yearly(index=first, **errors), other: yearly(index=LARGE, **errors)}
    new = read(catch=yearly(catch=CATCH), **surveys)
    assert indices(new) == {one: first, other: LARGE}
    assert new.result.warnings == []


def test_a_survey_on_a_sheet_that_is_not_read_is_a_warning(tmp_path):
    path = tmp_path / "hake.xlsx"
    with pd.ExcelWriter(path) as book:
        yearly(catch=CATCH, cpue=SMALL).to_excel(book, sheet_name="Fishery", index=False)
        yearly(biomass=LARGE).to_excel(book, sheet_name="Survey", index=False)
    (warning,) = simtest.init(path, out=tmp_path).warnings
    assert "'Survey' is left out" in warning
    both = Imported(tmp_path, path, index=["cpue", "biomass"])
    assert indices(both) == {"cpue": SMALL, "biomass": LARGE}


@pytest.mark.parametrize(("name", "value"), [("index", "obs"), ("fleet", "cpue")])
def test_surveys_may_go_by_numbers(read, name, value):
    rows = stacked({name: 2, value: SMALL}, {name: 3, value: LARGE}, {name: -3, value: OTHER})
    new = read(catch=yearly(catch=CATCH), rows=rows)
    assert indices(new) == {f"{name}_2": SMALL, f"{name}_3": LARGE}
    assert "6 row(s) with a negative" in new.result.warnings[0]


def test_the_number_of_a_survey_is_no_index(read):
    new = read(catch=yearly(catch=CATCH), rows=yearly(survey=[1, 1, 1, 2, 2, 2], index=LARGE))
    assert indices(new) == {"survey_1": LARGE[:3], "survey_2": LARGE[3:]}
    assert indices(read(a=yearly(catch=CATCH, survey=OTHER))) == {"survey": OTHER}


def test_a_second_column_of_values_is_a_warning(read):
    new = read(catch=yearly(catch=CATCH), rows=yearly(survey="A", biomass=LARGE, cpue=SMALL))
    assert "in 'cpue', and not in 'biomass'" in new.result.warnings[0]


def test_a_file_of_discards_is_no_index(read):
    discards = yearly(fleet="trawl", value=OTHER)
    new = read(landings=yearly(landings=CATCH), discards=discards, cpue=yearly(cpue=SMALL))
    assert indices(new) == {"cpue": SMALL}
    assert "the catch is too low" in new.result.warnings[0]


@pytest.mark.parametrize("heading", ["catch", "value"])
def test_a_row_for_each_fleet_is_added_up(read, heading):
    rows = stacked({"gear": "net", heading: CATCH}, {"gear": "line", heading: OTHER})
    new = read(catch=rows.iloc[:-1].assign(unit="kg"), cpue=yearly(cpue=SMALL))
    assert new.data.catch.tolist() == [[64, 91, 94, 83, 98, 61]]
    assert new.stock.units == "kg"
    assert "line has no catch in 2006" in new.said


def test_catches_may_stand_in_a_long_table(read):
    parts = [{"catch": CATCH, "cpue": SMALL}, {"catch": OTHER, "cpue": LARGE}]
    new = read(a=stacked(parts[0] | {"fleet": "net"}, parts[1] | {"fleet": "line"}))
    assert new.data.catch[0].tolist() == np.add(CATCH, OTHER).tolist()
    assert indices(new) == {"net": SMALL, "line": LARGE}
    new = read(a=stacked(parts[0] | {"survey": "A"}, parts[1] | {"survey": "B", "catch": CATCH}))
    assert new.data.catch[0].tolist() == CATCH
    assert indices(new) == {"A": SMALL, "B": LARGE}


@pytest.mark.parametrize(
    ("catch", "message"),
    [
        (stacked({"fleet": "net", "catch": OTHER}, {"fleet": "All", "catch": CATCH}), "'All' in"),
        (stacked({"fleet": "a", "catch": CATCH}, {"fleet": "b", "catch": CATCH}), "the same"),
        (stacked({"fleet": "a", "catch": CATCH}, {"fleet": "a", "catch": OTHER}), "one row a year"),
        (yearly(catch=CATCH, unit=["t"] * 3 + ["kg"] * 3), "row 5, column 'unit'"),
    ],
)
def test_catches_that_cannot_be_added_are_refused(tmp_path, saved, catch, message):
    assert_refused(tmp_path / "new", message, *saved(catch=catch, cpue=yearly(cpue=SMALL)))


def test_an_error_that_is_headed_as_of_the_log_is_used(read):
    new = read(a=yearly(catch=CATCH, survey=LARGE, **{"SE (log)": CVS}))
    assert new.data.design.sigma.tolist() == CVS


def test_numbers_with_no_heading_are_noted(read):
    new = read(a=yearly(catch=CATCH, **{"": OTHER}, cpue=SMALL))
    assert "column 3 has numbers but no heading" in new.said


def test_a_wildcard_is_expanded_where_the_shell_does_not(tmp_path, saved):
    saved(catch=yearly(catch=CATCH), cpue=yearly(cpue=SMALL))
    assert indices(Imported(tmp_path / "new", tmp_path / "*.csv")) == {"cpue": SMALL}
