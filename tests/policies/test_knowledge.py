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
