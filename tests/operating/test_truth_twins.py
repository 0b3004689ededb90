"""Each true population, its surveys and its projections agree with a slow twin, year by year.

A draw depends on the seed, the replicate, its kind and the year alone. So the random effects that
a twin needs are read back from a plainer run with the same seed.
"""

import tomllib

import numpy as np
import pandas as pd
import pytest

import simtest
from tests.saved_runs import SavedRun
from tests.support import rows, scenario, stock_file
from tests.twins.management import project
from tests.twins.true_biomass_at_age import BiomassAtAge
from tests.twins.true_logistic import Logistic
from tests.twins.true_production import Production

REPLICATES, YEARS = 2, 10
FUTURE = range(1992, 1992 + YEARS)
UNEVEN = [0.1, 0.5, 1.0, 0.8, 0.3]
# Always met, so its catch shows the implementation error.
TOKEN = {"token": {"catch": 1e-6}}
POLICIES = TOKEN | {
    "rule": {"slope": 0.4, "cutoff": 300.0, "maximum": 120.0, "maintenance": 5.0},
    "females": {"slope": 0.2, "females_per_male": 3.0},
    "greedy": {"catch": 2000.0, "females_per_male": 2.0},
    "effort": {"fishing_mortality": 0.35, "females_per_male": 0.5},
}
PROMPT = {"years": YEARS, "max_fishing_mortality": 0.4}
SLOPPY = PROMPT | {
    "lag": 1,
    "interval": 3,
    "implementation_multiplier": 1.1,
    "implementation_sigma": 0.2,
}
TIMED_SURVEYS = (
    ("[indices.SPOTTER]", "[indices.SPOTTER]\ntime = 0.1"),
    ("[indices.SONAR]\nselectivity = [0,", "[indices.SONAR]\ntime = 0.9\nselectivity = [0.2,"),
    ("catchability = 1.0", "catchability = 0.8"),
)
OTHER_BIOLOGY = (
    ("initial_shares =", "# "),
    ("initial_fixed =", "# "),
    ("biomass_from_age = 1", "biomass_from_age = 2"),
    ("0.1\nselectivity = [0, 1,", '0.1\nselectivity = [0, "spotted_at_1",'),
    ("[indices.HEP]", "[estimated.spotted_at_1]\n[indices.HEP]"),
)


def fitted(path, **options):
    """What a twin needs of a stock: its file, its fitted parameters and its catches."""
    parameters = simtest.fit(path, **options).tables["parameters"]
    return (
        tomllib.loads(path.read_text()),
        parameters.set_index("parameter")["estimate"].to_dict(),
        pd.read_csv(path.with_suffix(".csv"), index_col="year")["catch"].to_dict(),
    )


def exact_run(path, model, projection, policies=POLICIES):
    keys = {"operating_model": model, "projection": projection, "policies": policies}
    observation = {"sigma": 0.0}
    return SavedRun(
        scenario(stock=str(path), replicates=REPLICATES, observation=observation, **keys)
    )


def assert_same(found, wanted, what):
    assert list(found.index) == list(wanted), what
    np.testing.assert_allclose(found, list(wanted.values()), rtol=1e-7, err_msg=what)


def assert_twins_agree(run, new_twin, years, projection, policies=POLICIES):
    """`new_twin(replicate)` has lived through any years before the projection."""
    errors = run.paths("projections", "catch", policy="token") / TOKEN["token"]["catch"]
    for name, policy in policies.items():
        capped = []
        for replicate in range(1, REPLICATES + 1):
            twin, own = new_twin(replicate), {"policy": name, "replicate": replicate}
            record = project(twin, years, policy, projection, errors.loc[replicate])
            capped += record["capped"].values()
            truth = rows(run.tables["truth"], **own)
            assert set(truth["quantity"]) == set(twin.truth)
            for quantity, table in truth.groupby("quantity"):
                assert_same(table["value"], twin.truth[quantity], f"{name}: {quantity}")
            for column in ("quota", "catch"):
                found = rows(run.tables["projections"], **own)[column]
                assert_same(found, record[column], f"{name}: {column}")
            reported = rows(run.tables["catches"], **own)["catch"]
            assert_same(reported, twin.truth["removal"] | record["catch"], f"{name}: reports")
            surveys = rows(run.tables["observations"], **own)
            assert set(years) <= set(surveys.index)
            for index, table in surveys.groupby("index"):
                wanted = {year: twin.index(index, year) for year in table.index}
                assert_same(table["value"], wanted, f"{name}: {index}")
        share = rows(run.tables["performance"], policy=name, statistic="fishing_capped")
        assert share["value"].item() == pytest.approx(np.mean(capped)), name
        assert any(capped) or name != "greedy"


def age_twins(run, path, model, recruitment=None, **random):
    stock = fitted(path)
    temperature = run.paths("covariates", covariate="temperature", policy="token")

    def new_twin(replicate):
        own = {name: table.loc[replicate].to_dict() for name, table in random.items()}
        covariates = {"temperature": temperature.loc[replicate].to_dict()}
        return BiomassAtAge(*stock, covariates, model, recruitment, **own)

    return new_twin


AGE_CASES = {
    "as fitted": ({}, {}, PROMPT),
    "uneven selectivity": ({"fishery_selectivity": UNEVEN}, {}, PROMPT),
    "all changed midway": (
        {
            "from_year": 1976,
            "fishery_selectivity": UNEVEN,
            "fishing_mortality": [0.1, 0.0, 0.9],
            "natural_mortality": {"mean": 0.7, "trend": 0.01},
            "growth": {"trend": -0.02},
            "recruitment_multiplier": [0.5, 1.0, 1.5],
        },
        {"model": "beverton_holt", "bend": 200.0},
        SLOPPY,
    ),
    "changed in the projection": (
        {
            "from_year": 1995,
            "fishery_selectivity": [0.0, 0.0, 1.0, 1.0, 1.0],
            "natural_mortality": 0.3,
            "growth": 0.35,
            "recruitment_multiplier": 0.6,
        },
        {"model": "hockey_stick", "bend": 450.0},
        SLOPPY,
    ),
    "one curve and then another": (
        {"from_year": 1980, "recruitment": {"model": "ricker", "bend": 500.0, "sigma": 0.0}},
        {"model": "beverton_holt", "bend": 200.0},
        PROMPT,
    ),
}


@pytest.mark.parametrize("case", AGE_CASES)
def test_biomass_at_age(tmp_path, case):
    model, recruitment, projection = AGE_CASES[case]
    path, recruitment = stock_file(tmp_path, *TIMED_SURVEYS), recruitment | {"sigma": 0.0}
    run = exact_run(path, model, projection | {"recruitment": recruitment})
    assert_twins_agree(run, age_twins(run, path, model, recruitment), FUTURE, projection)


def test_biomass_at_age_from_equilibrium_with_an_estimated_selectivity(tmp_path):
    path = stock_file(tmp_path, *TIMED_SURVEYS, *OTHER_BIOLOGY)
    model = {"fishery_selectivity": UNEVEN, "recruitment": {"sigma": 0.0}}
    run = exact_run(path, model, PROMPT)
    assert_twins_agree(run, age_twins(run, path, model), FUTURE, PROMPT)


def test_biomass_at_age_with_random_recruitment_mortality_and_growth(tmp_path):
    noise = {"sigma": 0.5, "autocorrelation": 0.4}
    model = {
        "from_year": 1980,
        "natural_mortality": {"sigma": 0.2, "trend": 0.01},
        "growth": {"sigma": 0.3},
        "recruitment": noise,
    }
    # With spawning at the start of the year, biomass and recruitment give each year's survival.
    path = stock_file(tmp_path, ("spawning_time = 0.625", "spawning_time = 0.0"))
    plain = exact_run(path, model, {"years": YEARS + 1}, TOKEN)
    older, recruits = plain.true("biomass"), plain.true("recruitment")
    losses = np.log((older + recruits) / older.shift(-1, axis=1)) - plain.true("fishing_mortality")
    parameters = pd.Series(fitted(path)[1])
    deviations = np.log(recruits) - parameters.filter(like="ln_recruitment_").mean()

    path = stock_file(tmp_path, *TIMED_SURVEYS)
    model |= {
        "fishery_selectivity": UNEVEN,
        "recruitment": noise | {"model": "ricker", "bend": 500.0},
    }
    run = exact_run(path, model, SLOPPY)
    # The noise carries on from 1979's residual, which under a curve is another one.
    fit = simtest.fit(path).estimates
    logs = np.log(rows(fit, quantity="recruitment")["estimate"])
    parents = rows(fit, quantity="spawning_biomass")["estimate"].shift(1) / 500
    excess = logs - np.log(parents) + parents
    change = excess[1979] - excess.mean() - deviations[1979].iloc[0]
    deviations += change * 0.4 ** np.maximum(deviations.columns.to_numpy() - 1979, 0)
    twins = age_twins(run, path, model, deviations=deviations, losses=losses.loc[:, 1980:])
    assert_twins_agree(run, twins, FUTURE, SLOPPY)


def stock_with_a_ceiling(folder):
    """Fished down and let recover. The anchovy's K is all but infinite, which hides the shape."""
    catches, biomass = [20.0] * 5 + [250.0] * 9 + [40.0] * 15, [1200.0]
    for catch in catches[:-1]:
        biomass.append(biomass[-1] * (1.6 - 0.6 * biomass[-1] / 1500) - catch)
    seen = biomass * np.random.default_rng(1).lognormal(0, 0.03, (2, len(biomass)))
    columns = {"year": range(1963, 1992), "catch": catches, "early": 0.8 * seen[0], "late": seen[1]}
    pd.DataFrame(columns).to_csv(folder / "pool.csv", index=False)
    (folder / "pool.toml").write_text(
        'data = "pool.csv"\n'
        "[indices.early]\ncv = 0.1\ncatchability = 0.8\n"
        "[indices.late]\ncv = 0.1\ntime = 0.7\n"
    )
    return folder / "pool.toml"


@pytest.mark.parametrize(
    ("model", "projection"),
    [
        ({"model": "schaefer"}, PROMPT),
        ({"model": "fox", "from_year": 1976, "fishing_mortality": [0.1, 0.0, 0.3]}, SLOPPY),
        ({"model": "pella_tomlinson", "shape": 0.5, "from_year": 1980, "sigma": 0.15}, SLOPPY),
        ({"model": "pella_tomlinson", "from_year": 1995, "sigma": 0.15}, PROMPT),
    ],
    ids=["schaefer", "fox", "given shape", "estimated shape"],
)
def test_production(tmp_path, model, projection):
    path = stock_with_a_ceiling(tmp_path)
    stock = fitted(path, estimator=model["model"], shape=model.get("shape"))
    plain = exact_run(path, model, {"years": YEARS + 1}, {"closed": {"catch": 0.0}})
    biomass = plain.true("biomass")
    left = biomass.map(Production(*stock, model).grown) - plain.true("removal")
    shocks = (biomass.shift(-1, axis=1) / left).loc[:, model.get("from_year") :]

    def new_twin(replicate):
        own = shocks.loc[replicate].to_dict() if "sigma" in model else {}
        return Production(*stock, model, own)

    assert_twins_agree(exact_run(path, model, projection), new_twin, FUTURE, projection)


def test_a_fox_truth_whose_capacity_is_not_identified_is_still_its_fit():
    result = simtest.run(scenario(replicates=2, operating_model={"model": "fox"}))
    fit = rows(simtest.fit("anchovy_1994", estimator="fox").estimates, quantity="biomass")
    np.testing.assert_allclose(
        rows(result.replicates, replicate=1)["true_biomass"], fit["estimate"]
    )


@pytest.mark.parametrize(
    ("changes", "projection"),
    [
        ({}, PROMPT),
        (
            {
                "prespawner_availability": 0.76,
                "prespawner_weight": 0.647,
                "prespawner_time": 0.2,
                "initial_biomass": 500.0,
                "floor": 150.0,
            },
            SLOPPY | {"max_fishing_mortality": 2.0},
        ),
    ],
    ids=["adults alone", "prespawners and a floor"],
)
def test_logistic(changes, projection):
    model = {"model": "logistic", "capacity": 900.0, "growth_rate": 0.4, "loss_rate": 0.8}
    model |= {"sigma": 0.4, "floor": 1e-3}
    surveys = {"known": {"sigma": 0.0, "catchability": 0.3}, "relative": {"sigma": 0.0}}

    def run(model, projection, policies):
        keys = {"operating_model": model, "projection": projection, "policies": policies}
        observation = {"indices": surveys, "assumed_sigma": 0.2}
        return SavedRun({"replicates": REPLICATES, "seed": 5, "observation": observation, **keys})

    biomass = run(model, {"years": YEARS + 1}, {"closed": {"catch": 0.0}}).true("biomass")
    shocks = biomass.shift(-1, axis=1) / biomass.map(Logistic(model, surveys).grown)
    assert_twins_agree(
        run(model | changes, projection, POLICIES),
        lambda replicate: Logistic(model | changes, surveys, shocks.loc[replicate].to_dict()),
        range(1, YEARS + 1),
        projection,
    )
