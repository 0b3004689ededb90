"""Tuning any keys of a rule, in a period, and over all cases at once."""

import numpy as np
import pytest
import tomlkit
from pytest import approx

import simtest
from simtest.study.simulate.estimation import EstimationModel
from simtest.study.tune.search import Axis, RuleSearch, Score
from tests.study.markov import shipped
from tests.support import cli, rows, scenario, statistic

BEND = "projection.recruitment.bend"


def study(rule=None, **tune):
    projection = {
        "years": 12,
        "biomass_limit": 150.0,
        "recruitment": {"model": "hockey_stick", "bend": 212.0},
        "periods": {"early": [1, 3], "late": [8, 12]},
    }
    policies = {"other": {"catch": 5.0}, "p": rule or {"fishing_mortality": 0.1}}
    tune = {"ranges": {"fishing_mortality": [0.02, 0.6]}, "steps": 4, "refinements": 4} | tune
    return scenario(replicates=200, projection=projection, policies=policies, tune=tune)


def rerun(contents, **keys):
    policies = {"p": contents["policies"]["p"] | keys}
    return simtest.run(contents | {"policies": policies})


def test_one_key_is_followed_to_the_limit_from_either_side():
    for sign in (1, -1):
        search = RuleSearch(
            lambda rules, s=sign: [Score(s * x, 0, s * x + 1, 0) for (x,) in rules], 1.37
        )
        search.run([Axis("x", -1.0, 1.0)], 5, 12)
        assert search.best() == approx((sign * 0.37,), abs=2e-4) and search.meets_limit(
            search.best()
        )


def test_whole_keys_stay_whole_and_impossible_pairs_are_left_out():
    def score(count, x):
        return Score(x - (count - 7) ** 2, 0, 0, 0) if x <= count / 10 else None

    search = RuleSearch(lambda rules: [score(*rule) for rule in rules], 0.05)
    search.run([Axis("count", 1, 20, is_whole=True), Axis("x", 0.0, 2.0)], 4, 9)
    assert search.best() == approx((7, 0.7), abs=0.002)
    assert {type(count) for count, _ in search.scores} == {int}


def test_the_first_key_is_brought_to_the_limit_if_the_last_is_whole():
    search = RuleSearch(lambda rules: [Score(x - n, 0, x, 0) for x, n in rules], 0.37)
    search.run([Axis("x", 0.0, 1.0), Axis("count", 1, 3, is_whole=True)], 3, 9)
    assert search.best() == approx((0.37, 1), abs=0.001)


@pytest.mark.parametrize(
    ("risk", "period", "yield_period"),
    [("risk_1", None, None), ("risk_2", "early", "all"), ("risk_3", "late", None)],
)
def test_the_rule_as_reported_gives_the_same_numbers_in_a_run(risk, period, yield_period):
    periods = {"period": period, "yield_period": yield_period}
    contents = study(risk=risk, **{key: name for key, name in periods.items() if name})
    best = simtest.tune(contents).best.iloc[0]
    result = rerun(contents, fishing_mortality=float(best.fishing_mortality))
    table = result.tables["performance_by_period"]
    for name, kind, when in (
        ("risk", risk, period),
        ("yield_mean", "yield_mean", yield_period or period),
    ):
        own = rows(table, statistic=kind, period=when or "all").iloc[0]
        assert (best[name], best[f"{name}_mcse"]) == approx((own.value, own.mcse))
    assert result.tables["decision"].limits_met.item()
    higher = rerun(contents, fishing_mortality=float(best.fishing_mortality) + 0.015)
    assert not higher.tables["decision"].limits_met.item()


def test_one_rule_for_all_cases_is_that_of_the_hardest(tmp_path):
    contents = study() | {"sweep": {BEND: [212.0, 400.0]}}
    apart = simtest.tune(contents).best.fishing_mortality
    contents["tune"]["all_cases"] = True
    (tmp_path / "s.toml").write_text(tomlkit.dumps(contents))
    done = cli("tune", tmp_path / "s.toml", "--out", tmp_path, "--no-report")
    found = simtest.load(tmp_path / "s")
    (best,) = found.best.itertuples()
    assert best.fishing_mortality == apart.min() < apart.max() and best.case == "all cases"
    result = rerun(contents, fishing_mortality=best.fishing_mortality)
    assert best.risk == approx(rows(result.performance, statistic="risk_1").value.max())
    yields = result.projections.groupby("replicate").catch.mean()
    assert (best.yield_mean, best.yield_mean_mcse) == approx((yields.mean(), yields.sem()))
    assert found.tables["by_case"].fresh_risk.max() == best.fresh_risk
    assert f"fishing_mortality = {best.fishing_mortality:g}" in done.out
    (star,) = (line for line in found.plot("tuned_keys").axes[0].lines if line.get_marker() == "*")
    assert star.get_xydata().tolist() == [[best.fishing_mortality, best.yield_mean]]
    assert "in every case" in done.out and f"riskiest case is {BEND}=400.0" in done.out


def test_the_chain_tunes_other_keys_in_a_period_as_markov_solves_them():
    contents = shipped.scenario(
        projection={"years": 30, "burn_in": 0, "biomass_limit": 0.5, "periods": {"mid": [5, 9]}},
        markov={"states": 50},
        policies={"p": shipped.SHIPPED["policies"]["optimal"]},
        tune={"ranges": {"slope": [0.2, 1.0], "maximum": [0.2, 2.0]}, "period": "mid"},
    )
    contents["tune"] |= {"use_markov_grid": True, "steps": 3, "refinements": 2, "max_risk": 0.03}
    best = simtest.tune(contents, replicates=4000).best.iloc[0]
    contents["policies"]["p"] |= {"slope": float(best.slope), "maximum": float(best.maximum)}
    solved = rows(simtest.solve_markov(contents).tables["performance_by_period"], period="mid")
    assert best.method == "chain"
    assert rows(solved, statistic="risk_1").value.item() == approx(best.risk)
    assert rows(solved, statistic="yield_mean").value.item() == approx(best.yield_mean)
    assert best.fresh_yield_mean == approx(best.yield_mean, abs=3 * best.fresh_yield_mean_mcse)


INDEX = {"index": "SPOTTER", "last_quota": 100.0}
B_MSY = {"point": "spawning_biomass_msy", "times": 1.0}


@pytest.mark.parametrize(
    ("rule", "ranges", "fill"),
    [
        (
            {"rule": "ices", "target": "f_spr50", "trigger": B_MSY},
            {"target": [0.1, 0.4], "trigger": {"times": [0.5, 2.0]}},
            lambda target, times: {"target": target, "trigger": B_MSY | {"times": times}},
        ),
        (
            {"rule": "index_ratio", "change_limits": [-0.5, 0.2], **INDEX},
            {"earlier": [2, 5], "change_limits[2]": [0.05, 0.5]},
            lambda earlier, rise: {"earlier": earlier, "change_limits": [-0.5, rise]},
        ),
        (  # the second may not be above the first
            {"rule": "forty_ten", "target": 0.2},
            {"trigger_depletion": [0.2, 0.6], "limit_depletion": [0.05, 0.3]},
            lambda upper, lower: {"trigger_depletion": upper, "limit_depletion": lower},
        ),
    ],
    ids=["ices", "index_ratio", "forty_ten"],
)
def test_any_number_of_a_rule_is_tuned_as_a_file_would_give_it(rule, ranges, fill):
    contents = study(rule, ranges=ranges, steps=3, refinements=1, max_risk=0.3) | {"replicates": 20}
    tried = simtest.tune(contents).tables["frontier"]
    _, first, second, mean, *_ = next(tried.tail(1).itertuples(index=False))
    assert tried.yield_mean.nunique() > 5
    assert statistic(rerun(contents, **fill(first, second)), "yield_mean") == approx(mean)


def test_a_whole_option_of_a_user_s_rule_stays_whole(tmp_path):
    code = "def quota(known, catches, observations, settings):\n"
    code += "    return [10.0 * len(range(settings['options']['n']))] * len(known)\n"
    (tmp_path / "rule.py").write_text(code)
    rule = {"rule": "python", "function": f"{tmp_path / 'rule.py'}:quota", "options": {"n": 1}}
    contents = study(rule, ranges={"options.n": [1, 4]}, steps=3, refinements=0)
    best = simtest.tune(contents, replicates=4).best.iloc[0]
    assert (best["options.n"], best.yield_mean) == (4, 40)


def test_a_key_that_the_chain_does_not_know_goes_to_the_closed_loop():
    tune = {"ranges": {"minimum": [0.0, 0.2]}, "steps": 2, "refinements": 0, "max_risk": 1.0}
    contents = shipped.scenario(projection={"years": 20, "burn_in": 0}, tune=tune)
    found = simtest.tune(contents, replicates=20)
    assert found.best.method.item() == "closed_loop"
    assert found.tables["frontier"].yield_mean.nunique() == 2
    with pytest.raises(simtest.InputError, match=r"ranges\.minimum: the Markov chain cannot"):
        simtest.tune(contents | {"tune": tune | {"method": "chain"}})


@pytest.mark.parametrize("constant", [{"catch": 0.3}, {"fishing_mortality": 0.3}])
def test_the_maximum_of_a_constant_is_not_left_to_the_chain(constant):
    tune = {"ranges": {"maximum": [0.01, 0.02]}, "steps": 2, "refinements": 0, "max_risk": 1.0}
    keys = {"projection": {"years": 3, "burn_in": 0}, "policies": {"p": constant}, "tune": tune}
    tried = simtest.tune(shipped.scenario(**keys), replicates=4).tables["frontier"]
    assert sorted(tried.yield_mean) == approx([0.01, 0.02])


def test_a_constant_is_scored_without_the_assessments_that_it_never_reads(monkeypatch):
    contents = study(steps=2, refinements=0, max_risk=1.0) | {"replicates": 3}
    contents["projection"] = {"years": 2, "informed_by": "e"}
    contents["estimators"] = {"e": {"model": "smpar"}}
    seeds, assess = set(), EstimationModel.assess

    def noted(self, data, draws, *others, **keys):
        seeds.add(draws.seed)
        return assess(self, data, draws, *others, **keys)

    monkeypatch.setattr(EstimationModel, "assess", noted)
    found = simtest.tune(contents)
    assert seeds == {found.record["tuning"][0]["confirmation"]["seed"]}
    expected = statistic(rerun(contents, fishing_mortality=0.6), "yield_mean")
    assert found.best.yield_mean.item() == approx(expected)


def warnings_of(rule, sweep=None, **tune):
    contents = study(rule, steps=2, refinements=0, max_risk=1.0, **tune) | {"sweep": sweep or {}}
    return " ".join(simtest.tune(contents, replicates=4).warnings)


def test_a_wider_range_is_suggested_only_where_the_key_can_go_further():
    rule = {"rule": "forty_ten", "target": 0.05}
    assert "at an end of" in warnings_of(rule, ranges={"p_star": [0.1, 0.4]})
    assert "at an end of" not in warnings_of(rule, ranges={"p_star": [0.1, 0.5]})


def test_it_is_said_when_the_file_s_rule_is_not_the_one_that_is_tuned():
    assert "a cutoff, and not p." in warnings_of({"rule": "ices", "target": 0.1}, ranges=None)


def test_a_sweep_of_the_tuned_key_is_warned_of():
    key = "policies.p.fishing_mortality"
    assert f"sweep of {key} has no effect" in warnings_of(None, {key: [0.1, 0.2]})


def test_a_key_that_changes_nothing_is_warned_of():
    found = simtest.tune(study({"slope": 0.1}, ranges={"maximum": [1e5, 1e6]}, refinements=0))
    assert "tune.ranges.maximum has no effect" in " ".join(found.warnings)


def test_where_no_value_is_safe_none_is_given():
    found = simtest.tune(study(ranges={"fishing_mortality": [0.8, 0.9]}, refinements=0))
    assert np.isnan(found.best.fishing_mortality.item())
    assert "The safest, with fishing_mortality = 0.8, has" in " ".join(found.findings)


@pytest.mark.parametrize(
    ("keys", "sweep", "message"),
    [
        ({"ranges": {"cach": [1, 2]}}, {}, "has no key 'cach'. Did you mean 'catch'"),
        ({"ranges": {"catch": [-1, 2]}}, {}, "with catch = -1: .*greater than or equal to 0"),
        ({"ranges": {"slope": [0, 1]}, "policy": "p"}, {}, "with slope = 0: .*give one of"),
        ({"ranges": {"catch[1]": [1, 2]}}, {}, "has no number 1"),
        ({"ranges": {"catch": [2, 1]}}, {}, r"ranges.catch: should be \[lowest, highest\]"),
        ({"ranges": {key: [1, 2] for key in "abc"}}, {}, "one or two keys, not 3"),
        ({"slope_range": [0.2, 0.3]}, {}, "but not both"),
        ({"period": "lat"}, {}, "tune.period: .*Did you mean 'late'"),
        ({"all_cases": True}, {"tune.max_risk": [0.1, 0.2]}, r"\[tune\] cannot be swept"),
        ({"all_cases": True}, {"policies.p.fishing_mortality": [0.1, 0.2]}, "tuned to one value"),
    ],
)
def test_bad_settings_are_refused(keys, sweep, message):
    with pytest.raises(simtest.InputError, match=message):
        simtest.tune(study(**keys) | {"sweep": sweep})
