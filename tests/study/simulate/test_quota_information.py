"""What a quota rests on when it is not the truth: which figure, of which year, and if none."""

import numpy as np
import pandas as pd

import simtest
from tests.support import scenario

EXACT = {"sigma": 0.0}


def paths(column, estimators=None, observation=EXACT, **projection):
    """[replicate, year] of a column, under a quota of a tenth of the perceived biomass."""
    keys = {"projection": {"years": 7, **projection}, "policies": {"p": {"slope": 0.1}}}
    source = scenario(replicates=2, observation=observation, **keys)
    years = simtest.run(source, estimators=estimators, jobs=1).projections
    return years.pivot(index="replicate", columns="year", values=column)


def last_year_seen(catches, observations, settings):
    """Gives the last year of its data as that year's biomass, and fails in 1993 and 1994."""
    year = catches["year"].max()
    status = "lost" if year in (1993, 1994) else "converged"
    return pd.DataFrame(
        {"quantity": ["biomass"], "year": year, "estimate": float(year), "status": status}
    )


def test_a_failed_assessment_keeps_the_quota_of_the_last_good_one():
    quota = paths("quota", {"clock": last_year_seen}, informed_by="clock")
    np.testing.assert_allclose(quota.loc[1], [199.1, 199.2, 199.2, 199.2, 199.5, 199.6, 199.7])


def test_assessments_start_when_the_truth_stops_informing_and_get_late_data():
    keys = {"informed_by": "clock", "informed_after": 2, "interval": 3, "lag": 1}
    used = paths("biomass_used", {"clock": last_year_seen}, **keys)
    assert used.loc[1, 1994:].tolist() == [1992, 1992, 1992, 1995, 1995]


def test_a_logistic_survey_is_put_on_the_scale_of_biomass_by_its_catchability():
    model = {"model": "logistic", "capacity": 9.0, "growth_rate": 0.4, "loss_rate": 0.8}
    years = simtest.run(
        {
            "replicates": 2,
            "operating_model": model | {"sigma": 0.4, "floor": 0.01},
            "observation": {
                "assumed_sigma": 0.2,
                "indices": {"eggs": {"sigma": 0.0, "catchability": 0.3}},
            },
            "projection": {"years": 5, "informed_by": "eggs"},
            "policies": {"p": {"slope": 0.1}},
        }
    ).projections
    np.testing.assert_allclose(years["biomass_used"], years["spawning_biomass"])
