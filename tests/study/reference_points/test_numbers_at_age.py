"""The reference points of the numbers-at-age truth."""

import numpy as np
import pytest
from pytest import approx

import simtest
from simtest.data.quantities import BIOMASS, FISHING_MORTALITY, Quantity
from simtest.engine.streams import Draws
from simtest.scenario.load import load_scenario
from simtest.study.simulate.conditioning import condition
from simtest.version import PACKAGE
from tests.aged_stocks import aged_stock
from tests.support import stock_file

SPLIT = {
    "fishing_before_spawning": [0.1, 0.2, 0.4, 0.5, 0.7, 0.8],
    "mortality_before_spawning": 0.5,
}
STOCKS = {
    "two of everything": {},
    "late recruits, no plus group": {"recruitment_season": 2, "plus_group": False},
    "born in the year": {"first_age": 0, "sexes": 1, "spawning_time": 0.1},
    "mean F": {"mean_f_ages": [2, 4]},
    "shares before spawning": {"seasons": (1.0,), **SPLIT},
}
CHANGED = {"from_year": 2010, "natural_mortality_multiplier": 0.8, "recruitment_multiplier": 1.5}


def truth_of(stock, model=None, years=200):
    keys = {"stock": str(stock), "operating_model": model or {}, "policies": {"p": {"catch": 0.0}}}
    keys["projection"] = {"years": years, "recruitment": {"sigma": 0.0}}
    return condition(load_scenario(keys).cases[0]).truth


def rested(truth, fishing):
    population = truth.population(Draws(1, 0, len(fishing)))
    for year in range(truth.past_years, len(truth.years)):
        population.fish(year, np.array(fishing), False, 20.0)
    return population


def values(equilibrium, *names):
    return {name: v.item() for name, v in equilibrium.points(names).values.items()}


@pytest.mark.parametrize("kind", STOCKS)
@pytest.mark.parametrize("model", [{}, CHANGED | {"fishery_selectivity": [0.1, 1, 1, 1, 1, 0.5]}])
def test_the_truth_settles_at_its_points(tmp_path, kind, model):
    stock = aged_stock(tmp_path, **STOCKS[kind])
    if "shares" in kind:  # the twin's spawning biomass then holds only roughly
        del stock.keys["truth"]["spawning_time"]
        stock.keys["truth"]["tolerance"] = 0.1
    truth = truth_of(stock.save(), model)
    own = {name: v.item() for name, v in truth.equilibrium().points().values.items()}
    population = rested(truth, [0, *(own["f_msy"] * np.array([0.99, 1, 1.01]))])
    biomass, catch = population.spawning_biomass(len(truth.years) - 1), population.removal[:, -1]
    expected = [own["unfished_spawning_biomass"], own["spawning_biomass_msy"], own["msy"]]
    assert [biomass[0], biomass[2], catch[2]] == approx(expected, rel=1e-6)
    assert catch[1] < catch[2] > catch[3]
    unfished = truth.unfished(Draws(1, 0, 1)).spawning_biomass(len(truth.years) - 1)
    assert unfished == approx(expected[0], rel=1e-6)

    # And so it does in the terms of estimators of other kinds.
    older = Quantity("biomass", "mass", time=0.7, ages=(0.0, 1.0))
    for meant in (BIOMASS, older):
        counted = truth.counterpart(meant, truth.quantities[0])
        at_msy = values(truth.equilibrium(None, counted), "spawning_biomass_msy")
        assert population.measure(counted)[2, -1] == approx(*at_msy.values(), rel=1e-6)
    mean_rate = Quantity("fishing_mortality", "per year", time=None, ages=(1.0, 1.0))
    for meant in (FISHING_MORTALITY, mean_rate):
        rate = truth.counterpart(meant, truth.quantities[-1])
        at_rest = truth.fishing_at_rest(rate, np.array([own["f_msy"]]))
        assert population.measure(rate)[2, -1] == approx(at_rest.item(), rel=1e-6)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (("sigma = 0.2\n", "sigma = 0.2\n"), [0.192156, 1044.31530, 3310.316]),
        (
            ("sigma = 0.2\n", "sigma = 0.6\nmean_equilibrium = true\n"),
            [0.204260, 1309.934, 3924.301],
        ),
    ],
)
def test_a_run_on_noaa_s_stock_gives_its_points(tmp_path, change, expected):
    text = (PACKAGE / "stocks" / "li_2021.toml").read_text(encoding="utf-8")
    (tmp_path / "noaa.toml").write_text(text.replace(*change), encoding="utf-8")
    keys = {"stock": str(tmp_path / "noaa.toml"), "estimators": {"e": {"model": "schaefer"}}}
    own = simtest.run(keys, replicates=4).reference_points.set_index("name")["value"]
    assert list(own[["f_msy", "msy", "spawning_biomass_msy"]]) == approx(expected, rel=5e-6)
    assert own["f_spr40"] == approx(0.178196, abs=1e-6)


@pytest.mark.parametrize("first_age", [0, 1, 2])
def test_the_unfished_past_keeps_its_deviations_from_the_curve(tmp_path, first_age):
    truth = truth_of(aged_stock(tmp_path, first_age=first_age).path, years=1)
    bend, draws, past = 700 * 0.2 / 3, Draws(1, 0, 1), truth.past_years

    def deviations(population):
        _, spawners, recruits, _ = (population.measure(q)[0, :past] for q in truth.quantities)
        parents = spawners[: past - first_age]
        return spawners, (recruits[first_age:] * (bend + parents) / parents)[1:]

    fished, unfished = deviations(rested(truth, [0.0])), deviations(truth.unfished(draws))
    assert list(unfished[1]) == approx(list(fished[1]), rel=1e-8)
    assert (unfished[0] > fished[0]).all()


def test_resampled_recruits_rest_at_their_geometric_mean_and_have_no_msy(tmp_path):
    stock = aged_stock(tmp_path, recruitment={"model": "resampled"})
    keys = {"stock": str(stock.path), "estimators": {"e": {"model": "schaefer"}}}
    resting = condition(load_scenario(keys).cases[0]).truth.equilibrium()
    assert "no stock-recruit curve" in resting.points().absent["msy"]
    recruits = resting.at(np.zeros(1)).biomass / resting.per_recruit(np.zeros(1))[0]
    assert recruits == approx(np.exp(np.log(stock.recruits).mean()))


def test_with_no_projection_it_still_has_stochastic_points(tmp_path):
    stock = aged_stock(tmp_path)
    stock.keys["truth"]["recruitment"]["sigma"] = 0.01
    keys = {"stock": stock.save(), "estimators": {"e": {"model": "schaefer"}}, "replicates": 4}
    result = simtest.run(keys | {"reference_points": {"stochastic": True}})
    own = result.reference_points.set_index("name")["value"]
    assert own["stochastic_msy"] == approx(own["msy"], rel=0.005)
    assert own["stochastic_f_msy"] == approx(own["f_msy"], rel=0.03)


def test_smpar_s_spawning_scale_scales_its_points_in_fit_and_truth(tmp_path):
    half = stock_file(tmp_path, ("biomass_from_age = 1", "spawning_scale = 0.5"))
    whole, scaled = (simtest.fit(stock) for stock in ("anchovy_1994", half))
    ratios = scaled.reference_points["value"] / whole.reference_points["value"]
    assert list(ratios) == approx([0.5, 1, 1])
    ratios = (scaled.tables["status"].iloc[:, 2:] / whole.tables["status"].iloc[:, 2:]).to_numpy()
    assert ratios[:29] == approx(1, rel=1e-4) and ratios[29:] == approx(0.5, rel=1e-4)
    true = simtest.run({"stock": str(half), "replicates": 2}).reference_points["value"]
    assert list(true) == approx(list(scaled.reference_points["value"]))
