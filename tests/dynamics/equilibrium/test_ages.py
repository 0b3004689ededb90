"""Equilibria with ages: known values, and the slow twin on any life history."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from simtest.dynamics.equilibrium.ages import (
    AgeEquilibrium,
    StockRecruit,
    from_steepness,
    yearly_table,
)
from simtest.dynamics.equilibrium.per_recruit import LifeTable
from simtest.dynamics.equilibrium.points import STANDARD_POINTS, parse_point
from tests.twins.equilibrium import CURVES, Cohort

MATURITY = np.array([[0, 0.5, 1, 1, 1]])
ANCHOVY = yearly_table(0.602, 1.0, 1.0, MATURITY, 0.625)
AGES = np.arange(1.0, 13)


def values(equilibrium, *names):
    found = equilibrium.points(names)
    assert not found.absent
    return [found.values[name].item() for name in names]


def test_the_points_per_recruit_need_no_curve_and_msy_does():
    stock = AgeEquilibrium(ANCHOVY, StockRecruit("lognormal", 1.0))
    found = values(stock, "unfished_spawning_biomass", "f_spr40", "f_b40", "f_0.1")
    assert found == approx([0.643280, 0.323096, 0.323096, 1.301691], abs=1e-6)
    assert found[3] == approx(0.602 * (10**0.5 - 1), rel=1e-10)
    absent = stock.points().absent
    assert set(absent) == {"f_msy", "msy", "spawning_biomass_msy"}
    assert "no stock-recruit curve" in absent["msy"]


@pytest.mark.parametrize("oldest_loss", [0.602, -0.1])
def test_a_row_has_the_same_points_alone_in_python_as_in_a_compiled_batch(oldest_loss):
    losses = np.column_stack([np.linspace(0.1, 1.2, 12)] * 4 + [np.full(12, oldest_loss)])

    def settled(natural):
        table = yearly_table(natural, np.linspace(0.2, 1, 5), 1.0, MATURITY, 0.625)
        stock = AgeEquilibrium(table, StockRecruit("lognormal", 3.0))
        targets = [parse_point(name).target for name in ("f_spr40", "f_b30", "f_0.1")]
        return np.array([stock.settle(target) for target in targets])

    alone = np.concatenate([settled(row[None]) for row in losses], axis=2)
    np.testing.assert_array_equal(alone, settled(losses))
    assert np.isfinite(alone).all() == (oldest_loss > 0)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("beverton_holt", [171.640, 0.129085, 27.4483, 67.6792]),
        ("hockey_stick", [321.640, 0.264186, 152.499, 150.0]),
    ],
)
def test_msy_under_a_curve(model, expected):
    stock = AgeEquilibrium(ANCHOVY, StockRecruit(model, 500.0, 150.0))
    assert values(stock, *STANDARD_POINTS[:4]) == approx(expected, rel=1e-5)


def logistic(middle, slope):
    return 1 / (1 + np.exp(-slope * (AGES - middle)))


def noaa(case):
    """The stock of Li et al. (2021). In C10 the curve gives the median, and the mean is used."""
    weight = 2.5e-11 * (800 * (1 - np.exp(-0.18 * (AGES + 1.36)))) ** 3
    dome = logistic(4, 1) * (1 - logistic(11, 0.7))
    fished = dome / dome.max() if case == "C8" else logistic(2, 1)
    table = yearly_table(0.2, fished, weight, 0.5 * weight * logistic(2.25, 3), 0.0)
    per_recruit = AgeEquilibrium(table, StockRecruit("lognormal", 1.0)).at(np.zeros(1)).biomass
    assert per_recruit == approx(0.0102562502962, rel=1e-10)
    steepness, recruits = (0.7822135, 1215146) if case == "C11" else (0.75, 1e6)
    curve = from_steepness(steepness, recruits, recruits * per_recruit)
    factor = np.exp(0.18) if case == "C10" else 1.0
    return AgeEquilibrium(table, curve._replace(height=factor * curve.height))


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ("C0", [0.192156, 1044.31530, 3310.316]),
        ("C8", [0.328796, 1165.63006, 3172.949]),
        ("C10", [0.204260, 1309.93400, 3924.301]),
        ("C11", [0.204260, 1309.93400, 3924.301]),
    ],
)
def test_msy_of_noaa_s_cases(case, expected):
    assert values(noaa(case), *STANDARD_POINTS[1:4]) == approx(expected, rel=5e-6)


def test_spawners_per_recruit_of_noaa_s_stock():
    found = values(noaa("C0"), "f_spr30", "f_spr35", "f_spr40")
    assert found == approx([0.259523, 0.214035, 0.178196], abs=1e-6)


@pytest.mark.parametrize("case", [f"C{number}" for number in range(13)])
def test_noaa_s_stored_points_are_ours_on_its_grid_of_f(outside, case):
    stored = pd.read_csv(outside / "noaa_mcp" / case / "true_msy.csv").iloc[0]
    stock = noaa(case)
    assert round(values(stock, "f_msy")[0], 3) == stored["Fmsy"]
    _, biomass, catch = stock.at(np.array([stored["Fmsy"]]))
    assert [biomass.item(), catch.item()] == approx([stored["SSBmsy"], stored["msy"]], rel=1e-6)


@given(st.integers(0, 10**6), st.booleans(), st.sampled_from(sorted(CURVES)))
def test_any_life_history_has_its_twin_s_points(seed, plus_group, model):
    random = np.random.default_rng(seed)
    sexes, seasons, fleets = random.integers(1, 3, 3)
    shape, time = (sexes, seasons, random.integers(3, 7)), random.random()
    natural = random.uniform(0.4, 1.0, shape) / seasons
    rates, weights = random.uniform(0.1, 1.0, (2, fleets, *shape))
    spawning = np.zeros(shape)
    spawning[0, random.integers(seasons), 1:] = random.uniform(0.2, 2, shape[2] - 1)
    recruits = random.dirichlet(np.ones(sexes * seasons)).reshape(sexes, seasons)
    tables = natural, rates.sum(axis=0), (rates * weights).sum(axis=0), spawning
    table = LifeTable(*(one[None] for one in tables), recruits, time, plus_group)
    pairs = list(zip(rates.tolist(), weights.tolist(), strict=True))
    twin = Cohort(natural.tolist(), pairs, spawning.tolist(), recruits.tolist(), time, plus_group)
    curve = model, 100.0, 100 * twin.life(0)[0] * random.uniform(0.2, 0.8)
    stock = AgeEquilibrium(table, StockRecruit(*curve))

    spr, tenth, light, unfished = values(stock, "f_spr35", "f_0.1", "f_b85", STANDARD_POINTS[0])
    assert spr == approx(twin.f_spr(0.35), rel=1e-8)
    assert twin.slope(tenth) == approx(0.1 * twin.slope(0), rel=1e-6)
    assert unfished == approx(twin.at_rest(0, *curve)[0], rel=1e-8)
    f_msy, msy, biomass = values(stock, *STANDARD_POINTS[1:4])
    assert msy == approx(twin.msy(*curve), rel=1e-6)
    assert (biomass, msy) == approx(twin.at_rest(f_msy * (1 - 1e-9), *curve), rel=1e-6)
    assert twin.at_rest(light, *curve)[0] == approx(0.85 * unfished, rel=1e-7)


def test_a_row_s_points_do_not_depend_on_its_batch_and_one_that_dies_out_has_none():
    losses, heights = np.array([[0.3], [0.6], [0.9]]), np.array([300.0, 500.0, 100.0])

    def points(rows):
        table = yearly_table(losses[rows], 1.0, 1.0, MATURITY, 0.5)
        return AgeEquilibrium(table, StockRecruit("beverton_holt", heights[rows], 150.0)).points()

    together = points(slice(3)).values
    for row in (0, 1):
        assert {n: v[row] for n, v in together.items()} == points([row]).values
    assert np.isnan(together["msy"][2]) and np.isnan(together["unfished_spawning_biomass"][2])
    assert "dies out" in points([2]).absent["msy"]


@pytest.mark.parametrize("loss", [0.0, -0.1])
def test_a_stock_that_outgrows_its_deaths_has_no_points(loss):
    table = yearly_table(loss, 1.0, 1.0, MATURITY, 0.625)
    found = AgeEquilibrium(table, StockRecruit("beverton_holt", 500.0, 150.0)).points()
    assert not found.values and all("no ceiling" in why for why in found.absent.values())


def test_fish_that_spawn_before_they_are_caught_can_bear_any_f():
    table = yearly_table(0.6, np.array([0, 0, 0, 1, 1]), 1.0, MATURITY, 0.0)
    absent = AgeEquilibrium(table, StockRecruit("hockey_stick", 500.0, 10.0)).points().absent
    assert "rises" in absent["f_msy"] and "high enough" in absent["f_spr40"]


def test_a_hockey_stick_has_no_equilibrium_under_its_bend():
    stock = AgeEquilibrium(ANCHOVY, StockRecruit("hockey_stick", 500.0, 150.0))
    assert set(stock.points(["f_b40", "f_b50", "yield_b40"]).absent) == {"f_b40", "yield_b40"}


@pytest.mark.parametrize("name", ["f_spr0", "f_spr100", "f_spr0.4", "f_spr40.0", "Fmsy", "f_0x1"])
def test_a_point_has_one_spelling(name):
    assert parse_point(name) is None
