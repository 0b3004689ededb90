"""The quota rule, and one year of MacCall's model."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.integrate import solve_ivp

from simtest.policies.plain import PlainPolicy
from tests.dynamics.logistic_models import ANCHOVY, MODELS, one_year

BIOMASS = np.array([0.0, 0.5, 1.0, 1.003, 2.5, 4.0, 9.0])


def integrated_year(model, biomass, shock, fishing):
    """The slow twin: adults and prespawners as differential equations."""
    capacity, rate, loss, sigma, availability, weight, time, floor = model

    def follow(rates, start, span):
        return solve_ivp(rates, (0, span), start, rtol=1e-10, atol=1e-13).y[:, -1]

    def fished(mortality):
        return lambda _, state: [-(mortality + loss) * state[0], mortality * state[0]]

    (median,) = follow(lambda _, b: rate * b * (1 - b / capacity), [biomass], 1)
    recruits = math.exp(sigma * shock) * median - biomass * math.exp(-loss)
    adults, adult_catch = follow(fished(fishing), [biomass, 0], 1)
    young, young_catch = follow(
        fished(availability * fishing), [recruits * math.exp(loss * time), 0], time
    )
    return max(adults + young, floor), max(adult_catch + weight * young_catch, 0)


def test_the_rule_is_equation_26():
    rule = PlainPolicy(slope=1 / 3, cutoff=1.0, maximum=1.0, maintenance=0.01).quota_rule()
    assert rule.quota(BIOMASS) == approx([0.01, 0.01, 0.01, 0.001, 0.5, 1.0, 1.0])
    assert rule.closed(BIOMASS).tolist() == [True] * 3 + [False] * 4
    assert PlainPolicy(slope=0.2).quota_rule().quota(BIOMASS) == approx(0.2 * BIOMASS)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("keys", "quota", "closed"),
    [
        ({"maintenance": 0.01}, 0.01, True),
        ({"catch": 0.3}, 0.3, False),
        ({"catch": 0.0}, 0.0, True),
        ({"fishing_mortality": 0.2}, 0.0, False),
        ({"fishing_mortality": 0.0}, 0.0, True),
    ],
)
def test_baselines_ignore_the_biomass(keys, quota, closed):
    rule = PlainPolicy(**keys).quota_rule()
    assert (rule.quota(BIOMASS) == quota).all()
    assert (rule.closed(BIOMASS) == closed).all()


def test_a_catch_of_females_costs_the_stock_more():
    assert PlainPolicy(catch=1.0).removal_per_catch == 1
    policy = PlainPolicy(catch=1.0, females_per_male=1.73)
    assert policy.removal_per_catch == approx(1.267, abs=5e-4)


@given(*[st.floats(0, 10)] * 4, st.lists(st.floats(1e-6, 100), min_size=2))
def test_above_the_cutoff_the_quota_never_falls_or_passes_the_maximum(
    slope, cutoff, maximum, maintenance, excess
):
    rule = PlainPolicy(
        slope=slope, cutoff=cutoff, maximum=maximum, maintenance=maintenance
    ).quota_rule()
    quota = rule.quota(cutoff + np.sort(excess))
    assert (np.diff(quota) >= 0).all()
    assert ((quota >= 0) & (quota <= maximum)).all()


@given(MODELS, st.floats(0.01, 30), st.floats(-4, 4), st.floats(0, 5))
def test_a_year_at_a_given_f_matches_the_differential_equations(model, biomass, shock, fishing):
    after, applied, removal = one_year(model, biomass, shock, fishing, by_catch=False)
    assert applied == fishing
    assert [after, removal] == approx(integrated_year(model, biomass, shock, fishing), abs=1e-7)


@given(MODELS, st.floats(0.01, 30), st.floats(0.1, 20))
def test_a_removal_is_taken_in_full_or_at_the_cap(model, biomass, cap):
    shock, wanted = np.linspace(-5, 5, 21)[:, None], biomass * np.geomspace(1e-9, 3, 40)
    after, fishing, removal = one_year(model, biomass, shock, wanted, cap=cap)
    again = one_year(model, biomass, shock, fishing, by_catch=False, cap=cap)
    assert ((removal == wanted) | ((fishing == cap) & (removal < wanted))).all()
    np.testing.assert_allclose([after, fishing, removal], again, rtol=1e-9)


def test_the_cap_and_the_floor_hold():
    assert one_year(ANCHOVY, 2.0, 0.0, 9.0, by_catch=False, cap=1.5)[1] == 1.5
    after, fishing, removal = one_year(ANCHOVY, 1.0, -3.0, 2.0)
    assert (after, fishing) == (0.05, 5.0)
    assert 0 < removal < 1
    assert one_year(ANCHOVY, 3.888, 0.0, 0.0) == approx([3.888, 0, 0])
