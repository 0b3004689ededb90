"""The Monte Carlo errors, the coverage and the false alarms are what they claim to be."""

import numpy as np
import pandas as pd
import pytest

import simtest
from simtest.study.check.baselines import baseline_of
from simtest.study.check.regression import compare
from simtest.study.summarise.measures import MEASURES
from tests.support import rows, scenario, stock_file

pytestmark = pytest.mark.slow
SEEDS = 60


@pytest.fixture(scope="module")
def repeated():
    """One study under many seeds, as the cases of a sweep."""
    return simtest.run(
        scenario(
            replicates=300,
            estimators={"a": {"model": "smpar"}},
            projection={"years": 6, "biomass_limit": 400.0, "yield_thresholds": [60.0]},
            policies={"p": {"slope": 0.3, "cutoff": 250.0}},
            sweep={"seed": list(range(SEEDS))},
        )
    )


def test_a_correct_estimator_with_small_errors_is_unbiased_and_covers_95_percent(tmp_path):
    path = stock_file(tmp_path)
    table = pd.read_csv(tmp_path / "anchovy_1994.csv")
    table.assign(DEP=table["DEP"].fillna(500), DEP_cv=0.2, ALL=1500, ALL_cv=0.2).to_csv(
        tmp_path / "anchovy_1994.csv", index=False
    )
    path.write_text(path.read_text() + "\n[indices.ALL]\nselectivity = [1, 1, 1, 1, 1]\n")
    observation = {"sigma": 0.001, "assumed_sigma": "true"}
    summary = simtest.run(
        scenario(stock=str(path), replicates=4000, observation=observation)
    ).summary
    assert (summary["relative_bias"] / summary["relative_bias_mcse"]).abs().max() < 4
    assert ((summary["coverage"] - 0.95) / summary["coverage_mcse"]).abs().max() < 4
    assert summary["coverage"].mean() == pytest.approx(0.95, abs=0.004)


@pytest.mark.parametrize("measure", MEASURES)
def test_an_estimator_s_monte_carlo_errors_match_the_spread_over_seeds(repeated, measure):
    first_year = 1993 if measure == "true_mean" else 1963  # until then the truth is fixed
    cells = (
        rows(repeated.summary, quantity="biomass").query(f"year >= {first_year}").groupby("year")
    )
    reported = cells[f"{measure}_mcse"].apply(lambda errors: np.sqrt((errors**2).mean()))
    assert (cells[measure].std() / reported).mean() == pytest.approx(1, abs=0.15)


def test_a_policy_s_monte_carlo_errors_match_the_spread_over_seeds(repeated):
    statistics = repeated.performance.query("statistic != 'fishing_capped'").groupby("statistic")
    ratios = statistics["value"].std() / statistics["mcse"].mean()
    assert len(ratios) == 14
    # The spread of 60 values is itself known to 9%.
    assert ratios.between(0.7, 1.3).all(), ratios


def test_the_statistical_check_raises_no_false_alarm_between_seeds(repeated):
    whole = baseline_of(repeated._results)

    def one(seed):
        name = f"seed={seed}"
        tables = {key: t[t["case"] == name].assign(case="base") for key, t in whole.tables.items()}
        return type(whole)("run", "s", {"cases": {"base": whole.record["cases"][name]}}, tables)

    alarms = [
        not compare([(one(s), one(s + 1))], statistical=True)["passed"].all()
        for s in range(0, SEEDS, 2)
    ]
    assert sum(alarms) <= 1


def test_a_constant_catch_s_errors_match_the_spread_over_seeds():
    # The stock fails to give this catch in about two replicates of each run.
    keys = {"projection": {"years": 15}, "policies": {"p": {"catch": 250.0}}}
    result = simtest.run(scenario(replicates=200, sweep={"seed": list(range(SEEDS))}, **keys))
    for statistic in ("yield_mean", "yield_sd", "catch_variability", "biomass_sd"):
        own = rows(result.performance, statistic=statistic)
        ratio = own["value"].std() / np.sqrt((own["mcse"] ** 2).mean())
        assert ratio == pytest.approx(1, abs=0.25), statistic
