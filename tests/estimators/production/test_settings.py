"""[production] in the models with observation error alone."""

import numpy as np
import pytest
from scipy import optimize, stats

import simtest
from simtest.stock_files.load import load_stock
from tests.estimators.state_space.stocks import tuna
from tests.support import rows

PRIORS = {"r": (0.4, 0.2), "K": (300.0, 0.3), "initial_depletion": (0.8, 0.2), "shape": (0.5, 0.3)}
FIXED = {"r": 0.3, "K": 260.0, "initial_depletion": 0.9, "shape": -0.2}


@np.errstate(invalid="ignore")
def objective(data, values, with_priors):
    r, capacity, depletion, p = (values[key] for key in FIXED)
    biomass = [depletion * capacity]
    for catch in data.catch[0, :-1]:
        biomass.append(biomass[-1] * (1 + r / p * (1 - (biomass[-1] / capacity) ** p)) - catch)
    errors = data.log_values[0] - np.log(biomass)
    total = -stats.norm.logpdf(errors, errors.mean(), errors.std()).sum()
    for key in with_priors:
        (median, sigma), shift = PRIORS[key], float(key == "shape")
        total -= stats.norm.logpdf(np.log(values[key] + shift), np.log(median + shift), sigma)
    return total


@pytest.mark.parametrize("fixed", [[], ["r"], ["K"], ["K", "initial_depletion"], ["r", "shape"]])
def test_each_parameter_can_be_fixed_or_given_a_prior(tmp_path, fixed):
    free = [key for key in FIXED if key not in fixed]
    lines = [f"{key} = {FIXED[key]}" for key in fixed]
    lines += ["{} = {{ median = {}, sigma = {} }}".format(key, *PRIORS[key]) for key in free]
    path = tuna(tmp_path, "\n".join(lines))
    fit = simtest.fit(path, estimator="pella_tomlinson", bootstrap=8, diagnostics=True, peels=1)
    data = load_stock(path).data

    def plain(logs):
        return objective(data, FIXED | dict(zip(free, np.exp(logs), strict=True)), free)

    own = np.log([fit.parameters[key] for key in free])
    best = optimize.minimize(plain, own + 0.003, method="Nelder-Mead", options={"fatol": 1e-9})
    assert fit.objective == pytest.approx(best.fun, abs=1e-6)
    assert [fit.parameters[key] for key in fixed] == [FIXED[key] for key in fixed]
    steps = 1e-4 * np.eye(len(own))
    hessian = [
        [
            plain(own + a + b) - plain(own + a - b) - plain(own - a + b) + plain(own - a - b)
            for a in steps
        ]
        for b in steps
    ]
    errors = dict(zip(free, np.sqrt(np.diag(np.linalg.inv(np.array(hessian) / 4e-8))), strict=True))
    if "shape" in free:  # the table's is that of ln(1 + p)
        errors["shape"] *= fit.parameters["shape"] / (1 + fit.parameters["shape"])
    found = fit.tables["priors"].set_index("parameter")["log_se"].dropna()
    assert found.to_dict() == pytest.approx(errors, rel=0.01)
    lowest = fit.tables["profiles"].groupby("parameter")["profile"].min()
    assert lowest.to_numpy() == pytest.approx([0] * (len(free) + 1), abs=1e-6)
    keys = {"stock": str(path), "replicates": 2, "estimators": {"e": {"model": "pella_tomlinson"}}}
    true = rows(simtest.run(keys).summary, quantity="biomass")["true_mean"]
    np.testing.assert_allclose(true, fit.estimates["estimate"], rtol=1e-6)


def test_a_model_with_a_shape_of_its_own_says_that_it_keeps_it(tmp_path):
    path = tuna(tmp_path, "shape = 1")
    assert (
        "production.shape has no effect: fox has its own."
        in simtest.fit(path, estimator="fox").warnings
    )
    assert not any("no effect" in w for w in simtest.fit(path, estimator="schaefer").warnings)
    run = simtest.run({"stock": str(path), "replicates": 2, "estimators": {"e": {"model": "fox"}}})
    assert any("production.shape has no effect" in warning for warning in run.warnings)
