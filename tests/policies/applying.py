"""A policy, applied once to what a test tells it."""

import numpy as np
from pydantic import TypeAdapter

from simtest.policies.bounds import bounded
from simtest.policies.interface import Knowledge
from simtest.policies.registry import POLICIES


def applied(keys, forecast=None, *, last=100.0, biomass=np.nan, **known):
    """The quota of one replicate, and the steps by name."""
    policy = TypeAdapter(POLICIES.by_name[keys.get("rule", "")]).validate_python(keys)
    told = Knowledge(
        2001, np.array([biomass]), np.array([last]), np.empty((1, 0)), forecast=forecast, **known
    )
    rule = policy.build()
    advice = bounded(policy, rule.advise(told), told, rule.maintenance)
    return advice.target.item(), {name: values.item() for name, values in advice.steps}
