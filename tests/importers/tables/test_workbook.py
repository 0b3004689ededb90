"""What a workbook hides, and what it has not worked out, are not taken for data in silence."""

import zipfile

import pytest

import simtest
from tests.importers.saved_files import FAULTS, book_of, catch_of, index_names

ROWS = [["year", "catch", "cpue"], [2001, 5, 7], [2002, 6, 8]]


def init_book(book, folder, **options):
    book.save(folder / "a.xlsx")
    return simtest.init(folder / "a.xlsx", out=folder, **options)


def uncalculated_with(folder, old, new):
    path = folder / "edited.xlsx"
    with zipfile.ZipFile(FAULTS / "uncalculated.xlsx") as given, zipfile.ZipFile(path, "w") as made:
        for name in given.namelist():
            made.writestr(name, given.read(name).replace(old, new))
    return simtest.init(path, out=folder)


def test_a_scripts_formulas_are_not_catches_of_zero(tmp_path):
    with pytest.raises(simtest.InputError, match=r"row 10, column 'catch': .* no saved result"):
        simtest.init(FAULTS / "uncalculated.xlsx", out=tmp_path)


def test_a_zero_that_was_worked_out_is_read(tmp_path):
    assert catch_of(uncalculated_with(tmp_path, b' fullCalcOnLoad="1"', b""))[-2:] == [0, 0]
    result = uncalculated_with(tmp_path, b"C13</f><v>0", b"C13</f><v>270")
    assert catch_of(result)[-2:] == [0, 270]


def test_an_index_of_formulas_is_not_passed_over(tmp_path):
    rows = [[*row, cell] for row, cell in zip(ROWS, ["survey", "=B2", "=B3"], strict=True)]
    with pytest.raises(simtest.InputError, match="column 'survey': this is a formula"):
        init_book(book_of(Data=rows), tmp_path)


def test_a_hidden_column_is_read_only_when_it_is_named(tmp_path):
    result = simtest.init(FAULTS / "hidden_column.xlsx", out=tmp_path)
    assert any("hidden" in note and "cpue_old" in note for note in result.notes)
    result = simtest.init(FAULTS / "hidden_column.xlsx", out=tmp_path, index="cpue_old")
    assert index_names(result) == ["cpue_old"]


def test_a_hidden_catch_gives_way_to_a_shown_one(tmp_path):
    book = book_of(Data=[[*row, new] for row, new in zip(ROWS, ["landings", 2, 3], strict=True)])
    book["Data"].column_dimensions["B"].hidden = True
    assert catch_of(init_book(book, tmp_path)) == [2, 3]
    book["Data"].delete_cols(4)
    assert "hidden column" in init_book(book, tmp_path).warnings[0]


def test_hidden_sheets_are_left_out_and_hidden_rows_are_noted(tmp_path):
    old = [["year", "catch", "cpue", "cv"], [2001, 1, 1, 0.2], [2002, 1, 1, 0.2]]
    book = book_of(New=ROWS, Old=old)
    book["Old"].sheet_state = "hidden"
    book["New"].row_dimensions[2].hidden = True
    result = init_book(book, tmp_path)
    assert catch_of(result) == [5, 6]
    assert "Old (hidden)" in " ".join(result.notes)
    assert "hidden rows are read" in " ".join(result.notes)


def test_a_choice_between_two_sheets_is_a_warning(tmp_path):
    book = book_of(North=ROWS, South=ROWS)
    assert "on South too" in init_book(book, tmp_path).warnings[0]
    assert init_book(book, tmp_path, sheet="South").warnings == []
