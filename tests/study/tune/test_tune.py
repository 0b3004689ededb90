"""`simtest tune`: the search, the confirmation, and the yardstick."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from simtest import InputError, solve_markov, tune
from simtest.markov.chain import Chain
from simtest.markov.optimal import best_policy, discounted_yield
from simtest.policies.plain import PlainPolicy
from simtest.report.markov.findings import tune_findings
from simtest.study.store.results import read_results
from simtest.study.tune.search import Axis, RuleSearch, Score
from tests.markov.chains import setup, simulate
from tests.study.markov.shipped import SHIPPED, scenario, value
from tests.support import SCENARIOS, cli

SHORT = {"years": 40, "burn_in": 20, "biomass_thresholds": [0.5, 1.0]}
PLANE = [Axis("slope", 0.0, 1.0), Axis("cutoff", 0.0, 2.0)]
OPTIMAL = SHIPPED["policies"]["optimal"]


def small(**keys):
    """A scenario that is tuned in a moment."""
    settings = {"use_markov_grid": True, "steps": 4, "refinements": 6, **keys}
    policies = {"none": {"catch": 0.0}, "optimal": OPTIMAL}
    return scenario(projection=SHORT, markov={"states": 50}, policies=policies, tune=settings)


def sentences(result):
    return " ".join(tune_findings(result._results))


@pytest.fixture(scope="module")
def tuned():
    return tune(small(), replicates=500)


@given(st.floats(0.2, 0.8), st.floats(0.05, 0.45))
def test_the_search_follows_a_slanted_limit_to_a_known_best(peak, max_risk):
    def score(slope, cutoff):
        return Score(2 - (slope - peak) ** 2 - 0.2 * (cutoff - slope), 0, 0.5 + slope - cutoff, 0)

    search = RuleSearch(lambda rules: [score(*rule) for rule in rules], max_risk)
    search.run(PLANE, 6, 12)
    assert search.meets_limit(search.best())
    assert search.best() == approx((peak, peak + 0.5 - max_risk), abs=0.02)


def test_the_search_finds_a_peak_that_the_limit_does_not_touch():
    search = RuleSearch(
        lambda rules: [Score(-((s - 0.37) ** 2) - (c - 1.23) ** 2, 0, 0.01, 0) for s, c in rules],
        0.05,
    )
    search.run(PLANE, 5, 12)
    assert search.best() == approx((0.37, 1.23), abs=0.01)


def searched(peak, max_risk, refinements=3, worth=0.01, *, leaps):
    """The search, and how many rules it scored. The yield is highest at a cutoff of `peak`."""
    asked = []

    def scores(rules):
        asked.extend(rules)
        return [Score(worth * s - (c - peak) ** 2, 0, 0.1 * s / (1 + c), 0) for s, c in rules]

    search = RuleSearch(scores, max_risk, leaps)
    search.run(PLANE, 5, refinements)
    assert sorted(asked) == sorted(search.scores)
    return search, len(asked)


@given(st.floats(-0.5, 2.5), st.floats(0.02, 0.2), st.sampled_from([2, 3, 6]), st.floats(0, 9))
def test_leaping_finds_as_good_a_rule_as_halving(peak, max_risk, refinements, worth):
    halved, leapt = (
        searched(peak, max_risk, refinements, worth, leaps=one)[0] for one in (False, True)
    )
    assert leapt.meets_limit(leapt.best())
    assert leapt.scores[leapt.best()].yield_mean >= halved.scores[halved.best()].yield_mean


@pytest.mark.parametrize(("peak", "best", "saved"), [(-1, 0, 12), (3, 2, 12), (0.13, 0.125, 0)])
def test_leaping_saves_two_rules_a_line_unless_the_yield_rises_near_the_end(peak, best, saved):
    (halved, many), (leapt, few) = (searched(peak, 1.0, leaps=one) for one in (False, True))
    assert leapt.best() == halved.best() == (1.0, best)
    assert many - few == saved and leapt.scores.items() <= halved.scores.items()


def test_a_falling_line_that_cannot_hold_the_best_rule_keeps_its_grid_alone():
    search, count = searched(-1, 1.0, worth=10, leaps=True)
    assert search.best() == (1.0, 0.0) and count == 6 * 5 + 1


def test_no_rule_of_a_dense_grid_does_better(tuned):
    best, case = tuned.best.iloc[0], setup(grid={"states": 50}, **SHORT)
    rivals = []
    for slope in np.linspace(0.1, 1, 10):
        for cutoff in np.linspace(0, 3, 31):
            chain = case.chain(PlainPolicy(**OPTIMAL | {"slope": slope, "cutoff": cutoff}))
            course = chain.course(case.projection, [0.5])
            if course.risks["risk_1"][0] <= 0.05:
                rivals.append(course.counted @ chain.mean_catch)
    assert best.risk <= 0.05
    assert max(rivals) * 0.998 <= best.yield_mean <= max(rivals) * 1.02


@pytest.mark.parametrize(("risk", "max_risk"), [("risk_2", 0.25), ("risk_3", 0.03)])
def test_the_rule_as_reported_gives_the_same_numbers_in_markov(risk, max_risk):
    contents = small(risk=risk, max_risk=max_risk, slope_range=[0.4, 0.4])
    found = tune(contents, replicates=20)
    best = found.best.iloc[0]
    contents["policies"] = {"rule": {key: float(best[key]) for key in OPTIMAL}}
    solved = solve_markov(contents).tables["projection_performance"]
    assert (best.slope, best.maximum, best.maintenance) == (0.4, 1.0, 0.01)
    assert value(solved, "rule", "yield_mean") == approx(best.yield_mean)
    assert value(solved, "rule", risk, 0.5) == approx(best.risk)
    assert 0.97 * max_risk < best.risk <= max_risk


def test_the_frontier_is_every_rule_that_no_other_beats(tuned):
    tried = tuned.tables["frontier"]
    risk, mean = tried.risk.to_numpy(), tried.yield_mean.to_numpy()
    beaten = ((risk < risk[:, None]) & (mean > mean[:, None])).any(axis=1)
    assert (tried.on_frontier == ~beaten).all()
    assert tuned.frontier.query("meets_limit").iloc[-1].best
    assert not tuned.frontier.meets_limit.all()


def test_the_confirmation_simulates_the_rule_and_the_files_policies(tuned):
    best, fresh = tuned.best.iloc[0], tuned.tables["confirmation"]
    assert fresh.policy.unique().tolist() == ["tuned", "none", "optimal"]
    assert best.fresh_risk == value(fresh, "tuned", "risk_1", 0.5)
    assert best.fresh_risk == approx(best.risk, abs=3 * best.fresh_risk_mcse)
    assert best.fresh_yield_mean == approx(best.yield_mean, abs=3 * best.fresh_yield_mean_mcse)


def test_a_rule_tuned_on_a_grid_that_hides_the_risk_is_not_confirmed():
    contents = small(slope_range=[0.8, 0.8], cutoff_range=[0.3, 3.0], max_risk=0.1)
    contents["markov"] = {"states": 30, "lowest": 0.9}
    found = tune(contents, replicates=300)
    assert found.best.status.item() == "not_confirmed"
    assert "NOT confirmed" in sentences(found)
    assert "cannot resolve the risk" in " ".join(found.warnings)


def test_the_noise_in_the_worst_of_many_years_does_not_refute_a_rule():
    contents = small(risk="risk_3", slope_range=[0.4, 0.4], refinements=10)
    contents["projection"]["years"] = 220
    found = tune(contents, replicates=1000)
    best = found.best.iloc[0]
    assert best.fresh_risk > 0.05 + 1.96 * best.fresh_risk_mcse
    assert best.status == "within_error"
    assert "Raise --replicates" not in " ".join(found.warnings)


def test_an_impossible_limit_gives_no_rule():
    found = tune(small(max_risk=0.001, refinements=1), replicates=20)
    assert found.best.status.item() == "no_rule_meets_limit"
    assert found.best[["slope", "cutoff", "yield_mean"]].isna().all(axis=None)
    assert found.record["tuning"][0]["best"] is None
    assert not found.tables["frontier"].best.any()
    assert sentences(found).startswith("No rule that was tried holds")


def test_the_closed_loop_agrees_with_the_chain_and_confirms_on_other_numbers():
    keys = {"slope_range": [0.5, 0.5], "cutoff_range": [0.0, 3.0], "refinements": 5}
    exact = tune(small(**keys), replicates=20).best.iloc[0]
    found = tune(small(method="closed_loop", **keys), replicates=1000)
    best = found.best.iloc[0]
    assert best.cutoff == approx(exact.cutoff, abs=0.15)
    assert best.risk_mcse > 0 and best.fresh_yield_mean != best.yield_mean
    assert "yardstick" not in found.tables
    assert "tune.use_markov_grid has no effect" in " ".join(found.warnings)


def test_what_the_chain_cannot_represent_goes_to_the_closed_loop():
    contents = small(steps=2, refinements=0, max_risk=1.0, slope_range=[0.1, 0.2])
    contents["projection"]["implementation_sigma"] = 0.2
    found = tune(contents, replicates=20)
    assert found.best.method.item() == "closed_loop"
    assert "at an end of tune.slope_range" in " ".join(found.warnings)
    assert "Raise --replicates" in " ".join(found.warnings)
    contents["tune"]["method"] = "chain"
    with pytest.raises(InputError, match=r"projection\.implementation_sigma"):
        tune(contents)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"policy": "optimum"}, "tune.policy: there is no policy 'optimum'. Did you mean"),
        ({"policy": "none"}, "tune.policy: 'none' is a constant catch"),
        ({"slope_range": [0.5, 0.1]}, "tune.slope_range: should be"),
        ({"max_risk": 5}, "tune.max_risk"),
    ],
)
def test_bad_settings_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        tune(small(**keys))


def test_discounted_yield_matches_simulation():
    policy, case = PlainPolicy(**OPTIMAL), setup(start=1.5, years=60)
    totals = 1.25 ** -np.arange(60) @ simulate(case, policy, 10_000)[1]
    exact = discounted_yield(case.chain(policy), 0.25)[0]
    assert exact == approx(totals.mean(), abs=3 * totals.std() / 100)


@pytest.mark.parametrize("maximum", [0.8, np.inf])
def test_the_best_policy_matches_value_iteration_over_many_quotas(maximum):
    chain = setup(grid={"states": 40}).chain(PlainPolicy(slope=0.1))
    trials = [
        Chain(chain.grid, replace(chain.harvest, quota=np.minimum(quota, maximum)))
        for quota in np.outer([*np.linspace(0, 1.5, 151), 1e3], chain.grid.biomass)
    ]
    catches, matrices = (
        np.array([getattr(t, k) for t in trials]) for k in ("mean_catch", "matrix")
    )
    values = np.zeros(41)
    for _ in range(200):
        values = (catches + matrices @ values / 1.1).max(axis=0)
    best = best_policy(chain, 0.1, maximum)
    assert best.harvest.quota.max() <= maximum
    assert discounted_yield(best, 0.1) == approx(values, rel=5e-4)


def test_the_yardstick_is_never_under_the_tuned_rule(tuned):
    worth = tuned.tables["yardstick"].set_index("policy").discounted_yield
    assert worth["tuned"] < worth["optimal_within_maximum"] < worth["optimal"]
    assert tuned.tables["optimal_policy"].query("policy != 'optimal'").quota.max() == 1.0


def test_the_command_tunes_a_rule_that_rests_on_assessments(tmp_path):
    text = (SCENARIOS / "closed_loop.toml").read_text(encoding="utf-8")
    file = tmp_path / "loop.toml"
    settings = "\n[tune]\nsteps = 2\nrefinements = 0\nmax_risk = 0.2\n"
    text = text.replace("years = 30", "years = 4").replace("biomass_limit = 100.0", "")
    file.write_text(text + settings, encoding="utf-8")
    done = cli("tune", file, "--replicates", 8, "--seed", 3, "--out", tmp_path, "--no-report")
    assert done.code == 0, done.err
    stored = read_results(tmp_path / "loop" / "tune.json")
    (about,) = stored.record["tuning"]
    simulated_limits = stored.tables["confirmation"].query("statistic == 'risk_1'").threshold
    assert set(simulated_limits) == {about["settings"]["biomass_limit"]}
    assert about["settings"]["method"] == "closed_loop"
    assert about["best"]["maximum"] == 202 and about["confirmation"]["seed"] != 3
    assert len(stored.tables["frontier"]) == 4 and "best" in done.out
    assert "On 8 fresh replicates" in " ".join(tune_findings(stored))
