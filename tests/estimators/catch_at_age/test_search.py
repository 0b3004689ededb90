"""The search's short cuts end where the long way does."""

from dataclasses import replace

import numpy as np

from simtest.engine.newton import FINISHED
from simtest.engine.streams import Draws
from simtest.estimators.catch_at_age.layout import AgeLayout
from simtest.estimators.catch_at_age.model import AgeProblem
from simtest.estimators.catch_at_age.search import (
    SCALES,
    optima,
    rough_search,
    search,
    starting_values,
)
from simtest.operating.observation.observer import Observer
from simtest.scenario.load import load_scenario
from simtest.study.simulate.conditioning import condition


def self_test(count):
    scenario = {"stock": "li_2021", "estimators": {"e": {"model": "catch_at_age"}}}
    case, draws = load_scenario(scenario).cases[0], Draws(1, 0, count)
    operating = condition(case)
    observer = Observer(operating.surveys, operating.truth.population(draws), draws, 1.0)
    return AgeProblem(AgeLayout(case.assumptions["e"], observer.data_through(29)))


def test_a_leap_reaches_the_same_optimum_in_fewer_passes():
    problem = self_test(40)
    leapt = search(problem)
    crept = search(problem, starting_values(problem, np.arange(40), SCALES[0]))
    assert (leapt.outcome == FINISHED).all() and leapt.passes.sum() < crept.passes.sum()
    np.testing.assert_allclose(leapt.points, crept.points, rtol=0, atol=2e-4)


def test_single_precision_takes_the_same_steps():
    problem = self_test(40)
    rough, precise = rough_search(problem), search(problem)
    assert (rough.outcome == FINISHED).all() and rough.passes.sum() <= precise.passes.sum() + 2
    np.testing.assert_allclose(rough.points, precise.points, rtol=0, atol=1e-4)
    np.testing.assert_array_equal(optima(problem, None, None)[0].points, rough.points)


def test_what_single_precision_cannot_hold_is_searched_in_double():
    usual = self_test(3)
    units = np.array([[1.0], [1e36], [1.0]])
    data = replace(usual.data, catch=usual.data.catch * units)
    problem = AgeProblem(AgeLayout(usual.layout.assumptions, data))
    assert (rough_search(problem).outcome == FINISHED).tolist() == [True, False, True]
    best, found = optima(problem, None, None)
    assert (best.outcome == FINISHED).all()
    expected = optima(usual, None, None)[1]
    np.testing.assert_allclose(found.series[:, 0], expected.series[:, 0] * units, rtol=1e-4)
    np.testing.assert_allclose(found.log_variance, expected.log_variance, rtol=1e-3)


def test_a_rough_end_that_is_no_optimum_is_not_kept(monkeypatch):
    problem = self_test(3)
    rough = rough_search(problem)
    rough.points[1, 0] += 0.01
    monkeypatch.setattr("simtest.estimators.catch_at_age.search.rough_search", lambda _: rough)
    kept = optima(problem, None, None)[0].points
    np.testing.assert_array_equal(kept[1], search(problem).points[1])


def test_searching_on_from_an_optimum_gains_next_to_nothing():
    problem = self_test(40)
    first = search(problem).points
    gain = problem.at(first).objective - problem.at(search(problem, first).points).objective
    assert gain.max() < 1e-6
