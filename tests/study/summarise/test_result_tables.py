"""Summary tables, worked out again from the rows of each replicate."""

import numpy as np
import pandas as pd
import pytest

import simtest
from tests.support import rows, scenario


def own_intervals(catches, observations, settings):
    """A noisy guess with a narrow interval. It gives up on a small stock."""
    guess = observations.query("index == 'DEP' and year == 1984")["value"].item()
    return pd.DataFrame(
        {
            "quantity": ["spawning_biomass"],
            "year": 1984,
            "estimate": guess,
            "lower": 0.9 * guess,
            "upper": 1.1 * guess,
            "status": "converged" if guess > 350 else "too small",
        }
    )


@pytest.fixture(scope="module")
def guessed():
    """The one row of the summary, and the replicates behind it."""
    source = scenario(operating_model={"recruitment": {}}, observation={"sigma": 0.2})
    result = simtest.run(source, estimators={"guess": own_intervals}, jobs=1)
    summary = rows(result.summary, estimator="guess").loc[1984]
    return summary, rows(result.replicates, estimator="guess", year=1984)


@pytest.fixture(scope="module")
def compared():
    """Two estimators under a policy, and their relative errors of biomass by replicate and year."""
    estimators = {"plain": {"model": "smpar"}, "other": {"model": "smpar", "growth": 0.4}}
    keys = {"projection": {"years": 4}, "policies": {"p": {"slope": 0.3}}}
    result = simtest.run(scenario(estimators=estimators, **keys))
    fits = result.replicates.set_index(["estimator", "replicate", "year"]).sort_index()
    return result, fits["biomass"] / fits["true_biomass"] - 1


def test_an_estimator_s_own_interval_can_miss_on_either_side(guessed):
    summary, fits = guessed
    fits = fits[fits["status"] == "converged"]
    under = fits["true_spawning_biomass"] < fits["spawning_biomass_lower"]
    over = fits["true_spawning_biomass"] > fits["spawning_biomass_upper"]
    assert under.any() and over.any()
    assert summary["coverage"] == pytest.approx(1 - under.mean() - over.mean())


def test_the_means_leave_out_the_replicates_that_failed(guessed):
    summary, fits = guessed
    kept = fits[fits["status"] == "converged"]
    assert 0 < summary["failed"] == len(fits) - len(kept)
    assert summary["true_mean"] == pytest.approx(kept["true_spawning_biomass"].mean())
    assert summary["estimate_mean"] == pytest.approx(kept["spawning_biomass"].mean())


def test_the_error_of_a_spread_allows_for_heavy_tails_and_is_never_under_normal_theory_s(compared):
    result, errors = compared
    by_year = errors["plain"].unstack()
    kurtosis = ((by_year - by_year.mean()) ** 4).mean() / by_year.var(ddof=0) ** 2
    assert kurtosis.min() < 3 < kurtosis.max()
    wanted = by_year.std() * np.sqrt((kurtosis.clip(lower=3) - 1) / (4 * (by_year.count() - 1)))
    found = rows(result.summary, estimator="plain", quantity="biomass")["cv_mcse"]
    np.testing.assert_allclose(found, wanted)


def test_differences_are_those_of_each_replicate_s_errors(compared):
    result, errors = compared
    found = rows(result.differences, estimator="other", quantity="biomass")
    for column, values in (
        ("bias_difference", errors),
        ("absolute_error_difference", errors.abs()),
    ):
        paired = (values["other"] - values["plain"]).groupby("year")
        np.testing.assert_allclose(found[column], paired.mean())
        np.testing.assert_allclose(found[f"{column}_mcse"], paired.sem())


def test_the_ranking_s_score_is_the_mean_size_of_the_relative_errors(compared):
    result, errors = compared
    found = rows(result.ranking, quantity="biomass").set_index("estimator")["mean_absolute_error"]
    wanted = {name: errors[name].abs().mean() for name in ("plain", "other")}
    assert found.to_dict() == pytest.approx(wanted)


@pytest.mark.parametrize("quantity", ["spawning_biomass", "fishing_mortality", "catch"])
def test_trajectories_are_the_percentiles_of_the_projections(compared, quantity):
    result, _ = compared
    found = rows(result.tables["trajectories"], quantity=quantity).loc[1992:]
    wanted = result.projections.groupby("year")[quantity].quantile([0.05, 0.25, 0.5, 0.75, 0.95])
    np.testing.assert_allclose(found[["p05", "p25", "median", "p75", "p95"]], wanted.unstack())


def test_with_no_limit_given_risk_is_of_going_under_the_lowest_fitted_spawning_biomass(compared):
    result, _ = compared
    fitted = rows(simtest.fit("anchovy_1994").estimates, quantity="spawning_biomass")["estimate"]
    limit = rows(result.performance, statistic="risk_1")["threshold"].item()
    assert limit == pytest.approx(fitted.min(), rel=1e-3)


def test_the_error_of_a_policy_s_sd_is_the_jackknife_s(compared):
    result, _ = compared
    catch = result.projections.pivot(index="replicate", columns="year", values="catch").to_numpy()
    without = [np.delete(catch, at, axis=0).std() for at in range(len(catch))]
    stated = rows(result.performance, statistic="yield_sd")["mcse"].item()
    assert stated == pytest.approx(np.std(without) * np.sqrt(len(catch) - 1))


def test_findings_follow_a_table_that_a_user_has_changed():
    result = simtest.run({"stock": "anchovy_1994"}, replicates=4)
    assert "0 of 4 fits failed" in result.findings[0]
    result.summary["failed"] = 3
    assert "3 of 4 fits failed" in result.findings[0]
