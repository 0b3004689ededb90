"""Keys that are accepted and change nothing.

They are warned of, not refused, so that a sweep can switch off the key on which they depend.
"""

from collections.abc import Sequence

from simtest.files.spec import Problems, within
from simtest.operating.logistic.spec import LogisticModel
from simtest.operating.observation.spec import IndexObservation
from simtest.policies.bounds import is_bounded
from simtest.scenario.cases import Case
from simtest.scenario.policy_checks import idle_policy_keys
from simtest.scenario.projection import TRUTH, Projection

_UNREAD = "no estimator or policy reads {}, and only --save-data would show it"


def idle_key_warnings(cases: Sequence[Case]) -> list[str]:
    """A sentence for each key that has no effect in any case."""
    idle = [
        {key: why for key, why in _idle_keys(case) if not _is_the_stock_s(key, case)}
        for case in cases
    ]
    reasons = {key: reason for found in idle for key, reason in found.items()}
    return [
        f"{key} has no effect: {reason}."
        for key, reason in reasons.items()
        if not any(
            key not in found and _is_set(key, case) for case, found in zip(cases, idle, strict=True)
        )
    ]


def _is_the_stock_s(key: str, case: Case) -> bool:
    """A table of recruitment takes its centre from the stock, though the scenario names none."""
    truth = case.stock.truth if case.stock else None
    is_given = truth is not None and truth.recruitment.centre == "mean"
    return is_given and key.endswith("recruitment.centre")


def _is_set(key: str, case: Case) -> bool:
    """A key that is itself swept may be at its default in this case, which proves nothing."""
    return not any(f"{swept}.".startswith(f"{key}.") for swept in case.swept)


def _idle_keys(case: Case) -> Problems:
    spec = case.spec
    if spec.markov.changed_keys() and not isinstance(spec.operating_model, LogisticModel):
        yield "[markov]", "only the logistic operating model has a Markov chain"
    if spec.tune.changed_keys() and spec.projection is None:
        yield "[tune]", "there is no projection to tune a rule in"
    if case.egg_survey is not None:
        return
    future = spec.projection.recruitment if spec.projection else None
    model = case.operating_model
    yield from within("operating_model", model.idle_keys(case.stock, case.years, future))
    yield from within("reference_points", spec.reference_points.idle_keys(bool(case.estimators)))
    yield from within("observation", _of_observation(case))
    for name, estimator in case.estimators.items():
        yield from within(f"estimators.{name}", estimator.idle_keys(case.assumptions[name]))
    if (projection := spec.projection) is not None:
        yield from within("projection", _of_projection(case, projection))
        for name, policy in spec.policies.items():
            yield from within(f"policies.{name}", idle_policy_keys(case, projection, policy))


def _of_projection(case: Case, projection: Projection) -> Problems:
    changed = projection.changed_keys()
    if projection.recruitment is not None:
        yield from within(
            "recruitment", projection.recruitment.idle_keys(case.operating_model.own_recruitment)
        )
    yield from ((key, why) for key, why in _of_information(case, projection) if key in changed)
    if not case.indices_in_use:
        for key in sorted(changed & {"indices", "history"}):
            yield key, _UNREAD.format("the surveys")
    for name in projection.indices or []:
        if (case.indices[name].last_year or case.years[-1]) < case.years[-projection.years]:
            yield f"indices ({name})", "its last_year stops it before the projection"


def _of_information(case: Case, projection: Projection) -> Problems:
    """The keys on how quotas are informed that would change nothing, whether set or not."""
    steered = list(case.steered_policies.values())
    if all(policy.own_index or policy.informed_by for policy in case.spec.policies.values()):
        yield "informed_by", "every policy has its own, or an index"
    if not steered:
        # The years of decision still pace a constant that is limited.
        is_paced = any(map(is_bounded, case.spec.policies.values()))
        pacing = [] if is_paced else ["informed_after", "interval"]
        for key in ["fallback", "lag", *pacing]:
            yield key, "every policy is a constant"
        return
    if not any(map(case.can_fail, steered)):
        yield "fallback", "the truth informs the quota, and never fails"
    assessed = [policy for policy in steered if policy.own_index is None]
    if projection.informed_after and not assessed:
        yield "informed_after", "every rule reads an index, from the start"
    elif projection.informed_after and all(
        case.source_of(p) == TRUTH and case.timetable(p).interval == 1 for p in assessed
    ):
        yield "informed_after", "the truth informs the quota in every year"
    if all(policy.interval for policy in steered):
        yield "interval", "every rule has its own"
    if all(isinstance(policy.lag, int) for policy in steered):
        yield "lag", "every rule has its own"


def _of_observation(case: Case) -> Problems:
    observation, used = case.spec.observation, case.indices_in_use
    changed, catch = observation.changed_keys(), observation.catch
    if observation.sigma == "nominal" and case.operating_model.has_ages:
        changed.discard("sigma")  # it is that truth's default
    reads_all = bool(case.estimators) or case.policies_read_catches
    for key in sorted(changed & {"sigma", "assumed_sigma", "centre"}):
        faults = [case.indices[name] for name in used]
        if not used:
            yield key, _UNREAD.format("the surveys")
        elif key != "centre" and all(
            getattr(f, key) is not None and not f.from_year for f in faults
        ):
            yield key, "every index that is used has its own"
    if not reads_all:
        for key in sorted(changed & {"assumed_sigma", "catch"}):
            yield key, "there is no estimator"
    elif catch.from_year is not None and catch.changed_keys() == {"from_year"}:
        yield "catch.from_year", "the catches are reported as they are"
    yield from _in_the_real_past(case, "catch.from_year", catch.from_year)
    if catch.fleets and not catch.changed_keys() & {"multiplier", "sigma"}:
        yield "catch.fleets", "the catches are reported as they are"
    for name, samples in observation.compositions.items():
        if not case.reads_ages:
            yield f"compositions.{name}", _UNREAD.format("the ages")
        elif samples.from_year and not samples.changed_keys() - {"from_year", "last_year"}:
            yield f"compositions.{name}.from_year", "the table has no change to start"
    for name, fault in observation.indices.items():
        if name in used:
            yield from within(f"indices.{name}", _of_index(case, name, fault))
        elif fault.changed_keys():
            yield f"indices.{name}", _UNREAD.format("that index")


def _of_index(case: Case, name: str, fault: IndexObservation) -> Problems:
    changed = fault.changed_keys()
    faults = changed - {"from_year", "last_year", "catchability"}
    first, last = _span(case, name, fault)
    if fault.stops_when_closed and not case.spec.policies:
        yield "stops_when_closed", "there is no policy to close the fishery"
    if "outlier_scale" in changed and not fault.outlier_probability:
        yield "outlier_scale", "outlier_probability is 0"
    if (case.spec.observation.sigma if fault.sigma is None else fault.sigma) == 0:
        for key in sorted(changed & {"autocorrelation", "outlier_probability"}):
            yield key, "the index has no error"
    if "assumed_sigma" in changed and not any(name in a.indices for a in case.assumptions.values()):
        yield "assumed_sigma", "no estimator sees that index"
    if fault.from_year is not None and not faults:
        yield "from_year", "the table has no fault to start"
    if first > last:
        for key in sorted(faults):
            yield key, f"no observation of the index is simulated from {first} on"
    if fault.catchability_drift and first == last:
        yield "catchability_drift", f"it starts from {first}, the index's last year"
    if fault.last_year is not None and fault.last_year >= _span(case, name, IndexObservation())[1]:
        yield "last_year", "the survey ends by then anyway"
    yield from _in_the_real_past(case, "from_year", fault.from_year)
    if fault.last_year is not None:
        yield from _in_the_real_past(case, "last_year", fault.last_year + 1)


def _span(case: Case, name: str, fault: IndexObservation) -> tuple[int, int]:
    """The first year to which an index's faults can apply, and the last in which it is made."""
    projection, first, last = case.spec.projection, case.years[0], case.years[-1]
    if projection is None or (projection.indices is not None and name not in projection.indices):
        design = None if case.stock is None else case.stock.data.design
        last = first - 1 if design is None else int(design.year[design.index == name].max())
    if projection is not None and case.has_real_history:
        first = case.years[-projection.years]
    return max(first, fault.from_year or first), min(last, fault.last_year or last)


def _in_the_real_past(case: Case, key: str, year: int | None) -> Problems:
    if case.has_real_history and year is not None and case.stock is not None:
        last = case.stock.data.years[-1]
        if year <= last:
            yield f"{key}, up to {last},", 'projection.history is "real"'
