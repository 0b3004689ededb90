"""The state-space model with nothing to estimate, with silent indices, and with told errors."""

import itertools

import numpy as np
import pytest

import simtest
from simtest.engine.streams import Draws
from simtest.estimators.state_space.estimator import StateSpace
from simtest.operating.observation.observer import Observer
from simtest.scenario.load import load_scenario
from simtest.stock_files.load import load_stock
from simtest.study.simulate.conditioning import condition
from tests.estimators.state_space.stocks import tuna, tuna_with_survey
from tests.support import rows

KNOWN = "r = 0.3\nK = 250\ninitial_depletion = 1\nprocess_sigma = 0.2\nobservation_sigma = 0.12"


def all_fixed(folder):
    return tuna(folder, KNOWN, "catchability = 0.25")


def test_no_fit_fails_when_every_parameter_is_fixed(tmp_path):
    truth = {"model": "state_space", "process_errors": "fresh"}
    keys = {"stock": str(all_fixed(tmp_path)), "replicates": 100, "operating_model": truth}
    summary = simtest.run(keys | {"reference_points": {"errors": ["b_over_b_msy"]}}).summary
    assert not summary["failed"].any()
    assert rows(summary, quantity="b_over_b_msy")["coverage"].mean() == pytest.approx(
        0.95, abs=0.02
    )


@pytest.mark.parametrize("key", ["K", "initial_depletion", "process_sigma"])
def test_a_search_that_starts_at_the_optimum_ends_there(tmp_path, key):
    path, draws = all_fixed(tmp_path), Draws(1, 0, 400)
    truth = {"model": "state_space", "process_errors": "fresh"}
    model = condition(load_scenario({"stock": str(path), "operating_model": truth}).cases[0])
    data = Observer(model.surveys, model.truth.population(draws), draws, 1.0).data_through(24)
    estimator = StateSpace(load_stock(path).assumptions.with_production(**{key: None}))
    first = estimator.fit(data)
    again = estimator.fit(data, start=first.parameters)
    assert again.converged.all()
    np.testing.assert_allclose(again.parameters, first.parameters, atol=1e-3)


def test_status_has_the_biomass_s_own_error_when_every_parameter_is_fixed(tmp_path):
    fit = simtest.fit(all_fixed(tmp_path))
    biomass = rows(fit.estimates, quantity="biomass")
    for name in ("depletion", "b_over_b_msy", "f_over_f_msy"):
        status = rows(fit.tables["status"], quantity=name)
        np.testing.assert_allclose(
            status["se"] / status["estimate"], biomass["se"] / biomass["estimate"]
        )
    assert fit.reference_points["se"].isna().all()


def survey_errors(path):
    """The survey's residuals in the fit, and the error with which a truth simulates it."""
    residuals = simtest.fit(path).tables["residuals"].query("index == 'survey'")
    keys = {"stock": str(path), "operating_model": {"model": "state_space"}}
    surveys = condition(load_scenario(keys).cases[0]).surveys
    return residuals, surveys.true_sigma[surveys.design.index == "survey"]


@pytest.mark.parametrize("cpue", ["", "observation_sigma = 0.12"])
def test_an_index_of_weight_0_is_as_noisy_as_its_own_residuals(tmp_path, cpue):
    path = tuna_with_survey(tmp_path, survey="weight = 0")
    path.write_text(path.read_text().replace("[indices.survey]", f"{cpue}\n[indices.survey]"))
    residuals, simulated = survey_errors(path)
    scatter = np.sqrt(np.mean(residuals["residual"] ** 2))
    assert np.sqrt(np.mean(residuals["sigma"] ** 2)) == pytest.approx(scatter)
    assert simulated == pytest.approx(scatter)


def test_an_index_of_weight_0_keeps_its_own_fixed_sigma(tmp_path):
    path = tuna_with_survey(tmp_path, survey="weight = 0\nobservation_sigma = 0.4")
    residuals, _ = survey_errors(path)
    given = 0.1 + 0.005 * (residuals["year"] - 1996)
    np.testing.assert_allclose(residuals["sigma"], np.hypot(given, 0.4))


def test_errors_that_a_scenario_tells_can_be_an_index_s_only_error():
    def run(observation, sigma, **more):
        estimators = {"e": {"model": "state_space", "observation_sigma": sigma}}
        keys = {"stock": "invented_tuna", "replicates": 4, "estimators": estimators}
        return simtest.run(keys | {"observation": observation} | more).replicates["biomass"]

    fixed = run({"sigma": 0.2}, 0.2)
    for told in ({"assumed_sigma": "true"}, {"indices": {"cpue": {"assumed_sigma": 0.2}}}):
        np.testing.assert_allclose(run({"sigma": 0.2, **told}, 0.0), fixed, rtol=1e-5)
    with pytest.raises(simtest.InputError, match="no error at all"):
        run({"indices": {"cpue": {"assumed_sigma": 0.2, "from_year": 2005}}}, 0.0)
    real = {"projection": {"years": 1, "history": "real"}, "policies": {"p": {"catch": 1.0}}}
    with pytest.raises(simtest.InputError, match="no error at all"):
        run({"assumed_sigma": 0.2}, 0.0, **real)


def test_an_index_that_outgrows_a_fitted_error_is_not_blamed_on_its_cvs(tmp_path):
    fit = simtest.fit(
        tuna(tmp_path, "observation_sigma = 0.07\nprocess_sigma = 0"), diagnostics=True
    )
    verdict = fit.diagnostics.set_index("diagnostic").loc["goodness_of_fit", "verdict"]
    assert "against 7%" in verdict and "`observation_sigma`" in verdict and "CVs" not in verdict


@pytest.mark.parametrize("prior", ["1e-4, sigma = 0.05", "3e-5, sigma = 1.5", "1, sigma = 2"])
def test_the_priors_figure_has_ticks_that_can_be_read(tmp_path, prior):
    figure = simtest.fit(tuna(tmp_path, index=f"catchability = {{ median = {prior} }}")).plot(
        "priors"
    )
    figure.canvas.draw()
    for axes in figure.axes:
        low, high = axes.get_xlim()
        shown = [t for t in axes.get_xticklabels() if low <= t.get_position()[0] <= high]
        boxes = [label.get_window_extent() for label in shown]
        assert len(boxes) >= 2
        assert all(left.x1 + 4 < right.x0 for left, right in itertools.pairwise(boxes))
