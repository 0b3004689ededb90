"""What holds for every truth in the registry."""

import pickle
import tomllib

import numpy as np
import pytest

from simtest.data.quantities import QUANTITIES
from simtest.engine.streams import Draws
from simtest.operating.registry import OPERATING_MODELS
from simtest.scenario.load import load_scenario
from simtest.study.simulate.conditioning import condition
from tests.aged_stocks import sampled_stock
from tests.support import SCENARIOS

MARKOV = tomllib.loads((SCENARIOS / "markov_policies.toml").read_text(encoding="utf-8"))
POOLED = {"stock": "maccall_1980", "operating_model": {"sigma": 0.1}}
# The keys that a truth requires, or that make it random.
KEYS = {
    "logistic": {"operating_model": MARKOV["operating_model"], "observation": {"sigma": 0.2}},
    **dict.fromkeys(["schaefer", "fox", "pella_tomlinson"], POOLED),
    "numbers_at_age": {"stock": "li_2021"},
}
YEARS, LIMIT = 6, 5.0


@pytest.fixture(scope="module", params=OPERATING_MODELS.by_name)
def operating(request, tmp_path_factory):
    keys = KEYS.get(request.param, {"stock": "anchovy_1994"})
    if request.param == "catch_at_age":
        keys = {"stock": sampled_stock(tmp_path_factory.mktemp("sampled"))}
    keys = keys | {
        "operating_model": {"model": request.param, **keys.get("operating_model", {})},
        "projection": {"years": YEARS},
        "policies": {"p": {"catch": 0.0}},
    }
    return condition(load_scenario(keys).cases[0])


def project(truth, draws, target, by_catch=True):
    population = truth.population(draws)
    for year in range(truth.past_years, len(truth.years)):
        population.fish(year, np.full(len(draws), target), by_catch, LIMIT)
    return population


def measured(truth, population):
    return {quantity.name: population.measure(quantity) for quantity in truth.quantities}


def test_it_gives_each_of_its_quantities_for_every_replicate_and_year(operating):
    truth = operating.truth
    population = project(truth, Draws(1, 0, 8), 0.1, by_catch=False)
    found = measured(truth, population)
    assert {"spawning_biomass", "fishing_mortality"} <= found.keys() <= QUANTITIES.keys()
    for table in found.values():
        assert table.shape == (8, len(truth.years))
        assert np.isfinite(table).all() and (table >= 0).all()
    np.testing.assert_allclose(found["fishing_mortality"][:, -YEARS:], 0.1)
    last = len(truth.years) - 1
    np.testing.assert_array_equal(
        found["spawning_biomass"][:, last], population.spawning_biomass(last)
    )
    assert found["spawning_biomass"][:, last].std() > 0


def test_a_small_quota_is_caught_and_costs_biomass_and_a_huge_one_falls_short(operating):
    truth, draws = operating.truth, Draws(1, 0, 8)
    quota, last = 0.01 * truth.reference_biomass, len(truth.years) - 1
    unfished, fished, stripped = (project(truth, draws, q) for q in (0.0, quota, 1e6 * quota))
    np.testing.assert_allclose(fished.removal[:, -YEARS:], quota)
    assert (fished.spawning_biomass(last) < unfished.spawning_biomass(last)).all()
    assert (stripped.removal[:, -YEARS:] < 1e6 * quota).all()
    assert stripped.fishing.max().round(12) <= LIMIT
    assert (stripped.spawning_biomass(last) > 0).all()


def test_a_replicate_is_the_same_in_any_batch_and_on_another_machine(operating):
    truth = operating.truth
    whole = measured(truth, project(truth, Draws(1, 0, 8), 0.1, by_catch=False))
    sent = pickle.loads(pickle.dumps(truth))
    part = measured(sent, project(sent, Draws(1, 5, 7), 0.1, by_catch=False))
    for name, table in whole.items():
        np.testing.assert_array_equal(part[name], table[5:7])


def test_every_planned_observation_can_be_made(operating):
    truth, design = operating.truth, operating.surveys.design
    population = project(truth, Draws(1, 0, 8), 0.0)
    assert design.year[-1] == truth.years[-1]
    for name in np.unique(design.index):
        own = design.select(design.index == name)
        signal = population.log_index(name, own.year - truth.years[0], own.time)
        assert signal.shape == (8, len(own)) and np.isfinite(signal).all()
