"""Estimators' errors in reference points and status, measured like any other quantity."""

import numpy as np
import pandas as pd
import pytest
import tomlkit
from pytest import approx

import simtest
from simtest.data.status import STANDARD_NAMES
from tests.support import cli, rows, scenario, stock_file

ALL = {"errors": True}
STEADY = ('maturity = [0, "mature_at_1", 1, 1, 1]', "maturity = [0, 0.5, 1, 1, 1]")
CURVE = {"model": "beverton_holt", "bend": 150.0}
POOL = scenario(stock="maccall_1980", operating_model={"model": "schaefer"})


def asked(result):
    return result.summary[result.summary["quantity"].isin(STANDARD_NAMES)]


@pytest.mark.parametrize(
    ("keys", "count"),
    [(scenario(), 5), (POOL, 8)],
)
def test_exact_data_give_every_point_and_status_back(keys, count):
    exact = {
        "replicates": 2,
        "observation": {"sigma": 1e-7, "assumed_sigma": 1e-4},
        "reference_points": ALL,
    }
    found = asked(simtest.run(keys | exact))
    assert found["quantity"].nunique() == count
    assert found["relative_bias"].abs().max() < 1e-3


def test_asking_for_them_changes_no_other_row():
    plain, more = (simtest.run(POOL | {"reference_points": keys}) for keys in ({}, ALL))
    assert asked(plain).empty
    pd.testing.assert_frame_equal(plain.summary, more.summary.drop(asked(more).index))
    assert list(rows(more.summary, quantity="msy").index) == [1975]
    assert any("f_spr40, f_0.1, which the truth lacks" in warning for warning in more.warnings)


def test_a_wrong_mortality_gives_the_wrong_f_0_1():
    estimators = {"right": {"model": "smpar"}, "wrong": {"model": "smpar", "growth": 0.5}}
    result = simtest.run(scenario(replicates=8, estimators=estimators, reference_points=ALL))
    bias = rows(result.summary, quantity="f_0.1").set_index("estimator")["relative_bias"]
    assert bias.to_dict() == approx({"right": 0, "wrong": 0.3 / 0.602 - 1})
    assert rows(result.ranking, quantity="f_0.1")["estimator"].tolist() == ["right", "wrong"]
    assert rows(result.differences, quantity="f_0.1")["n"].tolist() == [8]


@pytest.mark.slow
@pytest.mark.parametrize(("bootstrap", "count"), [(0, 400), (100, 120)])
def test_the_intervals_cover_when_the_model_is_right(bootstrap, count):
    keys = {"estimators": {"e": {"model": "schaefer", "bootstrap": bootstrap}}, "replicates": count}
    keys |= {"observation": {"sigma": 0.05, "assumed_sigma": "true"}, "reference_points": ALL}
    last = asked(simtest.run(POOL | keys)).query("year == 1975 and true_mean > 0")
    assert (
        len(last) == 7 and (abs(last["coverage"] - 0.95) < 3 * (0.95 * 0.05 / count) ** 0.5).all()
    )
    assert (last["intervals"] == count).all()


def test_a_pool_s_points_meet_the_truth_s_biomass_and_harvest_rate(tmp_path):
    """The truth is fished at its own Fmsy until it rests, so all its status must be 1."""
    keys = scenario(stock=str(stock_file(tmp_path, STEADY)), replicates=4)
    keys["operating_model"] = {"from_year": 1992, "recruitment": CURVE | {"sigma": 0.0}}
    keys |= {"projection": {"years": 120}, "policies": {"p": {"fishing_mortality": 0.0}}}
    own = simtest.run(keys).reference_points.set_index("name")["value"]
    keys["policies"]["p"]["fishing_mortality"] = own["f_msy"]
    result = simtest.run(keys | {"estimators": {"e": {"model": "fox"}}, "reference_points": ALL})
    true = result.replicates.iloc[-1]
    assert [true["true_b_over_b_msy"], true["true_f_over_f_msy"]] == approx([1, 1], rel=1e-5)
    assert true["true_spawning_biomass_msy"] == approx(true["true_biomass"], rel=1e-5)
    assert true["true_f_msy"] == approx(own["msy"] / true["true_biomass"], rel=1e-5)
    assert true["true_biomass"] > 1.5 * own["spawning_biomass_msy"]


def test_a_replicate_s_points_do_not_depend_on_its_batch():
    keys = scenario(reference_points=ALL, operating_model={"recruitment": CURVE})
    keys |= {"projection": {"years": 3}, "policies": {"p": {"catch": 9.0}}}
    keys["estimators"] = {"e": {"model": "smpar"}}
    few, many = (simtest.run(keys, replicates=count).replicates for count in (1, 20))
    assert few["depletion_se"].notna().all()
    pd.testing.assert_frame_equal(few, many.iloc[: len(few)], check_exact=True)


def guess(catches, observations, settings):
    """Gives a point only for some data sets, and one that a pool cannot have."""
    table = [("biomass", 1975, 3000.0), ("depletion", 1970, 0.5), ("f_spr35", None, 0.3)]
    if int(observations["value"].iloc[0] * 1000) % 2:
        table.append(("f_msy", None, 0.25))
    return pd.DataFrame(table, columns=["quantity", "year", "estimate"]).assign(se=0.1)


def test_a_user_s_estimator_may_return_them_unasked():
    result = simtest.run(POOL, replicates=16, estimators={"mine": guess})
    true = result.reference_points.set_index("name")["value"]
    own = rows(result.summary, estimator="mine").reset_index().set_index("quantity")
    assert own["year"].to_dict() == {"biomass": 1975, "f_msy": 1975, "depletion": 1970}
    row = own.loc["f_msy"]
    assert row["relative_bias"] == approx(0.25 / true["f_msy"] - 1)
    assert 0 < row["n"] < 16 == row["n"] + row["failed"] and row["intervals"] == row["n"]
    biomass = result.replicates.query("year == 1970")["true_biomass"].iloc[0]
    assert own.loc["depletion", "true_mean"] == approx(biomass / true["unfished_spawning_biomass"])


def test_a_limit_asks_for_its_quantity_and_a_baseline_holds_it(tmp_path):
    def check(below, *options, quantity="f_msy"):
        limit = {"quantity": quantity, "measure": "mare", "below": below}
        path = tmp_path / "s.toml"
        path.write_text(tomlkit.dumps(POOL | {"replicates": 16, "expect": {"e": limit}}))
        return cli("check", path, "--out", tmp_path / "out", "--no-report", *options).code

    assert check(0.9, "--update") == 0 and check(0.9) == 0
    assert "f_msy" in next(tmp_path.glob("baselines/s/summary.csv")).read_text()
    assert check(0.001) == 1
    assert check(0.9, "--expect-only", quantity="f_spr40") == 1  # what is absent never passes


def test_wild_estimates_are_pointed_out_and_all_is_shown(tmp_path):
    keys = scenario(operating_model={"recruitment": CURVE}, estimators={"e": {"model": "fox"}})
    path = tmp_path / "s.toml"
    path.write_text(tomlkit.dumps(keys | {"reference_points": ALL}))
    shown = cli("run", path, "--out", tmp_path)
    assert "e has wild estimates of unfished_spawning_biomass" in shown.err
    page = (tmp_path / "s" / "report.html").read_text(encoding="utf-8")
    for title in ("Reference points of the truth", "Errors in reference points"):
        assert title in shown.out and title in page
    assert np.isfinite(rows(simtest.load(tmp_path / "s").summary, quantity="msy")["mare"]).all()
