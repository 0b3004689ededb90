"""Fits that were computed apart from simtest, in TMB and in NumPy; and SPiCT's and JABBA's."""

import numpy as np
import pandas as pd
import pytest

import simtest
from simtest.engine.streams import Draws
from simtest.estimators.state_space.estimator import StateSpace
from simtest.scenario.load import load_scenario
from simtest.stock_files.load import load_stock
from simtest.study.simulate.conditioning import condition
from tests.estimators.state_space.stocks import FREE
from tests.support import codes, rows

SETTINGS = {
    "A0": FREE + 'process_sigma = "free"\nobservation_sigma = "free"',
    "A1": FREE + 'process_sigma = 0.05\nobservation_sigma = "free"',
    "A3": """r = "free"
        K = "free"
        initial_depletion = { median = 1, sigma = 0.25 }
        shape = { median = 1, sigma = 2 }
        process_sigma = "free"
        observation_sigma = "free"
        sigma_ratio = { median = 1, sigma = 2 }""",
    "S0": FREE + 'shape = 0.188\nprocess_sigma = "free"\nobservation_sigma = "free"',
    "S1": f"""r = {{ median = 0.42, sigma = 0.37 }}
        K = {{ median = 200000, sigma = {np.log(2) ** 0.5} }}
        initial_depletion = {{ median = 1, sigma = {np.log(1.0625) ** 0.5} }}
        shape = 0.188
        process_sigma = {{ inverse_gamma = [4, 0.01] }}
        observation_sigma = 0.2""",
}
NAMES = [
    "r",
    "K",
    "initial_depletion",
    "m",
    "process_sigma",
    "observation_sigma",
    "msy",
    "B",
    "status",
]
# The objective, the standard error of the last log biomass, and then the values of NAMES.
REFERENCE = {
    "A1": "-14.657195 0.33087 0.321340 248.550 1 2 0.05 0.110431 19.9673 79.4282 0.639132",
    "A2": "-13.693986 0.25050 0.327840 242.996 1 2 0.0448770 0.105671 19.9160 76.9094 0.633010",
    "A3": "-14.966950 0.30419 0.242713 231.074 1.01598 0.927802 0.00936925 0.106 21.4101 71.5003 "
    "0.873628",
    "S0": "-17.250418 0.38942 0.233803 165869 1 1.188 0.0744697 0.144813 13056.9 50127.2 0.755556",
    "S1": "-13.207090 0.23615 0.301429 132613 1 1.188 0.0464233 0.2 13458.5 41385.4 0.780225",
}


def stock(folder, outside, case):
    if case == "A2":
        return outside / "production" / "albacore_state_space.toml"
    if case.startswith("A"):
        table = pd.read_csv(outside / "production" / "albacore.csv")
        indices = ["cpue"]
    else:
        catch, cpue, errors = (
            pd.read_csv(outside / "jabba_swordfish" / f"{name}SWO_SA.csv", index_col=0)
            for name in ("Catch", "cpue", "se")
        )
        indices = list(cpue.columns.drop("BRA_LL1"))
        table = catch.join(cpue).join(errors.add_suffix("_sigma")).reset_index()
    table.to_csv(folder / "data.csv", index=False)
    sections = "".join(f"[indices.{name}]\n" for name in indices)
    text = f'data = "data.csv"\nestimator = "state_space"\n{sections}[production]\n{SETTINGS[case]}'
    (folder / "stock.toml").write_text(text)
    return folder / "stock.toml"


def found(fit):
    last = rows(fit.estimates, quantity="biomass").iloc[-1]
    return fit.parameters | {
        "m": 1 + fit.parameters["shape"],
        "B": last["estimate"],
        "log_se": last["se"] / last["estimate"],
        "status": last["estimate"] / fit.parameters["biomass_msy"],
    }


@pytest.mark.parametrize("case", REFERENCE)
def test_the_five_reference_fits(tmp_path, outside, case):
    objective, log_se, *values = map(float, REFERENCE[case].split())
    fit = simtest.fit(stock(tmp_path, outside, case))
    assert fit.objective == pytest.approx(objective, abs=1e-5)
    assert [found(fit)[name] for name in NAMES] == pytest.approx(values, rel=1e-4)
    assert found(fit)["log_se"] == pytest.approx(log_se, rel=5e-3)


def test_an_optimum_with_process_error_is_preferred_to_a_lower_one_with_none(tmp_path, outside):
    warnings = simtest.fit(stock(tmp_path, outside, "S0")).warnings
    assert any("no process error at all, the objective is lower by 0.99" in w for w in warnings)


@pytest.mark.parametrize(("shape", "objective"), [(1.0, -14.102265), (0.0, -10.36987)])
def test_one_evaluation(tmp_path, outside, shape, objective):
    albacore = load_stock(stock(tmp_path, outside, "A1"))
    estimator = StateSpace(albacore.assumptions.with_production(shape=shape))
    point = np.log([[0.3, 250, 0.1, 0.25]])
    assert estimator.objective(albacore.data, point)[0] == pytest.approx(objective, abs=1e-5)
    if shape:
        biomass = np.exp(estimator.states(albacore.data, point).log_biomass[0, [0, -1]])
        assert biomass == pytest.approx([256.7455, 72.46494], rel=1e-6)


def test_with_no_prior_albacore_collapses_to_the_observation_error_fit(tmp_path, outside):
    fit = simtest.fit(stock(tmp_path, outside, "A0"))
    assert fit.objective == pytest.approx(-18.055545, abs=1e-5)
    assert [fit.parameters["r"], fit.parameters["K"]] == pytest.approx(
        [0.319724, 243.366], rel=1e-4
    )
    assert codes(fit) == {"not_identified"} and "collapsed to zero" in fit.doubts[0]["message"]


@pytest.mark.parametrize(
    ("case", "theirs"),
    [
        (
            "A3",
            {"msy": (22.58, 0.1), "r": (0.2556, 0.1), "status": (0.933, 0.1), "K": (201.5, 0.2)},
        ),
        ("A2", {"msy": (19.67, 0.03), "r": (0.35, 0.1), "K": (225.9, 0.1)}),
        (
            "S1",
            {
                "msy": (13978, 0.05),
                "status": (0.747, 0.05),
                "r": (0.372, 0.25),
                "K": (111469, 0.25),
            },
        ),
    ],
    ids=["SPiCT's handbook", "Pedersen and Berg", "JABBA"],
)
def test_it_agrees_with_its_peers(tmp_path, outside, case, theirs):
    ours = found(simtest.fit(stock(tmp_path, outside, case)))
    for name, (value, tolerance) in theirs.items():
        assert ours[name] == pytest.approx(value, rel=tolerance), name


def test_drawn_truths_have_the_posterior_means_of_a_sampler(outside):
    """JAGS gave r 0.299, K 274.9 and MSY 19.40, where the mode's K is 243."""
    path = outside / "production" / "albacore_state_space.toml"
    keys = {"stock": str(path), "replicates": 1024, "operating_model": {"uncertainty": True}}
    truth = condition(load_scenario(keys).cases[0]).truth
    curve = truth.equilibrium(Draws(1, 0, 1024))
    drawn = [curve.rate, curve.capacity, curve.points(["msy"]).values["msy"]]
    for values, mean in zip(drawn, [0.299, 274.9, 19.40], strict=True):
        assert abs(values.mean() - mean) < 0.01 * mean + 3 * values.std() / 32
