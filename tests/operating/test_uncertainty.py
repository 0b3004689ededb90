"""Truths drawn from a fit's uncertainty."""

from pathlib import Path

import numpy as np
import pytest

import simtest
from simtest.engine.metropolis import sample
from simtest.engine.streams import Draws
from simtest.scenario.load import load_scenario
from simtest.study.simulate.conditioning import condition
from tests.support import codes, production_stock, rows, scenario, statistic
from tests.twins.fitting import hessian
from tests.twins.metropolis import metropolis
from tests.twins.production_fit import NaiveProduction
from tests.twins.smpar_fit import NaiveSmpar

SHARES = [0.1, 0.5, 0.9]
SHORT_STOCK = """
data = "data.csv"
[biology]
natural_mortality = 0.6
growth = 0.25
recruitment_sigma = 1.2
spawning_time = 0.25
maturity = [0, 1, 1]
[indices.survey]
selectivity = "maturity"
catchability = 1.0
cv = 0.4
"""
SHORT_DATA = "year,catch,survey\n1,200,900\n2,300,500\n3,150,700\n4,250,300\n5,100,450\n6,150,250\n"


def drawn(stock, model="smpar", replicates=4096, seed=1):
    truth = {"model": model, "uncertainty": True}
    case = load_scenario(
        scenario(stock=stock, operating_model=truth, replicates=replicates, seed=seed)
    ).cases[0]
    return case.stock, condition(case).truth


def test_the_chains_sample_a_curved_density_with_known_moments():
    def objective(points):  # x is standard normal, and y is normal about x squared
        x, y = points.T
        return x**2 / 2 + (y - x**2) ** 2 / (2 * 0.5**2)

    points = sample(
        objective, np.zeros(2), np.diag([1, 0.25]), 8192, np.random.default_rng(0)
    ).points
    x, y = points.T
    np.testing.assert_allclose([x.mean(), (y - x**2).mean()], 0, atol=0.04)
    np.testing.assert_allclose([x.std(), (y - x**2).std()], [1, 0.5], rtol=0.04)
    assert np.mean(np.abs(x) > 2) == pytest.approx(0.0455, abs=0.008)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["smpar", "schaefer"])
def test_the_draws_are_those_of_a_slow_metropolis_twin(model, tmp_path):
    (tmp_path / "short.toml").write_text(SHORT_STOCK)
    (tmp_path / "data.csv").write_text(SHORT_DATA)
    stock, truth = drawn(
        str(tmp_path / "short.toml") if model == "smpar" else "maccall_1980", model
    )
    twin = (
        NaiveSmpar(stock.assumptions, stock.data)
        if model == "smpar"
        else NaiveProduction(stock.assumptions, stock.data, 1.0)
    )
    best = truth.fitted.best
    covariance = np.linalg.inv(hessian(twin.objective, best))
    chain = metropolis(twin.objective, best, covariance, 30_000)
    # The twin's own error is measured between the tenths of its chain.
    tenths = np.array([np.quantile(part, SHARES, axis=0) for part in np.array_split(chain, 10)])
    expected, error = np.quantile(chain, SHARES, axis=0), tenths.std(axis=0, ddof=1) / np.sqrt(10)
    error = np.hypot(error, 0.03 * chain.std(axis=0))  # and that of 4,096 independent draws
    assert np.abs((np.quantile(truth.fitted.drawn, SHARES, axis=0) - expected) / error).max() < 4
    if model == "smpar":  # the normal approximation would not pass
        normal = best + np.outer([-1.2816, 0, 1.2816], np.sqrt(np.diag(covariance)))
        assert np.abs((normal - expected) / error).max() > 4


@pytest.mark.parametrize(
    ("stock", "model"), [("anchovy_1994", "smpar"), ("maccall_1980", "schaefer")]
)
def test_every_draw_takes_the_real_catches(stock, model):
    stock, truth = drawn(stock, model, replicates=1000)
    population = truth.population(Draws(1, 0, 1000))
    np.testing.assert_allclose(population.removal, np.tile(stock.data.catch, (1000, 1)), rtol=1e-7)
    assert len(np.unique(population.spawning_biomass(5))) > 990


def test_a_replicate_s_truth_depends_on_its_number_and_the_seed_alone():
    def last(replicates, draws):
        truth = drawn("maccall_1980", "schaefer", replicates, draws.seed)[1]
        return truth.population(draws).spawning_biomass(20)

    many = last(3000, Draws(1, 0, 3000))
    np.testing.assert_array_equal(last(10, Draws(1, 3, 7)), many[3:7])
    np.testing.assert_array_equal(last(1500, Draws(1, 1400, 1500)), many[1400:1500])
    assert not np.isin(last(10, Draws(2, 0, 10)), many).any()


def test_sardine_s_drawn_truths_have_the_reference_biomass_and_risk(outside):
    result = simtest.run(
        {
            "stock": str(outside / "pacific_sardine/sardine.toml"),
            "replicates": 2000,
            "operating_model": {"uncertainty": True},
            "projection": {"years": 5, "biomass_limit": 60000},
            "policies": {"p": {"catch": 20000}},
        }
    )
    biomass = rows(result.tables["trajectories"], quantity="spawning_biomass")["median"]
    assert biomass[2023] == pytest.approx(66_000, rel=0.1)
    assert statistic(result, "risk_1") == pytest.approx(0.59, abs=0.06)
    assert codes(result) == {"no_stock_recruit_curve"}


def test_no_drawn_truth_dies_out_and_draws_without_a_limit_are_doubted(outside):
    keys = {"stock": str(outside / "pacific_sardine/sardine.toml"), "replicates": 500}
    result = simtest.run(
        keys
        | {
            "operating_model": {"model": "schaefer", "uncertainty": True},
            "projection": {"years": 5, "biomass_limit": 10000},
            "policies": {"p": {"catch": 0}},
        }
    )
    assert statistic(result, "risk_1") < 0.01
    assert any("set no limit to ln_r" in doubt["message"] for doubt in result.doubts)
    fitted = drawn(keys["stock"], "schaefer", 500, seed=1)[1].fitted
    assert np.exp(fitted.drawn[:, fitted.names.index("ln_r")]).max() <= 2


def test_an_index_of_weight_0_changes_no_draw(tmp_path):
    (tmp_path / "data.csv").write_text(SHORT_DATA.replace("\n", ",7\n").replace("y,7", "y,idle"))
    idle = '[indices.idle]\nselectivity = "maturity"\ncv = 0.2\nweight = 0'
    spawners = []
    for name, extra in (("plain", ""), ("with_idle", idle)):
        (tmp_path / f"{name}.toml").write_text(SHORT_STOCK + extra)
        truth = drawn(str(tmp_path / f"{name}.toml"), replicates=1024)[1]
        spawners.append(np.log(truth.population(Draws(1, 0, 1024)).spawning_biomass(5)))
    assert spawners[1].mean() == pytest.approx(spawners[0].mean(), abs=0.05)
    assert spawners[1].std() == pytest.approx(spawners[0].std(), rel=0.1)


def test_the_chains_find_a_long_thin_ridge_beside_the_optimum():
    def objective(points):  # a normal, and a ridge that is 5 higher, narrow, and ends at a wall
        x, y = points.T
        peak = np.exp(-(x**2 + y**2) / 2)
        ridge = np.exp(-5 - (y - 2.5) ** 2 / (2 * 0.3**2)) * ((x > -250) & (x < 0))
        with np.errstate(divide="ignore"):
            return -np.log(peak + ridge)

    points = sample(objective, np.zeros(2), np.eye(2), 4096, np.random.default_rng(0)).points
    per_length = np.exp(-5) * 0.3 * np.sqrt(2 * np.pi)
    expected = 245 * per_length / (250 * per_length + 2 * np.pi)
    assert np.mean(points[:, 0] < -5) == pytest.approx(expected, abs=0.025)


def test_albacore_s_ridge_of_low_growth_has_its_share_by_quadrature(outside, tmp_path):
    stock = Path(production_stock(tmp_path, outside, "albacore"))
    stock.write_text(stock.read_text() + "\n[production]\ninitial_depletion = 1.0")
    fitted = drawn(str(stock), "schaefer")[1].fitted
    capacity = np.exp(fitted.drawn[:, fitted.names.index("ln_K")])
    assert np.mean(capacity > 500) == pytest.approx(0.146, abs=0.02)
