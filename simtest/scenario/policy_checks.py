"""Whether each policy can be given what it needs, and which of its keys then change nothing."""

from math import inf

from simtest.estimators.spec import BuiltInSpec
from simtest.files.spec import Problems, did_you_mean, within
from simtest.policies.spec import CATCH, PolicySpec
from simtest.scenario.cases import Case
from simtest.scenario.projection import TRUTH, Projection


def source_problems(case: Case, projection: Projection, key: str, source: str) -> Problems:
    """Why the source that this key names cannot inform a quota."""
    indices = case.indices
    sources = [TRUTH, *case.spec.estimators, *indices]
    if source not in sources:
        problem = f"'{source}' is not the truth, an estimator or an index."
        yield key, problem + did_you_mean(source, sources)
    elif sources.count(source) > 1:
        yield key, f"'{source}' has two meanings. Rename the estimator."
    elif source not in indices or case.is_for_advice:
        return
    elif projection.indices is not None and source not in projection.indices:
        yield "projection.indices", f"'{source}' informs the quota, so it must go on. Add it."
    elif (indices[source].last_year or inf) < case.years[-1] - 1:
        yield (
            f"observation.indices.{source}.last_year",
            "this index informs the quota, so it must go on.",
        )


def policy_problems(case: Case, projection: Projection) -> Problems:
    """Those that show before the estimators' assumptions are known."""
    for name, policy in case.spec.policies.items():
        section = f"policies.{name}"
        if found := list(within(section, policy.check(case.indices))):
            yield from found
            continue
        if (source := policy.own_index or policy.informed_by) is not None:
            key = "index" if policy.own_index else "informed_by"
            yield from source_problems(case, projection, f"{section}.{key}", source)
        yield from within(section, policy.check_start(case.stock.data if case.stock else None))
        yield from within(section, _timing_problems(case, projection, policy))


def _timing_problems(case: Case, projection: Projection, policy: PolicySpec) -> Problems:
    if len(policy.first_quotas or ()) >= projection.years and not case.is_for_advice:
        yield "first_quotas", f"they leave the rule none of the {projection.years} years."
    sources = [CATCH, *case.indices]
    lags = policy.lag if isinstance(policy.lag, dict) else {"": policy.lag or 0}
    for source, lag in lags.items():
        key = f"lag.{source}" if isinstance(policy.lag, dict) else "lag"
        if key != "lag" and source not in sources:
            yield key, f"'{source}' is not the catch or an index.{did_you_mean(source, sources)}"
        elif case.stock is not None and lag >= len(case.stock.data.years):
            yield key, "is longer than the stock's data."


def pairing_problems(case: Case) -> Problems:
    """Each rule whose source does not give what it needs."""
    for name, policy in case.spec.policies.items():
        yield from within(f"policies.{name}", _of_pairing(case, policy))


def _of_pairing(case: Case, policy: PolicySpec) -> Problems:
    source, rule = case.source_of(policy), policy.build()
    spec = case.estimators.get(source)
    remedy = 'Set its informed_by to "truth", or to an estimator such as smpar or schaefer.'
    if rule.forecasts and source != TRUTH:
        if spec is None:
            yield "", f"this rule needs a forecast, and the index {source} gives none. {remedy}"
        elif not spec.forecasts and isinstance(spec, BuiltInSpec):
            yield "", f"this rule needs a forecast, and {source} gives none. {remedy}"
        elif not spec.forecasts and rule.needs_dynamics:
            problem = f"this rule must forecast what the catch leaves, and {source} cannot."
            yield "", f"{problem} {remedy}"
    if rule.needs_forecast_errors and not (spec and spec.has_forecast_errors):
        problem = f"{'the truth' if source == TRUTH else source} gives no error of a forecast."
        yield "percentile", f"{problem} Inform the rule by a state_space estimator."
    for key, wanted in policy.points().items():
        if not wanted.estimated or source == TRUTH:
            continue
        reason = "it is an index" if spec is None else case.lacks(source, wanted.point)
        if reason is not None:
            problem = f"{source} cannot estimate {wanted.point}: {reason}."
            yield key, f"{problem} Give a number, or a fixed point."


def idle_policy_keys(case: Case, projection: Projection, policy: PolicySpec) -> Problems:
    """Counted from the policy's own section."""
    can_fail = case.can_fail(policy) and (policy.own_index or case.is_informed(policy))
    yield from policy.idle_keys(projection.fallback if can_fail else None)
    if not policy.own_index and not case.is_informed(policy):
        # With any other source, a caution says that only spawning_biomass_as_used changes.
        if case.source_of(policy) == TRUTH:
            for key in sorted(policy.changed_keys() & {"informed_by", "lag"}):
                yield key, "the policy is a constant"
        if policy.interval and not policy.limits and not getattr(policy, "fishing_mortality", 0):
            yield "interval", "the policy is a constant"
    elif isinstance(policy.lag, dict):
        read = case.indices_behind(policy)
        if policy.reads_catches or case.source_of(policy) in case.estimators:
            read = [*read, CATCH]
        for source in sorted(policy.lag.keys() - read):
            yield f"lag.{source}", "the policy does not read that"
