"""Each departure from the plain scenario: nothing when it is off, and its stated size when on."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simtest
from simtest.data.quantities import biomass_at_age_quantities
from simtest.dynamics.age_structure import AgeHistory, age_year
from simtest.engine.streams import Draws
from simtest.operating.observation.observer import Observer
from simtest.scenario.load import load_scenario
from simtest.stock_files.load import load_stock
from simtest.study.simulate.conditioning import condition
from tests.support import rows, scenario, stock_file

# Every fault is also tried in the years of a projection.
FUTURE = {"projection": {"years": 20}, "policies": {"p": {"fishing_mortality": 0.2}}}


def simulate(replicates=3000, **keys):
    """The populations and their data, with F = 0.2 in any projection."""
    operating, draws = condition(load_scenario(scenario(**keys)).cases[0]), Draws(1, 0, replicates)
    population = operating.truth.population(draws)
    observer = Observer(operating.surveys, population, draws, 1.0)
    for year in range(operating.truth.past_years, len(operating.truth.years)):
        observer.data_through(year - 1)
        population.fish(year, np.full(replicates, 0.2), False, 5.0)
    return population, observer.data_through(len(operating.truth.years) - 1)


def quantities(population):
    given = biomass_at_age_quantities(load_stock("anchovy_1994").assumptions.biology)
    return {quantity.name: population.measure(quantity) for quantity in given}


def spotter(sigma=0.3, **fault):
    """SPOTTER's log errors and log signals, as [replicate, year] tables."""
    population, data = simulate(
        observation={"sigma": sigma, "indices": {"SPOTTER": fault}}, **FUTURE
    )
    own = data.design.select(data.design.index == "SPOTTER")
    signal = population.log_index("SPOTTER", own.year - 1963, own.time)
    errors = data.log_values[:, data.design.index == "SPOTTER"] - signal
    return pd.DataFrame(errors, columns=own.year), pd.DataFrame(signal, columns=own.year)


def true_loss(**model):
    """M - G, read back from the survival of the fish."""
    population, _ = simulate(operating_model=model, **FUTURE)
    history = population._history
    total = history.biomass.sum(axis=2)
    return -np.log((total[:, 1:] - history.biomass[:, 1:, 0]) / total[:, :-1]) - history.fishing


with_and_without_a_future = pytest.mark.parametrize(
    "future", [{}, {**FUTURE, "estimators": {"smpar": {"model": "smpar"}}}], ids=["past", "future"]
)


@with_and_without_a_future
def test_spelling_out_the_stock_s_own_values_gives_bit_identical_results(future):
    model = {"natural_mortality": {"mean": 0.8}, "growth": 0.198, "fishery_selectivity": [1.0] * 5}
    observation = {"indices": {"DEP": {"last_year": 1991 + 20 * bool(future)}}}
    spelled_out = simtest.run(scenario(operating_model=model, observation=observation, **future))
    pd.testing.assert_frame_equal(
        spelled_out.replicates, simtest.run(scenario(**future)).replicates, check_exact=True
    )


@with_and_without_a_future
def test_faults_that_are_all_but_switched_off_change_nothing(future):
    # A key at its very default would give the plain scenario, and skip the fault's code.
    tiny = 1e-12
    faint = {
        "autocorrelation": tiny,
        "catchability_drift": tiny,
        "hyperstability": 1 - tiny,
        "outlier_probability": tiny,
    }
    model = {
        "natural_mortality": {"mean": 0.8, "trend": tiny, "sigma": tiny},
        "fishery_selectivity": [1 - tiny, 1.0, 1.0, 1.0, 1.0],
        "recruitment_multiplier": 1 + tiny,
    }
    observation = {
        "indices": {"SPOTTER": faint},
        "catch": {"multiplier": 1 + tiny, "sigma": tiny},
    }
    faulty = simtest.run(scenario(operating_model=model, observation=observation, **future))
    plain = simtest.run(scenario(**future))
    assert not faulty.replicates.equals(plain.replicates)
    pd.testing.assert_frame_equal(faulty.replicates, plain.replicates, rtol=1e-6)


def test_one_index_s_fault_shifts_no_other_draw():
    fault = {"SPOTTER": {"outlier_probability": 0.5, "every": 3, "autocorrelation": 0.5}}
    (_, plain), (_, faulty) = (
        simulate(20, **FUTURE),
        simulate(20, observation={"indices": fault}, **FUTURE),
    )
    others = [data.log_values[:, data.design.index != "SPOTTER"] for data in (plain, faulty)]
    np.testing.assert_array_equal(*others)


def test_the_true_error_is_apart_from_the_assumed_one():
    errors, _ = spotter(sigma=0.3)
    assert errors.stack().agg(["mean", "std"]).tolist() == pytest.approx([0, 0.3], abs=0.003)
    for assumed, wanted in (("nominal", np.sqrt(np.log1p(0.31**2))), ("true", 0.7), (0.1, 0.1)):
        design = simulate(2, observation={"sigma": 0.7, "assumed_sigma": assumed})[1].design
        assert design.sigma[design.index == "SPOTTER"][0] == pytest.approx(wanted)


def test_errors_follow_the_residuals_or_the_cvs_and_can_be_centred_on_the_mean():
    def errors(**observation):
        data, exact = (simulate(observation=keys)[1] for keys in (observation, {"sigma": 0.0}))
        return (data.log_values - exact.log_values)[:, data.design.index == "EPI"], data.design

    assert errors()[0].std() == pytest.approx(0.474, rel=0.015)
    nominal, design = errors(sigma="nominal")
    np.testing.assert_allclose(nominal.std(axis=0), design.sigma[design.index == "EPI"], rtol=0.05)
    assert np.exp(errors(sigma=0.5, centre="mean")[0]).mean() == pytest.approx(1, abs=0.01)


def test_autocorrelation_keeps_the_spread_and_decays_across_a_gap():
    errors, _ = spotter(autocorrelation=0.7)
    assert errors.std().to_numpy() == pytest.approx(0.3, rel=0.05)
    for first, second, wanted in ((1970, 1971, 0.7), (1991, 1992, 0.7), (1978, 1980, 0.49)):
        assert errors[first].corr(errors[second]) == pytest.approx(wanted, abs=0.04)


def test_catchability_drifts_from_the_first_observation():
    errors, _ = spotter(sigma=0.0, catchability_drift=0.02)
    np.testing.assert_allclose(np.exp(errors.iloc[0]), 1.02 ** (errors.columns - 1964))


def test_a_hyperstable_index_follows_a_power_and_keeps_its_fitted_mean():
    errors, signal = spotter(sigma=0.0, hyperstability=0.6)
    assert np.polyfit(signal.iloc[0], (signal + errors).iloc[0], 1)[0] == pytest.approx(0.6)
    assert errors.loc[0, :1991].mean() == pytest.approx(0, abs=1e-12)


def test_outliers_come_as_often_and_as_large_as_stated():
    ratio = (spotter(outlier_probability=0.1, outlier_scale=4.0)[0] / spotter()[0]).stack().round(3)
    assert ratio.value_counts(normalize=True).to_dict() == pytest.approx(
        {1: 0.9, 4: 0.1}, abs=0.003
    )


def test_a_survey_can_stop_or_run_every_few_years():
    assert list(spotter(every=10, last_year=2003)[0].columns) == [1964, 1974, 1984, 1994]


def test_catch_reports_can_be_biased_and_noisy_from_a_year_on():
    catch = {"multiplier": 0.8, "sigma": 0.2, "from_year": 1980}
    population, data = simulate(observation={"catch": catch}, **FUTURE)
    errors = np.log(data.catch / population.removal)
    assert (errors[:, :17] == 0).all()
    assert (errors[:, 17:].mean(), errors[:, 17:].std()) == pytest.approx(
        (np.log(0.8), 0.2), abs=0.003
    )


def test_mortality_and_growth_can_be_constant_trending_or_random():
    np.testing.assert_allclose(
        true_loss(natural_mortality=1.0, from_year=1970)[0], [0.602] * 7 + [0.802] * 42
    )
    np.testing.assert_allclose(
        true_loss(growth={"trend": 0.01})[0], 0.8 - 0.198 * 1.01 ** np.arange(49)
    )
    mortality = true_loss(natural_mortality={"sigma": 0.2, "autocorrelation": 0.5}) + 0.198
    assert (mortality.mean(), np.log(mortality).std()) == pytest.approx((0.8, 0.2), abs=0.003)
    assert np.corrcoef(np.log(mortality[:, 40:42]).T)[0, 1] == pytest.approx(0.5, abs=0.05)


def test_a_refit_truth_takes_the_real_catches_under_its_own_mortality():
    real = load_scenario(scenario()).cases[0].stock.data.catch
    for refit in (True, False):
        population, _ = simulate(2, operating_model={"natural_mortality": 0.5, "refit": refit})
        assert np.allclose(population.removal, real) == refit


def test_recruitment_is_lognormal_about_the_fitted_mean_with_its_autocorrelation():
    fitted = np.log(quantities(simulate(2)[0])["recruitment"][0])
    model = {"from_year": 1980, "recruitment": {"sigma": 0.4, "autocorrelation": 0.6}}
    logs = np.log(quantities(simulate(operating_model=model)[0])["recruitment"])
    np.testing.assert_allclose(logs[5, :17], fitted[:17])
    kept = 0.6 ** np.arange(1, 13)  # of the last fitted deviation
    noise = (logs[:, 17:] - kept * (fitted[16] - fitted.mean()) - fitted.mean()) / np.sqrt(
        1 - kept**2
    )
    assert (noise.mean(), noise.std()) == pytest.approx((0, 0.4), abs=0.01)
    assert np.corrcoef(logs[:, 20:22].T)[0, 1] == pytest.approx(0.6, abs=0.04)
    future = np.log(quantities(simulate(**FUTURE)[0])["recruitment"][:, 29:])
    assert (future.mean(), future.std()) == pytest.approx((fitted.mean(), 0.71), abs=0.01)


def projected(**recruitment):
    keys = FUTURE | {"projection": {"years": 20, "recruitment": {"sigma": 0.0, **recruitment}}}
    return quantities(simulate(500, **keys)[0])


def test_regimes_shift_as_often_as_stated():
    ratio = (
        projected(regimes=[1.0, 0.25], shift_probability=0.1)["recruitment"]
        / projected()["recruitment"]
    )
    assert np.allclose(ratio[:, 29], 1)
    assert set(ratio[:, 29:].round(9).ravel()) == {1, 0.25}
    assert (np.diff(ratio[:, 29:].round(9)) != 0).mean() == pytest.approx(0.1, abs=0.01)


@pytest.mark.parametrize(
    ("model", "curve"),
    [
        ("hockey_stick", lambda x: np.minimum(x, 1)),
        ("beverton_holt", lambda x: x / (1 + x)),
        ("ricker", lambda x: x * np.exp(-x)),
    ],
)
def test_a_curve_follows_last_year_s_spawners_and_passes_through_the_fitted_years(model, curve):
    truth = projected(model=model, bend=450.0)
    residuals = np.log(truth["recruitment"][:, 1:] / curve(truth["spawning_biomass"][:, :-1] / 450))
    np.testing.assert_allclose(residuals[:, 28:], residuals[0, :28].mean())


def test_a_curve_s_bend_is_fitted_unless_it_is_given():
    from simtest.operating.recruitment.fit import fit_recruitment
    from simtest.operating.recruitment.spec import Recruitment

    spawners = np.geomspace(20, 2000, 30)
    recruits = np.log(np.append(1, (spawners / (300 + spawners))[:-1]))
    fitted = fit_recruitment(Recruitment(model="beverton_holt"), 0.5, spawners, recruits)
    assert (fitted.bend, fitted.cautions) == (pytest.approx(300, rel=1e-5), ())
    assert (
        fit_recruitment(
            Recruitment(model="ricker"), 0.5, spawners, np.log(np.roll(spawners, 1))
        ).cautions[0]["code"]
        == "curve_not_identified"
    )


def test_future_covariates_are_past_ones_and_future_surveys_keep_their_median_cv():
    _, data = simulate(200, **FUTURE | {"projection": {"years": 20, "indices": ["EPI"]}})
    temperature, future = data.covariates["temperature"], data.design.year > 1991
    assert set(temperature[:, 29:].ravel()) == set(temperature[0, :29])
    assert set(data.design.index[future]) == {"EPI"}
    assert set(data.design.sigma[future]) == {
        np.median(data.design.sigma[~future & (data.design.index == "EPI")])
    }


def test_fishing_can_spare_some_ages():
    model = {"fishery_selectivity": [0, 0.5, 1, 1, 1], "fishing_mortality": 0.4}
    biomass = simulate(2, operating_model=model)[0]._history.biomass[0]
    np.testing.assert_allclose(
        -np.log(biomass[11, 1:4] / biomass[10, :3]), 0.602 + np.array([0, 0.2, 0.4])
    )


@given(st.integers(2, 12), st.floats(-0.4, 2), st.integers(0, 1000))
def test_the_solved_fishing_takes_the_catch_and_biomass_stays_positive(ages, loss, seed):
    random, fishing = np.random.default_rng(seed), np.array([0, 1e-6, 0.1, 0.5, 1.0, 2.0])
    selectivity, start = np.append(random.random(ages - 1), 1.0), random.lognormal(0, 2, ages)

    def step(target, by_catch):
        history = AgeHistory(np.zeros((6, 2, ages)), np.zeros((6, 1, ages)), *np.zeros((2, 6, 1)))
        history.biomass[:, 0] = start
        age_year(history, 0, selectivity, np.full(6, loss), target, by_catch, 5.0)
        return history

    catches = step(fishing, False).removal[:, 0]
    assert (np.diff(catches) > 0).all()
    np.testing.assert_allclose(step(catches, True).fishing[:, 0], fishing, rtol=1e-8)
    greedy = step(np.full(6, 10 * start.sum()), True)
    assert (greedy.fishing == 5).all()
    assert (greedy.biomass[:, 1, 1:] > 0).all()
    assert (greedy.removal < 10 * start.sum()).all()


def test_saved_data_are_the_data_that_were_fitted(tmp_path):
    result = simtest.run(scenario(replicates=3), out=tmp_path, save_data=True, report=False)
    saved = {
        n: pd.read_csv(result.folder / f"{n}.csv").query("replicate == 2")
        for n in ("synthetic_observations", "synthetic_catches", "synthetic_covariates", "truth")
    }
    saved["synthetic_observations"].to_csv(tmp_path / "surveys.csv", index=False)
    yearly = saved["synthetic_catches"].assign(
        temperature=saved["synthetic_covariates"]["value"].to_numpy()
    )
    path = stock_file(
        tmp_path, ("[biology]", 'observations = "surveys.csv"\n[biology]'), ("exclude =", "# ")
    )
    yearly.to_csv(tmp_path / "anchovy_1994.csv", index=False)
    fitted = rows(result.replicates, replicate=2)
    np.testing.assert_allclose(
        rows(simtest.fit(path).estimates, quantity="biomass")["estimate"],
        fitted["biomass"],
        rtol=1e-6,
    )
    np.testing.assert_allclose(
        rows(saved["truth"], quantity="biomass")["value"], fitted["true_biomass"]
    )
