"""Age samples have the mean and the spread of their distribution, and are taken when planned."""

import numpy as np
import pytest
from scipy.stats import norm

from simtest.data.ages.sampling import draw_counts
from simtest.engine.streams import Draws
from simtest.operating.observation.observer import Observer
from simtest.scenario.load import load_scenario
from simtest.study.simulate.conditioning import condition
from tests.aged_stocks import SURVEY_TIME, aged_stock
from tests.twins import numbers_at_age as twin

SHARES = np.array([0.02, 0.0, 0.5, 0.3, 0.18, 0.0])


@pytest.fixture(scope="module")
def stock(tmp_path_factory):
    return aged_stock(tmp_path_factory.mktemp("aged"))


def observer_of(stock, draws, observation, **projection):
    keys = {
        "stock": str(stock.path),
        "observation": observation,
        "projection": {"years": 4, **projection},
        "policies": {"p": {"catch": 1.0}},
    }
    operating = condition(load_scenario(keys).cases[0])
    population = operating.truth.population(draws)
    for year in range(12, 16):
        population.fish(year, np.array([0.3, 0.0, 0.3, 0.3])[[year - 12]], False, 5.0)
    return Observer(operating.surveys, population, draws, 1.0)


@pytest.mark.parametrize(("size", "theta"), [(7, 0), (2500, 0), (40, 0.05), (200, 2), (9, 1e-4)])
def test_counts_have_the_moments_of_their_distribution(size, theta):
    count, seeds = 40_000, Draws(1, 0, 40_000).uniform("test", 0, 1)
    drawn = draw_counts(123 * SHARES[None, None], np.full((1, 1), size + 0.3), seeds, theta)[:, 0]
    assert (drawn.sum(axis=1) == size).all() and not drawn[:, SHARES == 0].any()
    worth = (1 + theta * size) / (1 + theta) if theta else size
    covariance = (np.diag(SHARES) - np.outer(SHARES, SHARES)) / worth
    errors = np.sqrt(covariance.diagonal() / count)
    assert (np.abs(drawn.mean(axis=0) / size - SHARES) <= 4 * errors).all()
    np.testing.assert_allclose(np.cov(drawn.T / size), covariance, atol=0.03 * covariance.max())


@pytest.mark.parametrize("error", [0.0, 0.25, [0.3, 0.4, 0.5, 0.6, 0.9, 1.5]])
def test_a_large_sample_shows_the_true_ages_as_they_are_read_and_lumped(stock, error):
    keys = {"sample_size": 1_000_000, "ageing_error": error, "last_year": 2003}
    observation = {"compositions": dict.fromkeys(["survey", "fleet1"], keys)}
    found = observer_of(stock, Draws(1, 0, 2), observation).data_through(15).compositions
    lived, spreads = stock.lived[2], error if isinstance(error, list) else error * stock.ages + 1e-9
    survey = twin.at_time(stock.calendar, lived, SURVEY_TIME)[1].sum(axis=0) * stock.survey
    bounds = np.array([-np.inf, 1.5, 2.5, 3.5, 4.5, np.inf])[:, None]
    reading = np.diff(norm.cdf(bounds, stock.ages, spreads), axis=0)
    for source, true in (("survey", survey), ("fleet1", lived["caught"][0])):
        shares = found[source].counts[1, 0] / 1e6
        np.testing.assert_allclose(shares, reading @ true / true.sum(), atol=0.002)


def test_a_sample_depends_on_neither_its_batch_nor_when_it_is_asked_for(stock):
    observation = {
        "compositions": {"survey": {"theta": 0.3, "ageing_error": 0.1, "from_year": 2011}}
    }
    whole = observer_of(stock, Draws(1, 0, 9), observation).data_through(15).compositions
    part = observer_of(stock, Draws(1, 6, 8), observation)
    for year in (3, 12, 10, 15):
        found = part.data_through(year).compositions
        assert found["survey"].years[-1] == 2001 + year
    for source, samples in whole.items():
        np.testing.assert_array_equal(found[source].counts, samples.counts[6:8])
    assert (whole["survey"].counts[0] != whole["survey"].counts[1]).any()


@pytest.mark.parametrize(
    ("observation", "projection", "years"),
    [
        ({}, {}, [*range(2003, 2017)]),
        ({}, {"indices": []}, [*range(2003, 2013)]),
        ({"indices": {"survey": {"last_year": 2006}}}, {}, [2003, 2004, 2005, 2006]),
        ({"indices": {"survey": {"every": 5}}}, {}, [2006, 2011, 2016]),
        ({"compositions": {"survey": {"every": 5}}}, {"history": "real"}, [*range(2003, 2013)]),
        ({"compositions": {"survey": {"sample_size": 0, "from_year": 2005}}}, {}, [2003, 2004]),
    ],
)
def test_a_survey_is_sampled_only_while_it_is_made(stock, observation, projection, years):
    data = observer_of(stock, Draws(1, 0, 2), observation, **projection).data_through(15)
    assert data.compositions["survey"].years.tolist() == years
    assert (data.compositions["survey"].counts.sum(axis=2) == 40).all()
    # The fishery is closed in 2014, and so has no fish to age.
    assert data.compositions["fleet1"].counts[0, -4:].sum(axis=1).tolist() == [40, 0, 40, 40]
