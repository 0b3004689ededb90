"""The search's short cuts end where the long way does."""

import numpy as np

from simtest.engine.newton import FINISHED
from simtest.engine.streams import Draws
from simtest.estimators.catch_at_age.layout import AgeLayout
from simtest.estimators.catch_at_age.model import AgeProblem
from simtest.estimators.catch_at_age.search import SCALES, search, starting_values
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


def test_searching_on_from_an_optimum_gains_next_to_nothing():
    problem = self_test(40)
    first = search(problem).points
    gain = problem.at(first).objective - problem.at(search(problem, first).points).objective
    assert gain.max() < 1e-6
