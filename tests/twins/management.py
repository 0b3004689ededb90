"""A projection that the truth informs, for any of the twins."""

import copy
import math


def quota_of(policy, biomass):
    if "catch" in policy:
        return policy["catch"]
    if "slope" not in policy or biomass <= policy.get("cutoff", 0):
        return policy.get("maintenance", 0)
    above = biomass - policy.get("cutoff", 0)
    return min(policy.get("maximum", math.inf), policy["slope"] * above)


def project(stock, years, policy, projection, catch_over_quota):
    """Live through the years. Returns each year's `quota` and `catch`, and if F was `capped`."""
    females = policy.get("females_per_male", 1)
    cost = 2 * females / (1 + females)
    cap = projection.get("max_fishing_mortality", 5)
    record = {"quota": {}, "catch": {}, "capped": {}}
    for count, year in enumerate(years):
        error = catch_over_quota[year]
        is_short = False
        if "fishing_mortality" in policy:
            trial = copy.deepcopy(stock)
            trial.live(year, min(policy["fishing_mortality"], cap))
            quota, is_short = trial.truth["removal"][year] / cost, policy["fishing_mortality"] > cap
        elif count % projection.get("interval", 1) == 0:
            quota = quota_of(policy, stock.known_biomass(year, projection.get("lag", 0)))
        stock.live(year, stock.fishing_for(year, quota * error * cost, cap))
        capped = is_short or stock.truth["removal"][year] < quota * error * cost * (1 - 1e-9)
        record["quota"][year], record["capped"][year] = quota, capped
        record["catch"][year] = stock.truth["removal"][year] / cost
    return record


def in_turn(values, count):
    """The entry of a list that repeats, or a lone number."""
    return values[count % len(values)] if isinstance(values, list) else values
