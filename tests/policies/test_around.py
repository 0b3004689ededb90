"""What holds around any rule in the closed loop, and what is refused before it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simtest
from simtest.engine.streams import Draws
from simtest.policies.interface import Advice, HarvestRule
from simtest.policies.plain import PlainPolicy
from simtest.scenario.load import load_scenario
from simtest.study.simulate.simulations import plan_simulations
from simtest.study.store.batch import policy_key, true_key
from tests.aged_stocks import aged_stock
from tests.policies.applying import applied
from tests.support import rows, scenario, statistic

CURVE = {"model": "hockey_stick", "bend": 212.0}
SMPAR = {"smpar": {"model": "smpar"}}
RULES = {
    "slope": {"slope": 0.4, "cutoff": 250.0},
    "solved": {"slope": 0.4, "cutoff": 250.0, "solved": True},
    "constant_f": {"fishing_mortality": 0.3},
    "ices": {"rule": "ices", "target": "f_b50", "trigger": 500.0},
    "escapement": {"rule": "escapement", "escapement": 300.0},
    "forty_ten": {"rule": "forty_ten", "target": {"point": "f_b40", "estimated": True}},
    **{
        name: {"rule": name, "index": "SPOTTER"}
        for name in ("index_ratio", "rb", "chr", "index_slope", "index_target")
    },
}


def simulated(policies, draws=None, projection=None, **keys):
    """Each policy's series, [replicate, projected year]."""
    future = {"years": 8, "recruitment": CURVE} if "stock" not in keys else {"years": 8}
    contents = scenario(projection=future | (projection or {}), policies=policies, **keys)
    found = {}
    for one in plan_simulations(load_scenario(contents).cases, Path(), "", final_fits=False):
        arrays = one.trial.simulate(draws or Draws(5, 0, 12), None).arrays
        found[one.policy] = {
            n: arrays[policy_key(n)] for n in ("quota", "catch", "closed", "failed")
        }
        for name in {"recruitment", "fishing_mortality"} & {key[1] for key in arrays}:
            found[one.policy][name] = arrays[true_key(name)][:, one.truth.past_years :]
    return found


@pytest.mark.parametrize("source", ["truth", "smpar"])
def test_limits_on_change_and_the_bounds_hold_in_every_replicate(source):
    around = {"change_limits": [-0.15, 0.1], "first_quotas": [60.0, 50.0]}
    around |= {"minimum": 35.0, "maximum": 70.0}
    policies = {name: keys | around for name, keys in RULES.items()}
    for name in ("rb", "chr"):
        policies[name]["trigger"] = 1e-9
    found = simulated(policies, projection={"informed_by": source}, estimators=SMPAR)
    for name, series in found.items():
        quota = series["quota"]
        change = quota[:, 2:] / quota[:, 1:-1] - 1
        assert (quota[:, :2] == [60, 50]).all() and quota.min() >= 35 and quota.max() <= 70, name
        assert change.min() >= -0.15 - 1e-12 and change.max() <= 0.1 + 1e-12, name
        assert np.isclose(change, -0.15).any() or np.isclose(change, 0.1).any(), name


@pytest.mark.parametrize(
    ("keys", "biomass", "last", "quota"),
    [
        ({}, 100, 100, 80),
        ({}, 2000, 100, 125),
        ({}, 2000, 0, 200),
        ({"cutoff": 500.0, "maintenance": 2.0}, 2000, 2, 150),
        ({"cutoff": 500.0, "maintenance": 2.0}, 2000, 4, 5),
        ({"limits_lifted_below": 500.0}, 100, 100, 10),
        ({"limits_lifted_below": 500.0}, 400, 10, 40),
        ({"limits_lifted_below": 500.0}, 600, 100, 80),
        ({"limits_lifted_below": 500.0, "lifted_limits": "lower"}, 400, 10, 12.5),
        ({"limits_lifted_below": 500.0, "lifted_limits": "lower"}, 100, 100, 10),
        ({"maximum": 50.0}, 2000, 100, 80),
    ],
)
def test_when_the_limits_are_lifted(keys, biomass, last, quota):
    policy = {"slope": 0.1, "change_limits": [-0.2, 0.25], **keys}
    assert applied(policy, biomass=biomass, last=last)[0] == pytest.approx(quota)


def test_no_rule_shifts_another_s_random_numbers():
    future = {"recruitment": {}, "implementation_sigma": 0.2, "informed_by": "smpar"}
    capped = {name: keys | {"maximum": 30.0, "minimum": 1.0} for name, keys in RULES.items()}
    together = simulated(capped, projection=future, estimators=SMPAR)
    first = together["slope"]
    for series in together.values():
        assert (series["recruitment"] == first["recruitment"]).all()
        np.testing.assert_allclose(
            series["catch"] / series["quota"], first["catch"] / first["quota"]
        )
    alone = simulated({"rb": capped["rb"]}, projection=future, estimators=SMPAR)
    assert (alone["rb"]["quota"] == together["rb"]["quota"]).all()


def test_no_replicate_depends_on_its_batch_even_when_its_fishery_index_stops():
    keys = {
        "projection": {"informed_by": "smpar"},
        "estimators": SMPAR,
        "observation": {"indices": {"SPOTTER": {"stops_when_closed": True}}},
    }
    whole, part = (simulated(RULES, Draws(5, start, 8), **keys) for start in (0, 7))
    assert 0 < whole["escapement"]["closed"].mean() < 1
    for name in RULES:
        assert (whole[name]["quota"][7:] == part[name]["quota"]).all(), name
        assert np.nanmean(whole[name]["failed"]) < 0.2, name


def test_a_fishery_index_has_no_value_exactly_where_the_fishery_was_closed(tmp_path):
    keys = scenario(
        projection={"years": 8, "informed_by": "smpar"},
        estimators=SMPAR,
        observation={"indices": {"SPOTTER": {"stops_when_closed": True}}},
        policies={"p": {"slope": 0.5, "cutoff": 450.0}},
    )
    result = simtest.run(keys, replicates=6, out=tmp_path, report=False, save_data=True)
    seen = result.folder / "synthetic_observations.csv"
    made = rows(pd.read_csv(seen).query("year > 1991"), index="SPOTTER")
    fished = result.projections.query("quota > 0")
    assert 0 < len(fished) < 48 and not result.failures["count"].any()
    assert set(zip(made["replicate"], made.index, strict=True)) == set(
        zip(fished["replicate"], fished["year"], strict=True)
    )


def test_a_fishery_index_has_no_age_sample_where_the_fishery_was_closed(tmp_path):
    keys = scenario(
        stock=str(aged_stock(tmp_path).path),
        projection={"years": 4},
        observation={"indices": {"survey": {"stops_when_closed": True}}},
        policies={"p": {"catch": 20.0, "first_quotas": [20.0, 0.0]}},
    )
    result = simtest.run(keys, replicates=2, out=tmp_path / "out", report=False, save_data=True)
    ages = pd.read_csv(result.folder / "synthetic_compositions.csv").query("source == 'survey'")
    aged = ages.groupby("year")["count"].sum().reindex(result.projections["year"].unique())
    assert aged.fillna(0).tolist() == [80, 0, 80, 80]


def test_a_rule_on_the_logistic_model_has_the_year_s_own_survey():
    model = {"model": "logistic", "capacity": 1000.0, "growth_rate": 0.5, "sigma": 0.1}
    policy = {"rule": "chr", "index": "survey", "harvest_rate": 0.1, "last_quota": 5.0}
    keys = scenario(
        stock=None,
        operating_model=model | {"loss_rate": 0.5, "floor": 1.0},
        observation={"sigma": 0.1},
        projection={"years": 3},
        policies={"ready": policy, "short": policy | {"recent": 2}},
    )
    warned = [text for text in simtest.run(keys, replicates=2).warnings if "at first" in text]
    assert [text.split()[0] for text in warned] == ["short"]


def test_a_centre_that_comes_from_the_stock_is_not_called_idle(tmp_path):
    stock = aged_stock(tmp_path)
    stock.keys["truth"]["recruitment"]["centre"] = "mean"
    stock.save()
    future = {"years": 1, "recruitment": {"sigma": 0.0}}
    keys = scenario(stock=str(stock.path), projection=future, policies={"p": {"catch": 1.0}})
    assert not [text for text in simtest.run(keys, replicates=1).warnings if "centre" in text]


@pytest.mark.parametrize("truth", ["seasons", "schaefer", "logistic"])
def test_every_rule_works_on_every_truth(truth, tmp_path):
    keys = {"stock": "invented_tuna", "operating_model": {"model": "schaefer"}}
    if truth == "seasons":
        keys = {"stock": str(aged_stock(tmp_path).path)}
    elif truth == "logistic":
        model = {"model": "logistic", "capacity": 1000.0, "growth_rate": 0.5, "sigma": 0.1}
        keys = {"stock": None, "operating_model": model | {"loss_rate": 0.5, "floor": 1.0}}
        keys["observation"] = {"sigma": 0.1}
    base = load_scenario(scenario(projection={"years": 2}, policies={"p": {"catch": 1}}, **keys))
    index, policies = next(iter(base.cases[0].indices)), {}
    for name, rule in RULES.items():
        policies[name] = rule | ({"index": index, "last_quota": 5.0} if "index" in rule else {})
    policies["chr"] |= {"harvest_rate": 0.01} if truth == "logistic" else {}
    for name, series in simulated(policies, projection={"years": 12}, **keys).items():
        assert np.isfinite(series["quota"]).all() and not np.nansum(series["failed"][:, -2:]), name


def test_advice_for_several_years_counts_from_the_rule_s_first():
    policies = {
        name: RULES[name] | {"first_quotas": [9.0]} for name in ("rb", "constant_f", "ices")
    }
    policies["constant_f"]["interval"] = policies["ices"]["interval"] = 3
    changes = {n: np.diff(s["quota"]).any(axis=0).tolist() for n, s in simulated(policies).items()}
    assert changes["rb"] == [1, 0, 1, 0, 1, 0, 1]
    assert changes["ices"] == changes["constant_f"] == [1, 0, 0, 1, 0, 0, 1]


def test_an_old_trend_does_not_move_the_quota_twice():
    sparse = {"indices": {"SPOTTER": {"every": 3, "from_year": 1992}}}
    quota = simulated({"p": RULES["index_slope"]}, observation=sparse)["p"]["quota"]
    assert np.diff(quota).any(axis=0).tolist() == [0, 0, 1, 0, 0, 1, 0]


def test_each_source_is_as_late_as_its_lag(monkeypatch):
    told = []

    class Listener(HarvestRule):
        reads_data = forecasts = True
        intermediate = "quota"

        def advise(self, known):
            told.append(known)
            return Advice(np.full(2, 10.0), np.zeros(2, bool))

    monkeypatch.setattr(PlainPolicy, "build", lambda _: Listener())
    policy = {"slope": 1.0, "informed_by": "smpar", "lag": {"EPI": 2, "catch": 1}}
    simulated({"p": policy}, Draws(5, 0, 2), estimators=SMPAR)
    assert [known.years_ahead for known in told[:3]] == [0, 1, 1]
    known = told[-1]
    design, reported = known.data.design, known.data.years[np.isfinite(known.data.catch[0])]
    newest = [design.year[design.index == name].max() for name in ("SPOTTER", "EPI")]
    assert (known.year, newest, reported[-1]) == (1999, [1997, 1995], 1996)
    assert np.isfinite(known.spawning_biomass).all()


def test_each_policy_has_its_own_source():
    slope = RULES["slope"]
    policies = {name: slope | {"informed_by": name} for name in ("truth", "smpar", "EPI")}
    keys = scenario(estimators=SMPAR, policies=policies | {"rb": RULES["rb"]}, replicates=8)
    mixed = simtest.run(keys | {"projection": {"years": 4}})
    for name in policies:
        own = keys | {"projection": {"years": 4, "informed_by": name}, "policies": {name: slope}}
        alone = simtest.run(own)
        assert statistic(mixed, "yield_mean", policy=name) == statistic(alone, "yield_mean")
    used = rows(mixed.summary, quantity="spawning_biomass_as_used")
    assert set(zip(used["policy"], used["estimator"], strict=True)) == {
        ("smpar",) * 2,
        ("EPI",) * 2,
    }
    (sentence,) = [text for text in mixed.findings if text.startswith("As used for the quota")]
    assert "EPI" in sentence and "SMPAR" in sentence
    assert not [warning for warning in mixed.warnings if "no effect" in warning]


def test_a_policy_that_a_closure_blinds_is_warned_of():
    stops = {"indices": {"EPI": {"stops_when_closed": True}}}
    policies = {name: RULES["slope"] | {"informed_by": name} for name in ("EPI", "SPOTTER")}
    keys = scenario(projection={"years": 2}, observation=stops, policies=policies, replicates=2)
    blind = [text for text in simtest.run(keys).warnings if "never open again" in text]
    assert len(blind) == 1 and blind[0].startswith("EPI has only EPI")


def test_a_fixed_point_is_blind_to_how_the_truth_departs_from_the_fit():
    def run(model):
        policies = {
            name: {"rule": "ices", "target": {"point": "f_spr40", "estimated": name == "estimated"}}
            for name in ("fixed", "estimated")
        }
        future = {"years": 1, "recruitment": {"sigma": 0.0}}
        return scenario(operating_model=model, projection=future, policies=policies, replicates=1)

    def point(result):
        return rows(result.reference_points, name="f_spr40")["value"].item()

    changed = run({"natural_mortality": 1.0, "from_year": 1992})
    result, fitted = simtest.run(changed), point(simtest.run(run({})))
    assert result.record["cases"][0]["fixed_points"] == {
        "fixed": {"f_spr40": pytest.approx(fitted)}
    }
    found = simulated(**{k: changed[k] for k in ("policies", "projection", "operating_model")})
    np.testing.assert_allclose(found["fixed"]["fishing_mortality"], fitted)
    np.testing.assert_allclose(found["estimated"]["fishing_mortality"], point(result))


def test_a_fixed_point_that_is_far_from_the_truth_s_is_warned_of():
    estimators = SMPAR | {"slow": {"model": "smpar", "natural_mortality": 0.3}}
    policies = {n: {"rule": "ices", "target": "f_spr40", "informed_by": n} for n in estimators}
    keys = scenario(estimators=estimators, projection={"years": 1}, policies=policies)
    result = simtest.run(keys, replicates=1)
    used = result.record["cases"][0]["fixed_points"]["slow"]["f_spr40"]
    true = rows(result.reference_points, name="f_spr40")["value"].item()
    (text,) = (text for text in result.warnings if "own terms" in text)
    assert text.startswith(f"Under slow, f_spr40 is {used:.3g},") and f"{true:.3g}" in text


ICES = {"rule": "ices", "target": 0.2}


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        (ICES | {"informed_by": "EPI"}, "needs a forecast, and the index EPI gives none"),
        (ICES | {"informed_by": "smpr"}, r"p.informed_by: .*Did you mean 'smpar'"),
        (ICES | {"informed_by": "curve"}, "needs a forecast, and curve gives none"),
        (ICES | {"percentile": 35.0}, "percentile: the truth gives no error"),
        (ICES | {"target": "f_msy"}, "target: the stock has no f_msy: there is no stock-recruit"),
        (ICES | {"target": "f_msy", "informed_by": "smpar"}, "has no f_msy"),
        (ICES | {"target": "f_spr40", "informed_by": "pool"}, "pool's fit .* nothing per recruit"),
        (
            ICES | {"target": {"point": "f_msy", "estimated": True}, "informed_by": "smpar"},
            "smpar cannot estimate f_msy",
        ),
        (ICES | {"target": "stochastic_f_msy"}, "found by simulation.*as a number"),
        (ICES | {"target": "fmsy"}, "Did you mean 'f_msy'"),
        (ICES | {"trigger": "f_msy"}, "f_msy is an F, and a spawning biomass is needed"),
        (ICES | {"change_limits": [0.8, 1.2]}, "allows 20% down"),
        (ICES | {"minimum": 2.0, "maximum": 1.0}, "above the maximum"),
        (ICES | {"first_quotas": [1.0] * 3}, "leave the rule none of the 3 years"),
        (ICES | {"lag": {"SPOTER": 1}}, "lag.SPOTER: .*Did you mean 'SPOTTER'"),
        ({"rule": "rb", "index": "SPOTER"}, "Did you mean 'SPOTTER'"),
        ({"rule": "rb", "index": "DEP"}, "'DEP' informs the quota, so it must go on"),
        ({"rule": "rb", "index": "EPI", "informed_by": "smpar"}, "informed by its `index`"),
        ({"rule": "rb", "index": "EPI", "last_quota": 0.0}, "never leave it"),
        ({"rule": "chr", "index": "EPI", "reference_years": [1900]}, "1900 does not have both"),
        ({"rule": "python", "function": "nowhere.py:f"}, "p.function: there is no file"),
        ({"target": 0.2}, 'Name one, such as rule = "ices"'),
        (ICES | {"trigger": "300"}, "Remove the quotes"),
        ({"catch": 1.0, "solved": True}, "need a slope"),
    ],
)
def test_a_rule_that_cannot_have_what_it_needs_is_refused_before_the_run(policy, message):
    others = {"pool": {"model": "schaefer"}, "curve": {"model": "logistic", "use_catches": False}}
    keys = scenario(
        estimators=SMPAR | others,
        projection={"years": 3, "indices": ["SPOTTER", "EPI"]},
        policies={"p": policy},
    )
    with pytest.raises(simtest.InputError, match=message):
        simtest.run(keys)
