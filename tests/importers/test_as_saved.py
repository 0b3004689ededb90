"""Other people's files, against a plain reading of each that shares no code with `init`."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import simtest
from simtest.stock_files.load import load_stock
from tests.importers.saved_files import dated_values


def read(paths, folder, **options):
    return load_stock(simtest.init(*paths, out=folder, **options).stock).data


def assert_same_observations(data, expected):
    found = pd.DataFrame(
        {"name": data.design.index, "year": data.design.year, "value": np.exp(data.log_values[0])}
    ).assign(sigma=data.design.sigma)
    found, expected = (t.sort_values(["name", "year", "value"]) for t in (found, expected))
    assert found.name.tolist() == expected.name.tolist()
    numbers = [column for column in ("year", "value", "sigma") if column in expected]
    assert_allclose(found[numbers], expected[numbers], rtol=1e-12)


@pytest.mark.parametrize(
    "file",
    [
        "as_saved/ss_skate/BSKT2019_data.ss",
        "as_saved/ss_dogfish/Spiny_Dogfish.DAT",
        "as_saved/ss_hake18/2018hake_data.SS",
        "as_saved/ss_sable/2015_data.ss",
        "anchovy_ss3/data.ss",
    ],
)
def test_stock_synthesis(outside, tmp_path, file):
    data = read([outside / file], tmp_path)
    text = re.sub("#.*", "", (outside / file).read_text(encoding="latin-1"))
    lists = [[line.split() for line in part.split("\n")] for part in re.split("-9999.*", text)[:2]]
    names = [row[5] for row in lists[0] if len(row) == 6]
    catches, indices = (np.array([r for r in rows if len(r) == 5], dtype=float) for rows in lists)
    assert_allclose(data.catch[0], [catches[catches[:, 0] == y, 3].sum() for y in data.years])
    usable = [int(row[0]) for row in lists[1] if len(row) == 4 and row[1] in ("0", "1", "30")]
    table = pd.DataFrame(indices, columns=["year", "month", "fleet", "value", "sigma"])
    table = table[table.fleet.isin(usable) & table.year.isin(data.years) & (table.sigma <= 5)]
    assert_same_observations(data, table.assign(name=[names[int(n) - 1] for n in table.fleet]))


@pytest.mark.parametrize(("folder", "stem"), [("jabba_whm", "WHM"), ("jabba_kob", "KOBsim")])
def test_jabba(outside, tmp_path, folder, stem):
    paths = [
        outside / "as_saved" / folder / f"{kind}{stem}.csv" for kind in ("catch", "cpue", "se")
    ]
    data = read(paths, tmp_path)
    catch, values, errors = (pd.read_csv(path).rename(columns={"Year": "year"}) for path in paths)
    assert_allclose(data.catch[0], catch.drop(columns="year").sum(axis=1))
    table = values.melt("year", var_name="name").assign(sigma=errors.melt("year").value)
    assert_same_observations(data, table.dropna(subset="value"))


@pytest.mark.parametrize(
    ("file", "catch", "indices", "options"),
    [
        ("spict_sol7a/Sol.7a.Data.csv", "catch", ["index1"], {}),
        ("mqmf_twoindex/twoindex.csv", "catch", ["cpue1", "cpue2"], {}),
        ("sag_her/ices_assessment_summary.csv", "Catches", ["SSB"], {"index": "SSB"}),
    ],
)
def test_one_table(outside, tmp_path, file, catch, indices, options):
    path = outside / "as_saved" / file
    data = read([path], tmp_path, **options)
    table = pd.read_csv(path).rename(columns={"Year": "year"}).dropna(subset=catch)
    assert_allclose(data.catch[0], table[catch])
    assert_same_observations(data, table.melt("year", indices, var_name="name").dropna())
    if "year.index1" in table:
        times = [year + time for _, year, time, _ in dated_values(data)]
        assert_allclose(times, table["year.index1"].dropna())


def test_an_assessments_summary_has_no_index(outside, tmp_path):
    with pytest.raises(simtest.InputError, match=r"(?s)no index.*SSB \(results of an assessment"):
        read((outside / "as_saved" / "sag_her").glob("*.csv"), tmp_path)
