"""By the chain: the best policies of any shape, which ignore the limit on risk."""

import pandas as pd

from simtest.markov.optimal import best_policy, discounted_yield
from simtest.policies.plain import PlainPolicy
from simtest.study.markov.case import labelled
from simtest.study.markov.tables import state_table
from simtest.study.tune.plan import TunedCase


def yardstick_tables(one: TunedCase, policy: PlainPolicy, found: bool) -> dict[str, pd.DataFrame]:
    """Those policies, beside the tuned rule if one was `found`."""
    rate, tuned = one.case.spec.tune.discount_rate, one.chain(policy)
    rivals = {"tuned": tuned} if found else {}
    if policy.maximum is not None:
        highest = max(policy.maximum, policy.maintenance or 0.0)
        rivals["optimal_within_maximum"] = best_policy(tuned, rate, highest)
    rivals["optimal"] = best_policy(rivals.get("optimal_within_maximum", tuned), rate)
    rows, quotas = [], []
    for name, chain in rivals.items():
        score, values = one.solve(chain), discounted_yield(chain, rate)
        figures = {"yield_mean": score.yield_mean, "risk": score.risk}
        rows.append({"policy": name, "discounted_yield": values[0], **figures})
        quotas.append(state_table(chain).assign(discounted_yield=values[1:]))
        quotas[-1].insert(0, "policy", name)
    return {
        "yardstick": labelled(one.case, pd.DataFrame(rows)),
        "optimal_policy": labelled(one.case, pd.concat(quotas, ignore_index=True)),
    }
