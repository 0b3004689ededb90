"""Next year's row, and the statistics under a table, are not taken for data in silence."""

import pytest

from simtest.errors import InputError
from simtest.files.tables.reader import read_table
from tests.importers.saved_files import init_rows

PAST = "Year;Catch;CPUE;|" + "".join(f"{year};7,5;1,5;|" for year in range(2018, 2026))


@pytest.fixture
def read(tmp_path):
    def read(rows):
        path = tmp_path / "data.csv"
        path.write_text(rows.replace("|", "\n"), encoding="utf-8")
        return read_table(path, expected=["year", "catch"])

    return read


@pytest.mark.parametrize(
    ("ending", "said"),
    [
        ("2026;9;;forecast", "2026 are marked 'forecast'"),
        ("2026;9;;;Provisional", "2026 are marked 'Provisional'"),
        ("2026;9;;= TAC", "2026 are marked '= TAC'"),
        ("2026;9;;vorl\u00e4ufig", "2026 are marked 'vorl"),
        ("2026 (prelim.);9;;", "2026 are marked '2026 (prelim.)'"),
        ("2026*;9;;|* to date", "2026 are marked '* to date'"),
        ("2026;9;;|Note: 2026 is not final", "2026 are marked 'Note: 2026 is not final'"),
        ("2026;9;;projected|2027;9;;projected", "2026, 2027 are marked 'projected'"),
        ("2026;9;;provisional|2027;;1,5;", "2026 are marked 'provisional'"),
    ],
)
def test_a_marked_last_year_is_read_with_a_warning(read, ending, said):
    table = read(PAST + ending)
    (guess,) = table.guesses
    assert said in guess and table.numbers("catch")[8] == 9


@pytest.mark.parametrize(
    "rows",
    [
        PAST + "2026;;;forecast",
        PAST + "2026;9;;TAC overshot",
        PAST + "2026*;9;;|* new vessel|** provisional",
        PAST.replace("2019;7,5;1,5;", "2019;7,5;1,5;incomplete"),
        PAST.replace("1,5;", "1,5;preliminary"),
    ],
)
def test_other_remarks_raise_no_alarm(read, rows):
    assert not read(rows).guesses


@pytest.mark.parametrize(
    "label", ["Mean 2021-2025", "Total 2018-25", "5-year average", "Avg since 2020", "Max"]
)
def test_a_statistic_of_many_years_is_left_out(read, label):
    table = read(f"{PAST}{label};7,5;1,5;")
    assert table.years("year")[-1] == 2025 and f"('{label}') is not data" in table.notes[0]


@pytest.mark.parametrize("label", ["2026 total", "Total 2026/27"])
def test_one_years_total_is_not_dropped(read, label):
    with pytest.raises(InputError, match="is not a year"):
        read(f"{PAST}{label};7,5;1,5;").years("year")


def test_init_asks_to_confirm_a_forecast(tmp_path):
    rows = (
        "year,catch,Survey biomass,Survey CV,note|2024,5,70,0.2,|2025,6,90,0.3,|2026,9,,,forecast"
    )
    result = init_rows(tmp_path, a=rows)
    assert ["marked 'forecast'" in warning for warning in result.warnings] == [True]
    assert "not used as indices" not in " ".join(result.notes)
