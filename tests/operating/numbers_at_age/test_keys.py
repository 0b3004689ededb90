"""Each scenario key that concerns ages changes what is simulated, or is refused or warned of."""

import numpy as np
import pytest

import simtest
from simtest.data.ages.compositions import composition_table
from simtest.engine.streams import Draws
from simtest.operating.numbers_at_age.spec import NumbersAtAgeModel
from simtest.operating.observation.observer import Observer
from simtest.operating.observation.spec import CompositionObservation
from simtest.scenario.idle_keys import idle_key_warnings
from simtest.scenario.load import load_scenario
from simtest.study.simulate.conditioning import condition
from tests.aged_stocks import aged_stock

OM, FUTURE, AGES = "operating_model.", "projection.recruitment.", "observation.compositions.survey."
CURVE = {"a50": 3.0, "slope": 1.0}
# The keys that come first, and the key that must then change the data.
EFFECTS = [
    *(
        ({}, key, value)
        for key, value in {
            OM + "fishing_mortality": 0.2,
            OM + "fishing_sigma": 0.1,
            OM + "recruitment_multiplier": 2.0,
            OM + "recruitment": {},
            OM + "natural_mortality": [0.3] * 6,
            OM + "natural_mortality.trend": 0.01,
            OM + "natural_mortality.sigma": 0.1,
            OM + "natural_mortality_multiplier": 1.1,
            OM + "fishery_selectivity": CURVE,
            OM + "recent_years": [2003, 2005],
            OM + "future_biology": "resampled",
            OM + "quota_shares": {"fleet1": 1.0},
            OM + "survival_sigma": 0.1,
            FUTURE + "steepness": 0.5,
            FUTURE + "bend": 300.0,
            FUTURE + "model": "resampled",
            FUTURE + "fitted_years": [2005, 2012],
            FUTURE + "centre": "mean",
            FUTURE + "autocorrelation": 0.5,
            AGES + "sample_size": 30,
            AGES + "theta": 0.5,
            AGES + "ageing_error": 0.2,
            AGES + "last_year": 2010,
            AGES + "every": 2,
            "observation.compositions.fleet2.sample_size": 30,
        }.items()
    ),
    ({OM + "natural_mortality": 0.3}, OM + "from_year", 2014),
    (
        {OM + "fishery_selectivity": CURVE},
        OM + "fishery_selectivity",
        CURVE | {"falling_a50": 5.0, "falling_slope": 1.0},
    ),
    ({AGES + "theta": 0.5}, AGES + "from_year", 2010),
    ({"observation.catch.multiplier": 0.5}, "observation.catch.fleets", ["fleet1"]),
]
REFUSED = [
    ({OM + "natural_mortality": [0.2]}, "has 1 entries and needs 6"),
    ({OM + "natural_mortality": 0.0}, "is 0 in the plus group"),
    ({OM + "fishery_selectivity": {"fleet3": CURVE}}, "there is no such fleet"),
    ({OM + "quota_shares": {"fleet1": 0.5}}, "should add up to 1, not 0.5"),
    ({OM + "quota_shares": {"fleet1": [1.0]}}, "one for each season"),
    ({OM + "recent_years": [2010, 2020]}, "from 2001 to 2012"),
    ({OM + "uncertainty": True}, "unknown key"),
    ({FUTURE + "steepness": 1.5}, "cannot be above 1"),
    ({FUTURE + "steepness": 0.5, FUTURE + "model": "hockey_stick"}, "belongs to the models"),
    ({FUTURE + "sigma": 0.5, FUTURE + "model": "resampled"}, "mean nothing for"),
    ({FUTURE + "fitted_years": [2011, 2012]}, "three years or more"),
    ({"observation.compositions.fleet2.theta": 1.0}, "no real samples of it"),
    ({"observation.compositions.surve.theta": 1.0}, "Did you mean 'survey'"),
    ({AGES + "ageing_error": [0.1]}, "an entry for each age from 1 to 6"),
    ({AGES + "theta": 1.0, OM + "model": "fox"}, "only a truth of numbers at age"),
    ({"observation.catch.fleets": ["nets"]}, "there is no fleet 'nets'"),
    ({"stock": "anchovy_1994", OM + "model": "numbers_at_age"}, r"has no \[truth\]"),
    ({"stock": "anchovy_1994", FUTURE + "model": "resampled"}, "for the numbers_at_age truth"),
]
IDLE = [
    ({AGES + "theta": 1.0, "estimators.e": {"model": "fox"}}, "compositions.survey"),
    ({AGES + "from_year": 2005}, "from_year"),
    ({"observation.catch.fleets": ["fleet1"]}, "catch.fleets"),
    ({OM + "from_year": 2013, OM + "fishing_sigma": 0.1}, "fishing_sigma"),
    ({OM + "from_year": 2005, OM + "recent_years": 2}, "from_year"),
]


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    stock = aged_stock(tmp_path_factory.mktemp("aged"))

    def load(changes):
        keys = {
            "stock": str(stock.path),
            "estimators": {"e": {"model": "python", "function": "math:sqrt"}},
            "projection": {"years": 4},
            "policies": {"p": {"catch": 100.0}},
        }
        for dotted, value in changes.items():
            *sections, key = dotted.split(".")
            table = keys
            for section in sections:
                table = table.setdefault(section, {})
            table[key] = value
        return load_scenario(keys).cases[0]

    return load


def simulated(case):
    operating, draws = condition(case), Draws(1, 0, 3)
    population = operating.truth.population(draws)
    for year in range(12, 16):
        population.fish(year, np.full(3, 100.0), True, 5.0)
    data = Observer(operating.surveys, population, draws, 1.0).data_through(15)
    tables = [data.log_values, *data.fleet_catch.values()]
    return [table.tolist() for table in tables], composition_table(data.compositions).to_dict()


@pytest.mark.parametrize(("first", "key", "value"), EFFECTS, ids=[effect[1] for effect in EFFECTS])
def test_a_key_changes_the_data_and_is_not_called_idle(load, first, key, value):
    case = load(first | {key: value})
    assert simulated(case) != simulated(load(first))
    assert not idle_key_warnings([case])


def test_the_audit_covers_every_key():
    keys = {*NumbersAtAgeModel.model_fields, *CompositionObservation.model_fields} - {"model"}
    assert not keys - {part for effect in EFFECTS for part in effect[1].split(".")}


@pytest.mark.parametrize(("changes", "complaint"), REFUSED, ids=[r[1] for r in REFUSED])
def test_a_key_that_does_not_suit_the_stock_is_refused(load, changes, complaint):
    with pytest.raises(simtest.InputError, match=complaint):
        load(changes)


@pytest.mark.parametrize(("changes", "key"), IDLE)
def test_a_key_that_changes_nothing_is_warned_of(load, changes, key):
    (warning,) = idle_key_warnings([load(changes)])
    assert f"{key} has no effect" in warning


def test_the_record_s_scenario_repeats_the_run(load):
    case = load({FUTURE + "autocorrelation": 0.3, OM + "recruitment": {"sigma": 0.2}})
    recorded = case.spec.model_dump(mode="json", exclude_none=True)
    assert recorded["projection"]["recruitment"]["model"] == "beverton_holt"
    assert simulated(load_scenario(recorded).cases[0]) == simulated(case)
