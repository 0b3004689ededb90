"""The shipped Markov scenario, with changes."""

import copy
import tomllib

import numpy as np

from tests.support import SCENARIOS

FILE = SCENARIOS / "markov_policies.toml"
SHIPPED = tomllib.loads(FILE.read_text(encoding="utf-8"))


def scenario(*, without=(), **changes):
    """The shipped scenario. A section's keys are updated; `policies` and `markov` are replaced."""
    contents = copy.deepcopy(SHIPPED)
    for key in without:
        del contents["operating_model"][key]
    for name, keys in copy.deepcopy(changes).items():
        updated = name in ("operating_model", "projection")
        contents[name] = {**contents[name], **keys} if updated else keys
    return contents


def value(table, policy, statistic, threshold=np.nan):
    rows = table[(table.policy == policy) & (table.statistic == statistic)]
    return rows.value[np.isclose(rows.threshold, threshold, equal_nan=True)].item()
