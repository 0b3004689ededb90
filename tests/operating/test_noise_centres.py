"""Where each kind of noise is centred, and that kinds are independent: what a twin is handed."""

import numpy as np
import pytest

import simtest
from tests.saved_runs import SavedRun
from tests.support import scenario, stock_file

CLOSED = {"closed": {"catch": 0.0}}


def test_recruitment_centred_on_the_mean_is_lower_by_half_the_variance():
    def recruits(centre):
        model = {"recruitment": {"sigma": 0.6, "centre": centre}}
        result = simtest.run(scenario(replicates=2, operating_model=model))
        return result.replicates["true_recruitment"]

    np.testing.assert_allclose(recruits("mean") / recruits("median"), np.exp(-0.18))


def test_catch_reports_centred_on_the_mean_are_lower_by_half_the_variance():
    def reports(centre):
        observation = {"centre": centre, "catch": {"sigma": 0.4, "from_year": 1980}}
        return SavedRun(scenario(replicates=2, observation=observation)).paths("catches", "catch")

    ratio = reports("mean") / reports("median")
    np.testing.assert_allclose(ratio.loc[:, :1979], 1)
    np.testing.assert_allclose(ratio.loc[:, 1980:], np.exp(-0.08))


def test_a_production_truth_s_process_error_is_centred_on_the_median():
    def log_biomass(sigma):
        model = {"model": "schaefer", "sigma": sigma, "from_year": 1992}
        keys = {"operating_model": model, "projection": {"years": 2}, "policies": CLOSED}
        years = simtest.run(scenario(replicates=20_000, **keys)).projections
        return np.log(years.query("year == 1993")["spawning_biomass"])

    errors = log_biomass(0.5) - log_biomass(0.0)
    assert (errors.mean(), errors.std()) == pytest.approx((0, 0.5), abs=0.015)


def test_mortality_and_growth_vary_independently(tmp_path):
    # With spawning at the start of the year, biomass and recruitment give each year's survival.
    path = stock_file(tmp_path, ("spawning_time = 0.625", "spawning_time = 0.0"))

    def log_survival(rate):
        model = {rate: {"sigma": 0.2}, "fishing_mortality": 0.1}
        fits = simtest.run(scenario(stock=str(path), operating_model=model)).replicates
        older, recruits = (
            fits.pivot(index="replicate", columns="year", values=column).to_numpy()
            for column in ("true_biomass", "true_recruitment")
        )
        return np.log(older[:, 1:] / (older + recruits)[:, :-1]).ravel()

    mortality, growth = log_survival("natural_mortality"), log_survival("growth")
    assert (mortality.std(), growth.std()) == pytest.approx((0.16, 0.04), rel=0.1)
    assert np.corrcoef(mortality, growth)[0, 1] == pytest.approx(0, abs=0.08)
