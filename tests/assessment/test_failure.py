"""A failed fit names its cause, and its advice works when it is followed."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

import simtest
from simtest.assessment.failure import explain_failure
from simtest.assessment.real_fit import fit_real
from simtest.data.assumptions import IndexSpec
from simtest.estimators.growth_curve.estimator import GrowthCurve
from simtest.estimators.production.estimator import Production
from simtest.estimators.smpar.estimator import Smpar
from simtest.stock_files.load import load_stock
from tests.random_stocks import pooled_stock, random_stock
from tests.support import fault_stock, rows, scenario
from tests.twins.smpar_fit import NaiveSmpar


def failure_of(path, **options):
    with pytest.raises(simtest.SimtestError, match="fit failed") as caught:
        simtest.fit(path, **options)
    return str(caught.value)


def follow(path, message):
    """Edit the stock file as the message's first suggestion says."""
    advice, text = message.partition(" Try ")[2].partition("; or else")[0], path.read_text()
    for line in re.findall(r"`(\w+ = [^`]+)`", advice):
        key = line.partition(" ")[0]
        if key == "first_year":
            text = f"{line}\n{text}"
        elif key == "initial_depletion":
            text += f"\n[production]\n{line}\n"
        elif key == "catchability":
            section = re.search(r"\[indices\.\w+\]", advice)[0]
            text = text.replace(section, f"{section}\n{line}")
        else:
            text = re.sub(f"{key} = .*", line, text)
    path.write_text(text)
    return path


def last_biomass(fit):
    return rows(fit.estimates, quantity="biomass").iloc[-1]


def test_loose_recruitment_is_not_blamed_on_the_scale(tmp_path):
    path = fault_stock(tmp_path, "wrong_reason/stock.toml")
    message = failure_of(path, out=tmp_path / "out", report=False)
    assert "the data do not fix every year's recruitment" in message
    assert "scale" not in message.partition("fit failed")[2]
    record = json.loads((tmp_path / "out" / "stock" / "fit.json").read_text())
    assert message.endswith(record["failure"])
    assert simtest.fit(follow(path, message)).status == "converged"


def test_with_no_penalty_a_fit_converges_if_an_index_sees_the_recruits():
    assumptions, data, truth = random_stock(5, years=8, ages=3, noise=0.1)
    biology = assumptions.biology.model_copy(update={"recruitment_weight": 0.0})
    assumptions = assumptions.model_copy(update={"biology": biology})
    fit = Smpar(assumptions).fit(data)
    assert fit.objective[0] == pytest.approx(NaiveSmpar(assumptions, data).fit(truth).fun, abs=1e-6)


def test_a_long_history_fails_alike_in_a_fit_and_in_a_truth(tmp_path):
    path = fault_stock(tmp_path, "long_history/stock.toml")
    message = failure_of(path)
    for part in ("takes nearly all of it", "No index has a known catchability", "first 66 years"):
        assert part in message
    with pytest.raises(simtest.SimtestError, match="no truth to simulate") as caught:
        simtest.run(scenario(stock=str(path)))
    assert str(caught.value).endswith(message.partition("fit failed: ")[2])
    last = last_biomass(simtest.fit(follow(path, message)))
    assert last["hessian_lower"] < 35_025 < last["hessian_upper"] < 110_000


def test_a_stock_that_the_catches_do_not_mark_is_given_a_prior(tmp_path):
    path = fault_stock(tmp_path, "impossible_stock/stock.toml", top="first_year = 1996\n")
    message = failure_of(path)
    assert "The larger the stock, the better the fit" in message
    assert simtest.fit(follow(path, message)).parameters["q_survey"] == pytest.approx(1, rel=0.1)


def test_a_shape_that_needs_too_high_an_r_is_named(tmp_path):
    path = fault_stock(tmp_path, "wrong_reason/stock.toml")
    message = failure_of(path, estimator="pella_tomlinson")
    assert "needs r above 2" in message
    assert "Try `schaefer`" in message
    assert simtest.fit(path, estimator="schaefer").status == "converged"


def test_too_few_observations_are_counted_without_those_of_weight_0(tmp_path):
    stock = load_stock(pooled_stock(tmp_path))
    indices = {"cpue": IndexSpec(weight=0.0), "survey": IndexSpec(catchability=1e3)}
    fit = fit_real(
        Production(stock.assumptions.with_indices(indices), 1.0), stock.data.through(1992)
    )
    message = explain_failure(fit)
    assert message.startswith("too few observations. This model needs at least 2 more.")
    assert "survey puts the biomass below the catch" in message
    assert "Try" not in message


def test_a_growth_curve_names_its_loose_parameter():
    stock = load_stock("maccall_1980")
    rising = 0.1 * (stock.data.design.year - 1950.0) + np.resize(
        [0.05, -0.05], len(stock.data.design)
    )
    data = replace(stock.data, log_values=(rising + 0.02 * rising**2)[None])
    fit = fit_real(GrowthCurve(stock.assumptions, use_catches=False), data)
    assert "Nothing settles ln_K." in explain_failure(fit)


def test_a_fit_to_real_data_is_searched_for_again_before_it_fails(tmp_path):
    stock = load_stock(fault_stock(tmp_path, "long_history/b1.toml", top="first_year = 2002\n"))
    estimator = Production(stock.assumptions, None)
    assert not estimator.fit(stock.data).converged[0]
    assert fit_real(estimator, stock.data).objective < estimator.ending(stock.data).objective


def test_an_optimum_that_fits_worse_than_the_edge_is_no_answer(tmp_path):
    stock = load_stock(fault_stock(tmp_path, "wrong_reason/stock.toml"))
    estimator = Production(stock.assumptions, None)
    fit = fit_real(estimator, stock.data)
    starts = np.repeat(estimator.first_guesses(stock.data), 32, axis=0)
    starts += np.random.default_rng(0).normal(0, 0.7, starts.shape)
    assert estimator.fit(fit.copies(len(starts)), start=starts).converged.any()
    assert not fit.converged


@pytest.mark.parametrize(
    ("folder", "estimator", "mortality", "mature_at", "is_sound"),
    [
        ("ss_skate", "smpar", 0.4, 9, True),
        ("ss_dogfish", "smpar", 0.065, 28, False),
        ("ss_sable", "smpar", 0.08, 6, True),
        ("ss_hake18", "schaefer", 0.21, 3, True),
    ],
)
def test_the_advice_rescues_stock_synthesis_files(
    outside, tmp_path, folder, estimator, mortality, mature_at, is_sound
):
    simtest.init(next((outside / "as_saved" / folder).iterdir()), out=tmp_path)
    path = min(tmp_path.glob("*.toml"), key=lambda file: len(file.name))
    ages = np.arange(mature_at + 8)
    values = {
        "natural_mortality": mortality,
        "growth": 0.7 * mortality,
        "recruitment_sigma": 0.6,
        "maturity": (ages >= mature_at).astype(float).tolist(),
        "selectivity": np.minimum(ages / (mature_at / 2), 1).tolist(),
    }
    text = path.read_text()
    for key, value in values.items():
        text = text.replace(f'{key} = "FILL IN"', f"{key} = {value}")
    path.write_text(text)
    message = failure_of(path, estimator=estimator)
    fit = simtest.fit(follow(path, message), estimator=estimator)
    last = last_biomass(fit)
    # The dogfish's surveys fall much faster than its catches could make a large stock fall.
    assert ("doubtful" not in message) == is_sound
    if is_sound:
        assert last["estimate"] > fit.tables["catches"]["catch"].iloc[-1]
        assert last["se"] < 0.6 * last["estimate"]
    else:
        assert any("overrules the prior" in warning for warning in fit.warnings)
