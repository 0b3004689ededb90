"""A generated file is read right; with lines dropped, swapped or cut, it is read or refused."""

import tempfile
from pathlib import Path

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import simtest
from simtest.stock_files.load import load_stock

AMOUNTS = st.integers(1, 10**7).map(lambda cents: cents / 100)
YEARS = st.lists(st.tuples(AMOUNTS, AMOUNTS), min_size=3, max_size=8)
POSITIONS = st.integers(0, 999)
DAMAGE = st.lists(
    st.tuples(st.sampled_from(["drop", "swap", "cut", "end"]), POSITIONS, POSITIONS),
    min_size=1,
    max_size=3,
)
MORE_EXAMPLES = settings(max_examples=3 * settings().max_examples)


@st.composite
def tables(draw):
    """A table's lines, and the catch and index of each year."""
    years = draw(YEARS)
    delimiter, mark = draw(st.sampled_from([",.", ";,", "\t.", " ."]))
    rows = [["year", draw(st.sampled_from(["catch", "Catches", "ct"])), "cpue", "cpue_cv", "time"]]
    for year, (catch, index) in enumerate(years, 2001):
        numbers = [f"{catch:.2f}", f"{index:.2f}", "0.25", f"{year}.5"]
        rows.append([str(year), *(number.replace(".", mark) for number in numbers)])
    width = draw(st.integers(3, 5))
    title, footer = draw(st.sampled_from([([], []), (["Hake", ""], ["", "Source: our survey"])]))
    return [*title, *(delimiter.join(row[:width]) for row in rows), *footer], years


@st.composite
def synthesis_files(draw):
    """The same, for a data file with two fisheries and a survey."""
    years = draw(YEARS)
    seasons = draw(st.sampled_from(["1 12", "2 5 7", "1 3"]))
    lines = ["#V3.30", "2001", str(2000 + len(years)), seasons, "2", "1", "1", "20", "1", "3"]
    lines += ["1 -1 1 1 0 Trawl", "1 -1 1 1 0 Line", "3 1 1 1 0 Survey", "-999 1 1 0 0.01"]
    for year, (catch, _) in enumerate(years, 2001):
        lines += [f"{year} 1 {fleet} {catch / 2} 0.01" for fleet in (1, 2)]
    lines += ["-9999 0 0 0 0", "1 1 0 0", "2 1 0 0", "3 1 0 0 # Survey"]
    lines += [f"{year} 7 3 {index} 0.2" for year, (_, index) in enumerate(years, 2001)]
    discards = draw(st.sampled_from([["0"], ["1", "1 1 -2", "2001 7 1 5 0.1", "-9999 0 0 0 0"]]))
    return [*lines, "-9999 1 1 1 1", *discards], years


def damaged(lines, damage):
    lines = list(lines)
    for kind, first, second in damage:
        at, other = first % len(lines), second % len(lines)
        if kind == "swap":
            lines[at], lines[other] = lines[other], lines[at]
        elif kind == "drop":
            lines = lines[:at] + lines[at + 1 :] or [""]
        else:
            lines[at] = lines[at][: second % (len(lines[at]) + 1)]
            lines = lines[: at + 1] if kind == "end" else lines
    return lines


def read(lines, name):
    """The data that a fit would get; None if the file, or its stock file, is refused."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / name
        path.write_text("\n".join(lines))
        try:
            result = simtest.init(path, out=folder)
        except simtest.InputError as error:
            assert name in str(error)
            return None
        try:
            return load_stock(result.stock).data
        except simtest.InputError:
            assert result.warnings, "init left a stock file that cannot be used, and did not say so"
            return None


def check(name, generated, damage):
    lines, years = generated
    whole = read(lines, name)
    assert_allclose(np.transpose([whole.catch[0], np.exp(whole.log_values[0])]), years)
    if (data := read(damaged(lines, damage), name)) is not None:
        assert np.isfinite(data.log_values).all()
        assert (data.catch >= 0).all()
        assert (np.diff(data.years) == 1).all()
        assert np.isin(data.design.year, data.years).all()


@MORE_EXAMPLES
@given(tables(), DAMAGE)
def test_a_damaged_table(generated, damage):
    check("hake.csv", generated, damage)


@MORE_EXAMPLES
@given(synthesis_files(), DAMAGE)
def test_a_damaged_stock_synthesis_file(generated, damage):
    check("hake.ss", generated, damage)
