"""The chain's properties, and its agreement with slower ways to the same numbers."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import brentq

from simtest.dynamics.availability import availability_from_catch_ratio
from simtest.markov.equilibrium import equilibrium_yield, negative_recruitment
from simtest.markov.stationary import stationary_distribution
from simtest.markov.statistics import describe_course, describe_distribution, shortfall_chance
from simtest.markov.transitions import crossing_shocks
from simtest.policies.plain import PlainPolicy
from tests.dynamics.logistic_models import ANCHOVY, MODELS, one_year
from tests.markov.chains import setup, simulate

SEX_RATIOS = st.floats(0.3, 3)
POLICIES = st.one_of(
    st.builds(
        PlainPolicy,
        slope=st.floats(0, 1.5),
        cutoff=st.floats(0, 4),
        maximum=st.none() | st.floats(0, 3),
        maintenance=st.floats(0, 0.2),
        females_per_male=SEX_RATIOS,
    ),
    st.builds(PlainPolicy, catch=st.floats(0, 2), females_per_male=SEX_RATIOS),
    st.builds(PlainPolicy, fishing_mortality=st.floats(0, 8), females_per_male=SEX_RATIOS),
)


def naive_matrix(states, policy):
    """Section 5 of the method, step by step, for the anchovy."""
    capacity, rate, loss, sigma, phi, omega, tau, _ = ANCHOVY
    rows = []
    for start in states:
        quota = policy.maintenance
        if start > policy.cutoff:
            quota = min(policy.maximum, policy.slope * (start - policy.cutoff))
        removal = quota * 2 * policy.females_per_male / (1 + policy.females_per_male)
        median = 1 / (1 / capacity + (1 / start - 1 / capacity) * math.exp(-rate))
        cumulative = [0.0]
        for edge in np.sqrt(states[:-1] * states[1:]):

            def recruits(f, start=start, edge=edge):
                return (edge - start * math.exp(-f - loss)) * math.exp(phi * f * tau)

            def excess(f, start=start, removal=removal, recruits=recruits):
                adults = start * f / (f + loss) * (1 - math.exp(-f - loss))
                share = phi * f / (phi * f + loss) * (1 - math.exp(-(phi * f + loss) * tau))
                return adults + omega * recruits(f) * math.exp(loss * tau) * share - removal

            needed = recruits(brentq(excess, 0, 20, xtol=1e-14)) + start * math.exp(-loss)
            cumulative.append(math.erfc(-math.log(needed / median) / sigma / math.sqrt(2)) / 2)
        rows.append(np.diff([*cumulative, 1.0]))
    return np.array(rows)


def test_the_matrix_matches_its_slow_twin():
    policy = PlainPolicy(slope=0.4, cutoff=0.7, maximum=1.2, maintenance=0.02, females_per_male=1.5)
    case = setup(grid={"states": 17, "lowest": 0.2, "highest": 16.0})
    expected = naive_matrix(np.geomspace(0.2, 16, 17), policy)
    np.testing.assert_allclose(case.chain(policy).matrix[1:, 1:], expected, atol=1e-10)


@given(MODELS, POLICIES, st.integers(2, 60), st.floats(0.1, 20))
def test_rows_sum_to_one_and_the_stationary_vector_is_a_fixed_point(model, policy, states, cap):
    matrix = setup(model, grid={"states": states}, max_fishing_mortality=cap).chain(policy).matrix
    stationary = stationary_distribution(matrix)
    assert (matrix >= 0).all() and (stationary >= 0).all()
    np.testing.assert_allclose(matrix.sum(axis=1), 1, atol=1e-12)
    assert stationary.sum() == approx(1)
    np.testing.assert_allclose(stationary @ matrix, stationary, atol=1e-12)


@given(MODELS, POLICIES)
def test_a_simulated_year_at_a_crossing_shock_ends_on_the_edge(model, policy):
    chain = setup(model, grid={"states": 25}).chain(policy)
    harvest, edges = chain.harvest, chain.grid.edges
    shocks = crossing_shocks(harvest, edges)
    likely, by_catch = np.abs(shocks) < 4, policy.fishing_mortality is None
    target = harvest.quota[:, None] * harvest.removal_per_catch
    after = one_year(
        model,
        harvest.biomass[:, None],
        np.where(likely, shocks, 0.0),
        target if by_catch else policy.fishing_mortality,
        by_catch,
    )[0]
    np.testing.assert_allclose((after / edges)[likely], 1, rtol=1e-6)


@given(MODELS, POLICIES, st.floats(0.01, 5), st.integers(0, 9))
def test_the_risks_are_in_order(model, policy, limit, burn_in):
    case = setup(model, grid={"states": 30}, burn_in=burn_in)
    risks = case.chain(policy).course(case.projection, [limit]).risks
    assert 0 <= risks["risk_1"] <= risks["risk_3"] + 1e-12 <= risks["risk_2"] + 2e-12 < 1 + 1e-11


@pytest.mark.parametrize(
    ("policy", "changes", "projection"),
    [
        (PlainPolicy(slope=0.5, cutoff=1.2, maximum=0.9, maintenance=0.15), {}, {}),
        (
            PlainPolicy(slope=1.5, cutoff=0.6, females_per_male=2.0),
            {},
            {"max_fishing_mortality": 0.7},
        ),
        (PlainPolicy(catch=0.8), {"floor": 0.3}, {"burn_in": 4}),
        (
            PlainPolicy(fishing_mortality=0.5),
            {"prespawner_time": 0.45, "sigma": 0.7},
            {"burn_in": 3},
        ),
        (PlainPolicy(fishing_mortality=0.3, females_per_male=0.5), {"prespawner_time": 0.0}, {}),
    ],
    ids=["rule", "capped", "collapse", "constant_f", "no_prespawners"],
)
def test_every_statistic_matches_simulation(policy, changes, projection):
    case = setup(ANCHOVY._replace(**changes), 2.2, {"states": 500}, years=12, **projection)
    chain = case.chain(policy)
    course = chain.course(case.projection, [1.0])
    rows = describe_distribution(chain, policy, course.counted, [2.2], [0.1, 0.5])
    exact = [row.value for row in (*rows, *describe_course(chain, course, [1.0]))]
    exact.append(course.counted @ shortfall_chance(chain))

    def statistics(biomass, catch, quota):
        return [
            *(biomass.mean(), biomass.std(), np.median(biomass), np.mean(biomass < 2.2)),
            *(catch.mean(), catch.std(), np.median(catch)),
            *(
                np.mean(catch < 0.1),
                np.mean(catch < 0.5),
                policy.quota_rule().closed(biomass).mean(),
            ),
            np.abs(np.diff(catch, axis=0)).mean() / catch.mean(),
            *(np.mean(biomass < 1), np.mean((biomass < 1).any(axis=0))),
            np.mean(biomass < 1, axis=1).max(),
            np.mean(catch < quota * (1 - 1e-9)),
        ]

    simulated = simulate(case, policy, 60_000)
    batches = [statistics(*batch) for batch in np.split(simulated, 30, axis=2)]
    error = np.std(batches, axis=0, ddof=1) / math.sqrt(30)
    # Four standard errors, and 0.2% for the width of the states.
    np.testing.assert_array_less(
        np.abs(np.subtract(exact, statistics(*simulated))), 4 * error + 0.002 * np.abs(exact) + 1e-9
    )


def test_the_first_year_is_the_starting_biomass_whatever_the_grid():
    policy = PlainPolicy(slope=0.5, cutoff=1.7, maintenance=0.1)
    case = setup(start=1.7, grid={"states": 5}, years=1)
    chain = case.chain(policy)
    course = chain.course(case.projection, [1.7, 1.7001])
    rows = describe_distribution(chain, policy, course.counted, [], [])
    assert [row.value for row in rows] == [1.7, 0, 1.7, 0.1, 0, 0.1, 1]
    assert course.risks["risk_2"].tolist() == [0, 1]
    assert math.isnan(describe_course(chain, course, [1.7, 1.7001])[0].value)


def test_states_under_the_floor_are_never_reached():
    chain = setup(grid={"lowest": 0.001}).chain(PlainPolicy(catch=0.9))
    stationary = stationary_distribution(chain.matrix)
    assert stationary @ chain.grid.share_below(0.05) == 0
    assert chain.grid.quantiles(stationary, [0.25])[0] == approx(0.05, rel=0.03)


def test_very_rare_switches_are_weighed_exactly():
    down, up = 3e-25, 1e-25
    matrix = np.array([[0, 0, 1], [0, 1, up], [0, down, 1]])
    exact = Fraction(down) / (Fraction(down) + Fraction(up))
    assert stationary_distribution(matrix)[1] == approx(float(exact), rel=1e-12)


@pytest.mark.parametrize(("start", "collapses"), [(0.3, True), (3.0, False)])
def test_of_two_resting_places_the_start_picks_one(start, collapses):
    case = setup(ANCHOVY._replace(sigma=0.002), start, {"states": 400})
    stationary = stationary_distribution(case.chain(PlainPolicy(catch=0.35)).matrix)
    assert stationary @ case.grid.share_below(0.1) == approx(float(collapses))


def test_negative_recruitment_is_table_6():
    error, chance = negative_recruitment(ANCHOVY, np.array([0.001, 0.5, 2, 4, 6, 10]))
    assert error == approx([-1.16, -1.11, -0.96, -0.79, -0.65, -0.41], abs=0.005)
    # The paper's 0.0921 is a slip for 0.0951.
    assert chance == approx([0.0096, 0.0125, 0.0262, 0.0559, 0.0951, 0.2033], abs=0.0025)


def test_availability_follows_from_table_5():
    weight = np.mean([0.542, 0.501, 0.765, 0.636, 0.639, 0.639, 0.815, 0.642])
    ratio = np.mean([0.0254, 0.0370, 0.1740, 0.2347, 0.0270, 0.0812, 0.0852, 0.0478])
    found = availability_from_catch_ratio(
        ratio, fishing_mortality=0.03, loss_rate=0.8, weight=weight, time=0.2
    )
    assert weight == approx(0.647, abs=0.001)
    assert found == approx(0.76, abs=0.005)


@given(st.floats(1e-3, 20), st.floats(0, 5), st.floats(0.05, 2), st.floats(0.05, 1))
def test_availability_solves_equation_22(ratio, fishing, loss, time):
    phi = availability_from_catch_ratio(
        ratio, fishing_mortality=fishing, loss_rate=loss, weight=0.5, time=time
    )
    total = phi * fishing + loss
    assert phi == approx(ratio * total / (0.5 * (fishing + loss) * (math.exp(total * time) - 1)))


@given(MODELS)
def test_the_equilibrium_yield_leaves_the_biomass_unchanged(model):
    biomass = model.capacity * np.linspace(0.05, 1, 20)
    catch, fishing = equilibrium_yield(model, biomass, 5.0)
    held = np.isfinite(catch)
    assert catch[-1] == approx(0, abs=1e-9)
    assert one_year(model, biomass[held], 0.0, catch[held])[0] == approx(biomass[held])
    assert (one_year(model, biomass, 0.0, 5.0, by_catch=False)[0][~held] > biomass[~held]).all()
    assert (np.diff(fishing[held]) < 0).all()
