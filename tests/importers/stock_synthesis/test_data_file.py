"""A Stock Synthesis data file is read as Stock Synthesis reads it."""

import pytest

import simtest
from simtest.stock_files.load import load_stock
from tests.importers.saved_files import FAULTS, catch_of, dated_values, index_names


def init_edited(folder, file, old, new, **options):
    text = (FAULTS / file).read_text()
    assert old in text
    (folder / file).write_text(text.replace(old, new))
    return simtest.init(folder / file, out=folder, **options)


def observed(result):
    return dated_values(load_stock(result.stock).data)


def test_a_catch_that_is_known_to_be_too_low_is_a_warning(tmp_path):
    result = simtest.init(FAULTS / "catch_left_out.ss", out=tmp_path)
    causes = ["REC is in numbers", "SHRIMP kills as bycatch", "discards for TRAWL"]
    assert all(cause in text for cause, text in zip(causes, result.warnings, strict=True))
    assert result.stock.read_text().count("CONFIRM: The catch is too low") == 3
    result = init_edited(tmp_path, "one_subseason.ss", "0 Fishery", "1 Fishery")
    assert "Fishery by a multiplier" in result.warnings[0]


def test_in_a_short_year_every_observation_is_at_the_middle(tmp_path):
    result = simtest.init(FAULTS / "quarterly.ss", out=tmp_path)
    assert [row[2] for row in observed(result)] == [0.5] * 4


def test_a_row_that_is_switched_off_opens_no_super_period(tmp_path):
    result = simtest.init(FAULTS / "switched_off_row.ss", out=tmp_path)
    assert [row[1] for row in observed(result)] == [2001, 2003, 2004, 2005]


def test_a_super_period_is_left_out_and_must_be_closed(tmp_path):
    file, old = "switched_off_row.ss", "-2002 -7 2 850 0.2\n2003 7"
    result = init_edited(tmp_path, file, old, "2002 -7 2 850 0.2\n2003 -7")
    assert [row[1] for row in observed(result)] == [2001, 2004, 2005]
    with pytest.raises(simtest.InputError, match="none closes it"):
        init_edited(tmp_path, file, "-2002", "2002")


def test_one_sub_season_is_not_version_3_24(tmp_path):
    result = simtest.init(FAULTS / "one_subseason.ss", out=tmp_path)
    assert (catch_of(result)[-1], observed(result)[-1]) == (230, ("Survey", 2012, 0.5, 5.8))


def test_the_options_name_fleets(tmp_path):
    file = "catch_left_out.ss"
    result = init_edited(tmp_path, file, "2 0 REC", "1 0 REC", catch="rec")
    assert catch_of(result) == [5000, 5000, 0, 0]
    result = init_edited(tmp_path, file, "4 30 0 0", "4 0 0 0", index="eggs")
    assert index_names(result) == ["EGGS"]
    assert any("EGGS counts fish" in warning for warning in result.warnings)
    with pytest.raises(simtest.InputError, match="--catch: there is no 'EGGS'"):
        simtest.init(FAULTS / file, out=tmp_path, catch="EGGS")


def test_a_year_with_no_row_of_catch_is_a_warning(tmp_path):
    result = init_edited(tmp_path, "one_subseason.ss", "\n2012 1 1 230", "\n#2012 1 1 230")
    assert catch_of(result)[-1] == 0
    assert "no row of catch for 2012" in result.warnings[0]


def test_an_index_of_effort_is_refused_even_by_name(tmp_path):
    with pytest.raises(simtest.InputError, match="EGGS measures fishing mortality or effort"):
        init_edited(tmp_path, "catch_left_out.ss", "4 30 0 0", "4 2 0 0", index="eggs")
