"""Limits, the choice among the policies that meet them, and ties."""

import numpy as np
import pytest
from pytest import approx

import simtest
from simtest.study.summarise.policies.counted_years import averaged
from simtest.study.summarise.policies.pairs import paired
from tests.support import rows, scenario

PROJECTION = {
    "years": 12,
    "biomass_limit": 150.0,
    "recruitment": {"model": "hockey_stick", "bend": 212.0},
    "periods": {"first": [1, 1]},
}
POLICIES = {f"f{at}": {"fishing_mortality": f} for at, f in enumerate((0.05, 0.1, 0.1001, 0.35))}


def run(policies=POLICIES, replicates=300, **keys):
    return simtest.run(
        scenario(replicates=replicates, projection=PROJECTION, policies=policies, **keys)
    )


def standings(result):
    return result.tables["decision"].standing.tolist()


def test_the_choice_is_the_most_yield_within_the_limit_however_slight_its_lead():
    result = run()
    decision = result.tables["decision"].set_index("policy")
    assert decision.limits_met.tolist() == [True, True, True, False]
    assert standings(result) == ["", "", "best", ""]
    assert 0 < decision.yield_gap["f1"] < decision.yield_mean_mcse["f1"] / 10
    yields = result.projections.pivot_table("catch", "replicate", "policy", observed=True)
    gaps = yields.f2 - yields.f1
    assert (decision.yield_gap["f1"], decision.yield_gap_mcse["f1"]) == approx(
        (gaps.mean(), gaps.sem())
    )
    pair = rows(result.tables["policy_differences"], policy="f2", versus_policy="f1", period="all")
    assert rows(pair, statistic="yield_mean")[["difference", "mcse"]].iloc[0].tolist() == approx(
        [gaps.mean(), gaps.sem()]
    )
    column = rows(result.tables["performance_by_period"], period="all", statistic="yield_mean")
    assert column.standing.tolist() == ["", "", "", "best"]


def test_policies_that_are_the_same_are_tied_and_so_are_any_on_one_replicate():
    assert standings(run({"a": {"slope": 0.1}, "b": {"slope": 0.1}, "c": {"catch": 1.0}})) == [
        "tied",
        "tied",
        "",
    ]
    lone = run({"a": {"slope": 0.1}, "b": {"slope": 0.05}}, replicates=1)
    assert standings(lone) == ["tied", "tied"] and lone.tables["decision"].close.all()


def test_equally_good_policies_are_seldom_parted():
    rng, parted = np.random.default_rng(1), 0
    for _ in range(400):
        scores = 5 * rng.standard_normal(40) + rng.standard_normal((4, 40))
        pair = paired([averaged("yield_mean", lambda own=own: iter([own])) for own in scores])
        parted += len(pair.standings(range(4))) < 4
    assert 2 <= parted <= 28


@pytest.mark.parametrize(
    ("keys", "limits", "met"),
    [
        ({}, {"default"}, 3),
        ({"expect": {"a": {"measure": "risk_2", "below": 1.1, "threshold": 7.0}}}, {"default"}, 3),
        ({"tune": {"max_risk": 0.9}}, {"tune"}, 4),
        ({"tune": {"period": "first", "max_risk": 0.2}}, {"tune"}, 4),
        ({"expect": {"a": {"measure": "risk_2", "below": 1.1}}}, {"expect.a"}, 4),
        (
            {"expect": {"a": {"measure": "risk_2", "below": 1.1, "policy": "f0"}}},
            {"default", "expect.a"},
            3,
        ),
        ({"expect": {"a": {"measure": "yield_mean", "above": 1e4}}}, {"default", "expect.a"}, 0),
    ],
)
def test_the_limits_are_the_file_s_or_else_the_precautionary_one(keys, limits, met):
    result = run(**keys)
    assert set(result.tables["limits"].limit) == limits
    assert result.tables["decision"].limits_met.sum() == met
    assert any(standings(result)) == (met > 0)
