"""The state-space estimator and truth, as a user meets them."""

from dataclasses import replace

import numpy as np
import pytest

import simtest
from simtest.engine.streams import Draws
from simtest.estimators.state_space.estimator import StateSpace
from simtest.operating.observation.observer import Observer
from simtest.scenario.load import load_scenario
from simtest.stock_files.load import load_stock
from simtest.study.simulate.conditioning import condition
from tests.estimators.state_space.stocks import FREE, tuna, tuna_with_survey
from tests.support import cli, codes, production_stock, rows


def operating(stock="invented_tuna", years=0, **model):
    keys = {"stock": str(stock), "operating_model": {"model": "state_space", **model}}
    if years:
        keys |= {"projection": {"years": years}, "policies": {"p": {"catch": 0.0}}}
    return condition(load_scenario(keys).cases[0])


def test_the_defaults_are_printed_and_drawn(tmp_path):
    ran = cli("fit", "invented_tuna", "--out", tmp_path, "--no-report", "--strict")
    assert ran.code == 0 and "median 0.25, sigma 0.75 (default)" in ran.out
    fit = simtest.load(tmp_path / "invented_tuna")
    priors = fit.tables["priors"].set_index("parameter")
    assert set(priors["source"]) == {"default"} and len(priors) == 6
    largest = fit.tables["catches"]["catch"].max()
    assert priors.loc["K", "assumed"] == f"median {10 * largest:.0f}, sigma 1.5"
    for name, true in {
        "r": 0.3,
        "K": 250,
        "process_sigma": 0.07,
        "observation_sigma": 0.12,
    }.items():
        assert priors.loc[name, "lower"] < true < priors.loc[name, "upper"]
    for _, curve in fit.tables["prior_curves"].groupby("parameter"):
        for density in ("prior", "estimate"):
            area = np.sum(curve[density].rolling(2).mean() * np.log(curve["value"]).diff())
            assert area == pytest.approx(1, abs=0.05)
    assert len(fit.plot("priors").axes) == 5


def test_an_estimate_that_is_only_its_prior_is_named(tmp_path):
    path = tuna(tmp_path, index=f"exclude = {list(range(1996, 2008))}")
    (warning,) = [w for w in simtest.fit(path).warnings if w.startswith("Little more than")]
    assert "initial_depletion" in warning and " K " not in warning


def test_with_no_process_error_it_is_schaefer_s_model(tmp_path):
    path = tuna(tmp_path, FREE + 'process_sigma = 0\nobservation_sigma = "free"')
    own, other = simtest.fit(path), simtest.fit(path, estimator="schaefer")
    assert own.objective == pytest.approx(other.objective, abs=1e-7)
    columns = ["estimate", "se"]
    np.testing.assert_allclose(
        rows(own.estimates, quantity="biomass")[columns], other.estimates[columns], rtol=1e-3
    )
    assert "production.process_sigma has no effect: only state_space uses it." in other.warnings


def test_a_collapse_of_either_sigma_is_reported():
    stock = load_stock("invented_tuna")
    free = dict.fromkeys(["process_sigma", "observation_sigma"], "free")
    estimator = StateSpace(stock.assumptions.with_production(**free))
    walk = np.cumsum(np.sin(np.arange(25) / 1.5)) * 0.1
    smooth = StateSpace(stock.assumptions.with_production(process_sigma=0.0)).fit(stock.data)
    for noise, code, words in (
        (0.1 * (-1) ** np.arange(25), "not_identified", "The process error has collapsed"),
        (walk, "noise_understated", "observation_sigma has collapsed"),
    ):
        data = replace(stock.data, log_values=smooth.log_predicted + noise)
        first = next(estimator.cautions(data, estimator.fit(data).parameters[0]))
        assert first["code"] == code and first["message"].startswith(words)


def test_a_stock_that_no_curve_explains_is_doubted():
    assert "curve_not_identified" in codes(simtest.fit("maccall_1980", estimator="state_space"))


@pytest.mark.parametrize(
    ("production", "message"),
    [
        ("shape = -1", "production.shape: should be from -0.9 to 20, not -1"),
        ("r = 30", "production.r: should be from 0.001 to 5"),
        ("process_sigma = 10", "0.1 for about 10%"),
        ("K = { median = 100 }", "production.K.sigma: this key is required"),
        ("process_sigma = { inverse_gamma = [4] }", "inverse_gamma: .*at least 2"),
        ("observation_sigma = 0", "cpue has no CVs"),
        ("k = 100", "Did you mean 'K'"),
    ],
)
def test_bad_settings_are_refused(tmp_path, production, message):
    with pytest.raises(simtest.InputError, match=message):
        simtest.fit(tuna(tmp_path, production))


@pytest.mark.parametrize("model", ["state_space", "schaefer"])
def test_with_everything_fixed_the_model_is_only_evaluated(tmp_path, model):
    fixed = "r = 0.3\nK = 250\ninitial_depletion = 1\nprocess_sigma = 0.1\nobservation_sigma = 0.1"
    path = tuna(tmp_path, fixed, "catchability = 0.2")
    fit = simtest.fit(path, estimator=model, bootstrap=8, diagnostics=True, peels=1)
    assert fit.parameters["msy"] == pytest.approx(0.3 * 250 / 4) and fit.tables["parameters"].empty
    keys = {"stock": str(path), "replicates": 4, "estimators": {"e": {"model": model}}}
    assert not simtest.run(keys | {"reference_points": {"errors": True}}).summary["failed"].any()
    with pytest.raises(simtest.InputError, match="none to draw"):
        simtest.run(keys | {"operating_model": {"uncertainty": True}})


def test_a_vague_inverse_gamma_prior_does_not_upset_the_bootstrap(tmp_path):
    path = tuna(tmp_path, "observation_sigma = { inverse_gamma = [0.001, 0.001] }")
    assert simtest.fit(path, bootstrap=100).record["bootstrap"]["failed"] == 0


def test_a_fit_that_fails_says_what_it_assumed_and_what_helps(tmp_path):
    with pytest.raises(simtest.SimtestError, match=r"K \(fixed at 5\).*leaving `K`"):
        simtest.fit(tuna(tmp_path, "K = 5\nprocess_sigma = 0"))


def test_observation_sigma_is_added_to_given_errors_and_an_index_may_have_its_own(tmp_path):
    shared = simtest.fit(tuna_with_survey(tmp_path, "observation_sigma = 0.2"))
    residuals = shared.tables["residuals"]
    assert rows(residuals, index="cpue")["sigma"].to_numpy() == pytest.approx(0.2)
    assert rows(residuals, index="survey")["sigma"].iloc[0] == pytest.approx(np.hypot(0.1, 0.2))
    own = simtest.fit(tuna_with_survey(tmp_path, survey='observation_sigma = "free"')).parameters
    assert own["observation_sigma_survey"] > 1.5 * own["observation_sigma"]


def test_an_index_of_weight_0_has_no_say(tmp_path):
    silent = simtest.fit(tuna_with_survey(tmp_path, survey="weight = 0"), bootstrap=8)
    alone = simtest.fit("invented_tuna")
    assert silent.objective == pytest.approx(alone.objective, abs=1e-9)
    assert rows(silent.tables["residuals"], index="survey")["residual"].mean() == pytest.approx(0)


def test_the_bootstrap_s_errors_are_near_the_hessian_s_and_the_diagnostics_run(tmp_path):
    known = "r = 0.3\nK = 250\nprocess_sigma = 0.1"  # so that process error is most of the error
    fit = simtest.fit(tuna(tmp_path, known), bootstrap=400, diagnostics=True, peels=2)
    assert (fit.estimates["bootstrap_se"] / fit.estimates["se"]).between(0.8, 1.25).all()
    outcomes = fit.diagnostics.set_index("diagnostic")["outcome"]
    assert outcomes["profiles"] == outcomes["jitter"] == "pass"


def test_a_hindcast_does_not_see_what_it_predicts(tmp_path):
    path = tuna(tmp_path)
    before = simtest.fit(path, diagnostics=True, peels=1).tables["hindcast"]
    table = path.with_suffix(".csv")
    table.write_text(table.read_text().rstrip().rpartition(",")[0] + ",99\n")
    after = simtest.fit(path, diagnostics=True, peels=1).tables["hindcast"]
    assert after["observed"].item() == pytest.approx(99)
    assert after["predicted"].item() == pytest.approx(before["predicted"].item())


def test_the_truth_has_the_fitted_errors_in_the_past_and_fresh_ones_after():
    fit, draws = simtest.fit("invented_tuna"), Draws(1, 0, 2000)
    r, capacity, sigma = (fit.parameters[name] for name in ("r", "K", "process_sigma"))

    def errors(**model):
        population = operating(years=4, **model).truth.population(draws)
        for year in range(25, 29):
            population.fish(year, np.zeros(len(draws)), True, 5.0)
        before = population.biomass[:, :-1]
        left = before + r * before * (1 - before / capacity) - population.removal
        return np.log(population.biomass[:, 1:] / left)

    plain, fitted = errors(), fit.tables["process_errors"]["process_error"]
    np.testing.assert_allclose(plain[:, :25], np.tile(fitted, (len(draws), 1)), atol=1e-9)
    assert plain[:, 25:].std(axis=0) == pytest.approx(sigma, rel=0.07)
    later = errors(sigma=0.2, from_year=2023).std(axis=0)
    assert later[23:] == pytest.approx([0, 0, sigma, sigma, 0.2, 0.2], rel=0.07, abs=1e-9)
    fresh = errors(process_errors="fresh", from_year=2010).std(axis=0)
    assert fresh[12:16] == pytest.approx([0, 0, sigma, sigma], rel=0.07, abs=1e-9)


def test_drawn_truths_take_the_real_catches_and_spread_as_the_fit_says(tmp_path):
    path = tuna(tmp_path, "r = 0.3\nK = 250\nprocess_sigma = 0.1")
    population = operating(path, uncertainty=True).truth.population(Draws(1, 0, 1000))
    fit = simtest.fit(path)
    np.testing.assert_allclose(
        population.removal - fit.tables["catches"]["catch"].values, 0, atol=1e-9
    )
    biomass = rows(fit.estimates, quantity="biomass")
    np.testing.assert_allclose(population.biomass[:, :-1].std(axis=0), biomass["se"], rtol=0.2)


def test_surveys_are_simulated_with_the_fitted_error_and_not_the_smaller_residuals():
    fit = simtest.fit("invented_tuna")
    assert operating().surveys.true_sigma == pytest.approx(fit.parameters["observation_sigma"])


def test_a_wrong_prior_in_a_scenario_misleads_its_estimator_alone():
    estimators = {"plain": {}, "wrong": {"r": {"median": 0.7, "sigma": 0.1}}}
    estimators = {name: {"model": "state_space", **keys} for name, keys in estimators.items()}
    result = simtest.run({"stock": "invented_tuna", "replicates": 100, "estimators": estimators})
    bias = (
        rows(result.summary, quantity="biomass").loc[2020].set_index("estimator")["relative_bias"]
    )
    assert abs(bias["plain"]) < 0.2 and bias["wrong"] < bias["plain"] - 0.2


def test_its_harvest_rate_is_scored_against_an_age_structured_truth_s_catch_over_biomass():
    keys = {"stock": "anchovy_1994", "replicates": 8, "estimators": {"e": {"model": "state_space"}}}
    result = simtest.run(keys)
    biomass, harvest = (
        rows(result.summary, quantity=name)["true_mean"]
        for name in ("biomass", "fishing_mortality")
    )
    np.testing.assert_allclose(
        biomass * harvest, load_stock("anchovy_1994").data.catch[0], rtol=1e-5
    )
    assert "unlike_quantities" not in codes(result)


def test_each_data_set_has_the_default_prior_of_its_own_catches():
    model, draws = operating(process_errors="fresh"), Draws(1, 0, 40)
    data = Observer(model.surveys, model.truth.population(draws), draws, 1.0).data_through(24)
    estimator = StateSpace(load_stock("invented_tuna").assumptions)
    whole = estimator.fit(data)
    for row in (3, 39):
        alone = estimator.fit(data.rows(slice(row, row + 1)))
        np.testing.assert_array_equal(alone.parameters[0], whole.parameters[row])


@pytest.mark.parametrize("name", ["albacore", "abalone", "yellowfin"])
def test_outside_stocks_pass_their_self_tests_on_the_defaults(tmp_path, outside, name):
    keys = {"stock": production_stock(tmp_path, outside, name), "replicates": 200}
    result = simtest.run(keys | {"estimators": {"e": {"model": "state_space"}}})
    assert not result.doubts and not result.summary["failed"].any()
