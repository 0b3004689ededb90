"""Policies with no `rule`, where the catch is not the quota or the assessment is lost."""

import numpy as np
import pytest

import simtest
from tests.support import FAULTS, cli, scenario


def test_an_overage_on_a_constant_f_is_on_the_catch():
    bad, control = (
        simtest.run(FAULTS / f"overage/{n}.toml").projections for n in ("bad", "control")
    )
    assert bad["quota"].item() == control["catch"].item() == pytest.approx(866.7, abs=0.05)
    assert bad["catch"].item() == pytest.approx(1300.1, abs=0.05)


@pytest.mark.parametrize("model", ["smpar", "schaefer"])
def test_a_constant_f_with_an_overage_leaves_the_stock_as_that_catch_does(model):
    def projected(policy, **keys):
        projection = {"years": 2, **keys}
        case = scenario(operating_model={"model": model}, projection=projection, replicates=1)
        return simtest.run(case | {"policies": {"p": policy}}).projections

    by_f = projected({"fishing_mortality": 0.2}, implementation_multiplier=1.4)
    by_catch = projected({"catch": by_f["catch"][0]})
    assert by_f["fishing_mortality"][0] == pytest.approx(by_catch["fishing_mortality"][0])
    assert by_f["spawning_biomass"][0] == pytest.approx(by_catch["spawning_biomass"][0])
    np.testing.assert_allclose(by_f["catch"], 1.4 * by_f["quota"])


@pytest.mark.parametrize("policy", [{"slope": 0.2, "maximum": 100.0}, {"maintenance": 100.0}])
def test_a_fallback_keeps_to_the_policy_s_limits(policy):
    projection = {"years": 6, "informed_by": "cpue", "lag": 2, "interval": 3}
    keys = scenario(stock=str(FAULTS / "fallback/stock.toml"), projection=projection)
    quotas = simtest.run(keys | {"policies": {"p": policy}}).projections
    assert (quotas.loc[quotas["year"] <= 2023, "quota"] == 100).all()


@pytest.mark.parametrize("policy", ["fishing_mortality = 0.5", "catch = 50", "maintenance = 9"])
@pytest.mark.parametrize("source", ["smpar", "SPOTTER"])
def test_nothing_is_said_to_be_used_by_a_policy_that_ignores_it(policy, source, tmp_path):
    text = f'stock = "anchovy_1994"\nreplicates = 8\npolicies.fixed.{policy}\n'
    text += f'projection = {{ years = 3, informed_by = "{source}" }}\n'
    if source == "smpar":
        text += 'estimators.smpar.model = "smpar"'
    (tmp_path / "s.toml").write_text(text)
    ran = cli("run", tmp_path / "s.toml", "--out", tmp_path, "--no-report")
    assert ran.code == 0 and "as used" not in ran.out.lower()
    assert f"ignores the assessment, so {source} has no say under fixed" in ran.err
