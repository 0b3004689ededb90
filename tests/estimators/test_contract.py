"""What holds for every estimator in the registry."""

from pathlib import Path

import numpy as np
import pytest

import simtest
from simtest.data.estimates import CONVERGED
from simtest.data.quantities import QUANTITIES, Quantity
from simtest.engine.streams import Draws
from simtest.estimators.registry import BUILT_IN, ESTIMATORS
from simtest.operating.observation.observer import Observer
from simtest.plugins.functions import close_servers
from simtest.scenario.load import load_scenario
from simtest.study.simulate.conditioning import condition
from simtest.study.simulate.estimation import estimation_models
from tests.support import scenario

WRAPPED = str(Path(__file__).parent / "user" / "wrapped_smpar.py")
ON_MACCALL_S_STOCK = {
    "stock": "maccall_1980",
    "operating_model": {"model": "schaefer"},
    "observation": {"sigma": 0.1},
}
# The keys that an estimator requires, and the scenario's where the anchovy does not suit it.
KEYS = {
    "python": {"function": f"{WRAPPED}:estimate", "batch": True},
    "command": {"command": ["{python}", WRAPPED]},
}
WITH_AGES = {"catch_at_age": {"stock": "li_2021"}}
SCENARIO_KEYS = {"logistic": ON_MACCALL_S_STOCK, "richards": ON_MACCALL_S_STOCK} | WITH_AGES
DRAWS = Draws(3, 0, 6)


@pytest.fixture(scope="module", params=ESTIMATORS.by_name)
def fitted(request):
    name = request.param
    section = {"model": name, **KEYS.get(name, {})}
    keys = scenario(estimators={"it": section}, **SCENARIO_KEYS.get(name, {}))
    case = load_scenario(keys).cases[0]
    operating = condition(case)
    truth = operating.truth
    observer = Observer(operating.surveys, truth.population(DRAWS), DRAWS, 1.0)
    data = observer.data_through(len(truth.years) - 1)
    estimator = estimation_models(case, truth.default_time)["it"].estimator
    yield (
        case.estimators["it"].quantities(case.assumptions["it"]),
        estimator,
        data,
        estimator.fit(data),
    )
    close_servers()


def test_it_gives_the_quantities_that_it_declares_for_every_data_set_and_year(fitted):
    declared, _, data, fits = fitted
    assert list(fits.quantities) == [quantity.name for quantity in declared]
    assert fits.quantities.keys() <= QUANTITIES.keys()
    assert fits.reasons[0] == CONVERGED and fits.converged.any()
    for series in fits.quantities.values():
        assert series.estimate.shape == series.se.shape == (len(data), len(data.years))
        assert np.isnan(series.estimate[~fits.converged]).all()
    assert (fits.quantities[declared[0].name].estimate[fits.converged] > 0).all()


def test_a_data_set_s_fit_does_not_depend_on_its_batch(fitted):
    _, estimator, data, fits = fitted
    picked = np.array([4, 1])
    again = estimator.fit(data.rows(picked))
    for name, series in fits.quantities.items():
        np.testing.assert_array_equal(again.quantities[name].estimate, series.estimate[picked])


def test_what_it_is_given_cannot_be_written_to(fitted):
    data = fitted[2]
    for given in (data, data.rows(np.array([0, 0])), data.through(int(data.years[-2]))):
        design = given.design
        arrays = [given.years, given.catch, given.log_values, *given.covariates.values()]
        for array in [*arrays, design.index, design.year, design.time, design.sigma]:
            with pytest.raises(ValueError, match="read-only"):
                array[...] = array


@pytest.mark.parametrize("name", BUILT_IN)
def test_with_too_few_observations_a_fit_is_a_failed_row(name):
    keys = scenario(estimators={"it": {"model": name}}, **WITH_AGES.get(name, {}))
    case = load_scenario(keys).cases[0]
    data = case.stock.data
    fits = estimation_models(case, 0.0)["it"].estimator.fit(data.observations(data.design.year < 0))
    assert fits.reasons[fits.status[0]] == "too few observations"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"estimators": {"e": {"model": "shaefer"}}}, "model cannot be 'shaefer'.*'schaefer'"),
        ({"operating_model": {"model": "richards"}}, "model cannot be 'richards'"),
        ({"policies": {"p": {"rule": "slop"}}}, "policies.p: rule cannot be 'slop'"),
        ({"estimators": {"e": 3}}, "estimators.e: should be a table"),
        ({"estimators": {"e": {"model": "logistic", "shape": 3}}}, "e.shape: logistic fixes"),
    ],
)
def test_an_unknown_name_is_never_taken_for_another_model(keys, message):
    with pytest.raises(simtest.InputError, match=message):
        simtest.run(scenario(**keys))


def test_a_new_quantity_breaks_no_estimator(monkeypatch):
    keys = scenario(estimators={name: {"model": name, "bootstrap": 4} for name in ("smpar", "fox")})
    before = simtest.run(keys, replicates=8).summary
    monkeypatch.setitem(QUANTITIES, "surplus", Quantity("surplus", "mass"))
    assert simtest.run(keys, replicates=8).summary.equals(before)
