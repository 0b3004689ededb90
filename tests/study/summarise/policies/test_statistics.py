"""The statistics of each period, against their twins and their spread over seeds."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import simtest
from simtest.engine.streams import Draws
from simtest.scenario.load import load_scenario
from simtest.study.check.baselines import baseline_of
from simtest.study.check.regression import compare
from simtest.study.simulate import stock_trial
from simtest.study.simulate.conditioning import condition
from simtest.study.summarise.performance import MSY_STATISTICS, PLAIN_STATISTICS, STATISTICS
from tests.support import rows, scenario
from tests.twins import performance as twin

POINTS = ("spawning_biomass_msy", "f_msy", "msy")
PROJECTION = {
    "years": 12,
    "burn_in": 2,
    "biomass_limit": 300.0,
    "biomass_thresholds": [600.0, 5000.0],
    "recruitment": {"model": "hockey_stick", "bend": 400.0},
    "periods": {"early": [1, 4], "late": [6, 12], "once": [7, 7]},
}
RULE = {"slope": 1.2, "cutoff": 330.0}
DRAWN = scenario(
    replicates=50,
    operating_model={"uncertainty": True},
    projection=PROJECTION,
    policies={"p": RULE},
)
SEEDS = 60


def true_points(contents, draws=None):
    truth = condition(load_scenario(contents).cases[0]).truth
    return [truth.equilibrium(draws).points(POINTS).values[name] for name in POINTS]


@pytest.fixture(scope="module")
def drawn():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stock_trial, "_LARGEST_BATCH", 16)
        return simtest.run(DRAWN, jobs=1)


@pytest.mark.parametrize(
    ("period", "first", "last"),
    [("all", 1994, 2003), ("early", 1992, 1995), ("late", 1997, 2003), ("once", 1998, 1998)],
)
def test_each_statistic_of_a_period_is_its_twin_s(drawn, period, first, last):
    lived = drawn.projections.query("@first <= year <= @last")
    biomass, fishing, catch, used = (
        lived.pivot(index="replicate", columns="year", values=name).to_numpy()
        for name in ("spawning_biomass", "fishing_mortality", "catch", "biomass_used")
    )
    points = np.column_stack(true_points(DRAWN, Draws(5, 0, 50)))
    assert np.ptp(points[:, 1]) > 0.01
    expected = {
        "yield_mean": twin.share(catch, float),
        "biomass_median": np.median(biomass),
        "closure": twin.share(used, lambda seen: seen <= RULE["cutoff"]),
        **twin.risks(biomass, 300.0),
        **twin.closures(used <= RULE["cutoff"]),
        **twin.against_msy(biomass, fishing, catch, points),
    }
    table = rows(drawn.tables["performance_by_period"], period=period)
    assert set(zip(table.first_year, table.last_year, strict=True)) == {(first, last)}
    assert {n: rows(table, statistic=n).value.item() for n in expected} == approx(expected)
    for level in (300.0, 600.0, 5000.0):
        found = rows(table, threshold=level).set_index("statistic").value
        assert (found.years_to_rebuild, found.rebuilt) == approx(
            twin.rebuilding(biomass, [level] * 50)
        )


def test_no_table_depends_on_the_batches(drawn):
    for name, table in simtest.run(DRAWN, jobs=1).tables.items():
        pd.testing.assert_frame_equal(table, drawn.tables[name], rtol=1e-9)


def test_performance_csv_has_the_rows_and_columns_that_it_always_had(drawn):
    plain = simtest.run(DRAWN | {"projection": PROJECTION | {"periods": {}}}).performance
    pd.testing.assert_frame_equal(drawn.performance, plain)
    assert list(plain) == ["case", "policy", "statistic", "threshold", "value", "mcse"]
    assert set(plain.statistic) <= set(PLAIN_STATISTICS)


def test_the_kobe_ratios_and_the_single_replicates_are_those_that_were_lived(drawn):
    lived, points = drawn.projections, true_points(DRAWN, Draws(5, 0, 50))
    ratio = rows(lived, year=2003).fishing_mortality.to_numpy() / points[1]
    assert rows(drawn.tables["kobe"], quantity="f_over_f_msy")["median"][2003] == approx(
        np.median(ratio)
    )
    single = rows(drawn.tables["single_replicates"], replicate=3)
    for name in ("spawning_biomass", "fishing_mortality", "catch"):
        assert single[name].loc[1992:].tolist() == rows(lived, replicate=3)[name].tolist()
    real = load_scenario(DRAWN).cases[0].stock.data.catch[0]
    assert single.catch.loc[:1991].to_numpy() == approx(real)


@pytest.mark.parametrize(
    "contents",
    [
        scenario(stock="li_2021", operating_model={"recruitment": {"sigma": 0.0}}, projection={}),
        scenario(stock="maccall_1980", operating_model={"model": "schaefer"}, projection={}),
    ],
    ids=["numbers_at_age", "schaefer"],
)
def test_fishing_at_fmsy_with_no_noise_ends_at_msy_and_counts_as_green(contents):
    projection = contents["projection"] | {"years": 300, "periods": {"end": [291, 300]}}
    contents = contents | {"replicates": 2, "projection": projection}
    f_msy = float(true_points(contents | {"policies": {"p": RULE}})[1][0])
    policies = {"at": {"fishing_mortality": f_msy}, "over": {"fishing_mortality": 1.01 * f_msy}}
    table = simtest.run(contents | {"policies": policies}).tables["performance_by_period"]
    found = rows(table, period="end").pivot_table("value", "policy", "statistic")
    assert found.yield_over_msy["at"] == approx(1, abs=1e-6)
    assert found[["above_b_msy", "under_f_msy", "kobe_green"]].to_numpy().tolist() == [
        [1] * 3,
        [0] * 3,
    ]


def test_a_truth_with_no_msy_has_no_such_rows_and_says_why():
    result = simtest.run(scenario(projection={"years": 3}, policies={"p": RULE}))
    assert not set(result.tables["performance_by_period"].statistic) & set(MSY_STATISTICS)
    assert "kobe" not in result.tables
    assert result.record["cases"][0]["no_msy"] == "there is no stock-recruit curve"


@pytest.mark.parametrize(
    ("periods", "message"),
    [
        ({"a": [3, 2]}, r"periods.a: should be \[first, last\]"),
        ({"a": [0, 2]}, r"periods.a: should be \[first, last\]"),
        ({"a": [2, 6]}, "ends in year 6, and the projection has 5"),
        ({"a": [1993, 1996]}, r"Year 1 is 1992, so write \[2, 5\]"),
        ({"all": [1, 2]}, "stands for all the years"),
    ],
)
def test_a_bad_period_is_refused(periods, message):
    with pytest.raises(simtest.InputError, match=message):
        load_scenario(scenario(projection={"years": 5, "periods": periods}, policies={"p": RULE}))


@pytest.fixture(scope="module")
def repeated():
    """One study under many seeds, as the cases of a sweep."""
    keys = {"years": 20, "biomass_limit": 250.0, "biomass_thresholds": [620.0]}
    projection = PROJECTION | keys | {"burn_in": 0, "periods": {"late": [8, 20]}}
    policies = {"p": RULE, "q": {"slope": 1.0, "cutoff": 300.0}}
    sweep = {"seed": list(range(SEEDS))}
    return simtest.run(
        scenario(replicates=200, projection=projection, policies=policies, sweep=sweep)
    )


def spread_over_error(table, column, keys):
    groups = table.fillna({"threshold": 0}).groupby(keys)
    errors = groups["mcse"].apply(lambda own: np.sqrt((own**2).mean()))
    return (groups[column].std() / errors)[errors > 0]


@pytest.mark.slow
def test_each_error_matches_the_spread_over_seeds(repeated):
    table = repeated.tables["performance_by_period"].query("statistic != 'fishing_capped'")
    table = table[np.isfinite(table.value)]
    ratios = spread_over_error(table, "value", ["statistic", "threshold", "period", "policy"])
    ratios = ratios.groupby("statistic").median()
    unseen = {"yield_below", "fishing_capped", "failed_assessments"}
    assert set(ratios.index) == set(STATISTICS) - unseen
    # The spread of 60 values is itself known to 9%.
    assert ratios.drop("years_to_b_msy").between(0.75, 1.25).all(), ratios
    # This median sits on a jump, where resampling can only show 1 / 1.22 of its spread.
    assert 0.75 < ratios["years_to_b_msy"] / 1.22 < 1.25


@pytest.mark.slow
def test_each_paired_error_matches_the_spread_of_its_difference(repeated):
    table = repeated.tables["policy_differences"]
    ratios = spread_over_error(table, "difference", ["statistic", "period"])
    assert len(ratios) == 22 and ratios.between(0.75, 1.25).all(), ratios


@pytest.mark.slow
def test_the_statistical_check_raises_no_false_alarm_over_periods(repeated):
    whole = baseline_of(repeated._results)

    def one(seed):
        name = f"seed={seed}"
        tables = {key: t[t["case"] == name].assign(case="base") for key, t in whole.tables.items()}
        return type(whole)("run", "s", {"cases": {"base": whole.record["cases"][name]}}, tables)

    passes = [
        compare([(one(s), one(s + 1))], statistical=True).passed.all() for s in range(0, 40, 2)
    ]
    assert sum(passes) >= 19
