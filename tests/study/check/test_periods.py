"""`check` on the statistics of periods."""

import json

import pandas as pd
import pytest

import simtest

LOOP = """stock = "anchovy_1994"
replicates = 30
policies.p = { slope = 0.5, cutoff = 300.0 }
[projection]
years = 6
biomass_thresholds = [9000.0]
"""
CURVE = 'recruitment = { model = "hockey_stick", bend = 212.0 }\n'
PERIODS = "periods = { early = [1, 2] }\n"


def written(folder, text):
    (folder / "s.toml").write_text(text)
    return folder / "s.toml"


@pytest.mark.parametrize(
    ("statistic", "period", "value"),
    [("kobe_green", "all", 0.123), ("yield_mean", "early", 1.0), ("years_to_rebuild", "all", 3.0)],
)
def test_a_baseline_holds_each_statistic_of_each_period(tmp_path, statistic, period, value):
    file = written(tmp_path, LOOP + CURVE + PERIODS)
    assert simtest.check(file, update=True) and simtest.check(file)
    stored = tmp_path / "baselines" / "s" / "performance_by_period.csv"
    table = pd.read_csv(stored)
    table.loc[(table.statistic == statistic) & (table.period == period), "value"] = value
    table.to_csv(stored, index=False)
    moved = simtest.check(file).comparisons.query("not passed")
    assert moved.measure.tolist() == [statistic] and f"period {period}" in moved["where"].item()


def test_an_older_baseline_passes_until_the_file_names_a_period(tmp_path):
    file = written(tmp_path, LOOP + CURVE)
    simtest.check(file, update=True)
    path = tmp_path / "baselines" / "s" / "baseline.json"
    record = json.loads(path.read_text())
    record["tables"].remove("performance_by_period")
    path.write_text(json.dumps(record))
    assert simtest.check(file) and simtest.check(file, statistical=True, seed=2)
    assert not simtest.check(written(tmp_path, LOOP + CURVE + PERIODS))


def test_a_limit_picks_its_period(tmp_path):
    limit = '[expect.{0}]\nmeasure = "yield_mean"\nabove = 0.0\n{1}\n'
    text = LOOP + PERIODS + limit.format("a", 'period = "early"') + limit.format("b", "")
    file = written(tmp_path, text)
    table = simtest.run(file).tables["performance_by_period"].query("statistic == 'yield_mean'")
    found = simtest.check(file, expect_only=True).expectations
    assert found.value.tolist() == table.value.tolist()[::-1]
    assert found["where"].tolist() == ["case base, policy p, period early", "case base, policy p"]


def test_a_limit_on_msy_fails_in_a_case_that_has_none(tmp_path):
    text = '[expect.a]\nmeasure = "kobe_green"\nabove = 0.0\n[sweep]\n'
    text += '"projection.recruitment.model" = ["ricker", "lognormal"]'
    found = simtest.check(written(tmp_path, LOOP + text), expect_only=True)
    assert found.expectations.passed.tolist() == [True, False]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('measure = "risk_1"\nperiod = "erly"', "no period 'erly'. Did you mean 'early'"),
        ('measure = "mare"\nperiod = "early"', "mare has no period"),
    ],
)
def test_a_limit_s_bad_period_is_refused(tmp_path, keys, message):
    file = written(tmp_path, f"{LOOP}{PERIODS}[expect.a]\nbelow = 1.0\n{keys}")
    with pytest.raises(simtest.InputError, match=message):
        simtest.check(file, expect_only=True)
