"""The table reader: untidy files read like clean ones, and unclear ones are refused."""

import datetime
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from simtest.errors import InputError
from simtest.files import limits
from simtest.files.tables.cells import readings
from simtest.files.tables.reader import read_table
from simtest.files.toml_file import read_toml
from tests.importers.saved_files import book_of

NAMES = ["year", "catch", "sonar"]
CLEAN = "year,catch,sonar,sonar_cv\n1985,1234.5,0.5,0.28\n1986,0,,\n1987,2000,1.125,0.3\n"
HEADER, *ROWS = CLEAN.splitlines()
BODY = "\n".join(ROWS) + "\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(contents, expected=NAMES, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return read_table(path, expected=expected, **options)

    return read


def workbook(path, formats=None, **sheets):
    book = book_of(**sheets)
    for cell, number_format in (formats or {}).items():
        book.worksheets[-1][cell].number_format = number_format
    book.save(path)
    return path


def assert_is_the_clean_table(table):
    assert table.years("year").tolist() == [1985, 1986, 1987]
    assert table.numbers("catch").tolist() == [1234.5, 0, 2000]
    assert_array_equal(table.numbers("sonar"), [0.5, np.nan, 1.125])
    assert_array_equal(table.cvs("sonar_cv"), [0.28, np.nan, 0.3])


UNTIDY = {
    **{name: CLEAN.encode(name) for name in ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"]},
    "code page": ("Pêche côtière\n" + CLEAN).encode("cp1252"),
    "windows lines": CLEAN.replace("\n", "\r\n") + "\x1a",
    "doubled returns": CLEAN.replace("\n", "\r\r\n"),
    "mac lines": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",,", ",NA,NA").replace(",", "   "),
    "decimal commas": EUROPEAN,
    "declared delimiter": "sep=;\n" + EUROPEAN,
    "thousands points": EUROPEAN.replace("1234", "1.234").replace("2000", "2.000"),
    "thousands spaces": EUROPEAN.replace("1234", "1\u202f234").replace("2000", "2\xa0000"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"').replace("2000", '"2,000"'),
    "titles": "Catch, by year\nUpdated,2020\n\n,,,\n" + CLEAN,
    "units": f"{HEADER}\n,t,kg/h,\n{BODY}",
    "units in headings": "Year,Catch (t),Sonar [kg],Sonar CV\n" + BODY,
    "blank rows": CLEAN.replace("\n", "\n,,,\n\n"),
    "footnotes": CLEAN + "* rough\n1987 is preliminary, see text\nFrom Lo et al., 1992\na,Guess\n",
    "summary rows": CLEAN + "Total,3234.5,,\n\nHighest,2000,1.125,0.3\n",
    "comments": f"# {HEADER}\n{ROWS[0]}\n# 1986,5,5,5\n{ROWS[1]}\n{ROWS[2]}\n",
    "repeated header": "\n".join([HEADER, ROWS[0], HEADER, *ROWS[1:]]),
    "empty columns": "".join(f",{line},,,\n" for line in CLEAN.splitlines()),
    "empty rows to the end of the sheet": CLEAN + ",,,\n" * 2**20,
    "short rows": CLEAN.replace("0,,", "0"),
    "case and spaces": " YEAR ,Catch\xa0, Sonar,SONAR_CV \n" + BODY.replace(",", " , "),
    "write.csv": f'"",{HEADER}\n' + "".join(f'"{n}",{r}\n' for n, r in enumerate(ROWS, 1)),
    "write.table": f"{HEADER}\n" + "".join(f'"{n}",{r}\n' for n, r in enumerate(ROWS, 4)),
    "years as row names": CLEAN.removeprefix("year"),
    "years as row names, with no empty heading": CLEAN.removeprefix("year,"),
    "numbered footnotes": CLEAN + "1,Rough figures\nSource,ICES,2020\n",
    "percent signs": CLEAN.replace("0.28", "28%").replace("0.3", "30 %"),
    "percent heading": CLEAN.replace("0.28", "28").replace("0.3", "30").replace("cv", "cv (%)"),
    "seasons": CLEAN.replace("1987", "1987–1988*")  # noqa: RUF001
    .replace("1986", "1986-87")
    .replace("1985", "1985/86"),
    "remarks": f'{HEADER},note\n{ROWS[0]},"1,5"\n{ROWS[1]},storm, no trips\n{ROWS[2]},#REF!\n',
    **{
        f"missing as {word}": CLEAN.replace("0,,", f"0,{word},{word}")
        for word in ["NA", "NaN", "-", ".", "-999", "-999.0", "#N/A", "\u2014"]
    },
}


@pytest.mark.parametrize("kind", UNTIDY)
def test_an_untidy_file_reads_like_the_clean_one(read, kind):
    assert_is_the_clean_table(read(UNTIDY[kind]))


@pytest.mark.parametrize(
    ("name", "code_page"), [("Échosonde", "cp1252"), ("Съёмка", "cp1251"), ("調査", "cp932")]
)
def test_the_code_page_is_the_one_that_spells_the_names(read, name, code_page):
    table = read(f"year,{name}\n1985,2\n".encode(code_page), ["year", name])
    assert table.numbers(name).tolist() == [2]


def test_a_stray_byte_does_not_garble_utf8(read):
    assert read("year,Échosonde,x\n1985,2,é".encode() + b"\xeb\n").has("Échosonde")


@given(st.integers(-(10**12), 10**12), st.sampled_from(["", ",", " ", "'"]))
def test_grouped_numbers_are_exact_under_either_mark(cents, gap):
    text = f"{cents / 100:,.2f}".replace(",", gap)
    assert readings(text) == (cents / 100, None)
    assert readings(text.translate(str.maketrans(".,", ",."))) == (None, cents / 100)


@pytest.mark.parametrize(
    ("text", "as_point", "as_comma"),
    [
        ("year;catch\n1985;1.234\n1986;987\n", 1.234, 1234),
        ("year\tcatch\n1985\t1,234\n1986\t987\n", 1234, 1.234),
        ('year,catch\n1985,"1,234"\n1986,987\n', 1234, 1.234),
    ],
)
def test_a_number_with_two_readings_needs_the_decimal_mark(read, text, as_point, as_comma):
    with pytest.raises(InputError, match=r"data.csv: row 2, column 'catch'.*two ways.*decimal ="):
        read(text).numbers("catch")
    assert read(text, decimal=".").numbers("catch")[0] == as_point
    assert read(text, decimal=",").numbers("catch")[0] == as_comma


def test_other_columns_and_the_delimiter_settle_a_number(read):
    assert read("year;catch;cv\n1985;1.234;0,2\n").numbers("catch")[0] == 1234
    assert read("year;catch;cv\n1985;1.234;0.2\n").numbers("catch")[0] == 1.234
    assert read("year,catch\n1985,1.234\n").numbers("catch")[0] == 1.234


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1234.5", "12x", r"row 4, column 'catch': '12x' is not a number"),
        ("1234.5", "1e999", "too large"),
        ("1234.5", "1,234.5", "row 4 has 5 cells and the header has 4"),
        ("1986,0,,", "1986,1,234,,", "row 5 has 5 cells"),
        ("2000", '"20,5"', r"row 6, column 'catch'.*one decimal mark"),
        ("1986,0", '1986,"0', "row 5: a quotation mark"),
        ("1987", "1987/89", r"row 6, column 'year': '1987/89' is not a year"),
        ("1987", "about 1987", "row 6, column 'year'"),
        ("1987", "", "row 6, column 'year': the year is missing"),
        ("0.28", "28", r"row 4, column 'sonar_cv'.*percentage"),
        ("0.28", "-0.28", "negative"),
        ("_cv", "_cv (%)", "looks like a fraction"),
        (",sonar,", ",sonars,", "no column 'sonar'. Did you mean 'sonars'"),
        (",sonar,", ",catch,", "columns 2 .* and 3 .* could both be 'catch'"),
        (BODY, "", "no data"),
    ],
)
def test_a_problem_is_named_with_the_row_that_the_user_sees(read, old, new, message):
    with pytest.raises(InputError, match=message):
        assert_is_the_clean_table(read("Title\n\n" + CLEAN.replace(old, new)))


def test_one_comma_among_decimal_points_is_not_taken_for_thousands(read):
    with pytest.raises(InputError, match=r"row 2.*two ways"):
        read('year,catch\n1,"1,795"\n2,2.3\n3,18.9\n4,42.7\n5,13.4\n').numbers("catch")


def test_a_table_needs_no_year_and_keeps_its_wrong_last_row(read):
    table = read("station,eggs\nA 1,3\nB 2,\nC 3,many\n\nCounted by two readers\n", ["eggs"])
    assert table.texts("station") == ["A 1", "B 2", "C 3"]
    with pytest.raises(InputError, match="row 4, column 'eggs'"):
        table.numbers("eggs")


def test_each_bare_cv_belongs_to_the_column_on_its_left(read):
    table = read("year,sonar,CV (%),trawl,CV (%)\n1985,3,20,4,30\n")
    assert (table.cvs("sonar_cv")[0], table.cvs("trawl_cv")[0]) == (0.2, 0.3)


def test_a_total_that_is_passed_over_is_noted(read):
    assert "row 5 ('Total')" in read(CLEAN + "Total,3234.5,,\n").notes[0]


def test_an_index_may_be_called_total(read):
    assert read("index,year,value\na,1985,1\nTotal,1985,2\n").texts("index") == ["a", "Total"]


def test_a_workbook_reads_like_the_clean_file(tmp_path):
    rows = [
        ["Survey results"],
        [],
        ["Year", "Catch", "Sonar", "Sonar CV (%)"],
        [datetime.datetime(1985, 1, 1), "1,234.5", 0.5, 0.28],
        ["1986/87", 0, "#N/A"],
        [1987, 2000, 1.125, 30],
    ]
    formats = {"D4": "0%", "D6": '0"%"'}
    path = workbook(tmp_path / "a.xlsx", formats, About=[["year", "the season"]], Data=rows)
    assert_is_the_clean_table(read_table(path, expected=NAMES))


def test_a_sheet_is_chosen_by_name_and_never_in_silence(tmp_path):
    path = workbook(tmp_path / "a.xlsx", Old=[NAMES, [1, 2, 3]], New=[NAMES, [1, 5, 3]])
    assert "'New' has such columns too" in read_table(path, expected=NAMES).notes[0]
    assert read_table(path, expected=NAMES, sheet="new").numbers("catch").tolist() == [5]
    with pytest.raises(InputError, match="Did you mean 'New'"):
        read_table(path, expected=NAMES, sheet="Neww")


def test_a_formula_with_no_result_is_not_taken_for_missing(tmp_path):
    path = workbook(tmp_path / "a.xlsx", Data=[NAMES, [1985, 2, "=B2*2"]])
    with pytest.raises(InputError, match="sheet 'Data': row 2, column 'sonar': this is a formula"):
        read_table(path, expected=NAMES).numbers("sonar")


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        (b"", "empty"),
        (b"\xd0\xcf\x11\xe0 old", "Save it as .xlsx"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\x89PNG\0\0\0\rIHDR\0\0\0\x01", "not a text file"),
        (b"1985,3\n1986,4\n", "no row of headings"),
        (b"year,catch\n" + b"1,1\n" * limits.MAX_ROWS, "limit of 200,000 rows"),
        (b"year," + b"x," * limits.MAX_COLUMNS, "limit of 2,000 columns"),
        (b" " * (limits.MAX_FILE_BYTES + 1), "limit of 20 MB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_cannot_be_read_says_why(read, contents, message):
    with pytest.raises(InputError, match=message):
        read(contents)


def test_a_workbook_too_large_to_unpack_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 2**20)
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", " " * 2**21)
    with pytest.raises(InputError, match="unpacked"):
        read_table(tmp_path / "a.xlsx", expected=NAMES)


@given(st.text(alphabet='yearcth,;\t "\n0123456789.-%#é', max_size=80))
def test_any_text_gives_a_table_or_an_input_error(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_bytes(f"year,catch\n{text}".encode())
    try:
        table = read_table(path, expected=NAMES)
        assert len(table.years("year")) == len(table.cvs("catch")) == len(table) > 0
    except InputError as error:
        assert "any.csv" in str(error)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_toml_in_notepads_encodings(tmp_path, encoding):
    text = "name\xa0= \"Anchois\xa0d'été\"\r\ndata = 'new\\a.csv'\r\n"
    (tmp_path / "a.toml").write_bytes(text.encode(encoding))
    assert read_toml(tmp_path / "a.toml") == {"name": "Anchois\xa0d'été", "data": "new\\a.csv"}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (r'data = "C:\Users\me\a.csv"', "forward slashes"),
        (r'data = "tables\new.csv"', "forward slashes"),
        ("growth = 0,2", "decimal point"),
        ("data = \u201ca.csv\u201d", "curly quotes"),
        ("data = a.csv", "text in quotes"),
        ("seed = 2", "given twice"),
    ],
)
def test_toml_mistakes_are_explained(tmp_path, line, message):
    (tmp_path / "a.toml").write_text(f"seed = 1\n{line}\n", encoding="utf-8")
    with pytest.raises(InputError, match=f"a.toml: line 2: .*{message}"):
        read_toml(tmp_path / "a.toml")
