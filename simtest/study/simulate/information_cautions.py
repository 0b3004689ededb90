"""What should be known of the way in which each policy is informed."""

from collections.abc import Iterator

import numpy as np

from simtest.data.quantities import SPAWNING_BIOMASS, Quantity
from simtest.data.sentences import listed
from simtest.dynamics.equilibrium.points import parse_point
from simtest.operating.interface import Truth
from simtest.operating.logistic.spec import LogisticModel
from simtest.policies.ices import IcesPolicy
from simtest.policies.on_index import IndexPolicy
from simtest.policies.spec import PolicySpec
from simtest.scenario.cases import Case
from simtest.scenario.projection import TRUTH, Projection
from simtest.study.simulate.conditioning import OperatingModel

_STALE_YEARS = 3


def information_cautions(
    case: Case, projection: Projection, operating: OperatingModel
) -> Iterator[str]:
    """Each once, however many policies share a source."""
    steered, found = case.steered_policies, list[str]()
    constants = {n: case.source_of(p) for n, p in case.spec.policies.items() if n not in steered}
    for source in dict.fromkeys(s for s in constants.values() if s != TRUTH):
        names = [name for name in constants if constants[name] == source]
        found.append(
            f"A constant catch or F ignores the assessment, so {source} has no say under "
            f"{listed(names)}. Its estimates there are shown, but no quota rests on them."
        )
    for name, policy in steered.items():
        found += rule_cautions(case, name, operating.truth)
        if case.source_of(policy) != TRUTH:
            found += _of_source(case, projection, policy, operating.truth)
            found += _of_data(case, projection, name, operating)
    yield from dict.fromkeys(found)


def rule_cautions(case: Case, name: str, truth: Truth | None) -> Iterator[str]:
    """Those that hold for a single year's advice too. The truth is needed if it informs that."""
    policy = case.spec.policies[name]
    source = case.source_of(policy)
    spec = case.estimators.get(source)
    if spec is not None and policy.build().forecasts and not spec.forecasts:
        yield (
            f"{source} has no dynamics to forecast with, so {name} takes the stock to stay as it "
            "was last estimated, and the catch to be in step with F."
        )
    elif isinstance(policy, IcesPolicy) and "biomass_at" not in policy.model_fields_set:
        quantities = truth.quantities if truth else ()
        spawners = _spawners(spec.quantities(case.assumptions[source]) if spec else quantities)
        points = ((key, parse_point(p.point)) for key, p in policy.points().items())
        keys = [key for key, point in points if point and point.part == "biomass"]
        if keys and spawners is not None and spawners.time:
            yield (
                f"Under {name}, the spawning biomass at the start of the year is set against a "
                f"reference point ({listed(keys)}) of the smaller one at spawning time, so the "
                'rule acts late. Set biomass_at = "spawning", or "start" if this is meant.'
            )


def _spawners(quantities: tuple[Quantity, ...]) -> Quantity | None:
    return next((q for q in quantities if q.name == SPAWNING_BIOMASS.name), None)


def _of_source(
    case: Case, projection: Projection, policy: PolicySpec, truth: Truth
) -> Iterator[str]:
    source, timetable = case.source_of(policy), case.timetable(policy)
    waiting = timetable.informed_from
    if projection.informed_after is None and waiting > max(projection.burn_in, timetable.start):
        yield (
            f"With no stock, the truth sets the quota in the first {waiting} of the "
            f"{projection.years} years, while {source} gathers data. That flatters the rules: "
            "leave those years out with projection.burn_in, or set projection.informed_after."
        )
    if source in case.assumptions:
        own = _spawners(case.estimators[source].quantities(case.assumptions[source]))
        true = _spawners(truth.quantities)
        if own is None and true is not None and true.ages is not None:
            yield (
                f"{source} gives no spawning biomass, so the rules take its biomass for that. Set "
                "their cutoffs with this in mind."
            )


def _of_data(
    case: Case, projection: Projection, name: str, operating: OperatingModel
) -> Iterator[str]:
    policy = case.spec.policies[name]
    source, timetable = case.source_of(policy), case.timetable(policy)
    design = operating.surveys.design
    seen = [source]
    if source in case.assumptions:
        seen = [n for n, index in case.assumptions[source].indices.items() if index.weight > 0]
    if seen and all(case.indices[index].stops_when_closed for index in seen):
        yield (
            f"{name} has only {listed(seen)} to go by, and a closure stops that. With no news, a "
            "fishery that it closes may never open again."
        )
    made = np.unique(design.year[np.isin(design.index, seen)])
    first = len(case.years) - projection.years + timetable.informed_from
    due = np.array(case.years[first :: timetable.interval])
    lag = timetable.lag + min(timetable.further.get(index, 0) for index in seen or [source])
    # In the logistic model, a year's own survey comes before its quota.
    latest = due - lag - (not isinstance(case.operating_model, LogisticModel))
    newest = np.searchsorted(made, latest, side="right") - 1
    if isinstance(policy, IndexPolicy) and newest[0] + 1 < policy.values_needed:
        yield (
            f"{name} needs {policy.values_needed} years of {source}, and does not have them at "
            "first. Until it does, projection.fallback sets its quota."
        )
    due, latest, newest = due[newest >= 0], latest[newest >= 0], made[newest[newest >= 0]]
    if (is_stale := latest - newest >= _STALE_YEARS).any():
        at = np.argmax(is_stale)
        yield (
            f"The quota of {due[at]} rests on a stale value: the newest observation that {source} "
            f"has then is of {newest[at]}. Inform the quota by a survey that is up to date."
        )
