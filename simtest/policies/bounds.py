"""What holds around any rule: a minimum and a maximum, and last of all the limits on change."""

import numpy as np

from simtest.policies.interface import Advice, Knowledge, Step
from simtest.policies.spec import PolicySpec


def is_bounded(policy: PolicySpec) -> bool:
    """Whether `bounded` can change the policy's quota."""
    return any(key is not None for key in (policy.minimum, policy.maximum, policy.limits))


def bounded(policy: PolicySpec, advice: Advice, known: Knowledge, maintenance: float) -> Advice:
    """The quota that is set. A fishery that the limits keep open does not count as closed."""
    if not is_bounded(policy) and not advice.afterwards:
        return advice
    quota, least = advice.target, policy.minimum or 0.0
    steps: list[Step] = [("quota by the rule", quota)]
    if policy.maximum is not None:
        quota = np.minimum(quota, max(policy.maximum, maintenance))
        steps.append((f"at most {policy.maximum:g}", quota))
    if least:
        quota = np.maximum(quota, least)
        steps.append((f"at least {least:g}", quota))
    if policy.limits is not None:
        (down, up), last = policy.limits, known.last_quota
        # No share of 0, or of a quota for monitoring, would reopen the fishery.
        no_floor = no_ceiling = advice.lifted | (last == 0) | (last == maintenance)
        if policy.limits_lifted_below is not None:
            status = known.spawning_biomass if advice.status is None else advice.status
            level = known.level(policy.limits_lifted_below)
            steps.append(("limits are lifted below", level))
            no_floor = no_floor | (status < level)
            no_ceiling = no_ceiling if policy.lifted_limits == "lower" else no_floor
        lowest = np.where(no_floor, 0.0, last * (1 + down))
        highest = np.where(no_ceiling, np.inf, last * (1 + up))
        quota = np.clip(quota, lowest, highest)
        steps += [("last quota", last), ("lowest that the change may give", lowest)]
        steps += [("highest that the change may give", highest), ("within those limits", quota)]
    for label, factor in advice.afterwards:
        quota = np.maximum(quota * factor, np.minimum(quota, least))
        steps.append((label, factor))
    closed = advice.closed & (quota <= max(maintenance, least))
    return Advice(quota, closed, steps=(*advice.steps, *steps))
