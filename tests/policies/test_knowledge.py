"""What a harvest rule is told in the closed loop."""

import numpy as np
import pytest

import simtest
from simtest.policies.interface import Advice, HarvestRule
from simtest.policies.plain import PlainPolicy
from tests.support import scenario


@pytest.mark.parametrize("source", ["truth", "smpar", "DEP"])
def test_a_rule_knows_only_the_past_and_can_change_none_of_it(monkeypatch, source):
    told = []

    class Listener(HarvestRule):
        reads_data = True

        def advise(self, known):
            told.append(known)
            quota = np.full(len(known.last_quota), float(len(told)))
            return Advice(quota, quota == 0)

    monkeypatch.setattr(PlainPolicy, "build", lambda _: Listener())
    projection = {"years": 3, "lag": 1, "informed_by": source}
    estimators = {"smpar": {"model": "smpar"}}
    keys = scenario(projection=projection, policies={"p": {"catch": 1}}, estimators=estimators)
    simtest.run(keys, replicates=4)
    assert [known.year for known in told] == [1992, 1993, 1994]
    known = told[-1]
    assert known.data.years[-1] == known.data.design.year[-1] == 1992
    assert known.quotas.tolist() == [[1, 2]] * 4 and known.last_quota.tolist() == [2] * 4
    arrays = [known.spawning_biomass, known.last_quota, known.quotas, known.data.log_values]
    assert (known.estimates is not None) == (source == "smpar")
    if known.estimates is not None:
        arrays += [series.estimate for series in known.estimates.quantities.values()]
    assert not any(array.flags.writeable for array in arrays)


def first_quotas(reported, policies, **keys):
    """By policy, when that share of the catch is reported; and the warnings."""
    contents = scenario(
        stock="invented_tuna",
        operating_model={"model": "schaefer"},
        observation={"catch": {"multiplier": reported}},
        projection={"years": 1},
        policies=policies,
        **keys,
    )
    result = simtest.run(contents, replicates=1)
    return result.projections.set_index("policy")["quota"], result.warnings


def test_no_rule_knows_of_a_past_catch_that_was_not_reported():
    # With no scale but the catches', half of them must give half of every quota.
    ices = {"rule": "ices", "target": 0.1, "informed_by": "pool"}
    policies = {
        "limited": ices | {"target": 0.001, "change_limits": [-0.1, 0.1]},
        "late": ices | {"lag": 1},
        "late_catch": ices | {"lag": {"catch": 1}},
    }
    pool = {"pool": {"model": "schaefer"}}
    whole, half = (first_quotas(share, policies, estimators=pool)[0] for share in (1.0, 0.5))
    np.testing.assert_allclose(half, whole / 2, rtol=1e-4)


def test_a_rule_on_an_index_starts_from_the_reported_catch_and_the_fallback_from_the_true():
    ratio = {"rule": "index_ratio", "index": "cpue"}
    policies = {
        "ratio": ratio,
        "short": ratio | {"earlier": 99, "change_limits": False},
        "by_truth": {"catch": 1.0, "change_limits": [-0.1, 0.1]},
    }
    (whole, _), (half, warnings) = (first_quotas(share, policies) for share in (1.0, 0.5))
    assert (half / whole).to_dict() == pytest.approx({"ratio": 0.5, "short": 1, "by_truth": 1})
    assert not [text for text in warnings if "observation.catch" in text]
