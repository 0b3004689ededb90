"""What `simtest init` cannot know is left out aloud, or is marked; the rest needs no warning."""

import datetime

import pytest

import simtest
from simtest.stock_files.load import load_stock
from tests.importers.saved_files import book_of, catch_of, dated_values, index_names, init_rows

CATCH = "year,catch|2001,5|2002,6"


def marked(result, text):
    """Whether a warning has the text, and every warning is in the stock file."""
    count = result.stock.read_text(encoding="utf-8").count("# - CONFIRM")
    return text in " ".join(result.warnings) and count == len(result.warnings)


def init_book(book, folder):
    book.save(folder / "a.xlsx")
    return simtest.init(folder / "a.xlsx", out=folder)


@pytest.mark.parametrize(
    "header", ["Year,Catch ('000 t),Survey (t)", "Year,Catch,Survey|,'000 t,t"]
)
def test_units_still_guard_a_fixed_catchability(tmp_path, header):
    path = init_rows(tmp_path, a=f"{header}|2001,5,7000|2002,6,8000").stock
    text = path.read_text()
    path.write_text(text.replace("# catchability = 1000.0", "catchability = 1.0"))
    with pytest.raises(simtest.InputError, match="write catchability = 1000"):
        load_stock(path)
    path.write_text('data = "a.csv"\n[indices.Survey]\ncatchability = 1.0\n')
    with pytest.raises(simtest.InputError, match="write catchability = 1000"):
        load_stock(path)


@pytest.mark.parametrize("form", ["{}", "{}-07-15", "15/7/{}", "July {}"])
@pytest.mark.parametrize("row", ["{year},{catch},{when},{cpue}", "{year},{catch},{cpue},{when}"])
def test_a_block_with_its_own_years_is_known_by_its_values(tmp_path, form, row):
    def rows(first):
        lines = [row.format(year="Year", catch="Catch", when="Cruise", cpue="CPUE")]
        lines += [
            row.format(year=2001 + n, catch=9, when=form.format(first + n), cpue=1.5)
            for n in range(3)
        ]
        return "|".join([*lines, "2004,9,,"])

    with pytest.raises(simtest.InputError, match="'CPUE' stands beside 2002"):
        init_rows(tmp_path, a=rows(2002))
    assert load_stock(init_rows(tmp_path, a=rows(2001)).stock).data.design.year[0] == 2001


def test_a_workbooks_dates_are_years_too(tmp_path):
    rows = [[2001 + n, 9, datetime.date(2003 + n, 7, 1), 5] for n in range(2)]
    with pytest.raises(simtest.InputError, match="stands beside 2003"):
        init_book(book_of(Data=[["Year", "Catch", "Survey date", "Survey"], *rows]), tmp_path)


def test_a_date_may_lie_late_in_its_season(tmp_path):
    rows = "Season,Catch,Date,CPUE|2001/02,5,2002-02-10,7|2002/03,6,2003-02-11,8"
    assert load_stock(init_rows(tmp_path, a=rows).stock).data.design.year.tolist() == [2001, 2002]


@pytest.mark.parametrize(
    ("headings", "catch", "warning"),
    [
        ("Commercial catch,Recreational,Effort", [9, 8], "without Recreational."),
        ("Trawl landings,Longline,Gillnet", [9, 8], "without Longline, Gillnet"),
        ("Spain catch,Portugal,France", [9, 8], "without Portugal, France"),
        ("Landings,Unallocated,IUU", [9, 8], "without Unallocated, IUU"),
        ("Catch,Rec,Effort", [9, 8], "without Rec."),
        ("Total landings,Discards,Effort", [9, 8], "without Discards."),
        ("Trawl catch,F,Effort", [9, 8], "guess that 'Trawl catch' is the whole"),
        ("Catch (n),Weight (t),Effort", [4, 3], "guess that 'Weight (t)'"),
        ("Catch (numbers),F,Effort", [9, 8], "does not seem to be a weight"),
    ],
)
def test_a_catch_that_may_be_wrong_is_marked(tmp_path, headings, catch, warning):
    result = init_rows(tmp_path, a=f"Year,{headings},CPUE|2001,9,4,2,1.5|2002,8,3,1,2.5")
    assert catch_of(result) == catch
    assert marked(result, warning)


def test_an_exact_sum_is_the_catch_under_any_name(tmp_path):
    rows = "Año,Captura industrial,Artesanal,Suma,CPUE|2001,9,4,13,2|2002,8,3,11,2"
    result = init_rows(tmp_path, a=rows)
    assert catch_of(result) == [13, 11]
    assert marked(result, "guess that 'Suma'")


def test_a_total_and_its_part_are_not_added(tmp_path):
    rows = "Year,Trawl,Line,Total,CPUE|2001,9,4,13,2|2002,8,3,11,2"
    with pytest.raises(simtest.InputError, match="Trawl would count twice"):
        init_rows(tmp_path, {"catch": ["Trawl", "Total"]}, a=rows)


def test_money_is_not_added_to_tonnes(tmp_path):
    catch = "Yr,Tonnes,Vessels,Revenue|2001,5,9,70|2002,6,9,80"
    result = init_rows(tmp_path, catch=catch, cpue="Yr,A|2001,7|2002,8")
    assert (catch_of(result), result.warnings) == ([5, 6], [])


def test_a_small_column_is_no_part_of_a_sum_that_is_whole_without_it(tmp_path):
    rows = "Year,StockSize,Catches,Landings,Discards|2001,1.5,990,900,90|2002,1.2,880,800,80"
    with pytest.raises(simtest.InputError, match="parts of Catches: Landings, Discards"):
        init_rows(tmp_path, a=rows)


@pytest.mark.parametrize(
    "rows",
    [
        "Year,Catch,Landings,CPUE|,numbers,t,kg/h|2001,70,5,7|2002,80,6,8",
        "year,TCbest,TBbest,ERbest,CPUE|2001,5,50,0.1,7|2002,6,60,0.1,8",
        "Année;Débarquements (t);Indice|2001;5;7|2002;6;8",
        "Jahr;Fang (t);Index|2001;5;7|2002;6;8",
        "Year,Landings (t),Catch (kg/h)|2001,5,7|2002,6,8",
        "Year,Catch,CPUE|2001,5,7|2002,6,8|2003,,|Mean,5.5,7.5|2001-2003,5.5,7.5|Total,11,",
        "Year,Catch,CPUE|2001,5 F,7|2002,6,8",
        "Year,Catch,CPUE|2001,5,7|2002,6,8|2003,,#DIV/0!",
        "Year,Catch,IBTS Q1 index|2001,5,7|2002,6,8",
    ],
)
def test_an_ordinary_table_needs_no_warning(tmp_path, rows):
    result = init_rows(tmp_path, a=rows)
    found = [(year, value) for _, year, _, value in dated_values(load_stock(result.stock).data)]
    assert (catch_of(result), found, result.warnings) == ([5, 6], [(2001, 7), (2002, 8)], [])


@pytest.mark.parametrize(
    "heading",
    ["Survey area", "Survey coverage", "Juvenile survey", "Nominal CPUE", "Survey males"],
)
def test_an_unknown_word_makes_an_index_a_guess(tmp_path, heading):
    result = init_rows(tmp_path, a=f"year,catch,Survey biomass,{heading}|2001,5,7,1.5|2002,6,9,2.5")
    assert f'remove the section.\n[indices."{heading}"]' in result.stock.read_text()
    assert marked(result, f"indices of abundance: {heading}.")


@pytest.mark.parametrize(
    "heading",
    [
        *("CPUE weight", "CPUE flag", "CPUE q", "Index ID", "logSurvey", "Recruitment index"),
        *("Age-0 index", "Survey catch (kg)", "CPUE limite inferior", "Smoothed CPUE"),
    ],
)
def test_what_only_looks_like_an_index_is_left_out_aloud(tmp_path, heading):
    result = init_rows(tmp_path, a=f"year,catch,CPUE,{heading}|2001,5,7,1.5|2002,6,9,2.5")
    assert index_names(result) == ["CPUE"]
    assert marked(result, heading)


def test_a_cv_does_not_make_an_index_of_a_mean_weight(tmp_path):
    rows = "year,catch,CPUE,Mean weight,Mean weight CV|2001,5,7,1.5,0.2|2002,6,9,2.5,0.2"
    result = init_rows(tmp_path, a=rows)
    assert index_names(result) == ["CPUE"]
    assert marked(result, "left out: Mean weight")


@pytest.mark.parametrize(
    ("third", "warning"), [(lambda n: 10 * n, "a multiple of"), (lambda n: n + 7, "is the sum")]
)
def test_the_same_data_twice_are_a_warning(tmp_path, third, warning):
    rows = "|".join(f"{2000 + n},5,{n},7,{third(n)}" for n in (1, 2, 3, 4, 5))
    result = init_rows(tmp_path, a=f"year,catch,North survey,South survey,Survey total|{rows}")
    assert marked(result, warning)


@pytest.mark.parametrize("heading", ["quarter", "age"])
def test_series_under_one_name_are_not_merged(tmp_path, heading):
    rows = f"index,year,{heading},value|A,2001,1,7|A,2002,1,8|A,2001,3,70|A,2002,3,80"
    result = init_rows(tmp_path, a=CATCH, b=rows)
    assert [(row[0], row[3]) for row in dated_values(load_stock(result.stock).data)][1:3] == [
        (f"A {heading} 1", 8),
        (f"A {heading} 3", 70),
    ]
    assert marked(result, f"column '{heading}' parts the rows")


def test_rows_that_are_switched_off_are_left_out(tmp_path):
    result = init_rows(tmp_path, a=CATCH, b="index,year,value,use|A,2001,7,1|A,2002,8,0")
    assert dated_values(load_stock(result.stock).data) == [("A", 2001, None, 7)]
    assert marked(result, "switch off 1 row")


def test_a_change_of_vessel_is_a_warning(tmp_path):
    rows = "index,year,value,ship|A,2001,7,X|A,2002,8,X|A,2003,9,Y"
    result = init_rows(tmp_path, a=f"{CATCH}|2003,7", b=rows)
    assert index_names(result) == ["A"]
    assert marked(result, "(X, Y), which are read as one series")


@pytest.mark.parametrize("title", ["Projections", "Hake|Year,Catch,CPUE"])
def test_rows_below_a_title_are_a_warning(tmp_path, title):
    result = init_rows(tmp_path, a=f"Year,Catch,CPUE|2001,5,7|2002,6,8||{title}|2003,9,9")
    assert marked(result, "the rows below row 5")


@pytest.mark.parametrize(
    "header",
    [
        "Year,Catch,Autumn survey,Spring survey,Autumn CV,Spring CV,Autumn time,Spring time",
        "Year,Catch,Survey1,Survey2,CV1,CV2,time1,time2",
    ],
)
def test_errors_and_times_go_to_the_index_with_their_words(tmp_path, header):
    result = init_rows(tmp_path, a=f"{header}|2001,5,7,8,0.1,0.4,2001.75,2001.25|2002,6,,,,,,")
    data = load_stock(result.stock).data
    assert [row[2:] for row in dated_values(data)] == [(0.75, 7), (0.25, 8)]
    assert (data.design.sigma.round(1).tolist(), result.warnings) == ([0.4, 0.1], [])


def test_the_row_above_tells_headings_apart(tmp_path):
    rows = ",,Spring,,Autumn,|Year,Catch,Index,CV,Index,CV|2001,5,7,0.1,,|2002,6,,,8,0.4"
    design = load_stock(init_rows(tmp_path, a=rows).stock).data.design
    assert design.index.tolist() == ["Spring Index", "Autumn Index"]
    assert design.sigma.round(1).tolist() == [0.1, 0.4]


@pytest.mark.parametrize(
    ("headings", "warning"),
    [
        ("CV,Spring survey,CV,Fall survey", "column on its left"),
        ("Spring survey,Fall survey,CV,CV", "stand side by side"),
        ("Survey,F,N,CV", "not used: CV."),
    ],
)
def test_a_cv_with_no_clear_owner_is_a_warning(tmp_path, headings, warning):
    rows = f"Year,Catch,{headings}|2001,5,0.1,0.2,0.3,0.4|2002,6,0.2,0.3,0.4,0.5"
    assert marked(init_rows(tmp_path, a=rows), warning)


def test_nines_may_mean_missing(tmp_path):
    result = init_rows(tmp_path, a="Year,Catch,CPUE|2001,5,9999|2002,9999,8")
    assert dated_values(load_stock(result.stock).data) == [("CPUE", 2002, None, 8)]
    assert marked(result, "'CPUE': 9999 is taken to mean missing")
    assert marked(result, "'Catch': 9999 is read as a number")


def test_a_gap_between_spaces_is_named(tmp_path):
    with pytest.raises(simtest.InputError, match=r"row 2 has 3 cells.*write NA"):
        init_rows(tmp_path, a="Year Catch CPUE Survey|2001 5  7|2002 6 1.5 8")


def sheet(*headings):
    return [["Year", *headings], *([2001 + n] + [7 + n] * len(headings) for n in range(2))]


def test_another_stocks_sheet_is_left_out(tmp_path):
    sheets = {
        "Cod catch": sheet("Catch"),
        "Cod survey": sheet("CPUE"),
        "Hake survey": sheet("LPUE"),
    }
    result = init_book(book_of(**sheets), tmp_path)
    assert index_names(result) == ["CPUE"]
    assert marked(result, "'Hake survey' is left out")


def test_a_sheet_of_effort_holds_no_errors(tmp_path):
    result = init_book(
        book_of(Catch=sheet("Catch"), CPUE=sheet("LL"), Effort=sheet("LL")), tmp_path
    )
    assert (index_names(result), result.warnings) == (["LL"], [])


def test_a_hidden_fleet_is_a_warning(tmp_path):
    book = book_of(Catch=sheet("Trawl", "Line"), CPUE=sheet("CPUE"))
    book["Catch"].column_dimensions["C"].hidden = True
    assert marked(init_book(book, tmp_path), "without Line (hidden)")


@pytest.mark.parametrize(("number_format", "warns"), [("#,##0,", True), ("#,##0.0", False)])
def test_cells_shown_in_thousands_are_a_warning(tmp_path, number_format, warns):
    book = book_of(Data=sheet("Catch", "CPUE"))
    book["Data"]["B2"].number_format = number_format
    assert marked(init_book(book, tmp_path), "divided by 1,000") == warns
