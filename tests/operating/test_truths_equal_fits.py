"""An unchanged truth is its fit, and a truth that is far from its fit is never without a doubt."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simtest
from simtest.engine.streams import Draws
from simtest.operating.fitted import FittedModel
from simtest.operating.registry import OPERATING_MODELS
from simtest.scenario.load import load_scenario
from simtest.stocks import bundled_stocks
from simtest.study.simulate.conditioning import condition
from tests.support import FAULTS, production_stock, rows

FITTED = [name for name, spec in OPERATING_MODELS.by_name.items() if issubclass(spec, FittedModel)]
REAL = [name for name in bundled_stocks() if name != "li_2021"]
AT_HAND = [*REAL, *map(str, sorted(FAULTS.glob("*/stock.toml")))]


def fit_or_none(stock, model):
    try:
        return simtest.fit(stock, estimator=model)
    except simtest.SimtestError:
        return None


def assert_truth_is_fit(stock, model):
    """Returns whether there is a fit. Where there is none, there must be no truth either."""
    fit, keys = fit_or_none(stock, model), {"stock": stock, "operating_model": {"model": model}}
    if fit is None:
        with pytest.raises(simtest.SimtestError):
            condition(load_scenario(keys).cases[0])
        return False
    truth = condition(load_scenario(keys).cases[0]).truth
    population, data = truth.population(Draws(1, 0, 2)), truth.assessment.data
    for quantity in truth.quantities:
        if len(estimates := rows(fit.estimates, quantity=quantity.name)):
            scale = estimates["estimate"].max()
            np.testing.assert_allclose(
                population.measure(quantity)[0], estimates["estimate"], rtol=1e-4, atol=1e-9 * scale
            )
    np.testing.assert_allclose(population.removal[0], data.catch[0], rtol=1e-6)
    for name, own in fit.tables["residuals"].groupby("index"):
        years, times = own["year"].to_numpy() - data.years[0], own["time"].to_numpy()
        signal = population.log_index(name, years, times)[0]
        np.testing.assert_allclose(signal, np.log(own["predicted"]), atol=1e-4)
    return True


@pytest.mark.parametrize("model", FITTED)
def test_on_every_stock_at_hand(model):
    assert sum(assert_truth_is_fit(stock, model) for stock in AT_HAND) >= len(REAL)


@pytest.mark.parametrize("model", FITTED)
def test_on_other_people_s_stocks(model, outside, tmp_path):
    stocks = [production_stock(tmp_path, outside, n) for n in ("abalone", "albacore", "yellowfin")]
    stocks.append(str(outside / "pacific_sardine/sardine.toml"))
    assert sum(assert_truth_is_fit(stock, model) for stock in stocks) >= 1


def random_stock_file(folder, seed):
    """Long-lived or short, with one index or several, which may start late; some collapse."""
    random = np.random.default_rng(seed)
    years, mortality = int(random.integers(12, 60)), np.exp(random.uniform(np.log(0.06), 0.2))
    loss, sigma = mortality * random.uniform(0.3, 0.9), random.uniform(0.2, 1.0)
    fishing = (
        mortality * random.uniform(0.2, 3) * np.sin(np.linspace(0.2, random.uniform(1, 3), years))
    )
    recruits = 1000 * np.exp(random.normal(0, sigma, years))
    recruits[int(years * 0.6) :] *= random.choice([1, 1, 0.03])
    older, table = 1000 / np.expm1(loss), []
    for year in range(years):
        total, rate = older + recruits[year], fishing[year] + loss
        table.append((1950 + year, fishing[year] / rate * total * -np.expm1(-rate), older))
        older = total * np.exp(-rate)
    table = pd.DataFrame(table, columns=["year", "catch", "true"])
    text = f"""data = "data.csv"
        [biology]
        natural_mortality = {mortality}
        growth = {mortality - loss}
        recruitment_sigma = {sigma}
        spawning_time = 0
        maturity = [0, 1, 1]
    """
    for number in range(random.integers(1, 5)):
        cv, is_absolute = random.uniform(0.1, 0.5), random.random() < 0.4
        values = table["true"] * np.exp(random.normal(0, cv, years)) * (1 if is_absolute else 0.01)
        table[f"index_{number}"] = values[random.choice([0, 0, years // 2, years - 4]) :]
        text += f'[indices.index_{number}]\nselectivity = "maturity"\ncv = {cv}\n'
        text += "catchability = 1.0\n" if is_absolute else ""
    table.to_csv(Path(folder, "data.csv"), index=False)
    Path(folder, "stock.toml").write_text(text)
    return str(Path(folder, "stock.toml"))


@given(st.integers(0, 10**6), st.sampled_from(FITTED))
def test_on_random_stocks(seed, model):
    with tempfile.TemporaryDirectory() as folder:
        assert_truth_is_fit(random_stock_file(folder, seed), model)


CHANGES = {
    "uncertainty": st.sampled_from([False, False, True]),
    "fishing_mortality": st.floats(0, 1.5),
}
AT_AGE = CHANGES | {
    "natural_mortality": st.floats(0.02, 1.5),
    "recruitment_multiplier": st.floats(0.05, 20),
    "recruitment": st.fixed_dictionaries(
        {"model": st.sampled_from(["lognormal", "ricker", "hockey_stick"])}
    ),
}
TRUTHS = st.fixed_dictionaries(
    {"model": st.just("smpar")}, optional=AT_AGE
) | st.fixed_dictionaries(
    {"model": st.sampled_from(FITTED[1:])}, optional=CHANGES | {"sigma": st.floats(0, 0.5)}
)


@given(st.integers(0, 10**6), TRUTHS)
def test_no_result_without_a_doubt_has_a_truth_far_from_its_fit_or_short_of_its_catches(
    seed, truth
):
    with tempfile.TemporaryDirectory() as folder:
        keys = {
            "stock": random_stock_file(folder, seed),
            "operating_model": truth,
            "replicates": 16,
        }
        try:
            result = simtest.run(keys, out=folder, save_data=True, report=False, jobs=1)
        except simtest.SimtestError:
            return
        if result.doubts:
            return
        fit = simtest.fit(keys["stock"], estimator=truth["model"])
        true = pd.read_csv(result.folder / "truth.csv").set_index("year")
    fitted = rows(fit.estimates, quantity="biomass")["estimate"]
    ratios = true.loc[true["quantity"] == "biomass", "value"] / fitted
    assert ratios.between(0.01, 100).all()
    removals, catches = (
        true.loc[true["quantity"] == "removal", "value"],
        rows(fit.tables["catches"])["catch"],
    )
    if truth.keys() <= {"model", "uncertainty"}:
        np.testing.assert_allclose(removals, catches[removals.index], rtol=1e-6)
    if "fishing_mortality" in truth:
        fishing = true.loc[true["quantity"] == "fishing_mortality", "value"]
        np.testing.assert_allclose(fishing, truth["fishing_mortality"], rtol=1e-9, atol=1e-200)
