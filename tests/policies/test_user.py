"""A user's own rule, and a user's own estimator behind a rule."""

import re

import numpy as np
import pytest

import simtest
from tests.aged_stocks import aged_stock
from tests.support import ROOT, rows, scenario, statistic


def own(folder, body, **keys):
    path = folder / "mine.py"
    path.write_text(f"def quota(known, catches, observations, settings):\n    {body}\n")
    return {"rule": "python", "function": f"{path}:quota", **keys}


def yields(policies, **keys):
    contents = scenario(projection={"years": 3}, policies=policies, replicates=5) | keys
    result = simtest.run(contents, jobs=1)
    return [statistic(result, "yield_mean", policy=name) for name in policies], result


def test_the_manual_s_rule_is_the_slope_rule(tmp_path):
    manual = (ROOT / "docs/harvest-rules.md").read_text(encoding="utf-8")
    (tmp_path / "my_rule.py").write_text(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1])
    mine = {"rule": "python", "function": f"{tmp_path}/my_rule.py:quota", "options": {"share": 0.2}}
    mine["thresholds"] = {"limit": "spawning_biomass_b20"}
    found, result = yields(
        {"mine": mine, "built": {"slope": 0.2, "cutoff": "spawning_biomass_b20"}}
    )
    assert found[0] == pytest.approx(found[1]) and found[0] > 0
    assert len(result.record["code_hashes"]) == 1


def test_it_is_given_the_estimates_and_the_forecast_and_may_return_rows_in_any_order(tmp_path):
    body = (
        "fits, forecast = settings['estimates'], settings['forecast']"
        "\n    last = fits[fits['quantity'] == 'spawning_biomass'].groupby('replicate')"
        "\n    assert (last['estimate'].last().to_numpy() == known['spawning_biomass']).all()"
        "\n    assert len(settings['quotas']) == len(known) * (known['year'][0] - 1992)"
        "\n    return forecast.query('fishing_mortality > 0')[['replicate', 'catch']][::-1]"
    )
    keys = {"informed_by": "e", "intermediate": "quota"}
    policies = {
        "mine": own(tmp_path, body, forecast_at=[0.0, 0.2], **keys),
        "built": {"rule": "ices", "target": 0.2, **keys},
    }
    found, _ = yields(policies, estimators={"e": {"model": "smpar"}})
    assert found[0] == pytest.approx(found[1])


def test_it_is_given_each_fleet_s_catch_and_the_ages(tmp_path):
    body = (
        "assert catches.filter(like='catch_').shape[1] == 2"
        "\n    assert settings['compositions']['count'].sum() > 0"
        "\n    return [1.0] * len(known)"
    )
    stock = str(aged_stock(tmp_path).path)
    assert yields({"p": own(tmp_path, body)}, stock=stock)[0] == [1]


def test_no_quota_asks_for_the_fallback_and_is_counted(tmp_path):
    rule = own(tmp_path, "return known['last_quota'].to_numpy() * float('nan')", last_quota=7.0)
    found, result = yields({"p": rule})
    assert found == [7] and statistic(result, "failed_assessments") == 1
    assert any("100.0% of the decisions gave no quota" in text for text in result.warnings)
    assert result.failures["reason"].item().endswith("the function returned no quota")


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return 1 / 0", "quota of 1992: ZeroDivisionError"),
        ("return [1.0]", "1 quotas for 5 replicates"),
        ("return -known['last_quota']", "a quota of -"),
        ("return known", "one column 'quota'"),
    ],
)
def test_a_rule_that_goes_wrong_stops_the_run(tmp_path, body, message):
    with pytest.raises(simtest.SimtestError, match=message):
        yields({"p": own(tmp_path, body)})


def test_a_user_s_estimator_informs_the_rules_that_need_no_dynamics(tmp_path):
    (tmp_path / "fit.py").write_text(
        "def fit(catches, observations, settings):\n"
        "    year, catch = catches[['year', 'catch']].iloc[-1]\n"
        "    values = {'spawning_biomass': 200, 'fishing_mortality': catch / 500, 'f_msy': 0.2}\n"
        "    return [{'quantity': q, 'year': year, 'estimate': v} for q, v in values.items()]\n"
    )
    estimators = {"e": {"model": "python", "function": f"{tmp_path}/fit.py:fit"}}
    keys = scenario(estimators=estimators, projection={"years": 2, "informed_by": "e"})
    ices = {"rule": "ices", "trigger": 400.0}
    policies = {
        "fixed": ices | {"target": "f_msy"},
        "fresh": ices | {"target": {"point": "f_msy", "estimated": True}},
    }
    result = simtest.run(keys | {"policies": policies}, replicates=2, jobs=1)
    np.testing.assert_allclose(rows(result.performance, statistic="yield_mean")["value"], 50)
    assert any("e has no dynamics" in warning for warning in result.warnings)
    for policy, message in [
        ({"rule": "escapement", "escapement": 1.0}, "what the catch leaves, and e cannot"),
        (ices | {"target": "f_spr40"}, "has no f_spr40: it gave none"),
    ]:
        with pytest.raises(simtest.InputError, match=message):
            simtest.run(keys | {"policies": {"p": policy}}, replicates=2, jobs=1)
