"""A truth's points are where the truth itself goes when it is fished that way for long."""

import tomllib

import numpy as np
import pytest
from pytest import approx

import simtest
from tests.support import SCENARIOS, rows, scenario, stock_file

LOGISTIC = tomllib.loads((SCENARIOS / "markov_policies.toml").read_text(encoding="utf-8"))
STEADY = ('maturity = [0, "mature_at_1", 1, 1, 1]', "maturity = [0, 0.5, 1, 1, 1]")
CHANGED = {"from_year": 1985, "natural_mortality": 0.7, "fishery_selectivity": [0.3, 1, 1, 1, 0.8]}
CURVE = {"model": "beverton_holt", "bend": 150.0, "sigma": 0.0}
TRUTHS = {
    "beverton_holt": {"operating_model": CHANGED | {"recruitment": CURVE}},
    "ricker": {
        "operating_model": {
            "recruitment": CURVE | {"model": "ricker", "bend": 700.0},
            "recruitment_multiplier": 1.2,
        }
    },
    "fox": {"stock": "maccall_1980", "operating_model": {"model": "fox"}},
    "pella": {
        "stock": "maccall_1980",
        "operating_model": {"model": "pella_tomlinson", "shape": 2.0},
    },
    "logistic": {"stock": None, "operating_model": LOGISTIC["operating_model"] | {"sigma": 1e-9}},
}


def points(result):
    return result.reference_points.set_index("name")["value"]


def fished(keys, years=1, **policies):
    policies = {name: {"fishing_mortality": float(f)} for name, f in policies.items()}
    whole = scenario(replicates=2, projection={"years": years}, policies=policies) | keys
    return simtest.run({key: value for key, value in whole.items() if value is not None}, jobs=1)


@pytest.mark.parametrize("truth", TRUTHS)
def test_the_truth_settles_at_its_points(tmp_path, truth):
    keys = {"stock": str(stock_file(tmp_path, STEADY))} | TRUTHS[truth]
    keys["reference_points"] = {"also": ["f_b60", "yield_b60"]}
    own = points(fished(keys, none=0))
    f = own["f_msy"]
    result = fished(keys, 250, none=0, msy=f, under=0.99 * f, over=1.01 * f, b60=own["f_b60"])
    last = result.projections.groupby("policy", observed=True).tail(1).set_index("policy")
    biomass, catch = last["spawning_biomass"], last["catch"]
    unfished = own["unfished_spawning_biomass"]
    assert list(biomass[["none", "msy", "b60"]]) == approx(
        [unfished, own["spawning_biomass_msy"], 0.6 * unfished], rel=1e-6
    )
    assert list(catch[["msy", "b60"]]) == approx([own["msy"], own["yield_b60"]], rel=1e-6)
    assert catch["under"] < catch["msy"] > catch["over"]
    assert result.tables["dynamic_unfished"]["value"].iloc[-1] == approx(unfished, rel=1e-6)


def test_the_logistic_truth_without_prespawners_has_the_textbook_s_points_per_recruit():
    model = {"model": "logistic", "capacity": 4.0, "growth_rate": 0.5, "loss_rate": 0.8}
    keys = {"stock": None, "operating_model": model | {"sigma": 0.3, "floor": 0.01}}
    own = points(fished(keys, none=0))
    assert own["f_0.1"] == approx(0.8 * (10**0.5 - 1), rel=1e-5)
    assert "f_spr40" not in own  # its recruits spawn once before they can be caught


def test_a_point_that_does_not_exist_has_no_row_and_a_reason(tmp_path):
    result = simtest.run(scenario(replicates=2), out=tmp_path)
    assert list(result.reference_points.columns[:3]) == ["case", "name", "value"]
    assert list(points(result).index) == ["unfished_spawning_biomass", "f_spr40", "f_0.1"]
    reason = result.record["cases"][0]["absent_reference_points"]["f_msy"]
    assert reason in (result.folder / "report.html").read_text(encoding="utf-8")
    assert points(simtest.load(result.folder)).to_dict() == approx(points(result).to_dict())


@pytest.mark.parametrize(
    ("varying", "steady"),
    [
        (
            {"natural_mortality": {"mean": 0.5, "trend": 0.01, "sigma": 0.2}},
            {"natural_mortality": 0.5 * 1.01**29},
        ),
        ({"recruitment_multiplier": [0.5, 8.0]}, {"recruitment_multiplier": 2.0}),
        (
            {"recruitment": CURVE | {"regimes": [0.5, 8.0], "shift_probability": 0.2}},
            {"recruitment_multiplier": 2.0},
        ),
        ({"recruitment": CURVE | {"sigma": 0.5}}, {}),
    ],
)
def test_a_truth_that_varies_has_the_points_of_its_last_year_s_mean(varying, steady):
    one, other = (
        points(fished({"operating_model": {"recruitment": CURVE} | keys}, none=0))
        for keys in (varying, steady)
    )
    assert len(one) == 6 and one.to_dict() == approx(other.to_dict(), rel=1e-9)


def test_drawn_truths_each_have_their_own_points():
    keys = scenario(stock="maccall_1980", reference_points={"errors": ["msy"]})
    best = simtest.run(keys | {"operating_model": {"model": "schaefer"}, "replicates": 2})
    drawn = simtest.run(keys | {"operating_model": {"model": "schaefer", "uncertainty": True}})
    row = rows(drawn.reference_points, name="msy").iloc[0]
    assert row["value"] == points(best)["msy"] and "p05" not in best.reference_points
    true = drawn.replicates.groupby("replicate")["true_msy"].last()
    assert [row["p05"], row["p95"]] == approx(list(true.quantile([0.05, 0.95])))
    assert row["p05"] < row["value"] < row["p95"]


@pytest.mark.parametrize(
    "model", [{}, {"recruitment": {"model": "ricker"}}, {"model": "fox", "sigma": 0.1}]
)
def test_the_dynamic_unfished_biomass_is_that_of_the_same_replicates_with_no_catch(model):
    keys = scenario(replicates=4, operating_model=model)
    unfished = keys | {"operating_model": model | {"fishing_mortality": 0.0}}
    quantity = "true_biomass" if "sigma" in model else "true_spawning_biomass"
    expected = simtest.run(unfished).replicates.groupby("year")[quantity].mean()
    assert list(simtest.run(keys).tables["dynamic_unfished"]["value"]) == approx(list(expected))


def test_a_future_curve_also_shapes_the_unfished_past():
    plain = simtest.run(scenario(replicates=2))
    true = plain.replicates.groupby("year")[["true_spawning_biomass", "true_recruitment"]].first()
    flat = plain.tables["dynamic_unfished"]["value"].to_numpy()
    curved = fished({"projection": {"years": 1, "recruitment": CURVE}}, none=0)
    found = curved.tables["dynamic_unfished"]["value"].to_numpy()[: len(flat)]
    assert list(found[:2]) == approx(list(flat[:2])) and (found[2:] > flat[2:]).all()
    # By the third year, only the second's recruits have had more parents.
    parents = np.array([flat[0], true["true_spawning_biomass"].iloc[0]])
    more = np.divide(*(parents / (150 + parents))) - 1
    at_age_1 = true["true_recruitment"].iloc[1] * np.exp(-0.602 * 1.625)
    assert 0 < found[2] - flat[2] < more * at_age_1


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"also": ["fmsy"]}, "Did you mean 'f_msy'"),
        ({"also": ["f_spr0.4"]}, "as a percentage"),
        ({"errors": ["depletoin"]}, "Did you mean 'depletion'"),
    ],
)
def test_a_wrong_name_is_refused(keys, message):
    with pytest.raises(simtest.InputError, match=f"reference_points.*{message}"):
        simtest.run(scenario(reference_points=keys))
