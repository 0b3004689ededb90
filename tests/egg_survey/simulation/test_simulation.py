"""The generator of surveys, and the estimator on what it makes."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import simtest
from simtest.egg_survey.estimator import estimate
from simtest.egg_survey.simulation.batches import draw_surveys, estimate_surveys
from simtest.egg_survey.simulation.spec import EggEstimatorSpec, EggSurveyModel
from simtest.engine.streams import Draws
from simtest.files.spec import validate
from tests.support import SCENARIOS

DESIGN = tomllib.loads((SCENARIOS / "egg_survey_design.toml").read_text())["operating_model"]
SMALL = {"tows": 200, "hauls": 30}


def model(**changes):
    return validate(EggSurveyModel, DESIGN | changes, "test")


def estimator(**keys):
    return EggEstimatorSpec(model="egg_production", **keys)


def assert_unbiased(values, truth):
    assert np.mean(values) == approx(truth, abs=3.5 * np.std(values) / len(values) ** 0.5)


def test_a_replicate_does_not_depend_on_its_batch():
    whole, part = Draws(3, 0, 6), Draws(3, 4, 6)
    spec = estimator(bootstrap=50)
    first, second = (
        estimate_surveys(draw_surveys(model(**SMALL), d), spec, d) for d in (whole, part)
    )
    assert list(first.biomass[4:]) == list(second.biomass)
    assert list(first.se[4:]) == list(second.se)
    assert len(set(first.biomass)) == 6


def test_a_larger_survey_adds_to_a_smaller_one():
    small, large = (
        draw_surveys(model(tows=tows, hauls=hauls), Draws(3, 0, 1)).tables()
        for tows, hauls in [(100, 10), (300, 25)]
    )
    for name, table in small.items():
        pd.testing.assert_frame_equal(table, large[name][: len(table)])


def test_counts_are_the_negative_binomial_quantiles_of_their_draws():
    from scipy.stats import nbinom, norm

    everywhere = model(habitat_share=1.0, max_age=3.0, egg_dispersion=0.4, tows=500)
    draws = Draws(3, 0, 1)
    tows = draw_surveys(everywhere, draws).tables()["tows"]
    normal = draws.generator("egg survey counts", 0).standard_normal((500, 4))
    score = (0.3**0.5 * normal[:, :1] + 0.7**0.5 * normal[:, 1:]).ravel()
    daily_eggs = 378_000e6 * 0.472 * 10845 * 0.12 / 18.83
    mean = daily_eggs / (203_150e6 / 0.05) * np.exp(-0.158 * tows["age"])
    assert list(tows["eggs"]) == list(nbinom.ppf(norm.cdf(score), 0.4, 0.4 / (0.4 + mean)))


def test_the_stratum_ends_at_each_lines_last_tow_with_eggs():
    tows = draw_surveys(model(), Draws(3, 0, 1)).tables()["tows"]
    stations = tows.groupby("tow").agg({"eggs": "sum", "stratum": "first"})
    for _, line in stations.groupby((stations.index - 1) // 20):
        eggs_from_here_out = line["eggs"][::-1].cumsum()[::-1]
        assert list(line["stratum"]) == list(eggs_from_here_out > 0)


def test_saved_tables_give_the_same_estimate_through_a_survey_file(tmp_path):
    draws = Draws(3, 0, 2)
    batch = draw_surveys(model(**SMALL), draws)
    for name, table in batch.tables().items():
        table[table["replicate"] == 1].to_csv(tmp_path / f"{name}.csv", index=False)
    (tmp_path / "survey.toml").write_text("""
        area = 203150
        units = { area = "km2", sampler_m2 = 0.05, weight = "g" }
        tows.table = "tows.csv"
        fish.table = "fish.csv"
    """)
    result = simtest.survey(tmp_path / "survey.toml", bootstrap=0)
    found = estimate_surveys(batch, estimator(), draws)
    assert (result.spawning_biomass, result.record["se"], *result.interval) == approx(
        (found.biomass[1], found.se[1], found.lower[1], found.upper[1]), rel=1e-9
    )


def test_known_parameters_are_recovered():
    truth = model(egg_dispersion=2.0, egg_mortality=0.5)
    found = [estimate(data, "paper") for data in draw_surveys(truth, Draws(4, 0, 400)).surveys]
    means = np.array([one.means for one in found])
    expected = [truth.habitat_egg_production * truth.habitat_share, 18.83, 0.472, 10845, 0.12]
    for values, value in zip(means.T, expected, strict=True):
        assert_unbiased(values, value)
    assert_unbiased([one.eggs.mortality for one in found], 0.5)
    # Dividing by an unbiased estimate overshoots by its squared CV.
    overshoot = np.mean([one.biomass.terms.diagonal()[2:].sum() for one in found])
    assert_unbiased([one.biomass.value for one in found], 378_000 * (1 + overshoot))
    for at in (1, 2, 4):  # equation 7 gives the variance between surveys
        reported = np.mean([one.covariance[at, at] for one in found])
        assert_unbiased((means[:, at] - expected[at]) ** 2, reported)


def test_the_shipped_design_reports_the_papers_cv_and_the_formulas_straddle_the_truth():
    draws = Draws(5, 0, 500)
    batch = draw_surveys(model(), draws)
    paper, textbook = (
        estimate_surveys(batch, estimator(variance=name), draws) for name in ("paper", "textbook")
    )
    assert np.mean(paper.se / paper.biomass) == approx(0.257, abs=0.015)
    assert np.mean(textbook.se) < np.std(paper.biomass) < np.mean(paper.se)


def test_the_bootstrap_finds_the_error_between_surveys():
    draws = Draws(6, 0, 300)
    batch = draw_surveys(model(tows=200, hauls=60, egg_dispersion=1.0), draws)
    found = estimate_surveys(batch, estimator(bootstrap=60), draws)
    assert_unbiased((found.biomass - batch.true_biomass) ** 2, np.mean(found.se**2))


def test_a_survey_without_an_estimate_is_a_row_with_a_reason():
    draws = Draws(7, 0, 200)
    batch = draw_surveys(model(tows=12, hauls=3, fish_per_haul=12, hydrated_fraction=0.3), draws)
    found = estimate_surveys(batch, estimator(bootstrap=50), draws)
    failed = np.array(found.statuses) != "converged"
    assert {"converged", "no eggs were caught", "the spawning fraction is zero"} < {*found.statuses}
    for values in (found.biomass, found.se, found.lower, found.upper):
        assert list(~np.isfinite(values)) == list(failed)


def test_an_area_in_the_wrong_unit_is_refused():
    with pytest.raises(simtest.InputError, match="area_km2 in km2"):
        model(area_km2=2.0)
