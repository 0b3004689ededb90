"""Next year's quota from the real data."""

import tomllib

import numpy as np
import pandas as pd
import pytest

import simtest
from tests.support import SCENARIOS, cli, codes, rows

SHIPPED = SCENARIOS / "harvest_rules.toml"


def small_stock(folder, last_rows="", policy=None):
    """Six years of catch, with an index that ends 4, 4, 4, 3, 1."""
    years = zip(range(2000, 2006), [8, 4, 4, 4, 3, 1], strict=True)
    table = "year,catch,survey\n" + "".join(f"{year},10,{index}\n" for year, index in years)
    (folder / "data.csv").write_text(table + last_rows)
    (folder / "stock.toml").write_text('data = "data.csv"\n[indices.survey]\n')
    rule = {"rule": "index_ratio", "index": "survey", "change_limits": False} | (policy or {})
    return {"stock": str(folder / "stock.toml"), "policies": {"p": rule}}


def test_advice_is_the_first_quota_of_a_run_on_the_real_history(tmp_path):
    advice = simtest.advise(SHIPPED).advice.set_index(["policy", "year"])["quota"]
    run = simtest.run(SHIPPED, replicates=2, out=tmp_path, report=False).projections
    quotas = rows(run, replicate=2).reset_index().set_index(["policy", "year"])["quota"]
    assert advice.index.get_level_values("year").tolist() == [1993, 1992, 1992, 1992]
    np.testing.assert_allclose(advice, quotas[advice.index])


def test_with_no_lower_cap_on_f_the_shipped_rules_still_run_as_a_stock_dies_out(tmp_path):
    keys = tomllib.loads(SHIPPED.read_text(encoding="utf-8"))
    del keys["projection"]["max_fishing_mortality"]
    run = simtest.run(keys, replicates=3, out=tmp_path, report=False).projections
    assert rows(run, policy="ices")["spawning_biomass"].min() < 1e-10
    assert np.isfinite(run["quota"]).all() and run["policy"].nunique() == 4


@pytest.mark.parametrize(
    ("last_rows", "year", "quota"),
    [("", 2006, 5.0), ("2006,,\n2007,,\n", 2007, 5.0), ("2006,,10\n", 2007, 15.0)],
)
def test_a_last_row_with_no_catch_yet_counts(tmp_path, last_rows, year, quota):
    result = simtest.advise(small_stock(tmp_path, last_rows))
    assert result.advice[["year", "quota"]].to_numpy()[0] == pytest.approx([year, quota])
    assert not result.warnings


def test_a_newest_value_that_cannot_be_read_is_not_passed_over(tmp_path):
    with pytest.raises(simtest.InputError, match="an index of 0"):
        simtest.advise(small_stock(tmp_path, "2006,,0\n"))


def test_one_over_two_has_wide_limits_and_then_its_safeguard(tmp_path):
    keys = small_stock(tmp_path, "2006,10,0.1\n", {"recent": 1, "earlier": 2})
    del keys["policies"]["p"]["change_limits"]
    logs = np.log([8, 4, 4, 4, 3, 1, 0.1])
    safeguard = 0.1 / np.exp(logs.mean() - 1.645 * logs.std(ddof=1))
    assert safeguard < 1
    assert simtest.advise(keys).advice["quota"].item() == pytest.approx(10 * 0.2 * safeguard)


def test_a_rule_with_too_few_data_says_so_and_the_others_go_on(tmp_path):
    keys = small_stock(tmp_path, policy={"earlier": 9})
    keys["policies"]["fixed"] = {"catch": 3.0}
    result = simtest.advise(keys)
    assert result.advice["status"].tolist() == ["the rule needs 11 years of survey", "advised"]
    assert result.advice["quota"].isna().tolist() == [True, False] and len(result.warnings) == 1


def test_the_stock_s_own_assessment_stands_for_the_truth_whatever_the_scenario_changes():
    keys = {
        "stock": "anchovy_1994",
        "policies": {"p": {"slope": 0.1}, "f": {"fishing_mortality": 0.2}},
    }
    keys["policies"]["ices"] = {"rule": "ices", "target": 0.2}
    changed = keys | {"operating_model": {"natural_mortality": 0.5, "recruitment": {}}}
    spawners = rows(simtest.fit("anchovy_1994").estimates, quantity="spawning_biomass")
    for contents in (keys, changed):
        slope, constant, ices = simtest.advise(contents).advice["quota"]
        assert slope == pytest.approx(0.1 * spawners["estimate"].iloc[-1])
        assert constant == pytest.approx(ices)


def test_a_doubtful_fit_is_doubtful_advice():
    keys = {"stock": "anchovy_1994", "estimators": {"e": {"model": "schaefer"}}}
    keys["policies"] = {"p": {"slope": 0.1, "informed_by": "e"}}
    expected = codes(simtest.fit("anchovy_1994", estimator="schaefer"))
    assert expected and codes(simtest.advise(keys)) == expected
    with pytest.raises(simtest.SimtestError, match="--strict"):
        simtest.advise(keys, strict=True)


def test_the_command_prints_the_steps_and_its_results_open_again(tmp_path):
    done = cli("advise", SHIPPED, "--out", tmp_path, "--year", 1994)
    assert done.code == 0 and "catch assumed in 1993" in done.out and "r, their ratio" in done.out
    folder = tmp_path / "harvest_rules"
    stored = pd.read_csv(folder / "advice.csv")
    assert list(stored)[:4] == ["case", "policy", "year", "quota"] and set(stored["year"]) == {1994}
    assert simtest.load(folder).advice["quota"].tolist() == pytest.approx(stored["quota"].tolist())
    assert "--year 1994" in simtest.write_report(folder).read_text(encoding="utf-8")
    assert "1992 to" in cli("advise", SHIPPED, "--out", tmp_path, "--year", 1991).err


def test_a_value_that_a_rule_reads_is_said_to_be_left_out_only_of_fits(tmp_path):
    keys = small_stock(tmp_path, "2006,,10\n")
    keys["estimators"] = {"pool": {"model": "schaefer"}}
    keys["policies"]["fitted"] = {"slope": 0.1, "informed_by": "pool"}
    warnings = simtest.advise(keys).warnings
    assert [text for text in warnings if text.startswith("survey in 2006 is left out of fits")]
