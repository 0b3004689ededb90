import json
import shutil
from xml.etree import ElementTree

import pandas as pd
import pytest

import simtest
from tests.support import SCENARIOS, cli

PLAIN = 'stock = "anchovy_1994"\nreplicates = 300\n'
BIAS = 'measure = "relative_bias"\nquantity = "biomass"\n'
LOOP = PLAIN + "[projection]\nyears = 6\nbiomass_limit = 400.0\n[policies.p]\nslope = 0.3\n"


@pytest.fixture
def accepted(tmp_path):
    def accept(text=PLAIN):
        (tmp_path / "s.toml").write_text(text)
        assert cli("check", tmp_path / "s.toml", "--update").code == 0
        return tmp_path / "s.toml"

    return accept


def nudge(path, column, factor):
    table = pd.read_csv(path)
    table.loc[28, column] *= factor
    table.to_csv(path, index=False)


def test_a_missing_baseline_is_an_error_and_is_not_created(tmp_path):
    (tmp_path / "s.toml").write_text(PLAIN)
    ran = cli("check", tmp_path / "s.toml")
    assert (ran.code, "--update" in ran.err) == (2, True)
    assert not (tmp_path / "baselines").exists()


def test_rounding_passes_and_anything_more_is_named(accepted, tmp_path):
    path, summary = accepted(), tmp_path / "baselines" / "s" / "summary.csv"
    nudge(summary, "rmse", 1 + 1e-7)
    assert cli("check", path).code == 0
    nudge(summary, "rmse", 1 + 1e-4)
    stored = summary.read_bytes()
    ran = cli("check", path, "--junit", tmp_path / "junit.xml")
    assert ran.code == 1
    assert "1 of " in ran.out
    assert "rmse was" in ran.out
    assert "quantity biomass, year 1991" in ran.out
    assert summary.read_bytes() == stored
    suite = ElementTree.parse(tmp_path / "junit.xml").find("testsuite")
    assert (suite.get("tests"), suite.get("failures")) == ("1", "1")
    assert "rmse was" in suite.find("testcase/failure").text


@pytest.mark.parametrize(
    ("text", "change"),
    [(PLAIN, "[observation.indices.DEP]\ncatchability_drift = 0.05\n"), (LOOP, "maximum = 60.0\n")],
    ids=["summary", "performance"],
)
def test_statistical_allows_a_new_seed_but_not_a_real_change(accepted, text, change):
    path = accepted(text)
    assert cli("check", path, "--seed", 2).code == 1
    assert cli("check", path, "--seed", 2, "--statistical").code == 0
    assert cli("check", path, "--seed", 2, "--replicates", 40, "--statistical").code == 0
    path.write_text(text + change)
    assert cli("check", path, "--seed", 2, "--statistical").code == 1


@pytest.mark.parametrize("statistical", [False, True])
def test_rows_that_appear_or_vanish_fail(accepted, statistical):
    path = accepted()
    path.write_text(PLAIN + '[estimators.renamed]\nmodel = "smpar"\n')
    result = simtest.check(path, statistical=statistical)
    assert not result.passed
    assert (~result.comparisons["passed"]).sum() == 2 * 116


def test_a_damaged_or_newer_baseline_is_refused(accepted, tmp_path):
    path, folder = accepted(), tmp_path / "baselines" / "s"
    shutil.copytree(folder, tmp_path / "elsewhere" / "s")
    (folder / "summary.csv").write_text("case,year\nbase,1\n")
    assert "damaged" in cli("check", path).err
    (folder / "baseline.json").write_text(json.dumps({"format_version": 2}))
    assert "Upgrade simtest" in cli("check", path).err
    assert cli("check", path, "--baselines", tmp_path / "elsewhere").code == 0


@pytest.mark.parametrize(
    ("limit", "holds"),
    [
        ('measure = "failure_rate"\nbelow = 0.01', True),
        (
            BIAS + 'year = "last"\nabsolute = true\nbelow = 0.4',
            True,
        ),
        (
            BIAS + 'year = "last"\nabsolute = true\nbelow = 0.1',
            False,
        ),
        (BIAS + "year = 1985\nbelow = 0.0", True),
        (
            BIAS + "year = 1985\nabsolute = true\nbelow = 0.03",
            False,
        ),
        ('measure = "coverage"\nabove = 0.95', False),
        ('measure = "mare"\nyear = 1800\nbelow = 9.0', False),
        ('measure = "risk_1"\nbelow = 1.0', False),
    ],
)
def test_limits_are_enforced_and_one_that_picks_nothing_fails(accepted, limit, holds):
    path = accepted()
    path.write_text(f"{PLAIN}[expect.mine]\n{limit}\n")
    for flags in ([], ["--expect-only"], ["--update"]):
        ran = cli("check", path, *flags)
        assert (ran.code, "expect.mine" in ran.out) == (1 - holds, not holds)


def test_a_policy_s_risk_can_be_limited(tmp_path):
    for limit, holds in ((0.99, True), (0.01, False)):
        (tmp_path / "s.toml").write_text(
            f'{LOOP}[expect.risk]\nmeasure = "risk_3"\npolicy = "p"\nbelow = {limit}\n'
        )
        assert simtest.check(tmp_path / "s.toml", expect_only=True).passed == holds


def test_an_estimator_that_lacks_the_limited_value_fails(tmp_path):
    (tmp_path / "s.toml").write_text(
        PLAIN + '[estimators.good]\nmodel = "smpar"\n[estimators.blind]\nmodel = "smpar"\n'
        'indices = ["EPI"]\n[observation.indices.EPI]\nlast_year = 1979\n'
        '[expect.x]\nmeasure = "mare"\nquantity = "recruitment"\nyear = "last"\nbelow = 99.0\n'
    )
    judged = simtest.check(tmp_path / "s.toml", expect_only=True).expectations
    assert list(judged["passed"]) == [True, False]
    assert "blind" in judged["where"][1]


def test_statistical_needs_enough_replicates_and_allows_for_a_share_of_0_or_1(accepted, tmp_path):
    path = accepted(PLAIN.replace("300", "10"))
    assert "at least 10 replicates" in cli("check", path, "--statistical", "--replicates", 9).err
    summary = tmp_path / "baselines" / "s" / "summary.csv"
    pd.read_csv(summary).assign(coverage=0.0, coverage_mcse=0.0).to_csv(summary, index=False)
    rows = simtest.check(path, statistical=True).comparisons.query(
        "measure == 'coverage' and value == 1"
    )
    assert len(rows)
    assert (rows["allowed"] > 0.5).all()


def test_junit_never_replaces_a_file_of_another_kind(tmp_path):
    first = tmp_path / "first.toml"
    first.write_text('stock = "anchovy_1994"')
    ran = cli("check", "--junit", first, SCENARIOS / "high_F_alt_R.toml")
    assert ran.code == 2 and "not XML" in ran.err
    assert first.read_text() == 'stock = "anchovy_1994"'


def test_a_slip_in_another_option_leaves_no_earlier_pass(tmp_path):
    (junit := tmp_path / "j.xml").write_text('<testsuites errors="0"/>')
    assert cli("check", SCENARIOS / "high_F_alt_R.toml", "--jobs", "x", "--junit", junit).code == 2
    assert 'errors="1"' in junit.read_text()


def test_a_baseline_that_is_cut_short_is_called_damaged(tmp_path):
    (path := tmp_path / "s.toml").write_text('stock = "anchovy_1994"\nreplicates = 8')
    simtest.check(path, update=True)
    summary = tmp_path / "baselines/s/summary.csv"
    summary.write_text("".join(summary.read_text().splitlines(keepends=True)[:11]))
    with pytest.raises(simtest.InputError, match=r"damaged .summary.csv has 10 of its 116 rows"):
        simtest.check(path)
