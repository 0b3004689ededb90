"""Reading a fitted assessment's tables and compositions: nothing is quietly different."""

import numpy as np
import pandas as pd
import pytest

import simtest
from simtest.files.csv_text import EXACT_FLOATS
from simtest.scenario.cases import data_hash
from simtest.stock_files.ages.spec import AtAgeSection, TruthFleet, TruthSection
from simtest.stock_files.ages.truth import completed
from simtest.stock_files.load import load_stock
from tests.aged_stocks import aged_stock
from tests.twins import numbers_at_age as twin


@pytest.fixture
def stock(tmp_path):
    return aged_stock(tmp_path)


def edit(stock, name, change, **options):
    path = stock.path.parent / f"{name}.csv"
    change(pd.read_csv(path, **EXACT_FLOATS)).to_csv(path, index=False, **options)


def scaled(column, factor, row=5):
    def change(table):
        table.loc[row, column] *= factor
        return table

    return change


def test_it_says_how_close_the_projection_is(stock):
    edit(stock, "reported", scaled("catch_fleet2", 1.0004))
    checks = []
    assert load_stock(stock.path, checks=checks).notes == ()
    assert "spawning biomass within 0.0000001% and catch within 0.04%" in checks[0]


@pytest.mark.parametrize(
    ("name", "change", "complaint"),
    [
        ("reported", scaled("spawning_biomass", 1.01), "spawning biomass in 2006 .* 0.99% apart"),
        ("reported", scaled("catch_fleet2", 0.99), "catch of fleet2 in 2006 is"),
        ("numbers", scaled("3", 1.5), "number of fish after the first age .* process_error"),
        ("numbers", lambda t: t.assign(**{"1": 0.0}), "there are no recruits"),
        ("numbers", lambda t: t.drop(columns="sex"), "for each sex if there are two"),
        ("weight", lambda t: t.drop(index=7), "no row for 2002, season 2, males"),
        ("weight", lambda t: pd.concat([t, t[:1]]), "rows 2 and 50 are for the same"),
        ("weight", lambda t: t.drop(columns="6"), "it has the ages 1 to 5, and stock.toml has"),
        ("weight", lambda t: t.assign(area=1), "column 'area' is not understood"),
        ("weight", lambda t: t.replace("male", "m"), "'m' is not a sex of this stock"),
        ("weight", scaled("2", np.nan), "row 7, column '2': the value is missing"),
        ("mortality", scaled("2", -1), "row 7, column '2'"),
        ("reported", lambda t: t.rename(columns={"catch_fleet1": "landings"}), "'landings' is not"),
        ("data", lambda t: t.drop(columns="catch_fleet1"), "needs a column 'catch_fleet1'"),
        ("data", lambda t: t.assign(catch=1.0), "is not the sum of catch_fleet1, catch_fleet2"),
        ("data", scaled("catch_fleet1", np.nan), "or 0 if this fleet did not fish"),
        ("ages", lambda t: t.assign(sex=1), "exactly the columns source, year, age, count"),
        ("ages", lambda t: t.replace("survey", "survay"), "Did you mean 'survey'"),
        ("ages", lambda t: pd.concat([t, t[:1]]), "has this age in 2003 in row 2 too"),
        ("ages", lambda t: t.assign(age=t["age"] + 2), "7 is outside the stock's ages, 1 to 6"),
        ("ages", lambda t: t.assign(age=t["age"] + 0.5), "not an age in whole years"),
        ("ages", lambda t: t.assign(count=t["count"] / 40), "add up to 1 in every year"),
        ("ages", lambda t: t.assign(count=t["count"] * 1e6), "the fish that were aged"),
    ],
)
def test_a_table_that_would_give_another_stock_is_refused(stock, name, change, complaint):
    edit(stock, name, change)
    with pytest.raises(simtest.InputError, match=complaint):
        load_stock(stock.path)


@pytest.mark.parametrize(
    "changes", [{"plus_group": False}, {"spawning_time": 0.5}, {"female_share": 0.5}]
)
def test_a_wrong_key_fails_the_check_on_loading(stock, changes):
    stock.keys["truth"] |= changes
    with pytest.raises(simtest.InputError, match="the stock is not the assessment's"):
        load_stock(stock.save())


def test_the_hash_follows_the_numbers_and_not_the_form_of_the_files(stock):
    first = data_hash(load_stock(stock.path))

    def as_saved(table):
        table = table.sample(frac=1, random_state=1).rename(columns={"6": "6+", "1": "Age 1"})
        return table[table.columns[::-1]].rename(columns=str.capitalize)

    for name in ("weight", "ages"):
        edit(stock, name, as_saved, sep=";", decimal=",")
    assert data_hash(load_stock(stock.path)) == first
    hashes = {first}
    for name, column in (("selectivity_fleet1", "2"), ("data", "catch_fleet1")):
        edit(stock, name, scaled(column, 1.00001))
        hashes.add(data_hash(load_stock(stock.path)))
    (stock.path.parent / "ages.csv").write_text(
        "source,year,age,count\nsurvey,2005,1,9\nsurvey,2005,2,8"
    )
    assert len(hashes | {data_hash(load_stock(stock.path))}) == 4


def test_rows_for_the_future_stand_in_for_the_mean_of_recent_years(stock):
    recent = load_stock(stock.path).truth.weight[-1]
    np.testing.assert_allclose(recent, stock.mean_biology()["weight"].reshape(2, -1))
    edit(stock, "weight", lambda t: pd.concat([t, t[:4].assign(year="future")]))
    truth = load_stock(stock.path).truth
    np.testing.assert_array_equal(truth.weight[-1], truth.weight[0])


def test_f_at_age_alone_with_shares_of_f_and_m_before_spawning(tmp_path):
    stock = aged_stock(tmp_path, sexes=1, seasons=[1.0], fleets=1)
    pairs = zip(stock.fishing, stock.biology, strict=True)
    at_age = np.array([fishing[0, 0] * own["selectivity"][0, 0, 0] for fishing, own in pairs])
    pd.DataFrame(at_age, pd.Index(range(2001, 2013), name="Year"), stock.ages).to_csv(
        tmp_path / "f.csv"
    )
    shares, spawners = np.linspace(0.1, 0.6, 6), []
    for lived, own, fishing in zip(stock.lived, stock.biology, at_age, strict=True):
        alive = lived["numbers"][0][0] * np.exp(-shares * fishing - 0.2 * own["M"][0, 0])
        spawners.append(alive @ own["fecundity"])
    edit(stock, "reported", lambda table: table.assign(spawning_biomass=spawners))
    section = stock.keys["truth"]
    section["fleets"]["fleet1"] = {"fishing_mortality": "f.csv", "weight": "weight_fleet1.csv"}
    section |= {"fishing_before_spawning": shares.tolist(), "mortality_before_spawning": 0.2}
    patterns = load_stock(stock.save()).truth.patterns()
    np.testing.assert_allclose(patterns.yearly_fishing()[:-1], at_age.max(axis=1))
    future = at_age[-3:].mean(axis=0)
    np.testing.assert_allclose(patterns.selectivity[-1, 0, 0], future / future.max())


def test_a_catchability_that_is_left_out_is_fitted_and_a_rate_may_be_the_season_s_mean(stock):
    stock.keys["truth"]["indices"]["survey"] = {"whole_season": True, "power": 0.8}
    stock.keys["indices"]["survey"]["measures"] = "numbers"
    loaded = load_stock(stock.save())
    times = 0.4 + 0.6 * (np.arange(400) + 0.5) / 400
    seen = [
        np.mean([twin.at_time(stock.calendar, y, t)[1].sum() for t in times]) for y in stock.lived
    ]
    expected = np.exp(np.mean(loaded.data.log_values[0] - 0.8 * np.log(seen)))
    found = loaded.truth.indices["survey"].catchability
    np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_a_later_first_year_starts_the_truth_from_that_year_s_numbers(stock):
    stock.keys["first_year"] = 2006
    loaded = load_stock(stock.save())
    np.testing.assert_allclose(loaded.truth.recruits, stock.recruits[5:])
    assert loaded.data.compositions["survey"].years[0] == 2006


def test_a_truth_takes_the_spawning_scale_with_the_maturity():
    ages = {"first_age": 1, "last_age": 3, "natural_mortality": 0.2, "weight": 1.0}
    at_age = AtAgeSection(**ages, maturity=1.0, female_share=0.5, spawning_scale=3.0)
    assert completed(TruthSection(fleets={"all": TruthFleet()}), at_age).female_share == 1.5
