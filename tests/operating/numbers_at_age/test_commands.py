"""The commands on a fitted assessment, and what each estimator is scored against."""

import numpy as np
import pandas as pd
import pytest
import tomlkit

import simtest
from tests.aged_stocks import SURVEY_TIME, aged_stock
from tests.support import cli, codes, rows
from tests.twins import numbers_at_age as twin

BIOLOGY = {
    "natural_mortality": 0.45,
    "growth": 0.25,
    "recruitment_sigma": 0.4,
    "spawning_time": 0.55,
    "maturity": [0.3, 0.65, 1.0, 1.0],
    "recruitment_age": 2,
    "spawning_scale": 0.45,
}
ECHO = """
import pandas as pd

def estimate(catches, observations, settings):
    assert "truth" not in settings
    assert (catches["catch_fleet1"] + catches["catch_fleet2"] == catches["catch"]).all()
    ages = settings["compositions"].query("source == 'survey'")
    mean = (ages["age"] * ages["count"]).groupby(ages["year"]).sum()
    return pd.DataFrame({"quantity": "biomass", "year": mean.index, "estimate": mean.values})
"""


@pytest.fixture
def stock(tmp_path):
    stock = aged_stock(tmp_path, years=25)
    stock.keys["biology"] = dict(BIOLOGY)
    stock.keys["indices"]["survey"] |= {"selectivity": [0.33, 0.5, 0.67, 0.9], "catchability": 0.01}
    stock.save()
    return stock


def test_each_estimator_is_scored_against_the_truth_of_its_own_meaning(stock, tmp_path):
    estimators = {name: {"model": name} for name in ("smpar", "fox")}
    keys = {"stock": stock.save(), "replicates": 8, "estimators": estimators}
    result = simtest.run(keys, out=tmp_path, save_data=True, report=False)
    assert "unlike_quantities" not in codes(result)
    expected = {}
    for lived, biology, fishing in zip(stock.lived, stock.biology, stock.fishing, strict=True):
        season, numbers = twin.at_time(stock.calendar, lived, 0.55)
        first = lived["numbers"][0] * biology["weight"][0]
        exposure = (fishing * stock.calendar["seasons"])[..., None, None]
        at_age = (exposure * biology["selectivity"]).sum(axis=(0, 1))
        pool = (first * at_age).sum() / at_age.max()
        for key, value in {
            ("smpar", "biomass"): (numbers * biology["weight"][season])[:, 2:].sum(),
            ("smpar", "spawning_biomass"): lived["spawning"],
            ("smpar", "recruitment"): first[:, 1].sum(),
            ("smpar", "fishing_mortality"): np.average(at_age[:, 1:], weights=first[:, 1:]),
            ("fox", "biomass"): pool,
        }.items():
            expected.setdefault(key, []).append(value)
    stored = pd.read_parquet(result.folder / "replicates.parquet")
    for (estimator, quantity), values in expected.items():
        own = rows(stored, estimator=estimator, replicate=3)[f"true_{quantity}"]
        np.testing.assert_allclose(own, values, err_msg=f"{estimator} {quantity}")
    truth = rows(pd.read_csv(result.folder / "truth.csv"), replicate=3, quantity="recruitment")
    np.testing.assert_allclose(truth["value"], stock.recruits)


def test_spawning_scale_is_a_change_of_unit_and_a_wrong_one_is_a_doubt(stock):
    scaled = simtest.fit(stock.save(), estimator="smpar").estimates
    del stock.keys["biology"]["spawning_scale"]
    plain = simtest.fit(stock.save(), estimator="smpar").estimates
    factor = np.where(plain["quantity"] == "spawning_biomass", 0.45, 1.0)
    for column in ("estimate", "se"):
        np.testing.assert_allclose(scaled[column], factor * plain[column])
    keys = {"stock": stock.save(), "replicates": 4, "estimators": {"e": {"model": "smpar"}}}
    assert "unlike_quantities" in codes(simtest.run(keys))


def test_a_user_s_estimator_gets_the_compositions_and_catches_that_are_saved(stock, tmp_path):
    (tmp_path / "echo.py").write_text(ECHO)
    keys = {
        "stock": "stock.toml",
        "replicates": 3,
        "observation": {"catch": {"sigma": 0.1}},
        "estimators": {"e": {"model": "python", "function": "echo.py:estimate"}},
    }
    (tmp_path / "study.toml").write_text(tomlkit.dumps(keys))
    folder = simtest.run(tmp_path / "study.toml", out=tmp_path, save_data=True, report=False).folder
    ages = rows(pd.read_csv(folder / "synthetic_compositions.csv"), source="survey", replicate=2)
    told = rows(pd.read_parquet(folder / "replicates.parquet"), replicate=2)["biomass"].dropna()
    np.testing.assert_array_equal(told, (ages["age"] * ages["count"]).groupby("year").sum())
    catches = rows(pd.read_csv(folder / "synthetic_catches.csv"), replicate=2)
    errors = catches[["catch_fleet1", "catch_fleet2"]] / np.array(
        [y["catch"].sum(1) for y in stock.lived]
    )
    assert abs(np.corrcoef(np.log(errors).T)[0, 1]) < 0.6 and (np.log(errors).std() > 0.05).all()


def test_a_real_history_is_the_real_data_and_raises_no_doubt(stock, tmp_path):
    keys = {
        "stock": stock.save(),
        "replicates": 4,
        "estimators": {"e": {"model": "smpar"}},
        "projection": {"years": 3, "informed_by": "e", "history": "real"},
        "policies": {"p": {"slope": 0.2}},
    }
    result = simtest.run(keys, out=tmp_path, save_data=True, report=False)
    assert not result.doubts
    saved = rows(pd.read_csv(result.folder / "synthetic_compositions.csv"), replicate=4)
    real = pd.read_csv(tmp_path / "ages.csv")
    np.testing.assert_array_equal(saved.loc[saved.index <= 2025, "count"], real["count"])
    assert (saved.loc[2028].groupby("source")["count"].sum() == 40).all()
    times = pd.read_csv(result.folder / "synthetic_observations.csv")["time"]
    assert (times == SURVEY_TIME).all()


def test_a_sweep_is_checked_reported_and_tuned(stock, tmp_path):
    keys = {
        "stock": "stock.toml",
        "replicates": 40,
        "projection": {"years": 6, "informed_by": "survey", "biomass_limit": 300.0},
        "policies": {"p": {"slope": 0.3}},
        "tune": {"steps": 3, "refinements": 0},
    }
    path = tmp_path / "study.toml"
    path.write_text(tomlkit.dumps(keys))
    assert cli("tune", path, "--out", tmp_path / "tuned").code == 0
    keys["sweep"] = {"operating_model.natural_mortality_multiplier": [1.0, 1.3]}
    path.write_text(tomlkit.dumps(keys))
    for arguments in (["run", "--out", tmp_path], ["check", "--update"], ["check"]):
        assert cli(arguments[0], path, *arguments[1:]).code == 0
    assert (tmp_path / "study" / "report.html").is_file()
    stock.keys["truth"]["recruitment"]["steepness"] = 0.3
    stock.save()
    assert cli("check", path).code == 1


def test_a_spawning_biomass_in_eggs_is_never_called_tonnes(stock, tmp_path):
    stock.keys["truth"]["spawning_unit"] = "eggs"
    keys = {
        "stock": stock.save(),
        "replicates": 20,
        "projection": {"years": 3, "biomass_limit": 321.0},
        "policies": {"p": {"slope": 0.3}},
        "tune": {"steps": 3, "refinements": 0},
    }
    for command in (simtest.run, simtest.tune):
        result = command(keys, out=tmp_path / command.__name__)
        page = (result.folder / "report.html").read_text(encoding="utf-8")
        assert "321 eggs" in page and "321 t" not in page
        assert not any("no effect" in warning for warning in result.warnings)
