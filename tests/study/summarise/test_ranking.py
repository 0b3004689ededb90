"""The ranking sees through heavy tails, calls equals tied, and follows its own means."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simtest
from simtest.study.summarise.ranking import Contest
from tests.support import SCENARIOS, rows


def contest(errors):
    found = Contest(errors.shape[1])
    for batch in np.array_split(errors, 2):
        found.add(batch)
    return found


def test_a_few_wild_fits_do_not_hide_a_clear_first_place():
    result = simtest.run(SCENARIOS / "without_absolute_survey.toml", replicates=200, seed=8)
    ranking = rows(result.ranking, quantity="biomass")
    assert ranking["estimator"].tolist() == ["all_surveys", "without", "as_relative"]
    assert ranking["rank"].tolist() == [1, 2, 2]
    assert "all_surveys is the most accurate" in result.findings[-1]


@pytest.mark.parametrize(("replicates", "tails"), [(4, 3.0), (12, 0.3), (200, 0.3), (200, 3.0)])
def test_equal_estimators_are_told_apart_at_most_one_time_in_twenty(replicates, tails):
    draws = np.random.default_rng(1).lognormal(0, tails, (600, replicates, 3, 2))
    assert np.mean([contest(errors).wins().any() for errors in draws]) <= 0.05


def test_one_that_is_usually_a_little_better_but_often_far_out_loses():
    errors = np.full((400, 2, 1), 0.2)
    errors[:, 0] = 0.15
    errors[::10, 0] = 2.0
    assert contest(errors).ranks() == {1: 1, 0: 2}


def test_estimators_are_compared_only_in_the_years_that_both_give():
    errors = np.random.default_rng(1).uniform(0.1, 0.2, (50, 1, 2)).repeat(2, axis=1)
    errors[:, 0, 1], errors[:, 1, 1] = np.nan, 5.0
    assert not contest(errors).wins().any()


@given(seed=st.integers(0, 10**6), count=st.integers(2, 6))
def test_ranks_and_wins_never_contradict_the_means(seed, count):
    random = np.random.default_rng(seed)
    centres, tails = random.normal(0, 1, (count, 1)), random.uniform(0, 3, (count, 1))
    errors = random.lognormal(centres, tails, (60, count, 3))
    errors[random.random(errors.shape) < 0.3] = np.nan
    found = contest(errors)
    means, ranks = found.scores.mean, found.ranks()
    assert all(means[winner] < means[loser] for winner, loser in np.argwhere(found.wins()))
    in_order = [ranks[at] for at in np.argsort(means)]
    assert in_order == sorted(in_order)
    assert in_order[0] == 1
