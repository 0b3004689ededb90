"""Each key of a scenario changes the results, or is refused, or is warned of."""

import copy
import json
import tomllib
from functools import cache

import pytest

import simtest
from simtest.api.json_schema import schema_files
from tests.support import FAULTS, SCENARIOS, scenario

CURVE = {"model": "hockey_stick", "bend": 500.0, "regimes": [1.0, 0.5], "shift_probability": 0.3}
PRIOR = {"median": 1.0, "sigma": 0.2}
LOGISTIC = tomllib.loads((SCENARIOS / "markov_policies.toml").read_text(encoding="utf-8"))
BASES = {
    "past": scenario(estimators={"e": {"model": "smpar"}}),
    "loop": scenario(
        estimators={"e": {"model": "smpar"}},
        projection={"years": 5, "informed_by": "e", "recruitment": CURVE},
        policies={"p": {"slope": 0.3, "cutoff": 250.0}},
    ),
    "truth": scenario(projection={"years": 5}, policies={"p": {"slope": 0.3}}),
    "constant": scenario(projection={"years": 5}, policies={"p": {"catch": 50.0}}),
    "lost": scenario(
        stock=str(FAULTS / "fallback/stock.toml"),
        projection={"years": 3, "informed_by": "cpue", "lag": 2},
        policies={"p": {"slope": 0.2}},
    ),
    "pool": scenario(
        stock="maccall_1980",
        operating_model={"model": "pella_tomlinson", "shape": 1.0},
        estimators={
            "e": {"model": "pella_tomlinson", "shape": 1.0},
            "r": {"model": "richards", "shape": 2.0},
        },
    ),
    "states": scenario(stock="invented_tuna", estimators={"e": {"model": "state_space"}}),
    "ages": scenario(stock="li_2021", estimators={"e": {"model": "catch_at_age"}}),
    "logistic": {
        "operating_model": LOGISTIC["operating_model"],
        "observation": {"indices": {"s": {"sigma": 0.2}}},
        "estimators": {"e": {"model": "schaefer"}},
        "projection": {"years": 20},
        "policies": {"p": {"slope": 0.3}},
    },
}
BASES["unseen"] = {k: BASES["logistic"][k] for k in ("operating_model", "projection", "policies")}
OM, SPOTTER, FUTURE = "operating_model.", "observation.indices.SPOTTER.", "projection.recruitment."
ICES, LIMITS = {"rule": "ices", "target": 0.3, "trigger": 900.0}, {"change_limits": [-0.1, 0.1]}
CUTOFF = "policies.p.cutoff."
ON_INDEX = {"index": "SPOTTER", "change_limits": False}
# A policy, and the keys that must each change its results.
RULES = [
    (
        {"slope": 0.3},
        {"informed_by": "EPI", "interval": 2, "lag": 1, "minimum": 200.0}
        | {"first_quotas": [1.0], "closed_below": 400.0, "solved": True, **LIMITS},
    ),
    ({"slope": 0.3, **LIMITS}, {"last_quota": 99.0, "limits_lifted_below": 900.0}),
    ({"slope": 0.3, "limits_lifted_below": 900.0, **LIMITS}, {"lifted_limits": "lower"}),
    (
        ICES,
        {"target": "f_spr40", "trigger": 800.0, "closed_below": 700.0, "biomass_at": "spawning"}
        | {"intermediate": "recent_f", "mean_of_years": 2},
    ),
    (
        ICES | {"target": {"point": "f_b40"}},
        {"target.point": "f_b50", "target.times": 0.5},
    ),
    (
        {"rule": "escapement", "escapement": 300.0},
        {"escapement": 9.0, "max_fishing_mortality": 0.1},
    ),
    (
        {"rule": "forty_ten", "target": 0.3, "unfished": 1500.0},
        {"unfished": 2000.0, "trigger_depletion": 0.5, "limit_depletion": 0.05}
        | {"p_star": 0.3, "sigma": 1.0},
    ),
    (
        {"rule": "index_ratio", **ON_INDEX},
        {"rule": "rb", "index": "EPI", "recent": 1, "earlier": 4, "buffer": 0.8, "safeguard": 99.0},
    ),
    (
        {"rule": "chr", **ON_INDEX},
        {"multiplier": 1.0, "trigger": 99.0, "trigger_ratio": 99.0, "harvest_rate": 1.0}
        | {"reference_years": [1980]},
    ),
    ({"rule": "index_slope", **ON_INDEX}, {"gain": 1.0, "first_share": 1.0}),
    (
        {"rule": "index_target", **ON_INDEX},
        {"target_ratio": 0.9, "limit_ratio": 0.1, "reference_index": 5.0, "reference_catch": 9.0},
    ),
]
# A base, the keys that it needs first, and the key that must then change the results.
EFFECTS = [
    *(
        ("past", {}, key, value)
        for key, value in {
            "stock": "anchovy_1993",
            "replicates": 5,
            "seed": 9,
            OM + "model": "schaefer",
            OM + "fishing_mortality": 0.1,
            OM + "uncertainty": True,
            OM + "recruitment_multiplier": 2.0,
            OM + "recruitment": {},
            OM + "natural_mortality": 0.7,
            OM + "growth.mean": 0.1,
            OM + "growth.trend": 0.01,
            OM + "growth.sigma": 0.1,
            OM + "fishery_selectivity": [0.5, 1, 1, 1, 1],
            "observation.sigma": 0.1,
            "observation.assumed_sigma": "true",
            "observation.centre": "mean",
            "observation.catch.multiplier": 0.5,
            "observation.catch.sigma": 0.2,
            SPOTTER + "sigma": 0.1,
            SPOTTER + "assumed_sigma": 0.1,
            SPOTTER + "autocorrelation": 0.5,
            SPOTTER + "catchability_drift": 0.02,
            SPOTTER + "hyperstability": 0.5,
            SPOTTER + "outlier_probability": 0.3,
            SPOTTER + "last_year": 1985,
            SPOTTER + "every": 2,
            "estimators.e.indices": ["DEP", "EPI"],
            "estimators.e.weights.EPI": 3.0,
            "estimators.e.catchability.DEP": 0.5,
            "estimators.e.natural_mortality": 0.6,
            "estimators.e.growth": 0.1,
            "estimators.e.recruitment_sigma": 0.3,
            "estimators.e.recruitment_weight": 3.0,
            "estimators.e.maturity": [0, 1, 1, 1, 1],
            "estimators.e.initial_shares": [0, 0, 0, 1],
            "estimators.e.selectivity.EPI": "maturity",
            "estimators.e.bootstrap": 4,
        }.items()
    ),
    ("past", {OM + "growth": 0.1}, OM + "from_year", 1980),
    ("past", {OM + "growth": 0.1}, OM + "refit", True),
    ("past", {OM + "growth.sigma": 0.1}, OM + "growth.autocorrelation", 0.5),
    ("past", {SPOTTER + "outlier_probability": 0.3}, SPOTTER + "outlier_scale", 2.0),
    ("past", {SPOTTER + "every": 2}, SPOTTER + "from_year", 1980),
    ("past", {"observation.catch.sigma": 0.2}, "observation.catch.from_year", 1980),
    *(
        ("loop", {}, key, value)
        for key, value in {
            "projection.years": 4,
            "projection.burn_in": 2,
            "projection.informed_by": "SPOTTER",
            "projection.history": "real",
            "projection.informed_after": 2,
            "projection.interval": 2,
            "projection.lag": 1,
            "projection.indices": ["EPI"],
            "projection.implementation_sigma": 0.2,
            "projection.implementation_multiplier": 1.2,
            "projection.max_fishing_mortality": 0.01,
            "projection.biomass_limit": 300.0,
            "projection.biomass_thresholds": [300.0],
            "projection.yield_thresholds": [10.0],
            "projection.periods": {"early": [1, 2]},
            FUTURE + "model": "ricker",
            FUTURE + "bend": 900.0,
            FUTURE + "sigma": 0.1,
            FUTURE + "autocorrelation": 0.5,
            FUTURE + "centre": "mean",
            FUTURE + "regimes": [1.0, 2.0],
            FUTURE + "shift_probability": 0.9,
            "policies.p.slope": 0.1,
            "policies.p.cutoff": 10.0,
            "policies.p.maximum": 5.0,
            "policies.p.maintenance": 5.0,
            "policies.p.females_per_male": 2.0,
        }.items()
    ),
    ("loop", {OM + "from_year": 1992, OM + "recruitment": {}}, OM + "recruitment.sigma", 0.1),
    ("loop", {OM + "from_year": 1995, OM + "recruitment.sigma": 0.0}, FUTURE + "centre", "mean"),
    *(
        ("truth", {"policies.p": policy}, f"policies.p.{key}", value)
        for policy, keys in RULES
        for key, value in keys.items()
    ),
    ("loop", {}, "policies.p.lag", {"EPI": 2}),
    ("loop", {"policies.p.cutoff": {"point": "spawning_biomass_b20"}}, CUTOFF + "estimated", True),
    ("loop", {"policies.p.cutoff": 500.0}, SPOTTER + "stops_when_closed", True),
    ("constant", {}, "policies.p.catch", 10.0),
    ("constant", {"policies.p": {"fishing_mortality": 0.1}}, "policies.p.fishing_mortality", 0.2),
    ("lost", {}, "projection.fallback", "no_catch"),
    ("pool", {}, OM + "shape", 2.0),
    ("pool", {}, OM + "sigma", 0.1),
    ("pool", {}, "estimators.e.initial_depletion", 0.5),
    ("past", {"estimators.e.catchability.DEP": PRIOR}, "estimators.e.catchability.DEP.median", 2.0),
    ("past", {"estimators.e.catchability.DEP": PRIOR}, "estimators.e.catchability.DEP.sigma", 1.0),
    ("pool", {}, "estimators.e.shape", 2.0),
    ("pool", {}, "estimators.e.r", 0.5),
    ("pool", {}, "estimators.e.K", 5000.0),
    *(
        ("states", {}, key, value)
        for key, value in {
            OM + "shape": 0.0,
            OM + "process_errors": "fresh",
            "estimators.e.r": "free",
            "estimators.e.K": 300.0,
            "estimators.e.initial_depletion": "free",
            "estimators.e.shape": PRIOR,
            "estimators.e.process_sigma.inverse_gamma": [4.0, 0.01],
            "estimators.e.observation_sigma": 0.2,
            "estimators.e.sigma_ratio": PRIOR,
        }.items()
    ),
    *(
        ("ages", {}, f"estimators.e.{key}", value)
        for key, value in {
            "natural_mortality": 0.3,
            "natural_mortality_sigma": 0.2,
            "maturity": [0.0] + [1.0] * 11,
            "steepness": {"median": 0.6, "sigma": 0.2},
            "recruitment_sigma": 0.5,
            "initial_numbers": "unfished",
            "catch_cv": 0.1,
            "selectivity.fishery": {"a50": 3.0, "slope": 1.0},
            "selectivity.survey": "dome",
            "blocks.fishery": [15],
            "composition_weights.survey": 0.5,
        }.items()
    ),
    ("states", {OM + "process_errors": "fresh"}, OM + "sigma", 0.1),
    ("pool", {}, "estimators.r.use_catches", False),
    ("logistic", {}, "observation.indices.s.catchability", 2.0),
    ("past", {}, "reference_points.also", ["f_spr35"]),
    ("past", {}, "reference_points.errors", ["depletion"]),
    ("past", {"reference_points.errors": ["depletion"]}, "reference_points.intervals", False),
    ("pool", {}, "reference_points.stochastic", True),
    ("pool", {"reference_points.stochastic": True}, "reference_points.biomass_limit", 900.0),
]
# A base, keys that leave the last of them with nothing to do, and its name in the warning.
IDLE = [
    ("past", {OM + "from_year": 1980}, None),
    ("past", {OM + "growth.autocorrelation": 0.5}, None),
    ("past", {OM + "growth.trend": 0.01, OM + "refit": True}, None),
    ("past", {OM + "recruitment.sigma": 0.0, OM + "recruitment.centre": "mean"}, None),
    ("past", {SPOTTER + "outlier_scale": 2.0}, None),
    ("past", {SPOTTER + "from_year": 1980}, None),
    ("past", {SPOTTER + "last_year": 1991}, None),
    ("past", {SPOTTER + "from_year": 1991, SPOTTER + "catchability_drift": 0.1}, None),
    ("past", {SPOTTER + "sigma": 0.0, SPOTTER + "autocorrelation": 0.5}, None),
    ("past", {"observation.sigma": 0.0, SPOTTER + "outlier_probability": 0.5}, None),
    (
        "past",
        {"observation.indices.DEP.from_year": 1990, "observation.indices.DEP.sigma": 1.0},
        None,
    ),
    ("past", {"observation.catch.from_year": 1980}, None),
    ("past", {"estimators.e.indices": ["DEP", "EPI"], SPOTTER + "every": 2}, SPOTTER[:-1]),
    (
        "past",
        {"estimators.e.indices": ["SPOTTER"], SPOTTER + "sigma": 0.3, "observation.sigma": 0.1},
        None,
    ),
    ("past", {"reference_points.biomass_limit": 100.0}, None),
    ("truth", {"reference_points.errors": True}, None),
    ("past", {"markov.states": 10}, "[markov]"),
    ("past", {"tune.steps": 3}, "[tune]"),
    ("loop", {"policies.p.cutoff": 0.0, "policies.p.maintenance": 5.0}, None),
    (
        "loop",
        {
            OM + "from_year": 1992,
            OM + "recruitment": {"model": "hockey_stick"},
            OM + "recruitment.bend": 9.0,
        },
        None,
    ),
    (
        "loop",
        {"projection.history": "real", SPOTTER + "every": 2, SPOTTER + "from_year": 1980},
        SPOTTER + "from_year, up to 1991,",
    ),
    (
        "loop",
        {"projection.history": "real", "projection.indices": ["EPI"], SPOTTER + "every": 2},
        None,
    ),
    ("states", {OM + "sigma": 0.1}, None),
    (
        "ages",
        {"estimators.e.selectivity.survey": [1.0] * 12, "estimators.e.blocks.survey": [15]},
        None,
    ),
    ("states", {"estimators.e.process_sigma": 0.0, "estimators.e.sigma_ratio": PRIOR}, None),
    ("truth", {"projection.fallback": "no_catch"}, None),
    ("truth", {"projection.informed_after": 2}, None),
    ("truth", {"projection.indices": ["EPI"]}, None),
    ("truth", {"projection.history": "real"}, None),
    ("truth", {"observation.sigma": 0.1}, None),
    ("truth", {"observation.catch.multiplier": 0.5}, "observation.catch"),
    ("truth", {"policies.p": {"maintenance": 9.0}, "policies.p.maximum": 5.0}, None),
    ("constant", {"projection.lag": 2}, None),
    ("constant", {"policies.p.lag": 2}, None),
    ("constant", {"policies.p.interval": 2}, None),
    ("truth", {"policies.p.last_quota": 2.0}, None),
    ("truth", {"policies.p.limits_lifted_below": 900.0}, None),
    ("truth", {"policies.p.lifted_limits": "lower"}, None),
    ("truth", {"policies.p.lag.EPI": 2}, None),
    ("truth", {"policies.p.interval": 1, "projection.interval": 2}, None),
    ("truth", {"policies.p.lag": 0, "projection.lag": 2}, None),
    ("truth", {"policies.p.informed_by": "truth", "projection.informed_by": "EPI"}, None),
    ("truth", {"policies.p": ICES, "policies.p.maintenance": 5.0}, None),
    ("truth", {"policies.p": {"rule": "rb", "index": "EPI"}, SPOTTER + "every": 2}, SPOTTER[:-1]),
    (
        "truth",
        {
            "policies.p": {"rule": "rb", "index": "EPI", "last_quota": 5.0},
            "observation.catch.sigma": 0.2,
        },
        "observation.catch",
    ),
    ("past", {SPOTTER + "stops_when_closed": True}, None),
    ("truth", {"policies.p": ICES | {"closed_below": 900.0}, "policies.p.trigger": 500.0}, None),
    ("unseen", {OM + "prespawner_availability": 0.0, OM + "prespawner_weight": 0.2}, None),
    ("unseen", {OM + "prespawner_time": 0.0, OM + "prespawner_availability": 0.2}, None),
    ("constant", {"projection.interval": 2}, None),
    ("lost", {"observation.assumed_sigma": 0.1}, None),
    ("lost", {"observation.indices.cpue.assumed_sigma": 0.1}, None),
]
# Sections whose keys have tests of their own, and keys that by design change no number.
ELSEWHERE = {
    "EggSurveyModel",
    "EggEstimatorSpec",
    "LogisticModel",
    "MarkovGrid",
    "Tuning",
    "Expectation",
    "PythonSpec",
    "CommandSpec",
    "PythonPolicy",
    "NumbersAtAgeModel",
    "CompositionObservation",
    "AgeCurve",
}
# Audited in tests/operating/numbers_at_age/test_keys.py.
BY_AGE = {"steepness", "fitted_years", "compositions", "fleets"}
NO_NUMBER = {"description", "accept", "markov", "tune", "sweep", "expect", "all_starts"}


def changed(base, keys):
    contents = copy.deepcopy(BASES[base]) | {"replicates": 4}
    for key, value in keys.items():
        *path, last = key.split(".")
        table = contents
        for part in path:
            table = table.setdefault(part, {})
        table[last] = copy.deepcopy(value)
    return json.dumps(contents)


@cache
def outcome(contents):
    result = simtest.run(json.loads(contents), jobs=1)
    numbers = [table.to_csv() for table in result.tables.values()]
    return numbers, [warning for warning in result.warnings if "has no effect" in warning]


@pytest.mark.parametrize(("base", "first", "key", "value"), EFFECTS, ids=[e[2] for e in EFFECTS])
def test_a_key_changes_the_results_and_is_not_called_idle(base, first, key, value):
    before, (after, idle) = (
        outcome(changed(base, first))[0],
        outcome(changed(base, first | {key: value})),
    )
    assert after != before and not idle


@pytest.mark.parametrize(("base", "keys", "name"), IDLE, ids=[list(i[1])[-1] for i in IDLE])
def test_a_key_that_changes_nothing_is_warned_of(base, keys, name):
    *first, last = keys
    after, idle = outcome(changed(base, keys))
    assert after == outcome(changed(base, {key: keys[key] for key in first}))[0]
    assert any(warning.startswith(f"{name or last} has no effect: ") for warning in idle)


def test_a_year_is_not_idle_beside_a_change_that_is_stated_at_its_default():
    control = {OM + "from_year": 1985, OM + "recruitment_multiplier": 1.0}
    assert not outcome(changed("past", control))[1]


def test_the_audit_covers_every_key():
    schema = json.loads(schema_files()["scenario.schema.json"])
    sections = [schema, *(s for name, s in schema["$defs"].items() if name not in ELSEWHERE)]
    keys = {key for section in sections for key in section.get("properties", {})}
    assert (
        not keys
        - NO_NUMBER
        - BY_AGE
        - {"percentile"}  # in tests/estimators/state_space/
        - {part for effect in EFFECTS for part in effect[2].split(".")}
    )


def test_a_key_that_a_sweep_switches_on_in_some_case_is_not_idle():
    def idle(key, values, **keys):
        return outcome(changed("past", keys | {"sweep": {key: values}}))[1]

    assert not idle(SPOTTER + "outlier_probability", [0.0, 0.2], **{SPOTTER + "outlier_scale": 2.0})
    assert len(idle(SPOTTER + "outlier_scale", [5.0, 2.0])) == 1


def test_a_swept_table_does_not_undo_its_own_swept_key():
    sweep = {FUTURE + "sigma": [0.1], "projection.recruitment": [{"model": "ricker"}]}
    record = simtest.run(json.loads(changed("truth", {"sweep": sweep}))).record
    assert {"model": "ricker", "sigma": 0.1}.items() <= record["cases"][0]["recruitment"][0].items()


@pytest.mark.parametrize(
    ("base", "key", "values", "meant"),
    [
        ("loop", "policies.pp.slope", [0.1], "p"),
        ("loop", "policies.other.catch", [1.0], None),
        ("past", "estimators.ee.bootstrap", [2], "e"),
        ("logistic", "observation.indices.ss.sigma", [0.1], "s"),
    ],
)
def test_a_sweep_invents_no_policy_estimator_or_index(base, key, values, meant):
    hint = f"Did you mean '{meant}'" if meant else "The choices are: p"
    with pytest.raises(simtest.InputError, match=f"sweep.{key}: there is no .*{hint}"):
        simtest.run(json.loads(changed(base, {"sweep": {key: values}})))


def test_a_sweep_may_still_define_a_whole_estimator():
    keys = json.loads(changed("past", {"sweep": {"estimators.rival.model": ["fox", "schaefer"]}}))
    assert set(simtest.run(keys).summary["estimator"]) == {"e", "rival"}
    with pytest.raises(simtest.InputError, match="Did you mean 'rule'"):
        simtest.run(FAULTS / "sweep_typo/bad.toml")
