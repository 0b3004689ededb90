"""Recruitment carries on from what came before it: the earlier table, deviation and regime."""

import numpy as np
import pandas as pd
import pytest

import simtest
from tests.saved_runs import SavedRun
from tests.support import FAULTS, codes, rows, scenario, statistic

POLICY = {"policies": {"p": {"fishing_mortality": 0.2}}}


def recruits(past, future, from_year=1980, replicates=16):
    model = {"from_year": from_year, "recruitment": past} if past is not None else {}
    projection = {"years": 8} | ({} if future is None else {"recruitment": future})
    keys = scenario(operating_model=model, projection=projection, replicates=replicates, **POLICY)
    return SavedRun(keys).true("recruitment")


def test_a_later_table_keeps_the_curve():
    bad, control = (simtest.run(FAULTS / f"curve_dropped/{n}.toml") for n in ("bad", "control"))
    assert statistic(bad, "risk_1") == statistic(control, "risk_1") == pytest.approx(0.84, abs=0.01)
    assert not codes(bad)


def test_two_tables_that_start_together_both_count():
    result = simtest.run(FAULTS / "curve_dropped/ignored.toml", replicates=4)
    expected = [{"from_year": 2021, "model": "hockey_stick", "sigma": 2.0, "bend": 800.0}]
    assert result.record["cases"][0]["recruitment"] == expected


def test_a_table_that_repeats_a_key_restarts_neither_the_noise_nor_the_regime():
    past = {
        "model": "ricker",
        "bend": 600.0,
        "sigma": 0.4,
        "autocorrelation": 0.8,
        "centre": "mean",
    }
    past |= {"regimes": [1.0, 0.3], "shift_probability": 0.2}
    pd.testing.assert_frame_equal(recruits(past, {"sigma": 0.4}), recruits(past, None), rtol=1e-9)


def test_the_operating_model_s_table_is_the_later_one_if_it_starts_in_the_projection():
    curve = {"model": "hockey_stick", "bend": 900.0}
    pd.testing.assert_frame_equal(
        recruits({"sigma": 0.1}, curve, 1995), recruits(curve | {"sigma": 0.1}, curve, 1995)
    )


def test_a_later_table_may_move_the_bend_or_drop_the_curve():
    curve = {"model": "hockey_stick", "bend": 900.0}
    pd.testing.assert_frame_equal(
        recruits(curve, {"bend": 300.0}), recruits(curve, curve | {"bend": 300.0})
    )
    keys = {"operating_model": {"recruitment": curve}, **POLICY}
    dropped = scenario(projection={"years": 3, "recruitment": {"model": "lognormal"}}, **keys)
    result = simtest.run(dropped)
    assert "no_stock_recruit_curve" in codes(result)
    assert simtest.run(result.record["scenario"]).performance.equals(result.performance)
    with pytest.raises(simtest.InputError, match=r"projection\.recruitment: bend belongs"):
        simtest.run(scenario(projection={"years": 3, "recruitment": {"bend": 1.0}}, **POLICY))


def test_autocorrelation_carries_on_from_the_last_fitted_year():
    folder = FAULTS / "autocorrelation"
    logs = np.log(
        rows(simtest.fit(folder / "stock.toml").estimates, quantity="recruitment")["estimate"]
    )
    keys = {"stock": str(folder / "stock.toml"), "replicates": 4000, **POLICY}
    keys["projection"] = {"years": 3, "recruitment": {"autocorrelation": 0.9, "sigma": 0.5}}
    future = np.log(SavedRun(keys).true("recruitment").loc[:, 2021:])
    kept = 0.9 ** np.arange(1, 4)
    np.testing.assert_allclose(
        future.mean(), logs.mean() + kept * (logs[2020] - logs.mean()), atol=0.02
    )
    np.testing.assert_allclose(future.std(), 0.5 * np.sqrt(1 - kept**2), rtol=0.04)
    assert np.exp(future[2021].median()) == pytest.approx(340, rel=0.02)
    assert statistic(simtest.run(folder / "bad.toml"), "biomass_mean") == pytest.approx(
        345, rel=0.03
    )


def test_the_interval_of_a_loose_bend_is_that_of_the_profile_likelihood():
    projection = {"years": 3, "recruitment": {"model": "beverton_holt"}}
    (found,) = simtest.run(scenario(projection=projection, **POLICY)).doubts
    assert found["code"] == "curve_not_identified"
    high = float(found["message"].split("from 0 to ")[1].split(",")[0])
    fit = simtest.fit("anchovy_1994").estimates
    parents = rows(fit, quantity="spawning_biomass")["estimate"].to_numpy()[:-1]
    logs = np.log(rows(fit, quantity="recruitment")["estimate"].to_numpy()[1:])

    def profile(bend):
        return len(logs) / 2 * np.log(np.var(logs - np.log(parents / (parents + bend))))

    assert profile(high) - min(map(profile, np.geomspace(1, 1e4, 999))) == pytest.approx(
        1.92, abs=0.1
    )
    projection["recruitment"]["bend"] = 500.0
    assert not simtest.run(scenario(projection=projection, **POLICY)).doubts


def test_a_bend_that_the_data_fix_is_not_doubted():
    from simtest.operating.recruitment.fit import fit_recruitment
    from simtest.operating.recruitment.spec import Recruitment

    random = np.random.default_rng(1)
    parents = np.exp(random.uniform(3, 8, 60))
    logs = np.append(0, np.log(np.minimum(parents / 300, 1))[:-1] + random.normal(0, 0.3, 59))
    found = fit_recruitment(Recruitment(model="hockey_stick"), 0.3, parents, logs)
    assert found.bend == pytest.approx(300, rel=0.2) and not found.cautions
    (doubt,) = fit_recruitment(Recruitment(model="hockey_stick"), 0.1, parents, logs).cautions
    assert doubt["code"] == "noise_understated"
