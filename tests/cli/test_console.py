"""The terminal's tables line up, and read as the page's do."""

import re

import pytest

import simtest
from simtest.cli.console import print_table
from simtest.report import sections
from simtest.report.kit.tables import finished
from tests.support import SCENARIOS, SURVEYS, cli


def test_numbers_line_up_on_their_points_and_their_errors(capsys):
    rows = [["a", "1,463", "+56% +/- 10%"], ["bb", "0.25", "-0.2% +/- 0.1%"], ["c", "n/a", "100%"]]
    print_table(finished("Title", ["name", "size", "bias"], rows, [0]))
    assert capsys.readouterr().out.splitlines() == [
        "Title. +/- is one Monte Carlo standard error.",
        "name      size             bias",
        "----  --------  ---------------",
        "a     1,463     +56%   +/- 10%",
        "bb        0.25   -0.2% +/- 0.1%",
        "c       n/a     100%",
        "",
    ]


@pytest.mark.parametrize(
    "arguments",
    [
        ["run", SCENARIOS / "high_F_alt_R.toml", "--replicates", 20],
        ["run", SCENARIOS / "markov_policies.toml", "--replicates", 20],
        ["fit", "anchovy_1994", "--bootstrap", 20],
        ["markov", SCENARIOS / "markov_policies.toml"],
        ["survey", SURVEYS / "egg_survey_1982.toml"],
    ],
)
def test_each_number_of_a_table_is_on_the_page_in_the_same_form(arguments, tmp_path):
    printed = cli(*arguments, "--no-report", "--out", tmp_path).out
    (folder,) = tmp_path.iterdir()
    tables = [t for part in sections.sections(simtest.load(folder)._results) for t in part.tables]
    on_page = {cell for table in tables for row in table.rows for cell in row}
    on_page |= {cell.lstrip("*= ") for cell in on_page}
    on_page |= {cell.rpartition(" under ")[2] for cell in on_page}  # a limit is in its row's name
    body = re.search(r"^[- ]+\n(.*?)\n\n", printed, re.MULTILINE | re.DOTALL)[1]
    cells = re.split(r"\s{2,}|\n", re.sub(r" +\+/-", " +/-", re.sub("[*=]", " ", body)))
    numbers = {cell for cell in cells if re.match(r"[+-]?\d", cell)}
    assert len(numbers) > 10
    assert numbers <= on_page
