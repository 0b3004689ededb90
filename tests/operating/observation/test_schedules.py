"""When surveys are made, when their faults start, and the real past."""

import numpy as np
import pandas as pd
import pytest

import simtest
from simtest.stock_files.load import load_stock
from tests.saved_runs import SavedRun
from tests.support import FAULTS, codes, rows, scenario, statistic

SMPAR = {"estimators": {"smpar": {"model": "smpar"}}}
RULE = {"policies": {"p": {"slope": 0.25, "cutoff": 50.0}}}
FIXED = {"projection": {"years": 8}, "policies": {"p": {"catch": 20.0}}, **SMPAR}
FAULTY = {"sigma": 0.9, "autocorrelation": 0.7, "catchability_drift": 0.1, "hyperstability": 0.5}
FAULTY |= {"outlier_probability": 0.5, "assumed_sigma": 0.05}


def surveys(index="SPOTTER", column="value", **keys):
    return SavedRun(scenario(replicates=8, **keys)).paths("observations", column, index=index)


@pytest.mark.parametrize(("every", "count"), [(1, 9), (2, 9), (3, 5)])
def test_kept_observations_are_at_least_so_many_years_apart(every, count):
    keys = {"observation": {"indices": {"acoustic": {"every": every}}}}
    years = surveys("acoustic", stock=str(FAULTS / "every/stock.toml"), **keys).columns
    assert len(years) == count and np.diff(years).min() >= every


def test_a_survey_can_be_thinned_in_the_future_only():
    plain = surveys(**FIXED)
    thinned = surveys(
        observation={"indices": {"SPOTTER": {"every": 3, "from_year": 1992}}}, **FIXED
    )
    assert thinned.columns.tolist() == [*plain.loc[:, :1991].columns, 1994, 1997]
    pd.testing.assert_frame_equal(thinned, plain[thinned.columns])


@pytest.mark.parametrize("key", FAULTY)
def test_a_fault_leaves_the_years_before_its_start_alone(key):
    column = "sigma" if key == "assumed_sigma" else "value"
    fault = {"indices": {"SPOTTER": {key: FAULTY[key], "from_year": 1985}}}
    plain, faulty = (surveys(column=column, **FIXED, **o) for o in ({}, {"observation": fault}))
    pd.testing.assert_frame_equal(faulty.loc[:, :1984], plain.loc[:, :1984])
    assert (faulty.loc[:, 1986:] != plain.loc[:, 1986:]).any().all()
    if key == "catchability_drift":
        np.testing.assert_allclose((faulty / plain).loc[1, 1985:], 1.1 ** np.arange(15))


@pytest.mark.parametrize(("model", "lag"), [("smpar", 0), ("schaefer", 0), ("smpar", 2)])
def test_with_the_real_history_the_first_quota_is_the_real_assessment_s(model, lag):
    projection = {"years": 3, "informed_by": "it", "history": "real", "lag": lag}
    noisy = {"sigma": 1.0, "assumed_sigma": 0.1, "catch": {"multiplier": 2.0, "sigma": 0.2}}
    keys = scenario(projection=projection, estimators={"it": {"model": model}}, observation=noisy)
    quotas = simtest.run(keys | RULE).projections.pivot(
        index="replicate", columns="year", values="quota"
    )
    fit = simtest.fit("anchovy_1994", estimator=model, diagnostics=bool(lag), peels=2)
    table = rows(fit.tables["retrospective"], peel=lag) if lag else rows(fit.estimates)
    biomass = table[table["quantity"] == ("spawning_biomass" if model == "smpar" else "biomass")]
    np.testing.assert_allclose(
        quotas[1992], 0.25 * (biomass["estimate"][1991 - lag] - 50), rtol=1e-9
    )
    assert (quotas[1993].std() > 1) == (lag == 0)


def test_the_real_history_is_the_stock_s_own_data_and_faults_start_after_it():
    faults = {"indices": {"SPOTTER": FAULTY | {"every": 2}}, "catch": {"multiplier": 2.0}}
    keys = FIXED | {"projection": {"years": 8, "history": "real"}, "observation": faults}
    run, real = SavedRun(scenario(replicates=4, **keys)), load_stock("anchovy_1994").data
    for name in np.unique(real.design.index):
        own = real.observations(real.design.index == name)
        for column, values in (("value", np.exp(own.log_values[0])), ("sigma", own.design.sigma)):
            past = run.paths("observations", column, index=name).loc[:, :1991]
            np.testing.assert_allclose(past, np.tile(values, (4, 1)))
    assert run.paths("observations", index="SPOTTER").loc[:, 1992:].columns.tolist() == [
        1993,
        1995,
        1997,
        1999,
    ]
    np.testing.assert_allclose(run.paths("catches", "catch").loc[3], [*real.catch[0], *[40.0] * 8])


def test_a_changed_past_under_the_real_history_is_doubted():
    keys = FIXED | {"projection": {"years": 2, "history": "real"}}
    for model, expected in (
        ({"natural_mortality": 0.7}, True),
        ({"natural_mortality": 0.7, "refit": True}, False),
    ):
        doubts = simtest.run(scenario(operating_model=model, **keys), replicates=4).doubts
        assert any("no longer explains them" in doubt["message"] for doubt in doubts) == expected


def test_a_revived_survey_and_a_stale_value_are_warned_of():
    def warnings(source):
        keys = scenario(projection={"years": 3, "informed_by": source}, **RULE)
        return " ".join(simtest.run(keys).warnings)

    assert "revives DEP (last made in 1984)." in warnings("DEP")
    assert "quota of 1992 rests on a stale value" in warnings("DEP")
    assert "revives" not in warnings("SPOTTER") and "stale" not in warnings("SPOTTER")


def test_a_lone_observation_is_as_noisy_as_its_cv():
    bad, control = (simtest.run(FAULTS / f"noiseless_index/{n}.toml") for n in ("bad", "control"))
    assert statistic(bad, "risk_1") == statistic(control, "risk_1") == pytest.approx(0.18, abs=0.01)
    assert (codes(bad), codes(control)) == ({"noise_understated"}, set())


def test_residuals_that_flatter_are_doubted_with_no_estimator_too():
    keys = scenario(stock=str(FAULTS / "autocorrelation/stock.toml"), **RULE)
    keys["projection"] = {"years": 2, "informed_by": "acoustic"}
    assert "noise_understated" in codes(simtest.run(keys))
    assert "noise_understated" not in codes(
        simtest.run(keys | {"observation": {"sigma": "nominal"}})
    )
