import tomllib

import numpy as np
import pandas as pd
import pytest

import simtest
from tests.support import SCENARIOS, rows, scenario

RULE = {"slope": 0.3, "cutoff": 300.0, "maximum": 150.0, "maintenance": 5.0}
SMPAR = {"smpar": {"model": "smpar"}}
LOGISTIC = tomllib.loads((SCENARIOS / "markov_policies.toml").read_text())


def project(policy=RULE, keys=None, **projection):
    return simtest.run(
        scenario(projection={"years": 8, **projection}, policies={"p": policy}, **(keys or {}))
    )


def paths(result, column):
    """[replicate, year]."""
    return result.projections.pivot(index="replicate", columns="year", values=column)


def statistic(result, name, **wanted):
    return rows(result.performance, statistic=name, **wanted)["value"].item()


def quota(biomass):
    return np.where(biomass > 300, np.minimum(0.3 * (biomass - 300), 150), 5)


@pytest.mark.parametrize("lag", [0, 2])
def test_this_year_s_spawning_biomass_sets_next_year_s_quota(lag):
    result = project(lag=lag)
    biomass = paths(result, "spawning_biomass").to_numpy()
    np.testing.assert_allclose(
        paths(result, "quota").to_numpy()[:, 1 + lag :], quota(biomass[:, : -1 - lag])
    )
    assert paths(result, "biomass_used")[1992][1] == pytest.approx(
        [308.5794, 264.0317, 322.4338][lag], rel=1e-5
    )


def test_the_statistics_are_what_the_projections_give():
    result = project(years=12, burn_in=2, biomass_limit=350.0, yield_thresholds=[150.0])
    biomass, catch, used = (
        paths(result, c).to_numpy()[:, 2:] for c in ("spawning_biomass", "catch", "biomass_used")
    )
    under = biomass < 350
    expected = {
        "biomass_mean": biomass.mean(),
        "biomass_sd": biomass.std(),
        "biomass_median": np.median(biomass),
        "biomass_below": under.mean(),
        "yield_mean": catch.mean(),
        "yield_sd": catch.std(),
        "yield_median": np.median(catch),
        "yield_below": (catch < 150).mean(),
        "closure": (used <= 300).mean(),
        "catch_variability": np.abs(np.diff(catch)).mean() / catch.mean(),
        "risk_1": under.mean(),
        "risk_2": under.any(axis=1).mean(),
        "risk_3": under.mean(axis=0).max(),
    }
    assert {name: statistic(result, name) for name in expected} == pytest.approx(
        expected, rel=1e-10
    )
    assert expected["risk_1"] < expected["risk_3"] < expected["risk_2"]
    error = rows(result.performance, statistic="yield_mean")["mcse"].item()
    assert error == pytest.approx(catch.mean(axis=1).std(ddof=1) / 8)


def test_a_loop_with_near_exact_surveys_approaches_the_one_that_knows_the_truth():
    known, gaps = paths(project(), "catch"), []
    for sigma in (0.3, 0.03, 0.001):
        keys = {"estimators": SMPAR, "observation": {"sigma": sigma, "assumed_sigma": "true"}}
        gaps.append(
            (paths(project(keys=keys, informed_by="smpar"), "catch") - known).abs().mean(axis=None)
        )
    assert gaps[0] > 5 * gaps[1] > 25 * gaps[2]
    assert gaps[2] < 0.2


def test_an_index_can_inform_the_quota():
    exact = project(keys={"observation": {"sigma": 0.0}}, informed_by="DEP")
    used, true = (
        paths(exact, column).to_numpy() for column in ("biomass_used", "spawning_biomass")
    )
    np.testing.assert_allclose(used[:, 1:], true[:, :-1])
    assert used[0, 0] == pytest.approx(588.6309, rel=1e-5)  # its latest value, from 1984
    relative = rows(
        project(informed_by="SPOTTER", years=30).summary, quantity="spawning_biomass_as_used"
    )
    assert relative["median_relative_error"].abs().mean() < 0.15  # put on the scale of biomass


def test_the_interval_holds_the_quota_and_shifts_no_draw(tmp_path):
    def run(interval, policy):
        source = scenario(estimators=SMPAR, policies={"p": policy})
        source["projection"] = {
            "years": 7,
            "informed_by": "smpar",
            "interval": interval,
            "implementation_sigma": 0.2,
        }
        return simtest.run(source)

    yearly, seldom = run(1, RULE), run(3, RULE)
    pd.testing.assert_series_equal(
        yearly.replicates["true_recruitment"], seldom.replicates["true_recruitment"]
    )
    np.testing.assert_allclose(
        *(paths(r, "catch") / paths(r, "quota") for r in (yearly, seldom)), rtol=1e-12
    )
    held = paths(seldom, "quota")
    assert held[1992].equals(held[1994]) and held[1992].equals(paths(yearly, "quota")[1992])
    assert not held[1994].equals(held[1995])
    # A constant catch feeds nothing back, so then every datum and every estimate is the same.
    pd.testing.assert_frame_equal(
        *(run(n, {"catch": 50.0}).replicates for n in (1, 3)), check_exact=True
    )


def test_the_summary_has_each_policy_s_bias_and_the_error_as_it_was_used():
    result = simtest.run(SCENARIOS / "closed_loop.toml", replicates=32)
    assert result.summary.groupby("policy")["year"].max().to_dict() == dict.fromkeys(
        ["minimal", "optimal", "heavy"], 2021
    )
    recruitment = result.replicates.pivot(
        index=["replicate", "year"], columns="policy", values="true_recruitment"
    )
    assert recruitment["minimal"].equals(recruitment["heavy"])
    years = rows(result.projections, policy="heavy")
    error = (
        years.loc[2001, "biomass_used"].to_numpy() / years.loc[2000, "spawning_biomass"].to_numpy()
        - 1
    )
    used = rows(result.summary, policy="heavy", quantity="spawning_biomass_as_used")
    assert list(used.index) == list(range(1991, 2021))
    assert used["relative_bias"][2000] == pytest.approx(error.mean())
    assert "flatters" in " ".join(result.warnings)


def test_constant_baselines_implementation_error_and_the_cap():
    assert (paths(project({"fishing_mortality": 0.3}), "fishing_mortality") == 0.3).all(axis=None)
    noisy = project(
        {"catch": 20.0},
        {"replicates": 2000},
        implementation_sigma=0.3,
        implementation_multiplier=1.1,
    )
    ratio = paths(noisy, "catch").to_numpy() / 20
    assert (ratio.mean(), np.log(ratio).std()) == pytest.approx((1.1, 0.3), abs=0.007)
    greedy = project({"catch": 1e6}, max_fishing_mortality=0.8)
    assert (paths(greedy, "fishing_mortality") == 0.8).all(axis=None)
    assert statistic(greedy, "yield_mean") < statistic(greedy, "quota_mean") == 1e6
    assert statistic(greedy, "fishing_capped") == 1
    assert "cap on F" in " ".join(greedy.warnings)


def test_a_catch_of_mostly_females_costs_the_stock_more_than_it_yields():
    skewed, even = project({"catch": 30.0, "females_per_male": 3.0}), project({"catch": 45.0})
    assert statistic(skewed, "biomass_mean") == pytest.approx(statistic(even, "biomass_mean"))
    assert statistic(skewed, "yield_mean") == 30


@pytest.mark.parametrize(
    ("fallback", "wanted"), [("last_quota", 4.68), ("maintenance", 5.0), ("no_catch", 0.0)]
)
def test_a_failed_assessment_takes_the_stated_fallback_and_is_counted(fallback, wanted):
    keys = {
        "estimators": {**SMPAR, "blind": {"model": "smpar", "indices": ["EPI"]}},
        "observation": {"indices": {"EPI": {"last_year": 1979}}},
    }
    result = project(keys=keys, informed_by="blind", fallback=fallback)
    np.testing.assert_allclose(paths(result, "quota"), wanted)
    assert statistic(result, "failed_assessments") == 1
    assert result.failures.iloc[-1].tolist()[-2:] == [
        "in the closed loop: too few observations",
        8 * 64,
    ]
    assert (rows(result.summary, quantity="spawning_biomass_as_used")["failed"] == [64] * 8).all()
    assert "fallback" in " ".join(result.warnings)


def test_only_a_stock_recruit_curve_lets_fishing_collapse_the_stock():
    def final(**recruitment):
        result = project({"fishing_mortality": 2.0}, years=40, recruitment=recruitment)
        return paths(result, "spawning_biomass")[2031].median()

    assert final() > 5
    assert final(model="hockey_stick", bend=250.0) < 1e-6


def test_estimators_can_be_fitted_to_and_inform_maccall_s_model():
    source = LOGISTIC | {
        "replicates": 48,
        "observation": {"sigma": 0.1, "assumed_sigma": "true"},
        "estimators": {"schaefer": {"model": "schaefer"}},
        "policies": {"optimal": LOGISTIC["policies"]["optimal"]},
        "projection": {"years": 20, "informed_by": "schaefer"},
    }
    result = simtest.run(source)
    used, true = paths(result, "biomass_used"), paths(result, "spawning_biomass")
    assert used.loc[:, :15].equals(true.loc[:, :15])
    assert not np.isclose(used[16], true[16]).any()
    assert list(rows(result.summary, quantity="spawning_biomass_as_used").index) == [
        16,
        17,
        18,
        19,
        20,
    ]
    assert rows(result.summary, quantity="biomass")["median_relative_error"].abs().mean() < 0.15


def test_a_production_truth_can_be_projected_with_process_error():
    keys = {
        "operating_model": {"model": "fox", "sigma": 0.2, "from_year": 1992},
        "replicates": 2000,
    }
    biomass = paths(project({"catch": 0.0}, keys), "spawning_biomass")
    assert biomass[1992].nunique() == 1
    assert np.log(biomass[1993]).std() == pytest.approx(0.2, abs=0.01)


def test_a_stock_that_is_being_fished_into_the_ground_can_still_be_assessed():
    recruitment = {"model": "hockey_stick", "bend": 250.0}
    result = project({"catch": 1e4}, {"estimators": SMPAR}, years=6, recruitment=recruitment)
    last = rows(result.summary, quantity="spawning_biomass").loc[1997]
    assert last["true_mean"] < 1e-3
    assert last["failed"] == 0
    assert "ends collapsed, under 1% of its peak, in at least 95%" in " ".join(result.warnings)


def test_a_production_truth_caps_catch_over_biomass_and_says_when():
    keys = {"operating_model": {"model": "schaefer"}}
    for fishing, cap, capped in ((0.9, 1.0, 0), (0.32, 0.3, 1), (1.5, 5.0, 1)):
        result = project({"fishing_mortality": fishing}, keys, years=2, max_fishing_mortality=cap)
        assert statistic(result, "fishing_capped") == capped
        taken, biomass = paths(result, "fishing_mortality"), paths(result, "spawning_biomass")
        if fishing < 1:
            np.testing.assert_allclose(taken, min(fishing, cap))
        else:  # more than the year's growth leaves: nearly all is taken, and no more
            left = biomass[1993] / biomass[1992]
            assert left.between(1e-5, 1e-3).all()
            assert taken[1992].between(1, fishing, inclusive="neither").all()
