"""The fits of Li et al. (2021): TMB's of the same model, and BAM's."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import simtest
from simtest.estimators.catch_at_age.estimator import CatchAtAge
from simtest.estimators.catch_at_age.spec import CatchAtAgeSpec
from simtest.stock_files.load import load_stock

YEARS, AGES = range(1, 31), range(1, 13)


def fitted(outside, case, sigma):
    """The fits to a case's 100 stored replicates."""
    stock = load_stock(outside / "noaa_mcp/as_stock/noaa.toml")
    table = pd.read_csv(outside / "noaa_mcp" / case / "observed.csv")

    def column(*names):
        return table[list(names)].to_numpy(float).reshape(100, 30, -1)

    samples = {
        source: replace(own, counts=column(*(f"{prefix}_n{age}" for age in AGES)))
        for prefix, (source, own) in zip(
            ("catch", "survey"), stock.data.compositions.items(), strict=True
        )
    }
    catch, index = column("catch")[..., 0], np.log(column("index")[..., 0])
    data = replace(stock.data, catch=catch, fleet_catch={"fishery": catch}, log_values=index)
    spec = CatchAtAgeSpec(model="catch_at_age", recruitment_sigma=sigma)
    return CatchAtAge(spec.assumed(stock.assumptions)).fit(replace(data, compositions=samples))


def test_the_stated_fit_comes_from_the_stock_file_as_it_is(outside):
    result = simtest.fit(outside / "noaa_mcp/as_stock/noaa.toml")
    assert result.record["objective"] == pytest.approx(309.519747, abs=1e-5)
    stated = {"a50_fishery": 2.03248, "slope_fishery": 1.03626, "a50_survey": 1.58278}
    stated |= {"slope_survey": 1.69803, "q_survey": 3.50875e-7, "unfished_recruits": 994437}
    found = {name: result.record["parameters"][name] for name in stated}
    assert found == pytest.approx(stated, rel=2e-5)
    assert len(result.tables["parameters"]) == 77 and not result.warnings


def test_all_the_fits_of_tmb_come_back(outside):
    fits = fitted(outside, "C1", 0.4)
    reference = pd.read_csv(outside / "noaa_mcp/C1/tmb_reference.csv")
    np.testing.assert_allclose(fits.objective, reference["objective"], rtol=0, atol=1e-5)
    spawners = fits.quantities["spawning_biomass"]
    np.testing.assert_allclose(spawners.estimate, reference[[f"ssb{y}" for y in YEARS]], rtol=2e-5)
    errors = reference[[f"se_ln_ssb{year}" for year in YEARS]]
    np.testing.assert_allclose(spawners.se / spawners.estimate, errors, rtol=0.05)


@pytest.mark.parametrize(("case", "sigma"), [("C0", 0.2), ("C1", 0.4)])
def test_spawning_biomass_is_within_one_per_cent_of_bam_s(outside, case, sigma):
    peers = pd.read_csv(outside / "noaa_mcp" / case / "peers.csv")
    found = fitted(outside, case, sigma).quantities["spawning_biomass"].estimate
    np.testing.assert_allclose(found.ravel(), peers["BAM_ssb"], rtol=0.01)
